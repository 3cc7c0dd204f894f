//! W and Ω together on one sample, and Algorithm 2, which gives the first such pair.

use std::sync::Arc;

use faer::Mat;

use crate::data::Sample;
use crate::error::Result;
use crate::precision::{Precision, glasso};
use crate::progress::{Control, IterateSource};
use crate::regression::{Coupling, CovarianceCorrection, Regression};
use crate::report::Coefficient;

/// A pair of W and Ω, on the solvers' scale.
#[derive(Clone)]
pub(crate) struct Estimate<'a> {
    pub regression: Regression<'a>,
    pub precision: Precision,
    pub correction: CovarianceCorrection,
    /// S(W) of `regression`, with the correction added.
    pub covariance: Arc<Mat<f64>>,
}

/// The first half of Algorithm 2: the lasso at `lambda`, or else the scaled lasso. Also returns the
/// passes that it took and whether it converged.
pub(crate) fn lasso<'a>(
    sample: &'a Sample<'a>,
    lambda: Option<f64>,
    control: Control<'_>,
) -> Result<(Regression<'a>, usize, bool)> {
    let mut regression = Regression::new(sample);
    let (passes, converged) = match lambda {
        Some(lambda) => regression.solve_lasso(lambda, control)?,
        None => regression.solve_scaled_lasso(1.0, control)?,
    };
    Ok((regression, passes, converged))
}

impl<'a> Estimate<'a> {
    /// `regression` with a diagonal Ω.
    pub fn new(regression: Regression<'a>) -> Self {
        let correction = CovarianceCorrection::new(&regression);
        let covariance = correction.covariance(&regression);

        let m = regression.len();
        let diagonal = Mat::from_fn(m, m, |j, k| {
            if j == k {
                1.0 / covariance[(j, j)]
            } else {
                0.0
            }
        });

        let mut estimate = Self {
            regression,
            precision: Precision::shrunk(&diagonal),
            correction,
            covariance: Arc::new(covariance),
        };
        estimate.impute();
        estimate
    }

    /// An E-step, if any response is missing. Returns the relative change that it made.
    pub fn impute(&mut self) -> f64 {
        let Some((expectation, change)) = self.regression.condition(self.precision.matrix()) else {
            return 0.0;
        };
        self.correction.expect(expectation, self.precision.matrix());

        let covariance = self.correction.covariance(&self.regression);
        let largest_change = (0..self.regression.len())
            .map(|k| (covariance[(k, k)] / self.covariance[(k, k)] - 1.0).abs())
            .fold(change, f64::max);
        self.covariance = Arc::new(covariance);
        largest_change
    }

    /// Runs the M-step `solve`, in turn with E-steps until those change nothing. Returns whether
    /// both converged.
    pub fn with_em(
        &mut self,
        control: Control<'_>,
        solve: impl Fn(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        for _ in 0..control.max_iterations {
            let converged = solve(self)?;
            if self.impute() <= control.tolerance {
                return Ok(converged);
            }
        }
        Ok(false)
    }

    /// Like [`new`](Self::new), with each response measured in its residual deviation if
    /// standardisation is on. Then sizes of coefficients can be compared across responses, and Ω is
    /// well conditioned.
    pub fn in_noise_units(mut regression: Regression<'a>) -> Self {
        if regression.sample.data.standardize {
            regression.rescale(&regression.noise());
        }
        Self::new(regression)
    }

    /// A penalty about as large as the noise in a sample covariance: √(log m / n) times a typical
    /// variance.
    pub fn universal_edge_penalty(&self) -> f64 {
        let m = self.regression.len() as f64;
        let variances = self.covariance.diagonal().column_vector();
        let log_variances: f64 = variances.iter().map(|variance| variance.ln()).sum();
        let typical_variance = (log_variances / m).exp();

        (m.ln() / self.regression.sample.size()).sqrt() * typical_variance
    }

    /// The second half of Algorithm 2. Returns whether it converged.
    pub fn solve_glasso(&mut self, lambda: f64, control: Control<'_>) -> Result<bool> {
        self.with_em(control, |estimate| estimate.fit_glasso(lambda, control))
    }

    /// The graphical lasso of the present residuals, with no E-step. Returns whether it converged.
    pub fn fit_glasso(&mut self, lambda: f64, control: Control<'_>) -> Result<bool> {
        let (precision, converged) =
            glasso(&self.covariance, lambda, Some(&self.precision), control)?;
        self.precision = precision;
        Ok(converged)
    }

    /// The same Ω with another W.
    pub fn with_regression(&self, regression: Regression<'a>) -> Self {
        Self {
            covariance: Arc::new(self.correction.covariance(&regression)),
            regression,
            ..self.clone()
        }
    }

    /// The same pair, judged on a subset of the rows or on all of them again.
    pub fn on(&self, sample: &'a Sample<'a>) -> Self {
        self.with_regression(Regression {
            sample,
            ..self.regression.clone()
        })
    }

    /// The same Ω and working sets, with weights taken from the front of `point`.
    pub fn with_flat_weights(&self, point: &[f64]) -> Self {
        self.with_regression(self.regression.with_flat_weights(point))
    }

    /// Changes W in place, given the coupling of the current Ω.
    pub fn update<T>(
        &mut self,
        change: impl FnOnce(&mut Regression<'a>, &Coupling, &CovarianceCorrection) -> Result<T>,
    ) -> Result<T> {
        let coupling = self.coupling();
        let outcome = change(&mut self.regression, &coupling, &self.correction)?;
        self.covariance = Arc::new(self.correction.covariance(&self.regression));
        Ok(outcome)
    }

    /// How Ω ties the responses together in the loss of W.
    pub fn coupling(&self) -> Coupling {
        Coupling::new(self.precision.matrix())
    }

    /// −log det Ω + tr(S(W)Ω), the paper's (1.3).
    pub fn objective(&self) -> f64 {
        self.precision.loss(&self.covariance) - self.correction.entropy()
    }
}

impl IterateSource for Estimate<'_> {
    fn user_objective(&self) -> f64 {
        let sample = self.regression.sample;
        let log_scales: f64 = self
            .regression
            .response_scales()
            .enumerate()
            .map(|(k, scale)| sample.data.gaps.observed_share(&sample.train, k) * scale.ln())
            .sum();
        self.objective() + 2.0 * log_scales
    }

    fn user_coefficients(&self) -> Vec<Coefficient> {
        self.regression.coefficients()
    }

    fn user_precision(&self) -> Mat<f64> {
        self.regression.unscale_precision(self.precision.matrix())
    }
}
