//! The sparse conditional Gaussian graphical model (Sohn and Kim), in which Θ = −WΩ is sparse.
//!
//! With B = −Θ and R = YΩ − XB, its smooth part is −log det Ω + tr(RᵀRΣ)/n. So at a fixed Ω, B is
//! a lasso of the targets YΩ, with its responses coupled by Σ.

use std::sync::Arc;

use faer::Mat;

use super::bregman::PrecisionProblem;
use super::solver::{Penalized, Penalties, scaled_start, solve_on_growing_sets};
use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::precision::Precision;
use crate::progress::Control;
use crate::regression::{Alternation, Coupling, Regression, Violations};

#[derive(Clone)]
pub(super) struct ScggmSolver<'a> {
    /// The start, for its Y, its ridge and its noise level.
    start: Estimate<'a>,
    /// S_yy, with the ridge.
    responses: Arc<Mat<f64>>,
    /// B, on the targets YΩ.
    direct: Regression<'a>,
    /// BᵀS_xxB.
    explained: Arc<Mat<f64>>,
    precision: Precision,
    penalties: Penalties,
    control: Control<'a>,
}

impl<'a> ScggmSolver<'a> {
    fn precision_problem(&self) -> PrecisionProblem<'_> {
        PrecisionProblem {
            linear: &self.responses,
            inverse: &self.explained,
            lambda: self.penalties.omega,
        }
    }

    /// Takes a new B and Ω. The targets of B follow Ω.
    fn set(&mut self, direct: &Regression<'a>, precision: Precision) {
        self.direct = direct.with_mixed_targets(&self.start.regression, precision.matrix());
        self.precision = precision;
    }

    /// Makes a pass over X.
    fn grow_working_sets(&mut self, control: Control<'_>) -> Result<Violations> {
        let coupling = Coupling::new(self.precision.inverse());
        let penalties: Vec<f64> = coupling
            .diagonal
            .iter()
            .map(|loss_weight| self.penalties.w / (2.0 * loss_weight))
            .collect();
        self.direct.grow_for_lasso(&coupling, &penalties, control)
    }
}

/// The number of entries in the upper triangle of a matrix of this size, with its diagonal.
fn triangle(size: usize) -> usize {
    size * (size + 1) / 2
}

/// `regression` with the weights of each response k multiplied by `factor(k)`.
fn with_scaled_weights<'a>(
    regression: &Regression<'a>,
    factor: impl Fn(usize) -> f64,
) -> Regression<'a> {
    let mut weights = regression.weights();
    for (k, column) in weights.iter_mut().enumerate() {
        for weight in column {
            *weight *= factor(k);
        }
    }
    regression.with_weights(weights)
}

impl Alternation for ScggmSolver<'_> {
    fn round(&mut self, tolerance: f64) -> Result<f64> {
        let coupling = Coupling::new(self.precision.inverse());
        let direct_violation =
            self.direct
                .sweep_l1(&coupling, self.penalties.w / 2.0, tolerance)?;
        self.explained = Arc::new(self.direct.fitted_covariance());

        let control = Control {
            tolerance,
            ..self.control
        };
        let mut precision = self.precision.clone();
        let precision_violation = self.precision_problem().improve(&mut precision, control)?;
        if precision_violation > tolerance {
            self.set(&self.direct.clone(), precision);
        }

        Ok(direct_violation.max(precision_violation))
    }

    /// The upper triangle of Ω, column by column, and then B.
    fn point(&self) -> Vec<f64> {
        let omega = self.precision.matrix();
        let upper = (0..omega.ncols()).flat_map(|k| &omega.col_as_slice(k)[..=k]);
        upper.copied().chain(self.direct.flat_weights()).collect()
    }

    fn at(&self, point: &[f64], _: f64) -> Result<Option<Self>> {
        let m = self.direct.len();
        let (upper, weights) = point.split_at(triangle(m));
        let omega = Mat::from_fn(m, m, |j, k| upper[triangle(j.max(k)) + j.min(k)]);
        let Some(precision) = Precision::new(omega) else {
            return Ok(None);
        };

        let mut next = self.clone();
        next.set(&self.direct.with_flat_weights(weights), precision);
        next.explained = Arc::new(next.direct.fitted_covariance());
        Ok(Some(next))
    }

    fn objective(&self) -> f64 {
        let cross = self.direct.fitted_dot_targets(&self.start.regression);
        self.precision_problem().value(&self.precision) - 2.0 * cross
            + self.penalties.w * self.direct.l1_norm()
    }
}

impl<'a> Penalized<'a> for ScggmSolver<'a> {
    fn start(sample: &'a Sample<'a>, control: Control<'a>) -> Result<Self> {
        let start = scaled_start(sample, control)?;
        let lasso = &start.regression;
        let precision = start.precision.clone();
        let omega = precision.matrix();

        // The residuals of W = 0 are the responses themselves.
        let empty = with_scaled_weights(lasso, |_| 0.0);
        let responses = Arc::new(start.correction.covariance(&empty).whole().into_owned());

        // B = WΩ, and the start's Ω is diagonal.
        let direct = with_scaled_weights(lasso, |k| omega[(k, k)]).with_mixed_targets(lasso, omega);
        let explained = Arc::new(direct.fitted_covariance());

        Ok(Self {
            start,
            responses,
            direct,
            explained,
            precision,
            penalties: Penalties::default(),
            control,
        })
    }

    fn central_lambda_omega(&self) -> f64 {
        self.start.universal_edge_penalty()
    }

    /// Ω cannot move far unless Θ moves with it.
    fn solve_precision(&mut self, _: f64, _: Control<'a>) -> Result<()> {
        Ok(())
    }

    fn central_lambda_w(&self) -> f64 {
        2.0 * self.direct.universal_penalty() * self.start.regression.typical_noise()
    }

    fn solve(&mut self, penalties: Penalties, control: Control<'a>) -> Result<(usize, bool)> {
        self.penalties = penalties;
        solve_on_growing_sets(
            self,
            |state| state.grow_working_sets(control).map(Some),
            control,
        )
    }

    fn regression(&self) -> Regression<'a> {
        self.direct
            .mixed(&self.start.regression, self.precision.inverse())
    }

    fn estimate(&self) -> Result<Estimate<'a>> {
        Ok(Estimate {
            precision: self.precision.clone(),
            ..self.start.with_regression(self.regression())
        })
    }

    fn sparse_part(&self) -> &Regression<'a> {
        &self.direct
    }
}
