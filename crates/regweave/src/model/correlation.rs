//! The correlation of a model's errors, without a dense matrix over the responses.
//!
//! An error is the sum of three independent parts. The network's has a sparse precision Q, the shared
//! directions U act on every response, and each response has its own variance D. So the correlation is
//! Q⁻¹ + UUᵀ + D.

use faer::{Mat, MatRef};

use super::Model;
use crate::linalg::{Cholesky, product};
use crate::precision::{Elimination, SparsePrecision};

/// Conditioning divides by the network's share and by D, so they are taken to be at least this.
const LEAST_SHARE: f64 = 1e-8;

pub(super) struct Correlation {
    /// Q.
    network: SparsePrecision,
    order: Elimination,
    /// U, with a row for each response. It holds the hidden factors too.
    shared: Mat<f64>,
    /// The diagonal of D.
    own: Vec<f64>,
}

impl Correlation {
    pub fn of(model: &Model) -> Self {
        let responses = model.response_count();
        let (share, directions) = match &model.errors {
            Some(errors) => (
                errors.network_share.max(LEAST_SHARE),
                errors.directions.clone(),
            ),
            None => (1.0, Mat::zeros(responses, 0)),
        };

        // Dividing by its unit gives the noise of a response, with its hidden factors, the network's share.
        let order = Elimination::new(&model.network);
        let variances = order
            .factorize(&model.network, &vec![0.0; responses])
            .variances();
        let units: Vec<f64> = variances
            .iter()
            .zip(model.loadings.row_iter())
            .map(|(variance, loadings)| ((variance + loadings.squared_norm_l2()) / share).sqrt())
            .collect();

        let factors = model.loadings.ncols();
        let shared = Mat::from_fn(
            responses,
            factors + directions.ncols(),
            |k, index| match index.checked_sub(factors) {
                None => model.loadings[(k, index)] / units[k],
                Some(direction) => directions[(k, direction)] * (1.0 - share).sqrt(),
            },
        );
        let own = directions
            .row_iter()
            .map(|row| (1.0 - share) * (1.0 - row.squared_norm_l2()))
            .collect();

        Self {
            network: model.network.scaled(&units),
            order,
            shared,
            own,
        }
    }

    /// A function that multiplies columns by the correlation matrix.
    pub fn multiplier(&self) -> impl Fn(&Mat<f64>) -> Mat<f64> {
        let factors = self
            .order
            .factorize(&self.network, &vec![0.0; self.own.len()]);
        move |columns| {
            let scores = product(self.shared.transpose(), columns.as_ref());
            factors.solve(columns)
                + product(self.shared.as_ref(), scores.as_ref())
                + weighted(columns.as_ref(), &self.own)
        }
    }

    /// A function that multiplies columns by the inverse of the correlation matrix.
    pub fn divider(&self) -> impl Fn(&Mat<f64>) -> Mat<f64> {
        // Woodbury's identity gives the inverse of Q⁻¹ + D, and then that of its sum with UUᵀ.
        let weights = self.own_precisions();
        let posterior = self.order.factorize(&self.network, &weights);
        let without_shared = move |columns: &Mat<f64>| {
            let unexplained = columns - posterior.solve(&weighted(columns.as_ref(), &weights));
            weighted(unexplained.as_ref(), &weights)
        };

        let readers = without_shared(&self.shared);
        let information = self.information(&readers);
        move |columns| {
            let mut scores = product(readers.transpose(), columns.as_ref());
            information.solve_columns(scores.as_mut());
            without_shared(columns) - product(readers.as_ref(), scores.as_ref())
        }
    }

    /// The diagonal of D⁻¹.
    fn own_precisions(&self) -> Vec<f64> {
        self.own
            .iter()
            .map(|own| own.max(LEAST_SHARE).recip())
            .collect()
    }

    /// The precision of the scores of the shared directions, which `readers` read off the errors.
    fn information(&self, readers: &Mat<f64>) -> Cholesky {
        let count = self.shared.ncols();
        let measured = product(readers.transpose(), self.shared.as_ref());
        Cholesky::lifted(&(measured + Mat::<f64>::identity(count, count)))
    }

    /// Replaces the `unknown` rows of `errors` by their means given the other rows. Returns their variances.
    pub fn complete(&self, errors: &mut Mat<f64>, unknown: &[usize]) -> Vec<f64> {
        // A known error measures the network's part with the precision 1/D, once the shared part is given.
        let mut weights = self.own_precisions();
        for &k in unknown {
            weights[k] = 0.0;
            errors.row_mut(k).fill(0.0);
        }
        let posterior = self.order.factorize(&self.network, &weights);
        let of_network = posterior.solve(&weighted(errors.as_ref(), &weights));

        // The shared directions explain only what the network's part would not.
        let unexplained = &self.shared - posterior.solve(&weighted(self.shared.as_ref(), &weights));
        let readers = weighted(unexplained.as_ref(), &weights);
        let count = self.shared.ncols();
        let information = self.information(&readers);

        let mut scores = product(readers.transpose(), errors.as_ref());
        let mut effects = Mat::from_fn(count, unknown.len(), |index, at| {
            unexplained[(unknown[at], index)]
        });
        information.solve_lower(scores.as_mut());
        information.solve_lower(effects.as_mut());
        let of_shared = product(effects.transpose(), scores.as_ref());

        let network_variances = posterior.variances();
        let mut variances = Vec::new();
        for (at, &k) in unknown.iter().enumerate() {
            errors
                .row_mut(k)
                .copy_from(of_network.row(k) + of_shared.row(at));
            variances.push(
                network_variances[k] + effects.col(at).squared_norm_l2() + self.own[k].max(0.0),
            );
        }
        variances
    }
}

/// `matrix` with each row multiplied by its weight.
pub(super) fn weighted(matrix: MatRef<'_, f64>, weights: &[f64]) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |k, index| {
        weights[k] * matrix[(k, index)]
    })
}
