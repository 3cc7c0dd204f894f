//! SCGGM's Ω at a fixed Θ, by proximal steps in the geometry of −log det.
//!
//! Each step is a graphical lasso. Newton's method by coordinates stalls on a strong common factor,
//! such as the market among stocks, and this does not.

use faer::{Col, Mat};

use crate::error::Result;
use crate::linalg::dot;
use crate::precision::{Precision, glasso_of_matrix};
use crate::progress::Control;

/// −log det Ω + tr(`linear` Ω) + tr(`inverse` Ω⁻¹) + `lambda` Σ_{j≠k} |Ω_jk|.
pub(super) struct PrecisionProblem<'a> {
    pub linear: &'a Mat<f64>,
    pub inverse: &'a Mat<f64>,
    pub lambda: f64,
}

impl PrecisionProblem<'_> {
    pub fn value(&self, precision: &Precision) -> f64 {
        let trace: f64 = (0..self.inverse.ncols())
            .map(|k| {
                dot(
                    self.inverse.col_as_slice(k),
                    precision.inverse().col_as_slice(k),
                )
            })
            .sum();
        precision.loss_of_matrix(self.linear) + trace + self.lambda * precision.off_diagonal_norm()
    }

    /// Improves `precision` unless it is optimal. Returns the violation that it started from.
    pub fn improve(&self, precision: &mut Precision, control: Control<'_>) -> Result<f64> {
        /// The curvature is at most 1 + 2 · ratio times that of −log det. At the length that this
        /// factor gives, the covariance matrix of a step stays positive definite.
        const RATIO_FACTOR: f64 = 1.5;
        /// The steps end once the violation has fallen to this share of the first.
        const ENOUGH: f64 = 0.3;

        let ratio = self.signal_to_noise(precision.inverse());
        let mut length = 1.0 / (1.0 + RATIO_FACTOR * ratio);
        let mut first_violation = None;

        for _ in 0..self.max_steps(ratio) {
            let gradient = self.gradient(precision.inverse());
            let violation = self.violation(precision.matrix(), &gradient);
            let first = *first_violation.get_or_insert(violation);
            if violation <= control.tolerance.max(ENOUGH * first) {
                break;
            }

            if let Some(next) = self.step(precision, &gradient, violation, &mut length, control)? {
                *precision = next;
            }
        }
        Ok(first_violation.unwrap_or_default())
    }

    /// A high `ratio` of signal to noise makes the steps short. They must then be many, as far as
    /// they are cheap beside a sweep over Θ.
    fn max_steps(&self, ratio: f64) -> usize {
        /// The steps after the first may together cover this many entries of Ω.
        const CHEAP_ENTRIES: f64 = 2e4;
        const MAX_STEPS: f64 = 30.0;

        let needed = 1.0 + ratio;
        let affordable = 1.0 + CHEAP_ENTRIES / (self.linear.nrows() as f64).powi(2);
        needed.min(affordable).min(MAX_STEPS) as usize
    }

    /// One proximal step, for which `length` is halved until the value does not rise.
    fn step(
        &self,
        precision: &Precision,
        gradient: &Mat<f64>,
        violation: f64,
        length: &mut f64,
        control: Control<'_>,
    ) -> Result<Option<Precision>> {
        const MAX_HALVINGS: usize = 30;
        /// The graphical lasso is solved to this share of the violation that it starts from.
        const GLASSO_ACCURACY: f64 = 0.05;
        const GLASSO_ITERATIONS: usize = 100;
        /// The relative error that is allowed for in the value.
        const ROUNDING: f64 = 1e-13;

        let sigma = precision.inverse();
        let value = self.value(precision);
        let ceiling = value + ROUNDING * (value.abs() + sigma.nrows() as f64);

        for _ in 0..MAX_HALVINGS {
            let covariance = sigma + gradient * *length;
            let has_positive_diagonal = covariance.diagonal().column_vector().min() > Some(0.0);
            if has_positive_diagonal {
                let control = Control {
                    tolerance: GLASSO_ACCURACY * *length * violation,
                    max_iterations: GLASSO_ITERATIONS,
                    ..control
                };
                let (next, _) =
                    glasso_of_matrix(&covariance, *length * self.lambda, Some(precision), control)?;
                if self.value(&next) <= ceiling {
                    return Ok(Some(next));
                }
            }
            *length /= 2.0;
        }
        Ok(None)
    }

    /// The gradient of the smooth part, at the Ω whose inverse is `sigma`.
    fn gradient(&self, sigma: &Mat<f64>) -> Mat<f64> {
        let signal = sigma * self.inverse * sigma;
        self.linear - sigma - (&signal + signal.transpose()) * 0.5
    }

    /// The largest ratio of signal to noise in any direction, by power iteration.
    fn signal_to_noise(&self, sigma: &Mat<f64>) -> f64 {
        const ITERATIONS: usize = 12;
        /// A smaller ratio means that there is no signal.
        const NEGLIGIBLE: f64 = 1e-9;

        // The first direction is positive and irregular.
        let mut direction = Col::from_fn(sigma.nrows(), |k| 1.5 + (k as f64).sin());
        let mut ratio = 0.0;
        for _ in 0..ITERATIONS {
            let next = sigma * (self.inverse * &direction);
            ratio = next.norm_l2() / direction.norm_l2();
            if ratio < NEGLIGIBLE {
                break;
            }
            direction = next / ratio;
        }
        ratio
    }

    /// The largest violation of the optimality conditions, on the scale of correlations.
    fn violation(&self, omega: &Mat<f64>, gradient: &Mat<f64>) -> f64 {
        let m = omega.nrows();
        let scales: Vec<f64> = (0..m).map(|k| 1.0 / self.linear[(k, k)].sqrt()).collect();

        let mut largest: f64 = 0.0;
        for k in 0..m {
            for j in 0..=k {
                let penalty = if j == k { 0.0 } else { self.lambda };
                let violation = entry_violation(omega[(j, k)], gradient[(j, k)], penalty);
                largest = largest.max(scales[j] * scales[k] * violation);
            }
        }
        largest
    }
}

/// How far an entry with an L1 `penalty` is from optimal. It is optimal if this is not positive.
fn entry_violation(value: f64, slope: f64, penalty: f64) -> f64 {
    if value == 0.0 {
        slope.abs() - penalty
    } else {
        (slope + penalty.copysign(value)).abs()
    }
}
