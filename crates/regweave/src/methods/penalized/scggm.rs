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
use crate::regression::{Alternation, Coupling, Regression};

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
    fn of_precision(&self) -> PrecisionProblem<'_> {
        PrecisionProblem {
            linear: &self.responses,
            inverse: &self.explained,
            lambda: self.penalties.omega,
        }
    }

    fn set(&mut self, direct: &Regression<'a>, precision: Precision) {
        self.direct = direct.with_mixed_targets(&self.start.regression, precision.matrix());
        self.precision = precision;
    }
}

impl Alternation for ScggmSolver<'_> {
    fn round(&mut self, tolerance: f64) -> Result<f64> {
        let of_direct = self.direct.sweep_l1(
            &Coupling::new(self.precision.inverse()),
            self.penalties.w / 2.0,
            tolerance,
        )?;
        self.explained = Arc::new(self.direct.fitted_covariance());
        let mut precision = self.precision.clone();
        let of_precision = self.of_precision().improve(
            &mut precision,
            Control {
                tolerance,
                ..self.control
            },
        )?;
        if of_precision > tolerance {
            self.set(&self.direct.clone(), precision);
        }
        Ok(of_direct.max(of_precision))
    }

    fn point(&self) -> Vec<f64> {
        let omega = self.precision.matrix();
        let upper = (0..omega.ncols()).flat_map(|k| &omega.col_as_slice(k)[..=k]);
        upper.copied().chain(self.direct.flat_weights()).collect()
    }

    fn at(&self, point: &[f64], _: f64) -> Result<Option<Self>> {
        let m = self.direct.len();
        let omega = Mat::from_fn(m, m, |j, k| point[j.max(k) * (j.max(k) + 1) / 2 + j.min(k)]);
        Ok(Precision::new(omega).map(|precision| {
            let mut next = self.clone();
            next.set(
                &self.direct.with_flat_weights(&point[m * (m + 1) / 2..]),
                precision,
            );
            next.explained = Arc::new(next.direct.fitted_covariance());
            next
        }))
    }

    fn objective(&self) -> f64 {
        let cross = self.direct.fitted_dot_targets(&self.start.regression);
        self.of_precision().value(&self.precision) - 2.0 * cross
            + self.penalties.w * self.direct.l1_norm()
    }
}

impl<'a> Penalized<'a> for ScggmSolver<'a> {
    fn start(sample: &'a Sample<'a>, control: Control<'a>) -> Result<Self> {
        let start = scaled_start(sample, control)?;
        let (lasso, precision) = (&start.regression, start.precision.clone());
        let scaled = |share: &dyn Fn(usize) -> f64| {
            lasso.with_weights(
                lasso
                    .responses
                    .iter()
                    .enumerate()
                    .map(|(k, r)| r.weights.iter().map(|w| w * share(k)).collect())
                    .collect(),
            )
        };
        let responses = Arc::new(start.correction.covariance(&scaled(&|_| 0.0)));
        let direct =
            scaled(&|k| precision.matrix()[(k, k)]).with_mixed_targets(lasso, precision.matrix());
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
        let grow_working_sets = |state: &mut Self| {
            let coupling = Coupling::new(state.precision.inverse());
            let limits: Vec<f64> = coupling
                .diagonal
                .iter()
                .map(|weight| penalties.w / (2.0 * weight))
                .collect();
            state
                .direct
                .grow_for_lasso(&coupling, &limits, control)
                .map(Some)
        };
        solve_on_growing_sets(self, grow_working_sets, control)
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
