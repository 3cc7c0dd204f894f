//! Least squares on a subset of some columns, given their Gram matrix. It knows exactly how much
//! adding, dropping or swapping any column would change the loss.

use faer::Mat;

use super::{Gram, axpy, dot, dots};

/// A column with less than this share of its variance left is a combination of the members.
const COLLINEAR: f64 = 1e-9;
/// A change of less than this share of the loss is not acted on, so rounding cannot make moves cycle.
const MARGIN: f64 = 1e-5;
/// Values that differ by less than this share differ only by rounding.
const TIE: f64 = 1e-10;
/// The moves that any search is allowed.
const BASE_MOVES: usize = 20;
/// The further moves that it is allowed for each column.
const MOVES_PER_COLUMN: usize = 4;

/// A member of the subset.
struct Member {
    index: usize,
    weight: f64,
    /// Its row of the inverse of the members' Gram matrix.
    inverse: Vec<f64>,
    /// Its weight in the regression of each column on the members.
    projection: Vec<f64>,
}

/// The replacement of a member by an outsider, as the indices of their columns.
struct Swap {
    leaving: usize,
    entering: usize,
}

/// The least-squares fit on the members, updated by rank one at each change.
pub struct SubsetFit<'a, G = Mat<f64>> {
    gram: &'a G,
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

impl<'a, G: Gram> SubsetFit<'a, G> {
    /// The empty subset, for a target with these covariances and this mean square.
    pub fn new(gram: &'a G, correlations: Vec<f64>, loss: f64) -> Self {
        let variances = gram.diagonal();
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

    /// The number of all the columns.
    pub fn columns(&self) -> usize {
        self.variances.len()
    }

    pub fn weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.variances.len()];
        for member in &self.members {
            weights[member.index] = member.weight;
        }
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
        let gains = (0..self.variances.len()).map(|index| (index, self.gain(index)));
        first_largest(gains.filter(|&(_, gain)| gain > 0.0))
    }

    /// The member with the smallest cost.
    pub fn cheapest_member(&self) -> Option<(usize, f64)> {
        first_largest(self.costs().map(|(index, cost)| (index, -cost)))
            .map(|(index, cost)| (index, -cost))
    }

    pub fn add(&mut self, index: usize) {
        let variance = self.variances[index];
        let new = self.entrant(index);

        for member in &mut self.members {
            let share = member.projection[index];
            member.weight -= share * new.weight;
            member.inverse.push(0.0);
            axpy(&mut member.inverse, -share, &new.inverse);
            axpy(&mut member.projection, -share, &new.projection);
        }

        self.shift(&new.projection, -variance, new.weight);
        self.variances[index] = 0.0;
        self.members.push(new);
    }

    /// The member that a column becomes when it is added.
    fn entrant(&self, index: usize) -> Member {
        let variance = self.variances[index];
        let column = self.gram.column(index);

        let mut projection = column.to_vec();
        for member in &self.members {
            axpy(&mut projection, -column[member.index], &member.projection);
        }
        for value in &mut projection {
            *value /= variance;
        }

        let mut inverse: Vec<f64> = self
            .members
            .iter()
            .map(|member| -member.projection[index] / variance)
            .collect();
        inverse.push(1.0 / variance);

        Member {
            index,
            weight: self.correlations[index] / variance,
            inverse,
            projection,
        }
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
        // Rounding must not let a member enter a second time.
        for member in &self.members {
            self.variances[member.index] = 0.0;
        }
    }

    /// Takes a direction of this `variance` out of the residuals (negative) or puts it back.
    fn shift(&mut self, projection: &[f64], variance: f64, weight: f64) {
        for (left, share) in self.variances.iter_mut().zip(projection) {
            *left += variance * share * share;
        }
        axpy(&mut self.correlations, variance * weight, projection);
        self.loss += variance * weight * weight;
    }

    /// The best replacement of a member by an outsider, with the fall in loss that it brings.
    fn best_swap(&self) -> Option<(Swap, f64)> {
        let outsiders: Vec<usize> = (0..self.variances.len())
            .filter(|&j| self.can_enter(j))
            .collect();
        let swaps = self.members.iter().enumerate().flat_map(|(at, member)| {
            let freed = 1.0 / member.inverse[at];
            outsiders.iter().map(move |&entering| {
                let swap = Swap {
                    leaving: member.index,
                    entering,
                };
                (swap, self.swap_gain(member, freed, entering))
            })
        });
        first_largest(swaps)
    }

    /// The fall in loss from replacing `member`, which has the variance `freed` beside the others.
    #[inline]
    fn swap_gain(&self, member: &Member, freed: f64, entering: usize) -> f64 {
        // These are the outsider's correlation and variance once the member has left.
        let share = member.projection[entering];
        let correlation = self.correlations[entering] + share * freed * member.weight;
        let variance = self.variances[entering] + share * share * freed;

        correlation.powi(2) / variance - member.weight.powi(2) * freed
    }

    /// Makes the best swap if it lowers the loss, and says whether it did.
    fn swap(&mut self) -> bool {
        match self.best_swap() {
            Some((swap, gain)) if gain > self.margin() => {
                self.remove(swap.leaving);
                self.add(swap.entering);
                true
            }
            _ => false,
        }
    }

    /// A change of loss too small to act on.
    fn margin(&self) -> f64 {
        MARGIN * self.loss.abs()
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
            // These are the changes of the loss that move its logarithm by one price.
            let needed_gain = -self.loss * (-price).exp_m1();
            let allowed_cost = self.loss * price.exp_m1();

            if let Some((index, cost)) = self.cheapest_member()
                && cost < allowed_cost - self.margin()
            {
                self.remove(index);
            } else if let Some((index, gain)) = self.best_addition()
                && gain > needed_gain
                && self.len() < max_size
            {
                self.add(index);
            } else if !self.swap() {
                break;
            }
        }
    }

    fn move_limit(&self) -> usize {
        BASE_MOVES + MOVES_PER_COLUMN * self.variances.len()
    }
}

/// The least-squares weights of `columns` for `target`. A column that the earlier ones explain gets 0.
pub fn least_squares(columns: &[Vec<f64>], target: &[f64]) -> Vec<f64> {
    let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
    let gram = dots(&columns, &columns);
    let correlations = columns.iter().map(|column| dot(column, target)).collect();

    let mut subset = SubsetFit::new(&gram, correlations, 0.0);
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
        if next.1 > best.1 + TIE * best.1.abs() {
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
    fn the_first_of_values_that_differ_by_rounding_wins() {
        let entries = [('a', 0.5), ('b', 1.0), ('c', 1.0 + 1e-13)];
        assert_eq!(first_largest(entries.into_iter()), Some(('b', 1.0)));
    }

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

        let before = subset.loss;
        let (_, cost) = subset.costs().find(|&(index, _)| index == 0).unwrap();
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
        for (&j, expected) in members.iter().zip(&expected) {
            assert!((weights[j] - expected).abs() < 1e-12);
        }
        assert!((subset.loss - (10.0 - dot(&weights, &target))).abs() < 1e-12);
    }
}
