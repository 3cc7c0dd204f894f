//! Least squares on a subset of some columns, given their Gram matrix. It knows exactly how much
//! adding, dropping or swapping any column would change the loss.

use faer::Mat;

use super::{axpy, dot, dots};

/// A column with less than this share of its variance left is a combination of the members.
const COLLINEAR: f64 = 1e-9;

/// A member of the subset.
struct Member {
    index: usize,
    weight: f64,
    /// Its row of the inverse of the members' Gram matrix.
    inverse: Vec<f64>,
    /// Its weight in the regression of each column on the members.
    projection: Vec<f64>,
}

/// The least-squares fit on the members, updated by rank one at each change.
pub(crate) struct SubsetFit<'a> {
    gram: &'a Mat<f64>,
    members: Vec<Member>,
    /// Each column's variance left after the members.
    variances: Vec<f64>,
    /// Each column's covariance with the residual.
    correlations: Vec<f64>,
    /// The variance below which each column cannot enter.
    floors: Vec<f64>,
    /// The residual's mean square. Every gain and cost is a change of this.
    pub loss: f64,
}

impl<'a> SubsetFit<'a> {
    /// The empty subset, for a target with these covariances and this mean square.
    pub fn new(gram: &'a Mat<f64>, correlations: Vec<f64>, loss: f64) -> Self {
        let variances: Vec<f64> = (0..gram.nrows()).map(|j| gram[(j, j)]).collect();
        let floors = variances
            .iter()
            .map(|variance| COLLINEAR * variance)
            .collect();
        Self {
            gram,
            members: Vec::new(),
            variances,
            correlations,
            floors,
            loss,
        }
    }

    /// Keeps a column from ever entering.
    pub fn exclude(&mut self, index: usize) {
        self.floors[index] = f64::INFINITY;
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.variances.len()];
        self.members
            .iter()
            .for_each(|member| weights[member.index] = member.weight);
        weights
    }

    pub fn can_enter(&self, index: usize) -> bool {
        self.variances[index] > self.floors[index]
    }

    /// The fall in loss from adding a column.
    pub fn gain(&self, index: usize) -> f64 {
        if self.can_enter(index) {
            self.correlations[index].powi(2) / self.variances[index]
        } else {
            0.0
        }
    }

    /// Each member, with the rise in loss from dropping it.
    pub fn costs(&self) -> impl Iterator<Item = (usize, f64)> {
        self.members
            .iter()
            .enumerate()
            .map(|(at, member)| (member.index, member.weight.powi(2) / member.inverse[at]))
    }

    /// The column with the largest gain.
    pub fn best_addition(&self) -> Option<(usize, f64)> {
        first_largest(
            (0..self.variances.len())
                .map(|j| (j, self.gain(j)))
                .filter(|entry| entry.1 > 0.0),
        )
    }

    /// The member with the smallest cost.
    pub fn cheapest_member(&self) -> Option<(usize, f64)> {
        first_largest(self.costs().map(|(index, cost)| (index, -cost)))
            .map(|(index, cost)| (index, -cost))
    }

    pub fn add(&mut self, index: usize) {
        let (variance, column) = (self.variances[index], self.gram.col_as_slice(index));
        let weight = self.correlations[index] / variance;
        let mut projection = column.to_vec();
        self.members
            .iter()
            .for_each(|member| axpy(&mut projection, -column[member.index], &member.projection));
        projection.iter_mut().for_each(|value| *value /= variance);
        let mut inverse: Vec<f64> = self
            .members
            .iter()
            .map(|member| -member.projection[index] / variance)
            .collect();
        inverse.push(1.0 / variance);
        for member in &mut self.members {
            let share = member.projection[index];
            member.weight -= share * weight;
            member.inverse.push(0.0);
            axpy(&mut member.inverse, -share, &inverse);
            axpy(&mut member.projection, -share, &projection);
        }
        self.shift(&projection, -variance, weight);
        self.variances[index] = 0.0;
        self.members.push(Member {
            index,
            weight,
            inverse,
            projection,
        });
    }

    pub fn remove(&mut self, index: usize) {
        let at = self
            .members
            .iter()
            .position(|member| member.index == index)
            .expect("a member");
        let gone = self.members.swap_remove(at);
        let pivot = gone.inverse[at];
        for member in &mut self.members {
            let share = member.inverse[at] / pivot;
            member.weight -= share * gone.weight;
            axpy(&mut member.inverse, -share, &gone.inverse);
            member.inverse.swap_remove(at);
            axpy(&mut member.projection, -share, &gone.projection);
        }
        self.shift(&gone.projection, 1.0 / pivot, gone.weight);
        self.members
            .iter()
            .for_each(|member| self.variances[member.index] = 0.0);
    }

    /// Takes a direction of this `variance` out of the residuals (negative) or puts it back.
    fn shift(&mut self, projection: &[f64], variance: f64, weight: f64) {
        self.variances
            .iter_mut()
            .zip(projection)
            .for_each(|(left, share)| *left += variance * share * share);
        axpy(&mut self.correlations, variance * weight, projection);
        self.loss += variance * weight * weight;
    }

    /// Makes the best replacement of a member by an outsider, if it lowers the loss.
    fn swap(&mut self) -> bool {
        let outsiders: Vec<usize> = (0..self.variances.len())
            .filter(|&j| self.can_enter(j))
            .collect();
        let (correlations, variances, outsiders) =
            (&self.correlations, &self.variances, &outsiders);
        let swaps = self.members.iter().enumerate().flat_map(|(at, member)| {
            let freed = 1.0 / member.inverse[at];
            outsiders.iter().map(move |&j| {
                let share = member.projection[j];
                let gain = (correlations[j] + share * freed * member.weight).powi(2)
                    / (variances[j] + share * share * freed);
                ((member.index, j), gain - member.weight.powi(2) * freed)
            })
        });
        let Some(((out, into), _)) = first_largest(swaps).filter(|best| best.1 > self.margin())
        else {
            return false;
        };
        self.remove(out);
        self.add(into);
        true
    }

    /// A change of loss too small to act on. It keeps rounding from making moves cycle.
    fn margin(&self) -> f64 {
        1e-5 * self.loss.abs()
    }

    /// Swaps until no swap lowers the loss.
    pub fn improve(&mut self) {
        for _ in 0..self.move_limit() {
            if !self.swap() {
                break;
            }
        }
    }

    /// Adds, drops and swaps to a local minimum of log(loss) + `price` · size, within `max_size`.
    pub fn select(&mut self, price: f64, max_size: usize) {
        for _ in 0..self.move_limit() {
            let (needed, allowed) = (-self.loss * (-price).exp_m1(), self.loss * price.exp_m1());
            if let Some((index, _)) = self
                .cheapest_member()
                .filter(|member| member.1 < allowed - self.margin())
            {
                self.remove(index);
            } else if let Some((index, _)) = self
                .best_addition()
                .filter(|best| best.1 > needed && self.len() < max_size)
            {
                self.add(index);
            } else if !self.swap() {
                break;
            }
        }
    }

    fn move_limit(&self) -> usize {
        20 + 4 * self.variances.len()
    }
}

/// The least-squares weights of `columns` for `target`. A column that the earlier ones explain gets 0.
pub(crate) fn least_squares(columns: &[Vec<f64>], target: &[f64]) -> Vec<f64> {
    let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
    let gram = dots(&columns, &columns);
    let mut subset = SubsetFit::new(
        &gram,
        columns.iter().map(|column| dot(column, target)).collect(),
        0.0,
    );
    for i in 0..columns.len() {
        if subset.can_enter(i) {
            subset.add(i);
        }
    }
    subset.weights()
}

/// The largest entry. Values that differ only by rounding tie, and the first of them wins.
fn first_largest<T>(entries: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
    entries.reduce(|best, next| {
        if next.1 > best.1 + 1e-10 * best.1.abs() {
            next
        } else {
            best
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Cholesky, submatrix};

    #[test]
    fn updates_agree_with_solving_afresh() {
        let x = Mat::from_fn(30, 8, |i, j| {
            ((i * i + 3 * j * i + j) as f64).sin() + (i as f64).cos()
        });
        let gram = x.transpose() * &x;
        let target: Vec<f64> = (0..8).map(|j| (j as f64).cos()).collect();
        let mut subset = SubsetFit::new(&gram, target.clone(), 10.0);
        for index in [3, 0, 6, 5] {
            subset.add(index);
        }
        let (before, cost) = (
            subset.loss,
            subset.costs().find(|member| member.0 == 0).unwrap().1,
        );
        subset.remove(0);
        assert!((subset.loss - before - cost).abs() < 1e-12);
        subset.add(1);
        subset.remove(3);

        let members = [1, 5, 6];
        let mut expected: Vec<f64> = members.iter().map(|&j| target[j]).collect();
        Cholesky::new(submatrix(&gram, &members))
            .unwrap()
            .solve(&mut expected);
        let weights = subset.weights();
        members
            .iter()
            .zip(&expected)
            .for_each(|(&j, expected)| assert!((weights[j] - expected).abs() < 1e-12));
        assert!((subset.loss - (10.0 - dot(&weights, &target))).abs() < 1e-12);
    }
}
