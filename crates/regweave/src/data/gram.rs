//! Building working sets and their Gram matrices from a sample.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::covariates::EXPLAINED;
use super::{Sample, WorkingSet};
use crate::linalg::{dot, dots};

/// The new predictors whose products one task computes. It is a multiple of every width of tile in [`dots`].
const PANEL_WIDTH: usize = 12;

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
        Arc::clone(sample.complete.get(|| Arc::new(Self::of_all(sample))))
    }

    fn of_all(sample: &Sample<'_>) -> Self {
        let varying = sample.varying_predictors();
        sample.data.design.prepare(varying.iter().copied());
        Self {
            is_complete: true,
            ..Self::empty().extended(sample, &varying)
        }
    }

    /// This set followed by `new`, without a Gram matrix.
    pub fn extended_bare(&self, sample: &Sample<'_>, new: &[usize]) -> Self {
        let new_factors = new.iter().map(|&j| Entrant::new(sample, j).factor);
        Self {
            predictors: [&self.predictors, new].concat(),
            factors: self.factors.iter().copied().chain(new_factors).collect(),
            ..Self::empty()
        }
    }

    /// This set followed by `new`. Only the new entries of the Gram matrix are computed.
    pub fn extended(&self, sample: &Sample<'_>, new: &[usize]) -> Self {
        let predictors = [&self.predictors, new].concat();
        let columns: Vec<&[f64]> = predictors
            .iter()
            .map(|&j| sample.data.design.values(j))
            .collect();

        // By symmetry, a panel needs no column beyond its own.
        let panels: Vec<Panel> = new
            .par_chunks(PANEL_WIDTH)
            .enumerate()
            .map(|(index, members)| {
                let end = self.len() + index * PANEL_WIDTH + members.len();
                Panel::new(sample, members, &columns[..end])
            })
            .collect();

        let new_factors = panels.iter().flat_map(|panel| &panel.factors);
        let factors: Vec<f64> = self.factors.iter().chain(new_factors).copied().collect();
        let gram = self.extended_gram(&panels, &factors, sample.size());
        Self {
            predictors,
            factors,
            gram,
            is_complete: false,
        }
    }

    /// This set's Gram matrix, with rows and columns added for the panels. `factors` are those of
    /// the extended set.
    fn extended_gram(&self, panels: &[Panel], factors: &[f64], rows: f64) -> Mat<f64> {
        let mut gram = Mat::zeros(factors.len(), factors.len());
        gram.submatrix_mut(0, 0, self.len(), self.len())
            .copy_from(&self.gram);

        let new_columns = panels.iter().flat_map(|panel| panel.products.col_iter());
        for (j, products) in (self.len()..).zip(new_columns) {
            for (i, product) in products.iter().enumerate().take(j + 1) {
                let value = product * factors[i] * factors[j] / rows;
                gram[(i, j)] = value;
                gram[(j, i)] = value;
            }
        }
        gram
    }
}

/// A few new predictors, with their unscaled inner products.
struct Panel {
    factors: Vec<f64>,
    /// It has a column for each new predictor.
    products: Mat<f64>,
}

impl Panel {
    /// The `columns` need not be centred, because the members are.
    fn new(sample: &Sample<'_>, members: &[usize], columns: &[&[f64]]) -> Self {
        let entrants: Vec<Entrant> = members.iter().map(|&j| Entrant::new(sample, j)).collect();
        let centered: Vec<&[f64]> = entrants
            .iter()
            .map(|entrant| &entrant.centered[..])
            .collect();
        Self {
            factors: entrants.iter().map(|entrant| entrant.factor).collect(),
            products: dots(columns, &centered),
        }
    }
}

/// A predictor that enters a working set.
struct Entrant {
    /// The factor that scales it for the solvers, which is 0 if it is of no use.
    factor: f64,
    /// Its values, centred on the training rows and zero elsewhere.
    centered: Vec<f64>,
}

impl Entrant {
    fn new(sample: &Sample<'_>, predictor: usize) -> Self {
        let design = &sample.data.design;
        let mut centered = design.values(predictor).to_vec();
        sample.subtract_mean(&mut centered);
        sample.restrict(&mut centered, 1.0);

        // The scale is that of the predictor before the covariates are taken out.
        let squares = dot(&centered, &centered);
        let mut factor = sample
            .factor(design.column(predictor), squares / sample.size())
            .unwrap_or(0.0);

        if !sample.data.keep.is_empty() {
            centered.copy_from_slice(design.values(predictor));
            sample.center(&mut centered);
            sample.restrict(&mut centered, 1.0);

            let has_variance_left = dot(&centered, &centered) > EXPLAINED * squares;
            if !has_variance_left {
                factor = 0.0;
            }
        }
        Self { factor, centered }
    }
}
