//! MRCE (Rothman, Levina and Zhu): a lasso weighted by Ω, in turn with the graphical lasso.

use faer::Mat;

use super::solver::{Penalized, Penalties, scaled_start, solve_on_growing_sets};
use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::dot;
use crate::precision::glasso;
use crate::progress::Control;
use crate::regression::{Alternation, Regression};

#[derive(Clone)]
pub(super) struct MrceSolver<'a> {
    estimate: Estimate<'a>,
    penalties: Penalties,
    control: Control<'a>,
    /// The tolerance that Ω meets at the present W and λ_Ω; infinite if it meets none.
    solved_to: f64,
    /// The most non-zeros that tuning lets the present solve reach.
    most_coefs: usize,
}

impl MrceSolver<'_> {
    /// Whether d ≥ n in the whole data. Folds use the same answer, so that they tune the same objective.
    fn is_wide(&self) -> bool {
        let data = self.estimate.regression.sample.data;
        data.predictors() >= data.rows()
    }

    /// With d ≥ n a response can be fitted exactly, and only this keeps the objective bounded.
    fn diagonal_penalty(&self) -> f64 {
        if self.is_wide() {
            self.penalties.omega
        } else {
            0.0
        }
    }

    fn fit_precision(&mut self, tolerance: f64) -> Result<()> {
        let (mut covariance, lift) = (
            Mat::clone(&self.estimate.covariance),
            self.diagonal_penalty(),
        );
        let varying = self
            .estimate
            .regression
            .responses
            .iter()
            .enumerate()
            .filter(|(_, response)| response.spread > 0.0);
        varying.for_each(|(k, _)| covariance[(k, k)] += lift);
        let (start, control) = (
            Some(&self.estimate.precision),
            Control {
                tolerance,
                ..self.control
            },
        );
        let (precision, converged) = glasso(&covariance, self.penalties.omega, start, control)?;
        (self.estimate.precision, self.solved_to) =
            (precision, if converged { tolerance } else { f64::INFINITY });
        Ok(())
    }
}

impl Alternation for MrceSolver<'_> {
    fn round(&mut self, tolerance: f64) -> Result<f64> {
        let lambda = self.penalties.w;
        let violation = self
            .estimate
            .update(|regression, coupling, _| regression.sweep_l1(coupling, lambda, tolerance))?;
        if violation > tolerance || self.solved_to > tolerance {
            self.fit_precision(tolerance)?;
        }
        Ok(violation)
    }

    fn point(&self) -> Vec<f64> {
        self.estimate.regression.flat_weights()
    }

    fn at(&self, point: &[f64], tolerance: f64) -> Result<Option<Self>> {
        let mut next = Self {
            estimate: self.estimate.with_flat_weights(point),
            ..self.clone()
        };
        next.fit_precision(tolerance)?;
        Ok(Some(next))
    }

    fn objective(&self) -> f64 {
        let (regression, precision) = (&self.estimate.regression, &self.estimate.precision);
        let diagonal =
            self.diagonal_penalty() * precision.matrix().diagonal().column_vector().sum();
        self.estimate.objective()
            + 2.0 * self.penalties.w * regression.l1_norm()
            + self.penalties.omega * precision.off_diagonal_norm()
            + diagonal
    }
}

impl<'a> Penalized<'a> for MrceSolver<'a> {
    /// The useful range of λ_w is narrow: above it Ω absorbs the signal, and below it the fit becomes exact.
    const RATIO: f64 = 0.9;

    fn start(sample: &'a Sample<'a>, control: Control<'a>) -> Result<Self> {
        Ok(Self {
            estimate: scaled_start(sample, control)?,
            penalties: Penalties::default(),
            control,
            solved_to: f64::INFINITY,
            most_coefs: usize::MAX,
        })
    }

    fn central_lambda_omega(&self) -> f64 {
        self.estimate.universal_edge_penalty()
    }

    fn solve_precision(&mut self, lambda_omega: f64, control: Control<'a>) -> Result<()> {
        let is_solved = lambda_omega == self.penalties.omega && self.solved_to <= control.tolerance;
        (self.penalties.omega, self.control) = (lambda_omega, control);
        if is_solved {
            Ok(())
        } else {
            self.fit_precision(control.tolerance)
        }
    }

    fn central_lambda_w(&self) -> f64 {
        // Column k of RΩ has variance (ΩSΩ)_kk.
        let (omega, regression) = (self.estimate.precision.matrix(), &self.estimate.regression);
        let weighted = &*self.estimate.covariance * omega;
        regression.universal_penalty()
            * regression.typical(|k| dot(omega.col_as_slice(k), weighted.col_as_slice(k)).sqrt())
    }

    fn solve(&mut self, penalties: Penalties, control: Control<'a>) -> Result<(usize, bool)> {
        self.penalties.w = penalties.w;
        self.solve_precision(penalties.omega, control)?;
        let (regression, is_wide) = (&self.estimate.regression, self.is_wide());
        let slack = 2 * regression.len() * regression.sample.train.len().isqrt();
        self.most_coefs = if is_wide && !control.is_exact {
            3 * regression.count() + slack
        } else {
            usize::MAX
        };
        let grow_working_sets = |state: &mut Self| {
            if state.ran_away() {
                return Ok(None);
            }
            let coupling = state.estimate.coupling();
            let limits: Vec<f64> = coupling
                .diagonal
                .iter()
                .map(|weight| penalties.w / weight)
                .collect();
            state
                .estimate
                .regression
                .grow_for_lasso(&coupling, &limits, control)
                .map(Some)
        };
        solve_on_growing_sets(self, grow_working_sets, control)
            .map(|(rounds, converged)| (rounds, converged && self.solved_to <= control.tolerance))
    }

    /// Each new coefficient shrinks S, which raises Ω, which in effect lowers the penalty.
    fn ran_away(&self) -> bool {
        self.estimate.regression.count() > self.most_coefs
    }

    fn regression(&self) -> Regression<'a> {
        self.estimate.regression.clone()
    }

    fn estimate(&self) -> Result<Estimate<'a>> {
        Ok(self.estimate.clone())
    }

    fn sparse_part(&self) -> &Regression<'a> {
        &self.estimate.regression
    }
}
