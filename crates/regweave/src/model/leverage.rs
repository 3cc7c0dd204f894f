//! How much larger the errors are in a row that lies far from the training rows.

use faer::Mat;

use crate::linalg::axpy;

/// A change this small, in a standard score or in a multiple of a variance, shows in no interval.
const UNSEEN: f64 = 1e-5;

/// `value` in single precision, which halves the room that it takes in a file, unless that would
/// change it visibly beside `unit`.
pub(crate) fn shortened(value: f64, unit: f64) -> f64 {
    let short = f64::from(value as f32);
    if (short - value).abs() <= UNSEEN * unit {
        short
    } else {
        value
    }
}

/// The training means and standard deviations of the predictors that have a coefficient.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scales {
    /// In ascending order.
    pub predictors: Vec<usize>,
    pub means: Vec<f64>,
    pub deviations: Vec<f64>,
}

impl Scales {
    /// Turns a predictor's values into standard scores. Those of a predictor that was not fitted are 0.
    pub fn standardize(&self, predictor: usize, values: &mut [f64]) {
        let Ok(at) = self.predictors.binary_search(&predictor) else {
            values.fill(0.0);
            return;
        };
        for value in values {
            *value = (*value - self.means[at]) / self.deviations[at];
        }
    }
}

/// The variance of one response's error in a row, as a multiple of that in an ordinary row.
///
/// It is `at_center` + uᵀAu + `per_square` · zᵀz, where z holds the standard scores of all the response's
/// predictors, and u those of the `leading` ones.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Growth {
    pub at_center: f64,
    pub per_square: f64,
    pub leading: Vec<usize>,
    /// The lower triangle of A, row by row.
    pub form: Vec<f64>,
}

impl Growth {
    /// That of a response without coefficients.
    pub const NONE: Self = Self {
        at_center: 1.0,
        per_square: 0.0,
        leading: Vec::new(),
        form: Vec::new(),
    };

    /// The cells of a lower triangle of this size, in the order of [`form`](Self::form).
    pub fn cells(size: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..size).flat_map(|a| (0..=a).map(move |b| (a, b)))
    }

    /// Adds uᵀAu to each row's sum. `scores` has a column for each leading predictor.
    pub fn add_form(&self, scores: &Mat<f64>, sums: &mut [f64]) {
        let mut products = vec![0.0; sums.len()];
        for ((a, b), &entry) in Self::cells(self.leading.len()).zip(&self.form) {
            for (row, product) in products.iter_mut().enumerate() {
                *product = scores[(row, a)] * scores[(row, b)];
            }
            let weight = if a == b { entry } else { 2.0 * entry };
            axpy(sums, weight, &products);
        }
    }
}

/// What a model keeps of its training rows, to tell how far from them a new row is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Leverage {
    pub scales: Scales,
    /// One for each response.
    pub growths: Vec<Growth>,
}
