//! SCGGM's Ω at a fixed Θ, by proximal Newton steps. The term in Ω⁻¹ rules out the graphical lasso.

use faer::Mat;

use crate::error::Result;
use crate::linalg::dot;
use crate::precision::Precision;
use crate::progress::Monitor;

/// −log det Ω + tr(`linear` Ω) + tr(`inverse` Ω⁻¹) + `lambda` Σ_{j≠k} |Ω_jk|.
pub(super) struct PrecisionProblem<'a> {
    pub linear: &'a Mat<f64>,
    pub inverse: &'a Mat<f64>,
    pub lambda: f64,
}

impl PrecisionProblem<'_> {
    pub fn value(&self, precision: &Precision) -> f64 {
        let traces = (0..self.inverse.ncols())
            .map(|k| dot(self.inverse.col_as_slice(k), precision.inverse().col_as_slice(k)));
        precision.loss(self.linear) + traces.sum::<f64>() + self.lambda * precision.off_diagonal_norm()
    }

    /// The violation of the optimality conditions at `from`, on the scale of correlations, and a
    /// better Ω unless that is within `tolerance`.
    pub fn step(
        &self,
        from: &Precision,
        tolerance: f64,
        monitor: &Monitor<'_>,
    ) -> Result<(f64, Option<Precision>)> {
        const MOST_SWEEPS: usize = 50;
        let (omega, sigma, m) = (from.matrix(), from.inverse(), self.linear.nrows());
        let signal = sigma * self.inverse * sigma;
        let gradient = self.linear - sigma - &signal;
        let spreads: Vec<f64> = (0..m).map(|k| self.linear[(k, k)].sqrt()).collect();
        let penalty = |j: usize, k: usize| if j == k { 0.0 } else { self.lambda };
        let violation = |j: usize, k: usize, value: f64, slope: f64| {
            let excess = if value == 0.0 {
                slope.abs() - penalty(j, k)
            } else {
                (slope + penalty(j, k).copysign(value)).abs()
            };
            excess / (spreads[j] * spreads[k])
        };
        let at_start = |&(j, k): &(usize, usize)| violation(j, k, omega[(j, k)], gradient[(j, k)]);
        let upper = (0..m).flat_map(|k| (0..=k).map(move |j| (j, k)));
        let free: Vec<(usize, usize)> = upper.filter(|at| omega[*at] != 0.0 || at_start(at) > 0.0).collect();
        let on_entry = free.iter().map(at_start).fold(0.0, f64::max);
        if on_entry <= tolerance {
            return Ok((on_entry, None));
        }

        // The Hessian takes a change D to ΣDN + NDΣ. `rows` is DΣ, so its columns are the rows of ΣD.
        let curved = sigma * 0.5 + signal;
        let (mut target, mut rows) = (omega.clone(), Mat::<f64>::zeros(m, m));
        for _ in 0..MOST_SWEEPS {
            monitor.poll()?;
            let mut worst = 0.0_f64;
            for &(j, k) in &free {
                let through = dot(rows.col_as_slice(j), curved.col_as_slice(k))
                    + dot(rows.col_as_slice(k), curved.col_as_slice(j));
                let (slope, value) = (gradient[(j, k)] + through, target[(j, k)]);
                let found = violation(j, k, value, slope);
                worst = worst.max(found);
                if found <= 0.05 * on_entry {
                    continue;
                }
                let sides = sigma[(j, j)] * curved[(k, k)] + sigma[(k, k)] * curved[(j, j)];
                let curvature = if j == k { sides } else { sides + 2.0 * sigma[(j, k)] * curved[(j, k)] };
                let unpenalized = value - slope / curvature;
                let next = (unpenalized.abs() - penalty(j, k) / curvature).max(0.0).copysign(unpenalized);
                (target[(j, k)], target[(k, j)]) = (next, next);
                for (a, b) in [(j, k), (k, j)].into_iter().take(if j == k { 1 } else { 2 }) {
                    rows.row_mut(a)
                        .iter_mut()
                        .zip(sigma.col_as_slice(b))
                        .for_each(|(entry, by)| *entry += (next - value) * by);
                }
            }
            if worst <= 0.1 * on_entry {
                break;
            }
        }
        let value = self.value(from);
        let ceiling = value + 1e-13 * (value.abs() + m as f64);
        let along = |length: f64| {
            Precision::new(omega * (1.0 - length) + &target * length)
                .filter(|next| self.value(next) <= ceiling)
        };
        Ok((on_entry, (0..40).find_map(|halvings| along(0.5_f64.powi(halvings)))))
    }
}
