//! The time of day in a label.

use super::months::month_of;

const MINUTE: f64 = 60.0;
const HOUR: f64 = 3600.0;
const HALF_DAY: f64 = 12.0 * HOUR;
/// The seconds in a day.
pub(super) const DAY: f64 = 24.0 * HOUR;
/// Minutes and seconds lie below this, which leaves room for a leap second.
const PART_LIMIT: f64 = 61.0;

/// A label, with its time of day taken out.
pub(super) struct Stamp {
    /// The rest of the label.
    pub date: String,
    /// The time of day in seconds of UTC, if the label has one.
    pub seconds: Option<f64>,
}

/// Takes the time of day out of a label in lower case. Returns `None` if that time is malformed.
pub(super) fn split_clock(text: &str) -> Option<Stamp> {
    let Some(start) = clock_start(text) else {
        return Some(Stamp {
            date: text.into(),
            seconds: None,
        });
    };
    let (before, rest) = text.split_at(start);
    let end = rest
        .find(|c| !matches!(c, '0'..='9' | ':' | '.' | ','))
        .unwrap_or(rest.len());
    let (clock, after) = rest.split_at(end);

    let parts = clock_parts(clock)?;
    let hour = parts[0];
    let mut seconds: f64 = parts
        .iter()
        .zip([HOUR, MINUTE, 1.0])
        .map(|(part, unit)| part * unit)
        .sum();

    // What follows the clock may adjust it, or be more of the date.
    let mut date = before.to_owned();
    let after = after.replace('+', " +").replace('-', " -");
    for word in after.split_whitespace() {
        let digits = word.replace(['+', '-', ':'], "");
        match word.replace('.', "").as_str() {
            "am" if hour == 12.0 => seconds -= HALF_DAY,
            "pm" if hour < 12.0 => seconds += HALF_DAY,
            _ if word.starts_with('+') && digits.len() <= 4 => seconds -= zone_offset(&digits)?,
            _ if word.starts_with('-') && digits.len() <= 4 => seconds += zone_offset(&digits)?,
            _ if word.contains(|c: char| c.is_ascii_digit()) || month_of(word).is_some() => {
                date = format!("{date} {word}");
            }
            // Anything else is taken for the name of a time zone.
            _ => {}
        }
    }
    Some(Stamp {
        date,
        seconds: Some(seconds),
    })
}

/// Where the first hour starts, which is one or two digits before a colon.
fn clock_start(text: &str) -> Option<usize> {
    text.match_indices(':').find_map(|(colon, _)| {
        let start = text[..colon]
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .len();
        (1..=2).contains(&(colon - start)).then_some(start)
    })
}

/// The hours, and any minutes and seconds, of a clock such as `10:30:15,5`.
fn clock_parts(clock: &str) -> Option<Vec<f64>> {
    let clock = clock.trim_end_matches([',', '.']).replace(',', ".");
    let parts: Vec<f64> = clock
        .split(':')
        .map(|part| part.parse().ok())
        .collect::<Option<_>>()?;

    let is_valid =
        parts.len() <= 3 && parts[0] <= 24.0 && parts[1..].iter().all(|&part| part < PART_LIMIT);
    is_valid.then_some(parts)
}

/// The seconds in an offset from UTC, whose digits are hours, or else hours and two digits of minutes.
fn zone_offset(digits: &str) -> Option<f64> {
    let number: u16 = digits.parse().ok()?;
    if digits.len() <= 2 {
        return Some(f64::from(number) * HOUR);
    }
    Some(f64::from(number / 100) * HOUR + f64::from(number % 100) * MINUTE)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hours(text: &str) -> Option<f64> {
        Some(split_clock(text)?.seconds? / HOUR)
    }

    #[test]
    fn clocks_are_read_in_utc() {
        assert_eq!(hours("12:30 a.m."), Some(0.5));
        assert_eq!(hours("1:30 pm"), Some(13.5));
        assert_eq!(hours("10:00+05:30"), Some(4.5));
        assert_eq!(hours("10:00-02"), Some(12.0));
        assert_eq!(hours("25:00"), None);
    }

    #[test]
    fn the_date_may_lie_on_both_sides_of_the_clock() {
        let stamp = split_clock("mar 1 10:30:00 cet 2021").unwrap();
        assert_eq!(stamp.date, "mar 1  2021");
    }
}
