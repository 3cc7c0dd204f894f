//! The statistics that a row of totals or means can hold, and whether a value is one of them.

use crate::read::names::is_among;

/// How far a rounded statistic may be off, in standard deviations of its column.
pub(super) const LOOSE_TOLERANCE: f64 = 0.02;
/// The same where the value has too few decimals to come that near.
const COARSEST_ROUNDING: f64 = 0.25;
/// The most decimals to which a value is taken to have been rounded.
const MOST_DECIMALS: i32 = 9;
/// The error of floating point in a sum, relative to that sum.
const SUM_ERROR: f64 = 1e-12;
/// A total may be this many times as far off as a mean, since the rounding of its terms adds up.
const TOTAL_SLACK: f64 = 5.0;
/// A value this many times the size of any other is their total, even if that includes rows which are not shown.
const DWARFING: f64 = 3.0;
/// The fewest values that can be dwarfed by more than chance.
const FEWEST_DWARFED: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Statistic {
    Sum,
    Mean,
    Median,
    Least,
    Largest,
    Range,
    Deviation,
    Variance,
    StandardError,
    Count,
}

/// The words for each statistic other than the totals, for which any other label stands.
const WORDS: [(Statistic, &str); 8] = [
    (Statistic::Median, "median"),
    (Statistic::Least, "min minimum"),
    (Statistic::Largest, "max maximum"),
    (Statistic::Range, "range"),
    (Statistic::Deviation, "sd std stdev"),
    (Statistic::Variance, "var variance"),
    (Statistic::StandardError, "se sem err error"),
    (Statistic::Count, "n count"),
];

impl Statistic {
    /// Those that a row of this label could hold. A row of totals often sums some columns and averages others.
    pub fn named_by(label: &str) -> Vec<Self> {
        let words: Vec<&str> = label.split(|c: char| !c.is_alphabetic()).collect();
        let named: Vec<Self> = WORDS
            .iter()
            .filter(|(_, list)| words.iter().any(|word| is_among(list, word)))
            .map(|&(statistic, _)| statistic)
            .collect();
        if named.is_empty() {
            vec![Self::Sum, Self::Mean]
        } else {
            named
        }
    }

    /// Whether it is one of the values, so that a sample often has it too.
    pub fn is_a_value(self) -> bool {
        matches!(self, Self::Median | Self::Least | Self::Largest)
    }
}

/// A value, beside the other values of its column.
pub(super) struct Comparison {
    value: f64,
    /// There is at least one.
    others: Vec<f64>,
    sum: f64,
    deviation: f64,
}

impl Comparison {
    /// `None` if the value or all the others are missing.
    pub fn new(value: f64, others: impl Iterator<Item = f64>) -> Option<Self> {
        let others: Vec<f64> = others.filter(|other| !other.is_nan()).collect();
        if value.is_nan() || others.is_empty() {
            return None;
        }

        let count = others.len() as f64;
        let sum: f64 = others.iter().sum();
        let mean = sum / count;
        let squares: f64 = others.iter().map(|other| (other - mean).powi(2)).sum();
        Some(Self {
            value,
            others,
            sum,
            deviation: (squares / count).sqrt(),
        })
    }

    pub fn has_any_of(&self, codes: &[f64]) -> bool {
        self.others.iter().any(|other| codes.contains(other))
    }

    pub fn is_any_of(&self, statistics: &[Statistic]) -> bool {
        statistics.iter().any(|&statistic| self.is(statistic))
    }

    /// Whether the value is this statistic of the others, apart from rounding.
    pub fn is(&self, statistic: Statistic) -> bool {
        let others = &self.others;
        let count = others.len() as f64;
        let least = others.iter().copied().fold(f64::INFINITY, f64::min);
        let largest = others.iter().copied().fold(f64::NEG_INFINITY, f64::max);

        // Programs divide the squares either by the count or by one less.
        let deviations =
            [count, count - 1.0].map(|divisor| self.deviation * (count / divisor).sqrt());
        let is_spread = |of: fn(f64, f64) -> f64| {
            let mut spreads = deviations.iter().map(|&deviation| of(deviation, count));
            spreads.any(|spread| spread.is_finite() && self.is_near(spread, spread))
        };

        match statistic {
            Statistic::Sum => self.is_near(self.sum, TOTAL_SLACK * self.deviation) || self.dwarfs(),
            Statistic::Mean => self.is_near(self.sum / count, self.deviation),
            Statistic::Median => self.is_near(median(others), self.deviation),
            Statistic::Least => self.is_near(least, self.deviation),
            Statistic::Largest => self.is_near(largest, self.deviation),
            Statistic::Range => self.is_near(largest - least, self.deviation),
            Statistic::Deviation => is_spread(|deviation, _| deviation),
            Statistic::Variance => is_spread(|deviation, _| deviation * deviation),
            Statistic::StandardError => is_spread(|deviation, count| deviation / count.sqrt()),
            Statistic::Count => self.value == count,
        }
    }

    /// Whether the value could be `exact` rounded. `scale` is the size against which an error is small.
    fn is_near(&self, exact: f64, scale: f64) -> bool {
        let rounding = (last_place(self.value) / 2.0).min(COARSEST_ROUNDING * scale);
        let slack = rounding.max(LOOSE_TOLERANCE * scale) + SUM_ERROR * self.sum.abs();
        (self.value - exact).abs() <= slack
    }

    fn dwarfs(&self) -> bool {
        let mut others = self.others.iter();
        self.others.len() >= FEWEST_DWARFED
            && self.deviation > 0.0
            && others.all(|other| self.value.abs() > DWARFING * other.abs())
    }

    /// Whether the value is the sum to within this many standard deviations.
    pub fn is_sum_within(&self, tolerance: f64) -> bool {
        (self.value - self.sum).abs() <= tolerance * self.deviation + SUM_ERROR * self.sum.abs()
    }

    /// Whether most of the others have the same value, as in a column of zeros. It then suits a sample as well as
    /// a statistic.
    pub fn is_typical(&self) -> bool {
        2 * self.equals() > self.others.len()
    }

    /// How many of the others have the same value.
    pub fn equals(&self) -> usize {
        self.others
            .iter()
            .filter(|&&other| other == self.value)
            .count()
    }

    /// Whether a match with the sum means anything. It does not in a column that is nearly all zeros, is
    /// constant, or sums to about zero.
    pub fn is_telling(&self) -> bool {
        let nonzero = self.others.iter().filter(|&&other| other != 0.0).count();
        nonzero >= 3 && self.deviation > 0.0 && self.sum.abs() > 0.5 * self.deviation
    }
}

fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2])
}

/// The unit of a number's last decimal, such as 0.01 for 2.35. It is 1 for a whole number.
fn last_place(value: f64) -> f64 {
    let mut factors = (0..=MOST_DECIMALS).map(|decimals| 10_f64.powi(decimals));
    factors
        .find(|factor| (value * factor).round() / factor == value)
        .map_or(0.0, f64::recip)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn beside(value: f64, others: &[f64]) -> Comparison {
        Comparison::new(value, others.iter().copied()).unwrap()
    }

    #[test]
    fn a_mean_may_be_off_by_as_much_as_it_was_rounded() {
        let is_mean = |value| beside(value, &[1.0, 2.0, 4.0]).is(Statistic::Mean);
        assert_eq!(
            [2.33, 2.3, 2.4, 2.29].map(is_mean),
            [true, true, false, false]
        );
    }

    #[test]
    fn centred_and_sparse_columns_tell_nothing() {
        assert!(beside(7.0, &[1.0, 2.0, 4.0]).is_telling());
        assert!(!beside(0.0, &[1.0, 2.0, -3.0]).is_telling());
        assert!(!beside(1.0, &[1.0, 0.0, 0.0]).is_telling());
    }
}
