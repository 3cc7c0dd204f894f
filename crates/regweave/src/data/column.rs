//! One column of X or Y, made safe for arithmetic.

use std::borrow::Cow;

use super::check::LARGEST;
use crate::linalg::dot;

/// A mean of this many standard deviations is large enough to cost digits.
const LARGE_MEAN: f64 = 16.0;
/// A spread of at most this share of the mean is only rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A column of X or Y, with its moments over all rows.
///
/// A shift of the values only protects the arithmetic from a large mean. Each sample centres and
/// scales the column again on its own rows.
#[derive(Clone)]
pub(crate) struct Column {
    /// A shifted copy, which is all zeros if the column is constant. It is empty if the caller's own
    /// values can be used as they are.
    pub copy: Vec<f64>,
    pub mean: f64,
    /// 1 if it is constant.
    pub deviation: f64,
}

impl Column {
    /// The values stay as they are unless their mean is large enough to cost digits.
    pub fn new(values: Cow<'_, [f64]>) -> Self {
        let n = values.len() as f64;
        let mean = sum(&values) / n;
        let mean_square = dot(&values, &values) / n;
        let deviation = (mean_square - mean * mean).sqrt();

        // If rounding made the variance negative, the deviation is NaN and fails this test too.
        let is_accurate = mean.abs() < LARGE_MEAN * deviation;
        if !is_accurate || is_constant(mean, deviation) {
            return Self::centered(values.into_owned());
        }

        let copy = match values {
            Cow::Owned(copy) => copy,
            Cow::Borrowed(_) => Vec::new(),
        };
        Self {
            copy,
            mean,
            deviation,
        }
    }

    /// Takes out the first value, and then the small mean that remains.
    fn centered(mut copy: Vec<f64>) -> Self {
        let n = copy.len() as f64;
        let first = copy[0];
        subtract(&mut copy, first);
        let remainder = sum(&copy) / n;
        subtract(&mut copy, remainder);

        let mean = first + remainder;
        let mut deviation = (dot(&copy, &copy) / n).sqrt();
        if is_constant(mean, deviation) {
            copy.fill(0.0);
            deviation = 1.0;
        }
        Self {
            copy,
            mean,
            deviation,
        }
    }
}

/// Whether a spread is no more than the rounding of values around `mean`.
pub(super) fn is_constant(mean: f64, deviation: f64) -> bool {
    deviation <= (ROUNDING * mean.abs()).max(1.0 / LARGEST)
}

fn subtract(values: &mut [f64], shift: f64) {
    for value in values {
        *value -= shift;
    }
}

/// A sum in eight interleaved parts, which vectorises.
pub(super) fn sum(values: &[f64]) -> f64 {
    let (eights, rest) = values.as_chunks::<8>();
    let parts = eights.iter().fold([0.0; 8], |parts, next| {
        std::array::from_fn(|i| parts[i] + next[i])
    });
    parts.iter().chain(rest).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_large_mean_or_a_constant_needs_a_copy() {
        let ordinary = Column::new([1.0, 5.0][..].into());
        assert!(ordinary.copy.is_empty());
        assert_eq!((ordinary.mean, ordinary.deviation), (3.0, 2.0));

        let distant = Column::new([1e12 + 1.0, 1e12 + 5.0][..].into());
        assert_eq!(distant.copy, [-2.0, 2.0]);
        assert_eq!((distant.mean, distant.deviation), (1e12 + 3.0, 2.0));

        let constant = Column::new([0.3, 0.1 + 0.2][..].into());
        assert_eq!(constant.copy, [0.0, 0.0]);
        assert_eq!(constant.deviation, 1.0);
    }
}
