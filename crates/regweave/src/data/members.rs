//! The members of a working set on a sample: their columns, scales and products.

use std::sync::Arc;

use faer::{Mat, MatMut};

use super::covariates::EXPLAINED;
use super::{Sample, WorkingSet};
use crate::linalg::{add_dots, dot};
use crate::parallel::Parallel;

/// The columns whose products one task computes. It is a multiple of every width of tile in [`add_dots`].
pub(super) const PANEL_WIDTH: usize = 12;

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

    /// This set followed by `new`.
    pub fn extended(&self, sample: &Sample<'_>, new: &[usize]) -> Self {
        let mut buffer = vec![0.0; sample.data.rows()];
        let (factors, variances): (Vec<f64>, Vec<f64>) = new
            .iter()
            .map(|&predictor| factor_and_variance(sample, predictor, &mut buffer))
            .unzip();

        Self {
            predictors: [&self.predictors, new].concat(),
            factors: [&self.factors[..], &factors].concat(),
            variances: [&self.variances[..], &variances].concat(),
            complete_gram: None,
        }
    }

    /// The working set of every predictor that varies, computed once per sample.
    pub fn complete(sample: &Sample<'_>) -> Arc<Self> {
        Arc::clone(sample.complete.get(|| Arc::new(Self::of_all(sample))))
    }

    fn of_all(sample: &Sample<'_>) -> Self {
        let varying = sample.varying_predictors();
        sample.data.design.prepare(varying.iter().copied());
        let set = Self::default().extended(sample, &varying);

        // By symmetry, a panel needs no column beyond its own.
        let members: Vec<usize> = (0..set.len()).collect();
        let panels: Vec<Vec<f64>> = members.chunks(PANEL_WIDTH).par_map(|panel| {
            let rows = &members[..=panel[panel.len() - 1]];
            Products::new(sample, &set).between(rows, panel).to_vec()
        });

        let mut gram = Mat::zeros(set.len(), set.len());
        for (panel, products) in members.chunks(PANEL_WIDTH).zip(panels) {
            for (&j, column) in panel
                .iter()
                .zip(products.chunks(products.len() / panel.len()))
            {
                for (i, &product) in column[..=j].iter().enumerate() {
                    gram[(i, j)] = product;
                    gram[(j, i)] = product;
                }
            }
        }
        Self {
            complete_gram: Some(gram),
            ..set
        }
    }
}

/// Computes parts of a working set's Gram matrix, in buffers that serve again and again.
pub(super) struct Products<'a> {
    sample: &'a Sample<'a>,
    set: &'a WorkingSet,
    /// The values of each member, once they have been looked up.
    values: Vec<&'a [f64]>,
    left: Vec<&'a [f64]>,
    centered: Vec<f64>,
    out: Vec<f64>,
}

impl<'a> Products<'a> {
    pub fn new(sample: &'a Sample<'a>, set: &'a WorkingSet) -> Self {
        Self {
            sample,
            set,
            values: Vec::new(),
            left: Vec::new(),
            centered: Vec::new(),
            out: Vec::new(),
        }
    }

    /// These rows of up to [`PANEL_WIDTH`] columns, one column after another.
    pub fn between(&mut self, rows: &[usize], columns: &[usize]) -> &[f64] {
        let sample = self.sample;
        let set = self.set;
        let n = sample.data.rows();
        if self.values.is_empty() {
            let design = &sample.data.design;
            self.values
                .extend(set.predictors.iter().map(|&j| design.values(j)));
            self.left.reserve(set.len());
        }

        // One side of a product need not be centred, if the other is.
        self.centered
            .resize(self.centered.len().max(n * columns.len()), 0.0);
        let mut right: [&[f64]; PANEL_WIDTH] = Default::default();
        for (at, (&member, out)) in columns.iter().zip(self.centered.chunks_mut(n)).enumerate() {
            let factor = set.factors[member] / sample.size();
            sample.write_centered(self.values[member], factor, out);
            right[at] = out;
        }
        self.left.clear();
        self.left.extend(rows.iter().map(|&row| self.values[row]));

        self.out.clear();
        self.out.resize(rows.len() * columns.len(), 0.0);
        let out = MatMut::from_column_major_slice_mut(&mut self.out, rows.len(), columns.len());
        add_dots(&self.left, &right[..columns.len()], out);

        for column in self.out.chunks_mut(rows.len()) {
            for (product, &row) in column.iter_mut().zip(rows) {
                *product *= set.factors[row];
            }
        }
        &self.out
    }
}

/// The factor that scales a predictor for the solvers, which is 0 if it is of no use, and its
/// variance after that. `buffer` has room for a column.
fn factor_and_variance(sample: &Sample<'_>, predictor: usize, buffer: &mut [f64]) -> (f64, f64) {
    let design = &sample.data.design;
    sample.write_deviations(design.values(predictor), 1.0, buffer);

    // The scale is that of the predictor before the covariates are taken out.
    let variance = dot(buffer, buffer) / sample.size();
    let Some(factor) = sample.factor(design.column(predictor), variance) else {
        return (0.0, 0.0);
    };
    if sample.data.keep.is_empty() {
        return (factor, factor * variance * factor);
    }

    sample.write_centered(design.values(predictor), 1.0, buffer);
    let variance_left = dot(buffer, buffer) / sample.size();
    if variance_left > EXPLAINED * variance {
        (factor, factor * variance_left * factor)
    } else {
        (0.0, 0.0)
    }
}
