//! The extremes of each column, and the number of its gaps.

use std::array::from_fn;

use faer::ColRef;

use super::Frame;
use crate::linalg::vectorized;

/// This many running values of each kind vectorise, and one does not.
const LANES: usize = 8;

/// The least and the largest value of a column, and how many of its values are missing.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
    pub gaps: usize,
}

impl Range {
    const EMPTY: Self = Self {
        low: f64::INFINITY,
        high: f64::NEG_INFINITY,
        gaps: 0,
    };

    /// The range of a column, which must be contiguous.
    fn of(column: ColRef<'_, f64>) -> Self {
        let values = column
            .try_as_col_major()
            .map_or(&[][..], |column| column.as_slice());
        let (chunks, rest) = values.as_chunks::<LANES>();

        let mut lanes = Lanes::EMPTY;
        vectorized(
            #[inline(always)]
            || {
                for chunk in chunks {
                    lanes.add(chunk);
                }
            },
        );

        let mut range = lanes.merged();
        for &value in rest {
            range.add(value);
        }
        range
    }

    fn add(&mut self, value: f64) {
        self.low = lower(self.low, value);
        self.high = higher(self.high, value);
        self.gaps += usize::from(value.is_nan());
    }
}

/// Several ranges side by side. Their gaps are counted in doubles, to fit the same vectors.
struct Lanes {
    lows: [f64; LANES],
    highs: [f64; LANES],
    gaps: [f64; LANES],
}

impl Lanes {
    const EMPTY: Self = Self {
        lows: [f64::INFINITY; LANES],
        highs: [f64::NEG_INFINITY; LANES],
        gaps: [0.0; LANES],
    };

    #[inline(always)]
    fn add(&mut self, values: &[f64; LANES]) {
        self.lows = from_fn(|i| lower(self.lows[i], values[i]));
        self.highs = from_fn(|i| higher(self.highs[i], values[i]));
        self.gaps = from_fn(|i| self.gaps[i] + if values[i].is_nan() { 1.0 } else { 0.0 });
    }

    fn merged(self) -> Range {
        Range {
            low: self.lows.into_iter().fold(f64::INFINITY, f64::min),
            high: self.highs.into_iter().fold(f64::NEG_INFINITY, f64::max),
            gaps: self.gaps.iter().sum::<f64>() as usize,
        }
    }
}

/// The lower of the two, or `low` if `value` is NaN.
#[inline(always)]
fn lower(low: f64, value: f64) -> f64 {
    if value < low { value } else { low }
}

/// The higher of the two, or `high` if `value` is NaN.
#[inline(always)]
fn higher(high: f64, value: f64) -> f64 {
    if value > high { value } else { high }
}

impl Frame<'_> {
    /// The range of each column, from one reading of the table in its own order.
    pub(super) fn ranges(&self) -> Vec<Range> {
        let columns = self.names().len();
        if self.is_compact() || self.matrix().row_stride() == 1 {
            let all_columns: Vec<usize> = (0..columns).collect();
            return self.values.map_columns(&all_columns, Range::of);
        }

        let mut ranges = vec![Range::EMPTY; columns];
        for row in self.matrix().row_iter() {
            for (range, &value) in ranges.iter_mut().zip(row.iter()) {
                range.add(value);
            }
        }
        ranges
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_covers_the_lanes_and_the_rest() {
        let mut values = [1.0; LANES + 2];
        values[2] = -4.0;
        values[3] = f64::NAN;
        values[LANES] = 6.0;
        values[LANES + 1] = f64::NAN;
        let range = Range::of(ColRef::from_slice(&values));
        assert_eq!((range.low, range.high, range.gaps), (-4.0, 6.0, 2));
    }
}
