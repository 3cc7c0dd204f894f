//! MRCE (Rothman, Levina and Zhu): a lasso weighted by Ω, in turn with the graphical lasso.

use super::solver::{Penalized, Penalties, scaled_start, solve_on_growing_sets};
use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::dot;
use crate::precision::glasso_of_matrix;
use crate::progress::Control;
use crate::regression::{Alternation, Regression, Violations};

#[derive(Clone)]
pub(super) struct MrceSolver<'a> {
    estimate: Estimate<'a>,
    penalties: Penalties,
    control: Control<'a>,
    /// The tolerance that Ω meets at the present W and λ_Ω; infinite if it meets none.
    solved_to: f64,
    /// The most non-zeros that tuning lets the present solve reach.
    max_coefs: usize,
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
        // A penalty on the diagonal of Ω acts as an addition to the diagonal of S.
        let lift = self.diagonal_penalty();
        let mut covariance = self.estimate.covariance.whole().into_owned();
        for (k, response) in self.estimate.regression.responses.iter().enumerate() {
            if response.varies() {
                covariance[(k, k)] += lift;
            }
        }

        let start = Some(&self.estimate.precision);
        let control = Control {
            tolerance,
            ..self.control
        };
        let (precision, converged) =
            glasso_of_matrix(&covariance, self.penalties.omega, start, control)?;

        self.estimate.precision = precision;
        self.solved_to = if converged { tolerance } else { f64::INFINITY };
        Ok(())
    }

    /// The number of non-zeros beyond which a solve from the present W has run away.
    fn runaway_count(&self) -> usize {
        /// The non-zeros may grow to this multiple.
        const GROWTH: usize = 3;
        /// Beyond that, each response may have this many times √n.
        const SLACK: usize = 2;

        let regression = &self.estimate.regression;
        let slack = SLACK * regression.len() * regression.sample.train.len().isqrt();
        GROWTH * regression.count() + slack
    }

    /// Makes a pass over X, unless the solve has run away.
    fn grow_working_sets(&mut self, control: Control<'_>) -> Result<Option<Violations>> {
        if self.ran_away() {
            return Ok(None);
        }

        let coupling = self.estimate.coupling();
        let penalties: Vec<f64> = coupling
            .diagonal
            .iter()
            .map(|loss_weight| self.penalties.w / loss_weight)
            .collect();
        let violations = self
            .estimate
            .regression
            .grow_for_lasso(&coupling, &penalties, control)?;
        Ok(Some(violations))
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
        let Estimate {
            regression,
            precision,
            ..
        } = &self.estimate;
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
            max_coefs: usize::MAX,
        })
    }

    fn central_lambda_omega(&self) -> f64 {
        self.estimate.universal_edge_penalty()
    }

    fn solve_precision(&mut self, lambda_omega: f64, control: Control<'a>) -> Result<()> {
        let is_solved = lambda_omega == self.penalties.omega && self.solved_to <= control.tolerance;
        self.penalties.omega = lambda_omega;
        self.control = control;

        if is_solved {
            Ok(())
        } else {
            self.fit_precision(control.tolerance)
        }
    }

    fn central_lambda_w(&self) -> f64 {
        let regression = &self.estimate.regression;
        let omega = self.estimate.precision.matrix();

        // Column k of RΩ has variance (ΩSΩ)_kk.
        let weighted = &*self.estimate.covariance.whole() * omega;
        let noise =
            regression.typical(|k| dot(omega.col_as_slice(k), weighted.col_as_slice(k)).sqrt());
        regression.universal_penalty() * noise
    }

    fn solve(&mut self, penalties: Penalties, control: Control<'a>) -> Result<(usize, bool)> {
        self.penalties.w = penalties.w;
        self.solve_precision(penalties.omega, control)?;
        self.max_coefs = if self.is_wide() && !control.is_exact {
            self.runaway_count()
        } else {
            usize::MAX
        };

        let (rounds, converged) =
            solve_on_growing_sets(self, |state| state.grow_working_sets(control), control)?;
        Ok((rounds, converged && self.solved_to <= control.tolerance))
    }

    /// Each new coefficient shrinks S, which raises Ω, which in effect lowers the penalty.
    fn ran_away(&self) -> bool {
        self.estimate.regression.count() > self.max_coefs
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
