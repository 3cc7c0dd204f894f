//! Ω as a list of its non-zeros.

use faer::Mat;

use super::matrix::assemble;
use crate::linalg::Cholesky;

/// An entry of Ω as (row, column, value).
type Entry = (usize, usize, f64);

/// The entries on and above the diagonal, in ascending order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SparsePrecision {
    pub entries: Vec<Entry>,
}

impl SparsePrecision {
    pub fn of(omega: &Mat<f64>) -> Self {
        let size = omega.nrows();
        let entries = (0..size)
            .flat_map(|j| (j..size).map(move |k| (j, k, omega[(k, j)])))
            .filter(|&(j, k, value)| value != 0.0 || j == k)
            .collect();
        Self { entries }
    }

    pub fn diagonal(&self) -> Vec<f64> {
        self.entries
            .iter()
            .filter(|(j, k, _)| j == k)
            .map(|&(_, _, value)| value)
            .collect()
    }

    pub fn dense(&self) -> Mat<f64> {
        let size = self.diagonal().len();
        let mut omega = Mat::zeros(size, size);
        for &(j, k, value) in &self.entries {
            omega[(j, k)] = value;
            omega[(k, j)] = value;
        }
        omega
    }

    /// Each connected component's members, in ascending order, with its part of Ω. They are built one at a time.
    pub fn components(&self) -> impl Iterator<Item = (Vec<usize>, Mat<f64>)> {
        let mut parents: Vec<usize> = (0..self.diagonal().len()).collect();
        for &(j, k, _) in &self.entries {
            let a = root(&mut parents, j);
            let b = root(&mut parents, k);
            parents[a.max(b)] = a.min(b);
        }

        let mut by_root = vec![Vec::new(); parents.len()];
        for entry @ &(row, _, _) in &self.entries {
            by_root[root(&mut parents, row)].push(entry);
        }

        by_root
            .into_iter()
            .filter(|entries| !entries.is_empty())
            .map(|entries| dense_component(&entries))
    }

    pub fn is_positive_definite(&self) -> bool {
        self.components()
            .all(|(_, part)| Cholesky::new(part).is_some())
    }

    /// The diagonal of Ω⁻¹.
    pub fn variances(&self) -> Vec<f64> {
        let mut variances = self.diagonal();
        for (members, part) in self.components() {
            let inverse = Cholesky::lifted(&part).inverse();
            for (at, k) in members.into_iter().enumerate() {
                variances[k] = inverse[(at, at)];
            }
        }
        variances
    }

    /// Ω⁻¹.
    pub fn inverse(&self) -> Mat<f64> {
        let parts: Vec<_> = self
            .components()
            .map(|(members, part)| (members, Cholesky::lifted(&part).inverse()))
            .collect();
        let inverses = parts.iter().map(|(members, inverse)| (members, inverse));
        assemble(self.diagonal().len(), inverses)
    }
}

/// The members of the component that has these entries, and its part of Ω.
fn dense_component(entries: &[&Entry]) -> (Vec<usize>, Mat<f64>) {
    let members: Vec<usize> = entries
        .iter()
        .filter(|(j, k, _)| j == k)
        .map(|&&(j, _, _)| j)
        .collect();

    let position = |node: usize| members.partition_point(|&member| member < node);
    let entries = entries
        .iter()
        .map(|&&(j, k, value)| (position(j), position(k), value))
        .collect();
    (members, SparsePrecision { entries }.dense())
}

/// The first node of a node's tree, in a forest that is given by each node's parent. It shortens the way there.
pub(crate) fn root(parents: &mut [usize], mut node: usize) -> usize {
    while parents[node] != node {
        parents[node] = parents[parents[node]];
        node = parents[node];
    }
    node
}

#[cfg(test)]
mod tests {
    use faer::mat;

    use super::*;

    #[test]
    fn a_component_need_not_have_consecutive_members() {
        let omega = mat![[2.0, 0.0, 1.0], [0.0, 3.0, 0.0], [1.0, 0.0, 4.0]];
        let components: Vec<_> = SparsePrecision::of(&omega).components().collect();
        assert_eq!(
            components,
            [
                (vec![0, 2], mat![[2.0, 1.0], [1.0, 4.0]]),
                (vec![1], mat![[3.0]])
            ]
        );
    }
}
