//! The covariance matrix S of the residuals, which for many responses is never formed.

use std::borrow::Cow;

use faer::{Mat, MatRef};

use super::sparse::scaled;
use crate::linalg::{dot, dots, product};

#[derive(Clone)]
pub(crate) enum Covariance {
    /// All of it. Every operation on Ω is then exact.
    Whole(Mat<f64>),
    /// Its entries are computed when they are needed.
    Implicit(Implicit),
}

/// S = RᵀR, plus a diagonal.
#[derive(Clone)]
pub(crate) struct Implicit {
    /// R, with a column for each response.
    pub root: Mat<f64>,
    pub added: Vec<f64>,
}

impl Implicit {
    pub fn variance(&self, k: usize) -> f64 {
        let column = self.root.col_as_slice(k);
        dot(column, column) + self.added[k]
    }

    /// The rows and columns of S that `members` lists. They must all differ.
    pub fn block(&self, members: &[usize]) -> Mat<f64> {
        let columns: Vec<&[f64]> = members.iter().map(|&k| self.root.col_as_slice(k)).collect();
        let mut block = dots(&columns, &columns);
        for (j, &k) in members.iter().enumerate() {
            block[(j, j)] += self.added[k];
            for i in 0..j {
                block[(i, j)] = block[(j, i)];
            }
        }
        block
    }
}

impl Covariance {
    /// The number of responses.
    pub fn len(&self) -> usize {
        match self {
            Self::Whole(matrix) => matrix.ncols(),
            Self::Implicit(implicit) => implicit.root.ncols(),
        }
    }

    pub fn at(&self, j: usize, k: usize) -> f64 {
        match self {
            Self::Whole(matrix) => matrix[(j, k)],
            Self::Implicit(implicit) if j == k => implicit.variance(k),
            Self::Implicit(Implicit { root, .. }) => {
                dot(root.col_as_slice(j), root.col_as_slice(k))
            }
        }
    }

    pub fn variances(&self) -> Vec<f64> {
        (0..self.len()).map(|k| self.at(k, k)).collect()
    }

    /// All of S, for the steps that cannot do without it.
    pub fn whole(&self) -> Cow<'_, Mat<f64>> {
        match self {
            Self::Whole(matrix) => Cow::Borrowed(matrix),
            Self::Implicit(implicit) => {
                Cow::Owned(implicit.block(&(0..self.len()).collect::<Vec<_>>()))
            }
        }
    }

    /// S times some vectors.
    pub fn times(&self, vectors: MatRef<'_, f64>) -> Mat<f64> {
        match self {
            Self::Whole(matrix) => product(matrix.as_ref(), vectors),
            Self::Implicit(Implicit { root, added }) => {
                let scores = product(root.as_ref(), vectors);
                let of_added = Mat::from_fn(added.len(), vectors.ncols(), |k, column| {
                    added[k] * vectors[(k, column)]
                });
                product(root.transpose(), scores.as_ref()) + of_added
            }
        }
    }

    pub fn add_to_diagonal(&mut self, values: &[f64]) {
        for (k, value) in values.iter().enumerate() {
            match self {
                Self::Whole(matrix) => matrix[(k, k)] += value,
                Self::Implicit(implicit) => implicit.added[k] += value,
            }
        }
    }

    /// The covariance once response k is multiplied by `by[k]`.
    pub fn scaled(&self, by: &[f64]) -> Self {
        match self {
            Self::Whole(matrix) => Self::Whole(scaled(matrix, by)),
            Self::Implicit(Implicit { root, added }) => Self::Implicit(Implicit {
                root: Mat::from_fn(root.nrows(), by.len(), |row, k| root[(row, k)] * by[k]),
                added: added.iter().zip(by).map(|(a, by)| a * by * by).collect(),
            }),
        }
    }
}
