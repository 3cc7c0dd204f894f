//! Reading standardised columns of X in double precision, with as few copies as its storage allows.

use faer::Mat;

use super::copies::Scaled;
use super::genotypes::Packed;
use super::{Design, Predictors};
use crate::linalg::vectorized;

/// Reads some rows of any columns.
pub(super) struct Reader<'a> {
    design: &'a Design<'a>,
    rows: &'a [usize],
    /// Whether those are all the rows, in their order.
    is_whole: bool,
}

impl<'a> Reader<'a> {
    pub fn new(design: &'a Design<'a>, rows: &'a [usize]) -> Self {
        Self {
            design,
            rows,
            is_whole: rows.iter().copied().eq(0..design.rows()),
        }
    }

    /// Writes these predictors, each with its scaling, to the first columns of `out`.
    pub fn read(&self, scalings: &[Scaled], out: &mut Mat<f64>) {
        if let Some(columns) = self.packed(scalings) {
            self.unpack(&columns, scalings, out);
            return;
        }

        if self.design.is_borrowed() {
            for (at, scaled) in scalings.iter().enumerate() {
                let column = self.design.line(scaled.predictor);
                self.take_rows(column, out.col_as_slice_mut(at));
            }
        } else {
            let predictors: Vec<usize> = scalings.iter().map(|scaled| scaled.predictor).collect();
            out.subcols_mut(0, scalings.len())
                .copy_from(self.design.gather(self.rows, &predictors));
        }
        for (at, scaled) in scalings.iter().enumerate() {
            shift_and_scale(out.col_as_slice_mut(at), scaled.mean, scaled.factor);
        }
    }

    /// These predictors as they are stored, if they are all packed genotypes.
    fn packed(&self, scalings: &[Scaled]) -> Option<Vec<Packed<'a>>> {
        let Predictors::Compact(x) = self.design.x else {
            return None;
        };
        x.packed(scalings.iter().map(|scaled| scaled.predictor))
    }

    /// A genotype has only four values, so those are scaled in place of the column.
    fn unpack(&self, columns: &[Packed<'_>], scalings: &[Scaled], out: &mut Mat<f64>) {
        let mut whole = Vec::new();
        for (at, (column, scaled)) in columns.iter().zip(scalings).enumerate() {
            let scale = |value: f64| (value - scaled.mean) * scaled.factor;
            if self.is_whole {
                column.unpack(0, scale, out.col_as_slice_mut(at));
            } else {
                whole.resize(self.design.rows(), 0.0);
                column.unpack(0, scale, &mut whole);
                self.take_rows(&whole, out.col_as_slice_mut(at));
            }
        }
    }

    fn take_rows(&self, column: &[f64], out: &mut [f64]) {
        if self.is_whole {
            out.copy_from_slice(column);
            return;
        }
        for (out, &row) in out.iter_mut().zip(self.rows) {
            *out = column[row];
        }
    }
}

/// Replaces each value x by (x − `shift`) · `factor`.
pub(super) fn shift_and_scale(values: &mut [f64], shift: f64, factor: f64) {
    vectorized(
        #[inline(always)]
        || {
            for value in values {
                *value = (*value - shift) * factor;
            }
        },
    );
}
