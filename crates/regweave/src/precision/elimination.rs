//! Exact solves with a sparse Ω, and the diagonal of its inverse.
//!
//! Responses are eliminated one at a time, those with the fewest neighbours first. A sparse network goes
//! entirely, or leaves a much smaller *core*, which is factorised as a dense matrix. faer's sparse
//! factorisation would not give the inverse's diagonal, which comes from Takahashi's recurrence.

use std::collections::BTreeSet;

use faer::Mat;

use super::sparse::SparsePrecision;
use crate::linalg::Cholesky;

/// A response with more neighbours than this is cheaper to leave in the core.
const MOST_NEIGHBORS: usize = 64;

/// An order of elimination, which serves every matrix that has the same non-zeros.
pub(crate) struct Elimination {
    /// The step at which each response goes. Those of the core have the last steps.
    step_of: Vec<usize>,
    /// For each step before the core, the later steps that it is joined to, in ascending order.
    later: Vec<Vec<usize>>,
}

impl Elimination {
    pub fn new(matrix: &SparsePrecision) -> Self {
        let mut neighbors = vec![BTreeSet::new(); matrix.len()];
        for (j, k) in matrix.edges() {
            neighbors[j].insert(k);
            neighbors[k].insert(j);
        }
        let mut by_degree: BTreeSet<(usize, usize)> =
            neighbors.iter().map(BTreeSet::len).zip(0..).collect();

        let mut order = Vec::new();
        let mut later: Vec<Vec<usize>> = Vec::new();
        while let Some(&(degree, node)) = by_degree.first()
            && degree <= MOST_NEIGHBORS
        {
            by_degree.pop_first();
            let clique = std::mem::take(&mut neighbors[node]);
            for &member in &clique {
                let own = &mut neighbors[member];
                by_degree.remove(&(own.len(), member));
                own.remove(&node);
                own.extend(clique.iter().filter(|&&other| other != member));
                by_degree.insert((own.len(), member));
            }
            order.push(node);
            later.push(clique.into_iter().collect());
        }
        order.extend(by_degree.into_iter().map(|(_, node)| node));

        let mut step_of = vec![0; order.len()];
        for (step, &node) in order.iter().enumerate() {
            step_of[node] = step;
        }
        for joined in &mut later {
            for node in joined.iter_mut() {
                *node = step_of[*node];
            }
            joined.sort_unstable();
        }
        Self { step_of, later }
    }

    /// The factors of the positive definite `matrix`, once `added` is added to its diagonal.
    pub fn factorize(&self, matrix: &SparsePrecision, added: &[f64]) -> Factors<'_> {
        let mut left = Filled::zeros(self);
        for &(j, k, value) in &matrix.entries {
            let extra = if j == k { added[k] } else { 0.0 };
            *left.entry(self.step_of[j], self.step_of[k]) = value + extra;
        }
        let least_pivots: Vec<f64> = left.diagonal.iter().map(|own| f64::EPSILON * own).collect();

        for (step, joined) in self.later.iter().enumerate() {
            let pivot = left.diagonal[step].max(least_pivots[step]);
            let mut column = std::mem::take(&mut left.columns[step]);
            for (at, &a) in joined.iter().enumerate() {
                for (&b, value) in joined.iter().zip(&column).skip(at) {
                    *left.entry(a, b) -= column[at] * value / pivot;
                }
            }

            for value in &mut column {
                *value /= pivot;
            }
            left.diagonal[step] = pivot;
            left.columns[step] = column;
        }

        Factors {
            order: self,
            pivots: left.diagonal,
            multipliers: left.columns,
            core: Cholesky::lifted(&left.core),
        }
    }
}

/// A symmetric matrix by steps, with room for the entries that elimination fills in.
struct Filled<'a> {
    order: &'a Elimination,
    diagonal: Vec<f64>,
    /// The entries that `order.later` lists.
    columns: Vec<Vec<f64>>,
    /// Only its lower triangle is used.
    core: Mat<f64>,
}

impl<'a> Filled<'a> {
    fn zeros(order: &'a Elimination) -> Self {
        let core_size = order.step_of.len() - order.later.len();
        Self::with_core(order, Mat::zeros(core_size, core_size))
    }

    fn with_core(order: &'a Elimination, core: Mat<f64>) -> Self {
        Self {
            order,
            diagonal: vec![0.0; order.later.len()],
            columns: order
                .later
                .iter()
                .map(|joined| vec![0.0; joined.len()])
                .collect(),
            core,
        }
    }

    fn entry(&mut self, a: usize, b: usize) -> &mut f64 {
        let first = a.min(b);
        let last = a.max(b);
        let before_core = self.diagonal.len();

        if first >= before_core {
            &mut self.core[(last - before_core, first - before_core)]
        } else if first == last {
            &mut self.diagonal[first]
        } else {
            let at = self.order.later[first].binary_search(&last);
            &mut self.columns[first][at.expect("elimination joins a step's neighbours")]
        }
    }
}

/// A matrix as LDLᵀ up to its core, and the Cholesky factor of what is left there.
pub(crate) struct Factors<'a> {
    order: &'a Elimination,
    /// The diagonal of D.
    pivots: Vec<f64>,
    /// The entries of L that `order.later` lists.
    multipliers: Vec<Vec<f64>>,
    core: Cholesky,
}

impl Factors<'_> {
    /// The matrix's inverse times `right`.
    pub fn solve(&self, right: &Mat<f64>) -> Mat<f64> {
        let Elimination { step_of, later } = self.order;
        let (size, count) = right.shape();

        let mut by_step = Mat::zeros(size, count);
        for index in 0..count {
            let values = by_step.col_as_slice_mut(index);
            for (&step, &value) in step_of.iter().zip(right.col_as_slice(index)) {
                values[step] = value;
            }
            self.forward(values);
        }

        self.core
            .solve_columns(by_step.subrows_mut(later.len(), size - later.len()));
        for index in 0..count {
            self.backward(by_step.col_as_slice_mut(index));
        }
        Mat::from_fn(size, count, |k, index| by_step[(step_of[k], index)])
    }

    /// The later steps that one is joined to, each with its entry of L.
    fn terms(&self, step: usize) -> impl Iterator<Item = (usize, f64)> {
        let joined = self.order.later[step].iter().copied();
        joined.zip(self.multipliers[step].iter().copied())
    }

    fn forward(&self, values: &mut [f64]) {
        for (step, pivot) in self.pivots.iter().enumerate() {
            for (other, multiplier) in self.terms(step) {
                values[other] -= multiplier * values[step];
            }
            values[step] /= pivot;
        }
    }

    fn backward(&self, values: &mut [f64]) {
        for step in (0..self.pivots.len()).rev() {
            for (other, multiplier) in self.terms(step) {
                values[step] -= multiplier * values[other];
            }
        }
    }

    /// The diagonal of the matrix's inverse.
    pub fn variances(&self) -> Vec<f64> {
        let mut inverse = Filled::with_core(self.order, self.core.inverse());
        for (step, pivot) in self.pivots.iter().enumerate().rev() {
            let mut variance = pivot.recip();
            for (at, (a, multiplier)) in self.terms(step).enumerate() {
                let terms = self
                    .terms(step)
                    .map(|(b, weight)| weight * *inverse.entry(a, b));
                let covariance = -terms.sum::<f64>();
                inverse.columns[step][at] = covariance;
                variance -= multiplier * covariance;
            }
            inverse.diagonal[step] = variance;
        }

        let steps = self.order.step_of.iter();
        steps.map(|&step| *inverse.entry(step, step)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solutions_and_variances_are_those_of_the_dense_inverse() {
        // The first 80 responses are all joined, and so are left as a core. The others form loops.
        let omega = Mat::from_fn(200, 200, |j, k| match j.abs_diff(k) {
            0 => 9.0,
            _ if j.max(k) < 80 => 0.05 * ((j * k) as f64).cos(),
            1 | 7 | 50 => ((j + k) as f64).sin(),
            _ => 0.0,
        });
        let sparse = SparsePrecision::of(&omega);
        let order = Elimination::new(&sparse);
        assert!((1..=120).contains(&order.later.len()));

        let factors = order.factorize(&sparse, &[0.5; 200]);
        let inverse = Cholesky::lifted(&(omega + Mat::<f64>::identity(200, 200) * 0.5)).inverse();
        assert!((factors.solve(&Mat::identity(200, 200)) - &inverse).norm_max() < 1e-12);
        for (k, variance) in factors.variances().into_iter().enumerate() {
            assert!((variance - inverse[(k, k)]).abs() < 1e-12);
        }
    }
}
