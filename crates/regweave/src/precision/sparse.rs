//! Ω as a list of its non-zeros.

use faer::Mat;

use crate::linalg::Cholesky;

/// A connected part with at most this many members is factorised as a dense matrix.
pub(super) const MOST_FACTORISED: usize = 500;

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

    /// The Ω of independent responses with these variances.
    pub fn independent(variances: &[f64]) -> Self {
        let entries = variances.iter().enumerate();
        Self {
            entries: entries.map(|(k, own)| (k, k, own.recip())).collect(),
        }
    }

    /// The number of responses.
    pub fn len(&self) -> usize {
        self.entries.last().map_or(0, |&(_, k, _)| k + 1)
    }

    /// The pairs of responses that are joined, in ascending order.
    pub fn edges(&self) -> Vec<(usize, usize)> {
        let pairs = self.entries.iter().map(|&(j, k, _)| (j, k));
        pairs.filter(|(j, k)| j != k).collect()
    }

    /// The row and value of the non-zeros of each column, by row.
    pub fn columns(&self) -> Vec<Vec<(usize, f64)>> {
        let mut columns = vec![Vec::new(); self.len()];
        for &(j, k, value) in &self.entries {
            columns[k].push((j, value));
            if j != k {
                columns[j].push((k, value));
            }
        }
        columns
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; vector.len()];
        for &(j, k, value) in &self.entries {
            product[j] += value * vector[k];
            if j != k {
                product[k] += value * vector[j];
            }
        }
        product
    }

    /// With row and column j multiplied by `by[j]`.
    pub fn scaled(&self, by: &[f64]) -> Self {
        let entry = |&(j, k, value): &Entry| (j, k, value * (by[j] * by[k]));
        Self {
            entries: self.entries.iter().map(entry).collect(),
        }
    }

    /// The matrix of partial correlations, apart from their signs.
    pub fn with_unit_diagonal(&self) -> Self {
        let diagonal = self.diagonal().into_iter();
        self.scaled(&diagonal.map(|own| own.sqrt().recip()).collect::<Vec<_>>())
    }

    /// The matrix that has each part on its members' rows and columns. They must cover all the rows.
    pub fn of_parts<'a>(parts: impl Iterator<Item = (&'a [usize], Self)>) -> Self {
        let mut entries = Vec::new();
        for (members, part) in parts {
            let renumbered = part.entries.into_iter();
            entries.extend(renumbered.map(|(j, k, value)| (members[j], members[k], value)));
        }
        entries.sort_by_key(|&(j, k, _)| (j, k));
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
        let size = self.len();
        let mut omega = Mat::zeros(size, size);
        for &(j, k, value) in &self.entries {
            omega[(j, k)] = value;
            omega[(k, j)] = value;
        }
        omega
    }

    /// Each connected component's members, in ascending order, with its part of Ω. They are built one at a time.
    pub fn components(&self) -> impl Iterator<Item = (Vec<usize>, Mat<f64>)> {
        self.parts().map(|(members, part)| (members, part.dense()))
    }

    /// The same, with each part as sparse as it was.
    pub fn parts(&self) -> impl Iterator<Item = (Vec<usize>, Self)> {
        let mut parents: Vec<usize> = (0..self.len()).collect();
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
            .map(|entries| part_with(&entries))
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
        assemble(self.len(), inverses)
    }
}

/// The members of the component that has these entries, and its part of Ω.
fn part_with(entries: &[&Entry]) -> (Vec<usize>, SparsePrecision) {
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
    (members, SparsePrecision { entries })
}

/// The matrix that has each part on its members' rows and columns, and zeros elsewhere.
pub(super) fn assemble<'a>(
    size: usize,
    parts: impl Iterator<Item = (&'a Vec<usize>, &'a Mat<f64>)>,
) -> Mat<f64> {
    let mut out = Mat::zeros(size, size);
    for (members, part) in parts {
        for (j, &column) in members.iter().enumerate() {
            let out = out.col_as_slice_mut(column);
            for (&row, &value) in members.iter().zip(part.col_as_slice(j)) {
                out[row] = value;
            }
        }
    }
    out
}

/// `matrix` with row and column j multiplied by `by[j]`.
pub(crate) fn scaled(matrix: &Mat<f64>, by: &[f64]) -> Mat<f64> {
    Mat::from_fn(by.len(), by.len(), |j, k| matrix[(j, k)] * (by[j] * by[k]))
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
