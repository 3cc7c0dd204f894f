//! The empirical cumulant function of some residuals, as a table.

use std::sync::OnceLock;

use crate::linalg::{dot, exponentiate};

/// This many values at each end of a distribution are kept exactly, because they decide the tails.
/// Those between them are merged into at most as many groups.
const EXTREMES: usize = 40;

/// The table's arguments are spaced by this much in log(1 + |t| · the largest residual).
const STEP: f64 = 0.125;

/// Beyond this argument, nearly all the weight is on the most extreme residual.
const LARGEST_ARGUMENT: f64 = 200.0;

/// A function's value at a point, and its first two derivatives.
#[derive(Clone, Copy, Default)]
pub(super) struct Derivatives {
    pub value: f64,
    pub slope: f64,
    pub curvature: f64,
}

/// K(t) = log mean exp(t·rᵢ).
pub(super) struct Cumulants {
    /// The size of the largest residual.
    scale: f64,
    /// The arguments that are tabulated, from 0 upwards.
    arguments: Vec<f64>,
    /// K(t) and K(−t), as functions of those arguments.
    sides: [Side; 2],
}

/// The table for one sign of the residuals. An entry is computed when it is first needed.
struct Side {
    atoms: Atoms,
    entries: Vec<OnceLock<Derivatives>>,
}

/// A discrete distribution that stands for many values, in ascending order.
pub(super) struct Atoms {
    values: Vec<f64>,
    /// How many of the original values each stands for.
    counts: Vec<f64>,
}

impl Cumulants {
    /// The residuals must have a mean of 0 and a mean square of 1.
    pub fn of(residuals: &[f64]) -> Self {
        let scale = residuals
            .iter()
            .fold(1.0, |largest, value| value.abs().max(largest));
        let count = ((LARGEST_ARGUMENT * scale).ln_1p() / STEP) as usize;
        let arguments: Vec<f64> = (0..=count)
            .map(|index| (STEP * index as f64).exp_m1() / scale)
            .collect();

        let atoms = Atoms::of(residuals.to_vec());
        let mirrored = atoms.mirrored();
        let sides = [atoms, mirrored].map(|atoms| Side {
            atoms,
            entries: vec![OnceLock::new(); arguments.len()],
        });
        Self {
            scale,
            arguments,
            sides,
        }
    }

    /// The cumulant function of Σwᵢrᵢ at `tilt`, for independent draws rᵢ of the residuals.
    pub fn of_sum(&self, weights: &Atoms, tilt: f64) -> Derivatives {
        let mut sum = Derivatives::default();
        for (weight, count) in weights.values.iter().zip(&weights.counts) {
            let size = weight.abs();
            let side = if *weight < 0.0 {
                &self.sides[1]
            } else {
                &self.sides[0]
            };
            let term = self.interpolate(side, tilt * size);

            sum.value += count * term.value;
            sum.slope += count * size * term.slope;
            sum.curvature += count * size * size * term.curvature;
        }
        sum
    }

    fn entry(&self, side: &Side, index: usize) -> Derivatives {
        *side.entries[index].get_or_init(|| side.atoms.cumulant(self.arguments[index]))
    }

    /// Between the table's entries the curvature is taken to be linear, and the slope and the value
    /// follow Hermite's cubics. Beyond them the function is a straight line.
    fn interpolate(&self, side: &Side, argument: f64) -> Derivatives {
        let last = self.arguments.len() - 1;
        let index = ((argument * self.scale).ln_1p() / STEP) as usize;
        if index >= last {
            let end = self.entry(side, last);
            let value = end.value + end.slope * (argument - self.arguments[last]);
            return Derivatives {
                value,
                slope: end.slope,
                curvature: 0.0,
            };
        }

        let left = self.entry(side, index);
        let right = self.entry(side, index + 1);
        let width = self.arguments[index + 1] - self.arguments[index];
        let share = (argument - self.arguments[index]) / width;
        Derivatives {
            value: hermite(
                [left.value, right.value],
                [left.slope, right.slope],
                width,
                share,
            ),
            slope: hermite(
                [left.slope, right.slope],
                [left.curvature, right.curvature],
                width,
                share,
            ),
            curvature: left.curvature + share * (right.curvature - left.curvature),
        }
    }
}

/// The cubic with these values and slopes at the ends of an interval, a `share` of the way along.
fn hermite(values: [f64; 2], slopes: [f64; 2], width: f64, share: f64) -> f64 {
    let rise = values[1] - values[0];
    let bend = (1.0 - share) * (width * slopes[0] - rise) + share * (rise - width * slopes[1]);
    values[0] + share * (rise + (1.0 - share) * bend)
}

impl Atoms {
    pub fn of(mut all: Vec<f64>) -> Self {
        all.sort_unstable_by(f64::total_cmp);
        let extremes = EXTREMES.min(all.len() / 2);
        let (lowest, rest) = all.split_at(extremes);
        let (middle, highest) = rest.split_at(rest.len() - extremes);

        let groups = lowest
            .chunks(1)
            .chain(middle.chunks(middle.len().div_ceil(EXTREMES).max(1)))
            .chain(highest.chunks(1));
        let mut atoms = Self {
            values: Vec::new(),
            counts: Vec::new(),
        };
        for group in groups {
            atoms.push(
                group.iter().sum::<f64>() / group.len() as f64,
                group.len() as f64,
            );
        }
        atoms.with_square_sum(dot(&all, &all))
    }

    fn push(&mut self, value: f64, count: f64) {
        match self.counts.last_mut() {
            Some(last) if self.values.last() == Some(&value) => *last += count,
            _ => {
                self.values.push(value);
                self.counts.push(count);
            }
        }
    }

    /// Merging values loses a little of their spread. This gives it back.
    fn with_square_sum(mut self, wanted: f64) -> Self {
        let pairs = self.values.iter().zip(&self.counts);
        let present: f64 = pairs.map(|(value, count)| count * value * value).sum();
        let factor = (wanted / present.max(f64::MIN_POSITIVE)).sqrt();
        for value in &mut self.values {
            *value *= factor;
        }
        self
    }

    fn mirrored(&self) -> Self {
        Self {
            values: self.values.iter().rev().map(|value| -value).collect(),
            counts: self.counts.iter().rev().copied().collect(),
        }
    }

    /// K at an argument that is not negative.
    fn cumulant(&self, argument: f64) -> Derivatives {
        let shift = argument * self.values[self.values.len() - 1];
        let mut tilted: Vec<f64> = self.values.iter().map(|value| argument * value).collect();
        exponentiate(&mut tilted, shift);
        for (tilted, count) in tilted.iter_mut().zip(&self.counts) {
            *tilted *= count;
        }

        let total: f64 = tilted.iter().sum();
        let mean = dot(&tilted, &self.values) / total;
        let squares: Vec<f64> = self
            .values
            .iter()
            .map(|value| (value - mean).powi(2))
            .collect();
        Derivatives {
            value: shift + (total / self.counts.iter().sum::<f64>()).ln(),
            slope: mean,
            curvature: dot(&tilted, &squares) / total,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_have_the_cumulant_function_log_cosh() {
        let signs: Vec<f64> = (0..2000)
            .map(|row| if row % 2 == 0 { 1.0 } else { -1.0 })
            .collect();
        let cumulants = Cumulants::of(&signs);
        for tilt in [0.01, 0.3, 1.7, 6.0, 500.0_f64] {
            let sum = cumulants.of_sum(&Atoms::of(vec![0.5, -0.5]), 2.0 * tilt);
            let log_cosh = tilt + (-2.0 * tilt).exp().ln_1p() - 2.0_f64.ln();
            assert!(
                (sum.value / 2.0 - log_cosh).abs() < 0.005 * log_cosh,
                "{tilt}"
            );
            assert!((sum.slope - tilt.tanh()).abs() < 0.005, "{tilt}");
        }
    }
}
