//! What the stored values of a column stand for.

use chrono::{DateTime, NaiveTime, Timelike};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::schema::types::ColumnDescriptor;

/// Lengths of time, in nanoseconds.
const MICROSECOND: i128 = 1000;
const MILLISECOND: i128 = 1000 * MICROSECOND;
const SECOND: i128 = 1000 * MILLISECOND;
const DAY: i128 = 24 * 60 * 60 * SECOND;

/// A double holds every whole number up to this size. Larger ones are kept as text, since they may be ids.
const LARGEST_EXACT: u128 = 1 << f64::MANTISSA_DIGITS;

/// The values of one column.
pub(super) enum Cells {
    /// NaN where one is missing.
    Numbers(Vec<f64>),
    Texts(Vec<Option<String>>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Number,
    Unsigned,
    HalfPrecision,
    /// Whole numbers, to be divided by this power of ten.
    Decimal(i32),
    Text,
    Uuid,
    /// Ticks of this many nanoseconds since 1970.
    Instant {
        tick: i128,
        is_utc: bool,
    },
    /// Ticks of this many nanoseconds since midnight.
    Clock(i128),
    /// Periods of this many months since 1970.
    Months(i128),
}

impl Meaning {
    pub const DAYS: Self = Self::Instant {
        tick: DAY,
        is_utc: false,
    };

    /// `None` for a type that is neither a number, a time nor text. Old files have only converted types.
    pub fn of(column: &ColumnDescriptor) -> Option<Self> {
        let instant = |tick| Self::Instant {
            tick,
            is_utc: false,
        };
        Some(match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(own)), _) => Self::Instant {
                tick: nanoseconds_in(&own.unit),
                is_utc: own.is_adjusted_to_u_t_c,
            },
            (Some(LogicalType::Time(own)), _) => Self::Clock(nanoseconds_in(&own.unit)),
            (Some(LogicalType::Float16), _) => Self::HalfPrecision,
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (_, ConvertedType::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, ConvertedType::DATE) => Self::DAYS,
            (_, ConvertedType::TIMESTAMP_MILLIS) => instant(MILLISECOND),
            (_, ConvertedType::TIMESTAMP_MICROS) => instant(MICROSECOND),
            (_, ConvertedType::TIME_MILLIS) => Self::Clock(MILLISECOND),
            (_, ConvertedType::TIME_MICROS) => Self::Clock(MICROSECOND),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            (_, ConvertedType::INTERVAL | ConvertedType::BSON) => return None,
            _ => match column.physical_type() {
                Type::INT96 => instant(1),
                Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY => Self::Text,
                _ => Self::Number,
            },
        })
    }

    pub fn is_number(self) -> bool {
        matches!(
            self,
            Self::Number | Self::Unsigned | Self::HalfPrecision | Self::Decimal(_)
        )
    }

    /// The cells that these stored whole numbers stand for.
    pub fn of_wholes(self, wholes: &[Option<i128>]) -> Cells {
        let is_exact = || {
            wholes
                .iter()
                .flatten()
                .all(|whole| whole.unsigned_abs() <= LARGEST_EXACT)
        };
        match self {
            Self::Instant { tick, is_utc } => instants(wholes, tick, is_utc),
            Self::Clock(tick) => texts(wholes, |ticks| time_of_day(ticks * tick)),
            Self::Months(length) => texts(wholes, |periods| month(periods * length)),
            Self::Uuid => texts(wholes, uuid),
            Self::HalfPrecision => numbers(wholes, |bits| {
                half::f16::from_bits((bits as u16).swap_bytes()).to_f64()
            }),
            // Parsing rounds once, so the result is that of the same number in a text file.
            Self::Decimal(scale @ 1..) => numbers(wholes, |whole| {
                format!("{whole}e-{scale}").parse().unwrap_or(f64::NAN)
            }),
            _ if is_exact() => numbers(wholes, |whole| whole as i64 as f64),
            _ => texts(wholes, |whole| whole.to_string()),
        }
    }
}

fn nanoseconds_in(unit: &TimeUnit) -> i128 {
    match unit {
        TimeUnit::MILLIS => MILLISECOND,
        TimeUnit::MICROS => MICROSECOND,
        TimeUnit::NANOS => 1,
    }
}

fn numbers(wholes: &[Option<i128>], convert: impl Fn(i128) -> f64) -> Cells {
    let numbers = wholes.iter().map(|whole| whole.map_or(f64::NAN, &convert));
    Cells::Numbers(numbers.collect())
}

fn texts(wholes: &[Option<i128>], convert: impl Fn(i128) -> String) -> Cells {
    Cells::Texts(wholes.iter().map(|whole| whole.map(&convert)).collect())
}

/// Times in ISO 8601, all written as fully as the fullest needs.
fn instants(wholes: &[Option<i128>], tick: i128, is_utc: bool) -> Cells {
    const PATTERNS: [(i128, &str); 4] = [
        (DAY, "%F"),
        (SECOND, "%F %T"),
        (MILLISECOND, "%F %T%.3f"),
        (MICROSECOND, "%F %T%.6f"),
    ];
    let suffices = |step: i128| {
        wholes
            .iter()
            .flatten()
            .all(|ticks| ticks * tick % step == 0)
    };
    let found = PATTERNS.into_iter().find(|&(step, _)| suffices(step));
    let (step, pattern) = found.unwrap_or((1, "%F %T%.9f"));
    let zone = if is_utc && step < DAY { "+00:00" } else { "" };

    texts(wholes, |ticks| {
        let nanoseconds = ticks * tick;
        let seconds = i64::try_from(nanoseconds.div_euclid(SECOND)).unwrap_or(i64::MAX);
        match DateTime::from_timestamp(seconds, nanoseconds.rem_euclid(SECOND) as u32) {
            Some(time) => format!("{}{zone}", time.format(pattern)),
            None => format!("{seconds} s after 1970"),
        }
    })
}

fn month(months: i128) -> String {
    const FIRST_YEAR: i128 = 1970;
    const MONTHS_PER_YEAR: i128 = 12;

    let year = FIRST_YEAR + months.div_euclid(MONTHS_PER_YEAR);
    format!("{year:04}-{:02}", 1 + months.rem_euclid(MONTHS_PER_YEAR))
}

fn time_of_day(nanoseconds: i128) -> String {
    let seconds = (nanoseconds.rem_euclid(DAY) / SECOND) as u32;
    let time = NaiveTime::from_num_seconds_from_midnight_opt(seconds, 0)
        .and_then(|time| time.with_nanosecond(nanoseconds.rem_euclid(SECOND) as u32));
    time.unwrap_or_default().to_string()
}

fn uuid(bits: i128) -> String {
    /// Where the dashes go among the digits, from the last.
    const DASHES: [usize; 4] = [20, 16, 12, 8];

    let mut text = format!("{bits:032x}");
    for at in DASHES {
        text.insert(at, '-');
    }
    text
}
