//! The lasso by an active-set method, for columns too alike for coordinate descent.
//!
//! It follows Osborne, Presnell and Turlach (2000). Each step solves the problem exactly on the active
//! columns, so the number of steps does not depend on how correlated they are.

use faer::Mat;

use super::{axpy, dot};

/// The Cholesky factor of the active columns' Gram matrix, row by row.
#[derive(Default)]
struct Factor {
    members: Vec<usize>,
    rows: Vec<Vec<f64>>,
}

impl Factor {
    fn forward(&self, values: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate() {
            values[i] = (values[i] - dot(&row[..i], &values[..i])) / row[i];
        }
    }

    fn solve(&self, values: &mut [f64]) {
        self.forward(values);
        for (i, row) in self.rows.iter().enumerate().rev() {
            values[i] /= row[i];
            let (before, own) = values.split_at_mut(i);
            axpy(before, -own[0], &row[..i]);
        }
    }

    fn add(&mut self, gram: &Mat<f64>, column: usize) {
        let mut row: Vec<f64> = self.members.iter().map(|&i| gram[(i, column)]).collect();
        self.forward(&mut row);
        // The floor keeps a column that the others determine solvable. A step then soon drops one of them.
        row.push(
            (gram[(column, column)] - dot(&row, &row))
                .max(1e-12 * gram[(column, column)])
                .sqrt(),
        );
        self.members.push(column);
        self.rows.push(row);
    }

    /// Removes a row, and restores the triangle by rotations.
    fn remove(&mut self, at: usize) {
        self.members.remove(at);
        self.rows.remove(at);
        for i in at..self.rows.len() {
            let length = self.rows[i][i].hypot(self.rows[i][i + 1]);
            let (cos, sin) = (self.rows[i][i] / length, self.rows[i][i + 1] / length);
            for row in &mut self.rows[i..] {
                (row[i], row[i + 1]) = (
                    cos * row[i] + sin * row[i + 1],
                    cos * row[i + 1] - sin * row[i],
                );
            }
            self.rows[i].pop();
        }
    }
}

/// Continues the problem of [`gram_lasso`](super::gram_lasso) until no `violation`, which is given a column,
/// its weight and its correlation, exceeds `tolerance`. It gives up where rounding prevents that.
pub(super) fn solve(
    gram: &Mat<f64>,
    weights: &mut [f64],
    correlations: &mut [f64],
    penalties: &[f64],
    violation: impl Fn(usize, f64, f64) -> f64,
    tolerance: f64,
) {
    let (mut factor, mut signs) = (
        Factor::default(),
        weights
            .iter()
            .map(|weight| weight.signum())
            .collect::<Vec<_>>(),
    );
    (0..weights.len())
        .filter(|&i| weights[i] != 0.0)
        .for_each(|i| factor.add(gram, i));
    let mut refinements = 0;
    for _ in 0..100 + 10 * weights.len() {
        let mut step: Vec<f64> = factor
            .members
            .iter()
            .map(|&i| correlations[i] - penalties[i] * signs[i])
            .collect();
        factor.solve(&mut step);
        let crossings = factor
            .members
            .iter()
            .zip(&step)
            .enumerate()
            .filter(|&(_, (&i, step))| penalties[i] > 0.0 && step * signs[i] < 0.0);
        let first = crossings
            .map(|(at, (&i, step))| (at, -weights[i] / step))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let first = first.filter(|crossing| crossing.1 <= 1.0);
        if !step.iter().all(|step| step.is_finite()) {
            return;
        }
        for (at, (&i, step)) in factor.members.iter().zip(step).enumerate() {
            let change = match first {
                Some((dropped, _)) if dropped == at => -weights[i],
                Some((_, length)) => length * step,
                None => step,
            };
            axpy(correlations, -change, gram.col_as_slice(i));
            weights[i] += change;
        }
        if let Some((at, _)) = first {
            factor.remove(at);
            continue;
        }
        let violations = (0..weights.len()).map(|i| (i, violation(i, weights[i], correlations[i])));
        let Some((worst, _)) = violations
            .filter(|v| v.1 > tolerance)
            .max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return;
        };
        if !factor.members.contains(&worst) {
            signs[worst] = correlations[worst].signum();
            factor.add(gram, worst);
        } else if refinements < 5 {
            refinements += 1;
        } else {
            return;
        }
    }
}
