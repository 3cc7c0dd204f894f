//! W and Ω together on one sample, and Algorithm 2, which gives the first such pair.

use std::sync::Arc;

use faer::Mat;

use crate::data::Sample;
use crate::error::Result;
use crate::precision::{
    Covariance, FactorPart, FactorProblem, Graph, Noise, NoisePrecision, Precision, factor_loss,
    glasso, refit, select_graph,
};
use crate::progress::{Control, IterateSource};
use crate::regression::{Coupling, CovarianceCorrection, Regression};
use crate::report::Coefficient;

/// The most rounds of EM in which a noise that is held is estimated again.
const HELD_EM_ROUNDS: usize = 3;

/// W and the noise, on the solvers' scale.
#[derive(Clone)]
pub(crate) struct Estimate<'a> {
    pub regression: Regression<'a>,
    pub precision: Precision,
    /// The loadings of the hidden factors, if there are any.
    pub loadings: Option<Arc<Mat<f64>>>,
    pub correction: CovarianceCorrection,
    /// S(W) of `regression`, with the correction added.
    pub covariance: Arc<Covariance>,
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

        let mut estimate = Self {
            regression,
            precision: Precision::independent(&covariance.variances()),
            loadings: None,
            correction,
            covariance: Arc::new(covariance),
        };
        estimate.impute();
        estimate
    }

    /// Whether the noise stays as it is while W takes its steps, and is estimated again between
    /// runs of them. That is so with hidden factors, and with too many responses for the gradient
    /// of Ω, which is a dense matrix.
    pub fn holds_noise(&self) -> bool {
        self.loadings.is_some() || !self.regression.sample.data.has_dense_noise()
    }

    pub fn noise(&self) -> Noise {
        let mut noise = Noise::without_factors(self.precision.sparse().clone());
        if let Some(loadings) = &self.loadings {
            noise.loadings = Mat::clone(loadings);
        }
        noise
    }

    pub fn set_noise(&mut self, noise: Noise) {
        self.precision = Precision::known_definite(noise.network);
        self.loadings = (noise.loadings.ncols() > 0).then(|| Arc::new(noise.loadings));
    }

    /// The noise in the user's units.
    pub fn user_noise(&self) -> Noise {
        let scales: Vec<f64> = self.regression.response_scales().collect();
        self.noise().scaled(&scales)
    }

    fn noise_precision(&self) -> NoisePrecision {
        let none = Mat::zeros(self.regression.len(), 0);
        let loadings = self.loadings.as_deref().unwrap_or(&none);
        NoisePrecision::new(self.precision.sparse(), loadings)
    }

    /// The edges that the residuals call for, within a `budget` if there is one. Hidden factors are
    /// not allowed for.
    pub fn select_graph(&self, budget: Option<usize>) -> Result<Graph> {
        let sample = self.regression.sample;
        select_graph(
            &self.covariance,
            sample.degrees(),
            budget,
            sample.data.monitor,
        )
    }

    /// Chooses the `edges` for the present residuals beside this many hidden `factors`, and fits
    /// both. Returns whether that converged.
    pub fn fit_noise(
        &mut self,
        factors: usize,
        edges: Option<usize>,
        control: Control<'_>,
    ) -> Result<bool> {
        if factors == 0 {
            let (precision, converged) =
                refit(&self.covariance, &self.select_graph(edges)?, control)?;
            self.precision = precision;
            return Ok(converged);
        }

        let rows = self.regression.sample.degrees();
        let problem = FactorProblem::new(&self.covariance, rows, control);
        let noise = match self.loadings {
            Some(_) => problem.improve(&self.noise(), edges)?,
            None => problem.fit(factors, edges)?,
        };
        self.set_noise(noise);
        Ok(true)
    }

    /// The number of hidden factors.
    pub fn factors(&self) -> usize {
        self.loadings
            .as_ref()
            .map_or(0, |loadings| loadings.ncols())
    }

    /// An E-step, if any response is missing. Returns the relative change that it made.
    pub fn impute(&mut self) -> f64 {
        let step = match self.regression.sample.missing {
            None => None,
            Some(_) if self.holds_noise() => {
                let noise = self.noise_precision();
                self.regression.condition_sparsely(&noise)
            }
            Some(_) => self.regression.condition(self.precision.matrix()),
        };
        let Some((expectation, change)) = step else {
            return 0.0;
        };
        self.correction.expect(expectation);

        let covariance = self.correction.covariance(&self.regression);
        let largest_change = (0..self.regression.len())
            .map(|k| (covariance.at(k, k) / self.covariance.at(k, k) - 1.0).abs())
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
        for round in 1..=control.max_iterations {
            let converged = solve(self)?;
            let change = self.impute();
            if change <= control.tolerance || (self.holds_noise() && round == HELD_EM_ROUNDS) {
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
        let variances = self.covariance.variances();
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
        Coupling::of_noise(self.noise_precision(), &self.regression.residuals())
    }

    /// −log det Ω + tr(S(W)Ω), the paper's (1.3). While the noise is held, it lacks the first term,
    /// which is then a constant.
    pub fn objective(&self) -> f64 {
        let loss = if self.holds_noise() {
            self.precision.trace(&self.covariance) + self.loss_of_factors()
        } else {
            self.precision.loss(&self.covariance)
        };
        loss - self.correction.entropy()
    }

    fn loss_of_factors(&self) -> f64 {
        self.loadings.as_ref().map_or(0.0, |loadings| {
            let part = FactorPart::new(self.precision.sparse(), loadings);
            factor_loss(&part, &self.covariance)
        })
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
        let loss = self.precision.loss(&self.covariance) + self.loss_of_factors();
        loss - self.correction.entropy() + 2.0 * log_scales
    }

    fn user_coefficients(&self) -> Vec<Coefficient> {
        self.regression.coefficients()
    }

    fn user_precision(&self) -> Mat<f64> {
        self.user_noise().network.dense()
    }
}
