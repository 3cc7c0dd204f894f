//! Dates and times, in the spellings that tables have.
//!
//! A date library wants to be told the format. Here a label is cut into its numbers and words instead, and
//! the calendar only checks the result.

use chrono::{Datelike, NaiveDate, Weekday};
use serde::{Deserialize, Serialize};

/// The order of the parts of a date such as 01/02/03.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DateOrder {
    /// Day, month, year.
    Dmy,
    /// Month, day, year.
    Mdy,
    /// Year, month, day.
    Ymd,
}

pub(super) const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];

/// How the names of each month begin, in English and in the other large languages of western Europe.
const MONTHS: [&str; 12] = [
    "jan ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
];

/// Words that add nothing to a date.
const FILLERS: &str = "st nd rd th of de at t z utc gmt x 年 月 日 mon tue tues wed thu thur thurs fri sat sun \
    monday tuesday wednesday thursday friday saturday sunday";

/// The runs of digits and the runs of letters.
fn tokens(text: &str) -> Vec<&str> {
    let class = |c: char| (c.is_ascii_digit(), c.is_alphabetic());
    let (mut found, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let (run, after) = rest.split_at(
            rest.find(|c| class(c) != class(first))
                .unwrap_or(rest.len()),
        );
        found.extend((class(first) != (false, false)).then_some(run));
        rest = after;
    }
    found
}

/// Takes the time of day out of a label. Returns the rest, and the time in seconds of UTC.
fn split_clock(text: &str) -> Option<(String, Option<f64>)> {
    let hour_start = |colon: usize| {
        let start = text[..colon]
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .len();
        (1..=2).contains(&(colon - start)).then_some(start)
    };
    let Some(start) = text
        .match_indices(':')
        .find_map(|(colon, _)| hour_start(colon))
    else {
        return Some((text.into(), None));
    };
    let (before, rest) = text.split_at(start);
    let (clock, after) = rest.split_at(
        rest.find(|c| !matches!(c, '0'..='9' | ':' | '.' | ','))
            .unwrap_or(rest.len()),
    );
    let clock = clock.trim_end_matches([',', '.']).replace(',', ".");
    let parts: Vec<f64> = clock
        .split(':')
        .map(|part| part.parse().ok())
        .collect::<Option<_>>()?;
    (parts.len() <= 3 && parts[0] <= 24.0 && parts[1..].iter().all(|&part| part < 61.0))
        .then_some(())?;
    let mut seconds: f64 = parts
        .iter()
        .zip([3600.0, 60.0, 1.0])
        .map(|(part, unit)| part * unit)
        .sum();
    let mut date = before.to_owned();
    for word in after
        .replace('+', " +")
        .replace('-', " -")
        .split_whitespace()
    {
        let digits = word.replace(['+', '-', ':'], "");
        match word.replace('.', "").as_str() {
            "am" if parts[0] == 12.0 => seconds -= 43_200.0,
            "pm" if parts[0] < 12.0 => seconds += 43_200.0,
            _ if word.starts_with(['+', '-']) && digits.len() <= 4 => {
                let offset = f64::from(
                    digits.parse::<u16>().ok()? * if digits.len() <= 2 { 100 } else { 1 },
                );
                let size = (offset / 100.0).floor() * 3600.0 + offset % 100.0 * 60.0;
                seconds += if word.starts_with('+') { -size } else { size };
            }
            _ if word.contains(|c: char| c.is_ascii_digit()) || month_of(word).is_some() => {
                date = format!("{date} {word}")
            }
            // The name of a time zone.
            _ => {}
        }
    }
    Some((date, Some(seconds)))
}

fn month_of(word: &str) -> Option<u32> {
    let is_it = |starts: &&str| {
        word.chars().count() <= 10 && starts.split(' ').any(|start| word.starts_with(start))
    };
    MONTHS.iter().position(is_it).map(|month| month as u32 + 1)
}

/// Reads the labels of one column. It remembers the last year, to give a century to a year of two digits.
struct Reader {
    order: DateOrder,
    last_year: i32,
}

impl Reader {
    fn year(&mut self, digits: &str) -> Option<i32> {
        let value: i32 = digits.parse().ok()?;
        self.last_year = match digits.len() {
            2 => value + 100 * (self.last_year - value + 50).div_euclid(100),
            4 => value,
            _ => return None,
        };
        (1000..3000)
            .contains(&self.last_year)
            .then_some(self.last_year)
    }

    fn date(&mut self, year: &str, month: Option<u32>, day: &str) -> Option<NaiveDate> {
        NaiveDate::from_ymd_opt(
            self.year(year)?,
            month?,
            day.parse().ok().filter(|_| day.len() <= 2)?,
        )
    }

    fn with_month(&mut self, month: u32, numbers: &[&str]) -> Option<NaiveDate> {
        match (numbers, self.order) {
            ([day], DateOrder::Mdy) if day.len() <= 2 => self.date("2000", Some(month), day),
            ([year], _) => self.date(year, Some(month), "1"),
            ([year, day], _) if year.len() == 4 => self.date(year, Some(month), day),
            ([day, year], _) => self.date(year, Some(month), day),
            _ => None,
        }
    }

    fn in_numbers(&mut self, numbers: &[&str]) -> Option<NaiveDate> {
        let month = |digits: &str| digits.parse().ok().filter(|_| digits.len() <= 2);
        match (numbers, self.order) {
            ([y, m, d], _) if y.len() == 4 => self.date(y, month(m), d),
            ([d, m, y], DateOrder::Dmy)
            | ([m, d, y], DateOrder::Mdy)
            | ([y, m, d], DateOrder::Ymd) => self.date(y, month(m), d),
            ([y, m] | [m, y], _) if y.len() == 4 => self.date(y, month(m), "1"),
            ([run], DateOrder::Dmy | DateOrder::Mdy) if run.len() == 8 => {
                self.in_numbers(&[&run[..2], &run[2..4], &run[4..]])
            }
            ([run], _) if matches!(run.len(), 4 | 6 | 8) => {
                let part = |from: usize| run.get(from..from + 2).unwrap_or("1");
                self.date(&run[..4], month(part(4)), part(6))
                    .filter(|date| (1700..2200).contains(&date.year()))
            }
            _ => None,
        }
    }

    /// The days since the start of the calendar.
    fn read(&mut self, label: &str) -> Option<f64> {
        (label.len() <= 64).then_some(())?;
        let (text, mut seconds) = split_clock(&label.to_lowercase())?;
        let is_filler = |word: &&str| FILLERS.split(' ').any(|filler| filler == *word);
        let (mut numbers, words): (Vec<&str>, Vec<&str>) =
            (tokens(&text).into_iter().filter(|word| !is_filler(word)))
                .partition(|token| token.starts_with(|c: char| c.is_ascii_digit()));
        // A stamp such as 20210301T1030, with or without its T.
        if let [run] = numbers[..]
            && matches!(run.len(), 12 | 14)
        {
            numbers = vec![&run[..8], &run[8..]];
        }
        if let [day, clock] = numbers[..]
            && day.len() == 8
            && matches!(clock.len(), 4 | 6)
        {
            seconds = split_clock(&format!(
                "{}:{}:0{}",
                &clock[..2],
                &clock[2..4],
                &clock[4..]
            ))?
            .1;
            numbers.pop();
        }
        let date = match (&words[..], &numbers[..]) {
            ([], []) => return Some(seconds? / 86_400.0),
            ([], _) => self.in_numbers(&numbers),
            ([period @ ("q" | "h" | "m" | "w")], &[a, b]) => {
                let (year, count) = if a.len() > b.len() { (a, b) } else { (b, a) };
                let count = u32::from(count.parse::<u8>().ok()?.checked_sub(1)?);
                match *period {
                    "w" => NaiveDate::from_isoywd_opt(self.year(year)?, count + 1, Weekday::Mon),
                    "q" => self.date(year, Some(3 * count + 1), "1"),
                    "h" => self.date(year, Some(6 * count + 1), "1"),
                    _ => self.date(year, Some(count + 1), "1"),
                }
            }
            ([word], _) => self.with_month(month_of(word)?, &numbers),
            _ => None,
        };
        Some(f64::from(date?.num_days_from_ce()) + seconds.unwrap_or(0.0) / 86_400.0)
    }
}

/// Each label's time in days, if they are all dates or times with their parts in this order.
pub(super) fn days(labels: &[String], order: DateOrder) -> Option<Vec<f64>> {
    let mut reader = Reader {
        order,
        last_year: 2000,
    };
    labels.iter().map(|label| reader.read(label)).collect()
}

/// Every way to read all these labels as dates or times, in days. It is empty if they are not dates.
#[doc(hidden)]
pub fn date_readings(labels: &[String]) -> Vec<Vec<f64>> {
    let mut readings: Vec<Vec<f64>> = ORDERS
        .into_iter()
        .filter_map(|order| days(labels, order))
        .collect();
    readings.dedup();
    readings
}

/// Whether a column of this name usually holds the rows' times.
#[doc(hidden)]
pub fn is_time_name(name: &str) -> bool {
    let words = "date dates time datetime timestamp day week month quarter year period visit wave datum zeit fecha";
    words.split(' ').any(|word| name.eq_ignore_ascii_case(word))
}
