//! Credible sets, and their purity.

use faer::Mat;

use super::Location;

/// The probability that a credible set must hold.
pub const COVERAGE: f64 = 0.95;

/// A set is reported only if no two of its predictors correlate less than this in size.
const LEAST_PURITY: f64 = 0.5;

/// Purity is first measured against this many members, because an impure set fails at once.
const FIRST_COMPARED: usize = 4;

/// In a larger set, purity is measured between every member and this many of them.
const MOST_COMPARED: usize = 200;

/// The members that are read at a time.
const BATCH: usize = 64;

/// The columns of the fewest predictors that hold an effect with a probability of [`COVERAGE`].
pub struct CredibleColumns {
    /// The most probable first.
    pub columns: Vec<usize>,
    /// The probability that they hold.
    pub coverage: f64,
}

impl CredibleColumns {
    /// `counts` says how many predictors share each column. They are never separated. `None` if
    /// all the locations together hold too little.
    pub fn of(locations: &[Location], counts: &[f64]) -> Option<Self> {
        let per_predictor = |location: &Location| location.probability / counts[location.column];
        let mut ranked = locations.to_vec();
        ranked.sort_by(|a, b| per_predictor(b).total_cmp(&per_predictor(a)));
        Self::leading(ranked.iter().map(|at| (at.column, at.probability)))
    }

    /// The same for columns that each hold one predictor, and come with their probabilities.
    pub fn most_probable(columns: impl Iterator<Item = (usize, f64)>) -> Option<Self> {
        let mut ranked: Vec<(usize, f64)> = columns.collect();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        Self::leading(ranked.into_iter())
    }

    fn leading(ranked: impl Iterator<Item = (usize, f64)>) -> Option<Self> {
        let mut columns = Vec::new();
        let mut held = 0.0;
        for (column, probability) in ranked {
            columns.push(column);
            held += probability;
            if held >= COVERAGE {
                return Some(Self {
                    columns,
                    coverage: held.min(1.0),
                });
            }
        }
        None
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.columns
            .iter()
            .any(|column| other.columns.contains(column))
    }
}

/// The smallest absolute correlation of two of these columns, or `None` if that is too small for
/// the set to be reported. `read` gives the centred values of some columns.
pub fn purity(columns: &[usize], read: impl Fn(&[usize]) -> Mat<f64>) -> Option<f64> {
    let mut least: f64 = 1.0;
    for compared in [FIRST_COMPARED, MOST_COMPARED] {
        let stride = columns.len().div_ceil(compared);
        let references: Vec<usize> = columns.iter().copied().step_by(stride).collect();
        let references = with_unit_length(read(&references));

        // The least probable members are the most likely to fail, so they come first.
        for batch in columns.rchunks(BATCH) {
            let correlations = references.transpose() * with_unit_length(read(batch));
            for correlation in correlations.col_iter().flat_map(|column| column.iter()) {
                least = least.min(correlation.abs());
            }
            if least < LEAST_PURITY {
                return None;
            }
        }
    }
    Some(least)
}

fn with_unit_length(mut values: Mat<f64>) -> Mat<f64> {
    for mut column in values.col_iter_mut() {
        column /= column.as_ref().norm_l2();
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    fn locations(probabilities: &[f64]) -> Vec<Location> {
        let location = |(column, &probability)| Location {
            column,
            probability,
            mean: 1.0,
            variance: 1.0,
            norm: 1.0,
        };
        probabilities.iter().enumerate().map(location).collect()
    }

    #[test]
    fn a_set_takes_the_most_probable_predictors_until_it_holds_enough() {
        let set = CredibleColumns::of(&locations(&[0.03, 0.6, 0.37]), &[1.0, 3.0, 1.0]).unwrap();
        assert_eq!(set.columns, [2, 1]);
        assert!((set.coverage - 0.97).abs() < 1e-12);

        assert!(CredibleColumns::of(&locations(&[0.5, 0.4]), &[1.0, 1.0]).is_none());
    }

    #[test]
    fn purity_is_the_weakest_correlation_whatever_its_sign() {
        let angles = [0.0_f64, 0.3, std::f64::consts::PI + 0.8, 1.5];
        let read = |columns: &[usize]| {
            Mat::from_fn(2, columns.len(), |i, j| {
                let (sine, cosine) = angles[columns[j]].sin_cos();
                3.0 * [sine, cosine][i]
            })
        };

        assert!((purity(&[0, 1, 2], read).unwrap() - 0.8_f64.cos()).abs() < 1e-12);
        assert!(purity(&[0, 1, 3], read).is_none());
    }
}
