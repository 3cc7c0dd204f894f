//! SCGGM's Ω at a fixed Θ, by proximal steps in the geometry of −log det.
//!
//! Each step is a graphical lasso. Newton's method by coordinates stalls on a strong common factor,
//! such as the market among stocks, and this does not.

use faer::{Col, Mat};

use crate::error::Result;
use crate::linalg::dot;
use crate::precision::{Precision, glasso};
use crate::progress::Control;

/// −log det Ω + tr(`linear` Ω) + tr(`inverse` Ω⁻¹) + `lambda` Σ_{j≠k} |Ω_jk|.
pub(super) struct PrecisionProblem<'a> {
    pub linear: &'a Mat<f64>,
    pub inverse: &'a Mat<f64>,
    pub lambda: f64,
}

impl PrecisionProblem<'_> {
    pub fn value(&self, precision: &Precision) -> f64 {
        let traces = (0..self.inverse.ncols()).map(|k| {
            dot(
                self.inverse.col_as_slice(k),
                precision.inverse().col_as_slice(k),
            )
        });
        precision.loss(self.linear)
            + traces.sum::<f64>()
            + self.lambda * precision.off_diagonal_norm()
    }

    /// The largest ratio of signal to noise in any direction, by power iteration.
    fn signal_to_noise(&self, sigma: &Mat<f64>) -> f64 {
        let (mut direction, mut ratio) =
            (Col::from_fn(sigma.nrows(), |k| 1.5 + (k as f64).sin()), 0.0);
        for _ in 0..12 {
            let next = sigma * (self.inverse * &direction);
            ratio = next.norm_l2() / direction.norm_l2();
            if ratio < 1e-9 {
                break;
            }
            direction = next / ratio;
        }
        ratio
    }

    /// Of the optimality conditions, on the scale of correlations.
    fn violation(&self, omega: &Mat<f64>, gradient: &Mat<f64>) -> f64 {
        let scales: Vec<f64> = (0..omega.nrows())
            .map(|k| 1.0 / self.linear[(k, k)].sqrt())
            .collect();
        let entry = |j: usize, k: usize| {
            let (value, slope, penalty) = (
                omega[(j, k)],
                gradient[(j, k)],
                if j == k { 0.0 } else { self.lambda },
            );
            scales[j]
                * scales[k]
                * if value == 0.0 {
                    slope.abs() - penalty
                } else {
                    (slope + penalty.copysign(value)).abs()
                }
        };
        (0..scales.len())
            .flat_map(|k| (0..=k).map(move |j| entry(j, k)))
            .fold(0.0, f64::max)
    }

    /// Improves `precision` unless it is optimal. Returns the violation that it started from.
    pub fn improve(&self, precision: &mut Precision, control: Control<'_>) -> Result<f64> {
        // The curvature is at most 1 + 2 · ratio times that of −log det. At this length the matrix
        // below stays positive definite.
        let ratio = self.signal_to_noise(precision.inverse());
        let (mut length, mut on_entry) = (1.0 / (1.0 + 1.5 * ratio), None);
        // Short steps must be many, as far as they are cheap beside a sweep over Θ.
        for _ in 0..(1.0 + ratio)
            .min(1.0 + 2e4 / (self.linear.nrows() as f64).powi(2))
            .min(30.0) as usize
        {
            let sigma = precision.inverse();
            let signal = sigma * self.inverse * sigma;
            let gradient = self.linear - sigma - (&signal + signal.transpose()) * 0.5;
            let violation = self.violation(precision.matrix(), &gradient);
            if violation
                <= control
                    .tolerance
                    .max(0.3 * *on_entry.get_or_insert(violation))
            {
                break;
            }
            let value = self.value(precision);
            for _ in 0..30 {
                let (covariance, tolerance) =
                    (sigma + &gradient * length, 0.05 * length * violation);
                if covariance.diagonal().column_vector().min() > Some(0.0) {
                    let (next, _) = glasso(
                        &covariance,
                        length * self.lambda,
                        Some(precision),
                        Control {
                            tolerance,
                            max_iterations: 100,
                            ..control
                        },
                    )?;
                    if self.value(&next) <= value + 1e-13 * (value.abs() + sigma.nrows() as f64) {
                        *precision = next;
                        break;
                    }
                }
                length /= 2.0;
            }
        }
        Ok(on_entry.unwrap_or_default())
    }
}
