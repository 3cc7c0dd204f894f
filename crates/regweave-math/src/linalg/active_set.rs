//! The lasso by an active-set method, for columns too alike for coordinate descent.
//!
//! It follows Osborne, Presnell and Turlach (2000). Each step solves the problem exactly on the active
//! columns, so the number of steps does not depend on how correlated they are.

use super::l1_penalty::L1Penalty;
use super::{Gram, axpy, dot};

/// The steps that any problem is allowed.
const BASE_STEPS: usize = 100;
/// The further steps that it is allowed for each column.
const STEPS_PER_COLUMN: usize = 10;
/// How often a step is repeated on the same columns to remove the rounding of the one before.
const MAX_REFINEMENTS: usize = 5;
/// The least share of its variance that a column is taken to have left beside the active ones. It
/// keeps a column that they determine solvable. A step then soon drops one of them.
const VARIANCE_FLOOR: f64 = 1e-12;

/// Continues the problem of [`gram_lasso`](super::gram_lasso) until no violation exceeds
/// `tolerance`. It gives up where rounding prevents that.
pub(super) fn solve(
    gram: &impl Gram,
    weights: &mut [f64],
    correlations: &mut [f64],
    penalty: &L1Penalty,
    tolerance: f64,
) {
    let mut signs: Vec<f64> = weights.iter().map(|weight| weight.signum()).collect();
    let mut active = ActiveSet::default();
    for (column, &weight) in weights.iter().enumerate() {
        if weight != 0.0 {
            active.add(gram, column);
        }
    }

    let mut refinements = 0;
    for _ in 0..BASE_STEPS + STEPS_PER_COLUMN * weights.len() {
        let step = active.newton_step(correlations, &penalty.strengths, &signs);
        if !step.iter().all(|step| step.is_finite()) {
            return;
        }

        let crossing = first_crossing(&active.members, &step, weights, &penalty.strengths, &signs);
        for (at, (&column, step)) in active.members.iter().zip(step).enumerate() {
            let change = match crossing {
                Some(crossing) if crossing.member == at => -weights[column],
                Some(crossing) => crossing.length * step,
                None => step,
            };
            axpy(correlations, -change, gram.column(column));
            weights[column] += change;
        }
        if let Some(crossing) = crossing {
            active.remove(crossing.member);
            continue;
        }

        let Some(worst) = worst_column(weights, correlations, penalty, tolerance) else {
            return;
        };
        if !active.members.contains(&worst) {
            signs[worst] = correlations[worst].signum();
            active.add(gram, worst);
        } else if refinements < MAX_REFINEMENTS {
            refinements += 1;
        } else {
            return;
        }
    }
}

/// The point along a step at which a weight reaches zero.
#[derive(Clone, Copy)]
struct Crossing {
    /// The position of its column among the active ones.
    member: usize,
    /// The share of the step that leads there.
    length: f64,
}

/// The first penalised weight to reach zero within the step, if any does.
fn first_crossing(
    members: &[usize],
    step: &[f64],
    weights: &[f64],
    penalties: &[f64],
    signs: &[f64],
) -> Option<Crossing> {
    members
        .iter()
        .zip(step)
        .enumerate()
        .filter(|&(_, (&column, step))| penalties[column] > 0.0 && step * signs[column] < 0.0)
        .map(|(member, (&column, step))| Crossing {
            member,
            length: -weights[column] / step,
        })
        .min_by(|a, b| a.length.total_cmp(&b.length))
        .filter(|first| first.length <= 1.0)
}

/// The column with the largest violation, if that exceeds `tolerance`.
fn worst_column(
    weights: &[f64],
    correlations: &[f64],
    penalty: &L1Penalty,
    tolerance: f64,
) -> Option<usize> {
    (0..weights.len())
        .map(|i| (i, penalty.violation(i, weights[i], correlations[i])))
        .filter(|&(_, violation)| violation > tolerance)
        .max_by(|(_, a), (_, b)| a.total_cmp(b))
        .map(|(column, _)| column)
}

/// The active columns, with the Cholesky factor of their Gram matrix.
#[derive(Default)]
struct ActiveSet {
    members: Vec<usize>,
    /// The rows of the lower triangle, one for each member.
    rows: Vec<Vec<f64>>,
}

impl ActiveSet {
    /// The change in the members' weights that reaches the minimum, if their signs hold.
    fn newton_step(&self, correlations: &[f64], penalties: &[f64], signs: &[f64]) -> Vec<f64> {
        let mut step: Vec<f64> = self
            .members
            .iter()
            .map(|&i| correlations[i] - penalties[i] * signs[i])
            .collect();
        self.substitute_forward(&mut step);
        self.substitute_backward(&mut step);
        step
    }

    fn substitute_forward(&self, values: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate() {
            values[i] = (values[i] - dot(&row[..i], &values[..i])) / row[i];
        }
    }

    fn substitute_backward(&self, values: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate().rev() {
            values[i] /= row[i];
            let solved = values[i];
            axpy(&mut values[..i], -solved, &row[..i]);
        }
    }

    fn add(&mut self, gram: &impl Gram, column: usize) {
        let products = gram.column(column);
        let mut row: Vec<f64> = self.members.iter().map(|&i| products[i]).collect();
        self.substitute_forward(&mut row);

        let variance = products[column];
        let unexplained = (variance - dot(&row, &row)).max(VARIANCE_FLOOR * variance);
        row.push(unexplained.sqrt());

        self.members.push(column);
        self.rows.push(row);
    }

    /// Removes the member at this position, and restores the triangle by Givens rotations.
    fn remove(&mut self, at: usize) {
        self.members.remove(at);
        self.rows.remove(at);

        for i in at..self.rows.len() {
            let length = self.rows[i][i].hypot(self.rows[i][i + 1]);
            let cos = self.rows[i][i] / length;
            let sin = self.rows[i][i + 1] / length;
            for row in &mut self.rows[i..] {
                let left = row[i];
                let right = row[i + 1];
                row[i] = cos * left + sin * right;
                row[i + 1] = cos * right - sin * left;
            }
            self.rows[i].pop();
        }
    }
}
