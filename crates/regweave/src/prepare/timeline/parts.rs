//! Parts of a time that are written as plain numbers, such as a week of the year or a time of day.

use crate::prepare::dates::{DateOrder, days};

const HOURS_IN_DAY: f64 = 24.0;
const MINUTES_IN_HOUR: f64 = 60.0;
const MINUTES_IN_DAY: f64 = HOURS_IN_DAY * MINUTES_IN_HOUR;
const SECONDS_IN_DAY: f64 = 60.0 * MINUTES_IN_DAY;
const MILLISECONDS_IN_DAY: f64 = 1000.0 * SECONDS_IN_DAY;
/// Numbers below this are hours, or count the periods of a day. A day has 96 quarters of an hour.
const MOST_PERIODS: f64 = 100.0;
/// The minutes and the seconds of a time such as 93015 each take two digits.
const TWO_DIGITS: f64 = 100.0;
const MOST_DAYS_IN_YEAR: f64 = 366.0;
/// A common year and a leap year, which stand in for a year that is not given.
const STAND_IN_YEARS: [u32; 2] = [2001, 2004];

/// How much of the day has passed at each of these numbers. They may be hours or periods, times such as 930 and
/// 93000, or the minutes, seconds or milliseconds since midnight.
pub(super) fn shares_of_day(numbers: &[f64]) -> Option<Vec<f64>> {
    if numbers.iter().any(|&number| number < 0.0) {
        return None;
    }
    let largest = numbers.iter().copied().fold(HOURS_IN_DAY, f64::max);
    let shares_of = |whole: f64| numbers.iter().map(|number| number / whole).collect();
    if largest < MOST_PERIODS {
        return Some(shares_of(largest));
    }

    let of_digits = [1, 2].into_iter().find_map(|fields| {
        let shares = numbers
            .iter()
            .map(|&number| share_in_digits(number, fields));
        shares.collect()
    });
    of_digits.or_else(|| {
        let mut units = [MINUTES_IN_DAY, SECONDS_IN_DAY, MILLISECONDS_IN_DAY].into_iter();
        units.find(|&whole| largest <= whole).map(shares_of)
    })
}

/// The share of the day at a time that is written as its hour, and then this many `fields` of two digits.
fn share_in_digits(number: f64, fields: usize) -> Option<f64> {
    let mut rest = number;
    let mut share_of_hour = 0.0;
    for _ in 0..fields {
        let field = rest % TWO_DIGITS;
        if field >= MINUTES_IN_HOUR || field.fract() != 0.0 {
            return None;
        }
        share_of_hour = (share_of_hour + field) / MINUTES_IN_HOUR;
        rest = (rest / TWO_DIGITS).floor();
    }
    (rest <= HOURS_IN_DAY).then_some((rest + share_of_hour) / HOURS_IN_DAY)
}

/// The shares of the day at these hours and minutes.
pub(super) fn shares_with_minutes(hours: &[f64], minutes: &[f64]) -> Option<Vec<f64>> {
    let shares = hours.iter().zip(minutes).map(|(hour, minute)| {
        let is_time =
            (0.0..=HOURS_IN_DAY).contains(hour) && (0.0..MINUTES_IN_HOUR).contains(minute);
        is_time.then_some((hour * MINUTES_IN_HOUR + minute) / MINUTES_IN_DAY)
    });
    shares.collect()
}

/// The days at which numbered parts of these years start. Each part is `length` days long, and the first is 1.
pub(super) fn days_within_years(
    years: &[String],
    parts: &[String],
    length: f64,
) -> Option<Vec<f64>> {
    let new_years: Vec<String> = years.iter().map(|year| format!("{year}-01-01")).collect();
    let starts = days(&new_years, DateOrder::Ymd)?;

    let times = starts.iter().zip(parts).map(|(start, part)| {
        let offset = (part.parse::<f64>().ok()? - 1.0) * length;
        (offset.abs() < MOST_DAYS_IN_YEAR).then_some(start + offset)
    });
    times.collect()
}

/// The days that these months and their days make, if they lie in one year.
pub(super) fn days_without_year(months: &[String], days_of_month: &[String]) -> Option<Vec<f64>> {
    STAND_IN_YEARS.into_iter().find_map(|year| {
        let parts = months.iter().zip(days_of_month);
        let dates: Vec<String> = parts
            .map(|(month, day)| format!("{year}-{month}-{day}"))
            .collect();
        days(&dates, DateOrder::Ymd)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_of_day_is_the_same_in_any_unit() {
        let spellings = [
            [4.5, 18.0],
            [430.0, 1800.0],
            [43_000.0, 180_000.0],
            [270.0, 1080.0],
            [16_200_000.0, 64_800_000.0],
        ];
        for numbers in spellings {
            assert_eq!(shares_of_day(&numbers), Some(vec![0.1875, 0.75]));
        }
        assert_eq!(shares_of_day(&[1.6e9]), None);
    }
}
