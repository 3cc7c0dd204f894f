//! Dates and times, in the spellings that tables have.
//!
//! A date library wants to be told the format. Here a label is cut into its numbers and words instead, and
//! the calendar only checks the result.

mod clock;
mod months;
mod names;

use std::ops::Range;

use chrono::{Datelike, NaiveDate, Weekday};
use serde::{Deserialize, Serialize};

use clock::{DAY, split_clock};
use months::month_of;
pub use names::is_time_name;
pub(super) use names::{is_beep_name, may_be_beep_name, names_unit};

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

/// Words that add nothing to a date.
const FILLERS: &str = "st nd rd th of de at t z utc gmt x 年 月 日 mon tue tues wed thu thur thurs fri sat sun \
    monday tuesday wednesday thursday friday saturday sunday";

/// A label of more bytes than this is not a date.
const LONGEST_LABEL: usize = 64;
/// The years that a date can have.
const YEARS: Range<i32> = 1000..3000;
/// The years that a bare run of digits can have. It is narrower, since such a run may be any number.
const YEARS_OF_RUNS: Range<i32> = 1700..2200;
/// A column's first year of two digits gets the century that brings it nearest to this one.
const PIVOT_YEAR: i32 = 2000;
/// The year of a date that has none. It is a leap year, so 29 February exists.
const DEFAULT_YEAR: &str = "2000";
/// The first of January 1970, in days since the start of the calendar.
const UNIX_EPOCH: f64 = 719_163.0;
/// The seconds from then to the years 2001 to 2030. A larger number may be a date and an hour, as 1999123123 is.
const UNIX_SECONDS: Range<f64> = 1e9..1.9e9;
/// The day from which spreadsheets count, in days since the start of the calendar.
const SERIAL_EPOCH: f64 = 693_594.0;
/// The days from then to the years 1954 to 2064.
const SERIAL_DAYS: Range<f64> = 20_000.0..60_000.0;

/// The runs of digits and the runs of letters.
fn tokens(text: &str) -> Vec<&str> {
    let class = |c: char| (c.is_ascii_digit(), c.is_alphabetic());
    let mut found = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let end = rest
            .find(|c| class(c) != class(first))
            .unwrap_or(rest.len());
        let (run, after) = rest.split_at(end);
        if first.is_ascii_digit() || first.is_alphabetic() {
            found.push(run);
        }
        rest = after;
    }
    found
}

fn is_filler(word: &str) -> bool {
    FILLERS.split(' ').any(|filler| filler == word)
}

/// The number of a day or a month, which has at most two digits.
fn short_number(digits: &str) -> Option<u32> {
    if digits.len() > 2 {
        return None;
    }
    digits.parse().ok()
}

/// Takes the clock out of the numbers of a stamp such as 20210301T1030, with or without its T. Returns that
/// clock with colons.
fn take_bare_clock(numbers: &mut Vec<&str>) -> Option<String> {
    let (day, clock) = match numbers[..] {
        [run] => run.split_at_checked(8)?,
        [day, clock] => (day, clock),
        _ => return None,
    };
    if day.len() != 8 || !matches!(clock.len(), 4 | 6) {
        return None;
    }

    *numbers = vec![day];
    // The zero stands for the seconds if there are none.
    Some(format!("{}:{}:0{}", &clock[..2], &clock[2..4], &clock[4..]))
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
            // The century is the one that comes nearest to the last year.
            2 => value + 100 * (self.last_year - value + 50).div_euclid(100),
            4 => value,
            _ => return None,
        };
        YEARS.contains(&self.last_year).then_some(self.last_year)
    }

    fn date(&mut self, year: &str, month: Option<u32>, day: &str) -> Option<NaiveDate> {
        NaiveDate::from_ymd_opt(self.year(year)?, month?, short_number(day)?)
    }

    /// A date whose month is a word, such as 3 March 2021.
    fn with_month(&mut self, month: u32, numbers: &[&str]) -> Option<NaiveDate> {
        let month = Some(month);
        match (numbers, self.order) {
            ([day], DateOrder::Mdy) if day.len() <= 2 => self.date(DEFAULT_YEAR, month, day),
            ([year], _) => self.date(year, month, "1"),
            ([year, day], _) if year.len() == 4 => self.date(year, month, day),
            ([day, year], _) => self.date(year, month, day),
            _ => None,
        }
    }

    /// A date of numbers alone, such as 2021-03-01, 01/03/21, 2021-03 or 20210301.
    fn in_numbers(&mut self, numbers: &[&str]) -> Option<NaiveDate> {
        match (numbers, self.order) {
            ([y, m, d], _) if y.len() == 4 => self.date(y, short_number(m), d),
            ([d, m, y], DateOrder::Dmy)
            | ([m, d, y], DateOrder::Mdy)
            | ([y, m, d], DateOrder::Ymd) => self.date(y, short_number(m), d),
            ([y, m] | [m, y], _) if y.len() == 4 => self.date(y, short_number(m), "1"),
            ([run], DateOrder::Dmy | DateOrder::Mdy) if run.len() == 8 => {
                self.in_numbers(&[&run[..2], &run[2..4], &run[4..]])
            }
            ([run], _) if matches!(run.len(), 4 | 6 | 8) => {
                let month = run.get(4..6).unwrap_or("1");
                let day = run.get(6..8).unwrap_or("1");
                let date = self.date(&run[..4], short_number(month), day)?;
                YEARS_OF_RUNS.contains(&date.year()).then_some(date)
            }
            _ => None,
        }
    }

    /// The first day of a week, month, quarter or half year, such as 2021Q3. The longer number is the year.
    fn period_start(&mut self, period: &str, first: &str, second: &str) -> Option<NaiveDate> {
        let is_year_first = first.len() > second.len();
        let year = if is_year_first { first } else { second };
        let number = if is_year_first { second } else { first };
        let earlier = u32::from(number.parse::<u8>().ok()?.checked_sub(1)?);

        let months_each = match period {
            "w" => return NaiveDate::from_isoywd_opt(self.year(year)?, earlier + 1, Weekday::Mon),
            "q" => 3,
            "h" => 6,
            _ => 1,
        };
        self.date(year, Some(months_each * earlier + 1), "1")
    }

    /// The days since the start of the calendar.
    fn read(&mut self, label: &str) -> Option<f64> {
        if label.len() > LONGEST_LABEL {
            return None;
        }

        let stamp = split_clock(&label.to_lowercase())?;
        let (mut numbers, words): (Vec<&str>, Vec<&str>) = tokens(&stamp.date)
            .into_iter()
            .filter(|token| !is_filler(token))
            .partition(|token| token.starts_with(|c: char| c.is_ascii_digit()));
        let seconds = match take_bare_clock(&mut numbers) {
            Some(clock) => split_clock(&clock)?.seconds,
            None => stamp.seconds,
        };

        let date = match (&words[..], &numbers[..]) {
            ([], []) => return Some(seconds? / DAY),
            ([], _) => self.in_numbers(&numbers)?,
            ([period @ ("q" | "h" | "m" | "w")], [first, second]) => {
                self.period_start(period, first, second)?
            }
            ([word], _) => self.with_month(month_of(word)?, &numbers)?,
            _ => return None,
        };
        Some(f64::from(date.num_days_from_ce()) + seconds.unwrap_or(0.0) / DAY)
    }
}

/// Each label's time in days, if they are all dates or times with their parts in this order.
pub(super) fn days(labels: &[String], order: DateOrder) -> Option<Vec<f64>> {
    let mut reader = Reader {
        order,
        last_year: PIVOT_YEAR,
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

/// Whether a label is a date or a time, with its parts in some order.
pub(super) fn is_date(label: &String) -> bool {
    !date_readings(std::slice::from_ref(label)).is_empty()
}

/// The time in days of a count of seconds or milliseconds since 1970, if it is of the right size for one.
pub(super) fn from_unix(count: f64) -> Option<f64> {
    let seconds = [count, count / 1000.0]
        .into_iter()
        .find(|seconds| UNIX_SECONDS.contains(seconds))?;
    Some(UNIX_EPOCH + seconds / DAY)
}

/// The time in days of a spreadsheet's serial number, if it is of the right size for one.
pub(super) fn from_serial(number: f64) -> Option<f64> {
    SERIAL_DAYS
        .contains(&number)
        .then_some(SERIAL_EPOCH + number)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn time(label: &str) -> f64 {
        days(&[label.into()], DateOrder::Ymd).expect(label)[0]
    }

    #[test]
    fn many_spellings_give_the_same_time() {
        for label in [
            "20210701",
            "1st of July 2021",
            "2021Q3",
            "H2 2021",
            "2021M07",
            "21/7/1",
        ] {
            assert_eq!(time(label), time("2021-07-01"), "{label}");
        }
        for label in ["20210701T1030", "20210701103000"] {
            assert_eq!(time(label), time("2021-07-01 10:30"), "{label}");
        }
    }

    #[test]
    fn counts_of_seconds_and_of_days_are_dates() {
        let noon = Some(time("2021-07-01 12:00"));
        assert_eq!(from_unix(1_625_140_800.0), noon);
        assert_eq!(from_unix(1_625_140_800_000.0), noon);
        assert_eq!(from_serial(44_378.5), noon);
    }

    #[test]
    fn a_short_year_follows_the_one_before() {
        let labels = ["1949-12-31", "50-01-01"].map(String::from);
        let times = days(&labels, DateOrder::Ymd).unwrap();
        assert_eq!(times[1] - times[0], 1.0);
    }
}
