//! Ω as a list of its non-zeros.

use faer::Mat;

use crate::linalg::Cholesky;

/// The entries on and above the diagonal as (row, column, value), in ascending order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct SparsePrecision {
    pub entries: Vec<(usize, usize, f64)>,
}

impl SparsePrecision {
    pub fn of(omega: &Mat<f64>) -> Self {
        let all =
            (0..omega.nrows()).flat_map(|j| (j..omega.nrows()).map(move |k| (j, k, omega[(k, j)])));
        Self {
            entries: all
                .filter(|entry| entry.2 != 0.0 || entry.0 == entry.1)
                .collect(),
        }
    }

    pub fn diagonal(&self) -> Vec<f64> {
        self.entries
            .iter()
            .filter(|entry| entry.0 == entry.1)
            .map(|entry| entry.2)
            .collect()
    }

    pub fn dense(&self) -> Mat<f64> {
        let size = self.diagonal().len();
        let mut omega = Mat::zeros(size, size);
        self.entries
            .iter()
            .for_each(|&(j, k, value)| (omega[(j, k)], omega[(k, j)]) = (value, value));
        omega
    }

    /// Each connected component's members, in ascending order, with its part of Ω. They are built one at a time.
    pub fn components(&self) -> impl Iterator<Item = (Vec<usize>, Mat<f64>)> {
        let mut parents: Vec<usize> = (0..self.diagonal().len()).collect();
        for &(j, k, _) in &self.entries {
            let (a, b) = (root(&mut parents, j), root(&mut parents, k));
            parents[a.max(b)] = a.min(b);
        }
        let mut parts = vec![Vec::new(); parents.len()];
        self.entries
            .iter()
            .for_each(|entry| parts[root(&mut parents, entry.0)].push(entry));
        parts
            .into_iter()
            .filter(|entries| !entries.is_empty())
            .map(|entries| {
                let members: Vec<usize> = entries
                    .iter()
                    .filter(|entry| entry.0 == entry.1)
                    .map(|entry| entry.0)
                    .collect();
                let place = |node: usize| members.partition_point(|&member| member < node);
                let part = Self {
                    entries: entries
                        .into_iter()
                        .map(|&(j, k, value)| (place(j), place(k), value))
                        .collect(),
                };
                (members, part.dense())
            })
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
            members
                .into_iter()
                .enumerate()
                .for_each(|(at, k)| variances[k] = inverse[(at, at)]);
        }
        variances
    }

    /// Ω⁻¹.
    pub fn inverse(&self) -> Mat<f64> {
        let parts: Vec<_> = self
            .components()
            .map(|(members, part)| (members, Cholesky::lifted(&part).inverse()))
            .collect();
        super::matrix::assemble(
            self.diagonal().len(),
            parts.iter().map(|part| (&part.0, &part.1)),
        )
    }
}

/// The first node of a node's tree, in a forest that is given by each node's parent. It shortens the way there.
pub(crate) fn root(parents: &mut [usize], mut node: usize) -> usize {
    while parents[node] != node {
        parents[node] = parents[parents[node]];
        node = parents[node];
    }
    node
}
