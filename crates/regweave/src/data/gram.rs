//! Building working sets and their Gram matrices from a sample.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::covariates::EXPLAINED;
use super::{Sample, WorkingSet};
use crate::linalg::{dot, dots};

impl WorkingSet {
    /// A member's column as the solvers see it.
    pub fn column(&self, sample: &Sample<'_>, member: usize) -> Vec<f64> {
        let values = sample.data.design.values(self.predictors[member]);
        let mut column: Vec<f64> = values
            .iter()
            .map(|value| value * self.factors[member])
            .collect();
        sample.center(&mut column);
        column
    }

    /// The working set of every predictor that varies, computed once per sample.
    pub fn complete(sample: &Sample<'_>) -> Arc<Self> {
        Arc::clone(sample.complete.get(|| {
            let all: Vec<usize> = (0..sample.data.predictors())
                .filter(|&j| sample.varies(j))
                .collect();
            sample.data.design.prepare(all.iter().copied());
            Arc::new(Self {
                is_complete: true,
                ..Self::empty().extended(sample, &all)
            })
        }))
    }

    /// This set followed by `new`, without a Gram matrix.
    pub fn extended_bare(&self, sample: &Sample<'_>, new: &[usize]) -> Self {
        let factors = self
            .factors
            .iter()
            .copied()
            .chain(new.iter().map(|&j| scaling(sample, j).0));
        Self {
            predictors: [&self.predictors, new].concat(),
            factors: factors.collect(),
            ..Self::empty()
        }
    }

    /// This set followed by `new`. Only the new entries of the Gram matrix are computed.
    pub fn extended(&self, sample: &Sample<'_>, new: &[usize]) -> Self {
        const PANEL: usize = 12;
        let design = &sample.data.design;
        let predictors = [&self.predictors, new].concat();
        let columns: Vec<&[f64]> = predictors.iter().map(|&j| design.values(j)).collect();
        let panel = |(index, members): (usize, &[usize])| {
            let (factors, centered): (Vec<f64>, Vec<Vec<f64>>) =
                (members.iter()).map(|&j| scaling(sample, j)).unzip();
            let centered: Vec<&[f64]> = centered.iter().map(Vec::as_slice).collect();
            (
                factors,
                dots(
                    &columns[..self.len() + index * PANEL + members.len()],
                    &centered,
                ),
            )
        };
        let panels: Vec<(Vec<f64>, Mat<f64>)> =
            new.par_chunks(PANEL).enumerate().map(panel).collect();

        let factors: Vec<f64> = self
            .factors
            .iter()
            .chain(panels.iter().flat_map(|p| &p.0))
            .copied()
            .collect();
        let mut gram = Mat::zeros(predictors.len(), predictors.len());
        gram.submatrix_mut(0, 0, self.len(), self.len())
            .copy_from(&self.gram);
        for (j, products) in (self.len()..).zip(panels.iter().flat_map(|p| p.1.col_iter())) {
            for (i, product) in products.iter().enumerate().take(j + 1) {
                let value = product * factors[i] * factors[j] / sample.size();
                (gram[(i, j)], gram[(j, i)]) = (value, value);
            }
        }
        Self {
            predictors,
            factors,
            gram,
            is_complete: false,
        }
    }
}

/// The factor that scales a predictor for the solvers, which is 0 if it is of no use, and its centred training rows.
fn scaling(sample: &Sample<'_>, predictor: usize) -> (f64, Vec<f64>) {
    let design = &sample.data.design;
    let mut values = design.values(predictor).to_vec();
    sample.subtract_mean(&mut values);
    sample.restrict(&mut values, 1.0);
    let squares = dot(&values, &values);
    let mut factor = sample.factor(design.column(predictor), squares / sample.size());
    if !sample.data.keep.is_empty() {
        values.copy_from_slice(design.values(predictor));
        sample.center(&mut values);
        sample.restrict(&mut values, 1.0);
        factor = factor.filter(|_| dot(&values, &values) > EXPLAINED * squares);
    }
    (factor.unwrap_or(0.0), values)
}
