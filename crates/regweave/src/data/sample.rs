//! A set of training rows with its own centring and scaling: the whole data, or one fold.

use std::sync::Arc;

use faer::Mat;

use super::covariates::{Direction, EXPLAINED};
use super::lazy::Lazy;
use super::missing::Missing;
use super::moments::{Moments, NEGLIGIBLE};
use super::{Column, Data, WorkingSet};
use crate::error::Result;
use crate::linalg::{cross_product, dot, masked_squares, vectorized};
use crate::options::Split;
use crate::parallel::Parallel;

/// The fewest degrees of freedom that the covariates are taken to leave.
const MIN_DEGREES: f64 = 2.0;
/// A response is scarce if less than this share of the training rows have it.
const SCARCE: f64 = 0.5;
/// The rows that one task takes for second moments: this many for each column,
const TASK_ROWS_PER_COLUMN: usize = 16;
/// and at least this many.
const MIN_TASK_ROWS: usize = 320;

impl<'a> Data<'a> {
    /// The sample of all rows, and one for each split.
    pub fn samples(&'a self, splits: &[Split]) -> Result<(Sample<'a>, Vec<Sample<'a>>)> {
        let whole = Split {
            train: (0..self.rows()).collect(),
            test: Vec::new(),
        };
        self.samples_within(&whole, splits)
    }

    /// The sample of the `outer` split, and one for each of the others.
    fn samples_within(
        &'a self,
        outer: &Split,
        splits: &[Split],
    ) -> Result<(Sample<'a>, Vec<Sample<'a>>)> {
        let splits: Vec<&Split> = std::iter::once(outer).chain(splits).collect();

        let masks: Vec<Vec<f64>> = splits
            .iter()
            .map(|split| mask(self.rows(), &split.train))
            .collect();
        let mask_slices: Vec<&[f64]> = masks.iter().map(Vec::as_slice).collect();
        let moments = self.design.moments(&mask_slices, self.monitor)?;

        let wild = self.wild.get(|| self.find_wild(&moments[0].suspects));
        let unscored = self.unscored(wild);

        let mut samples = Vec::with_capacity(splits.len());
        for ((split, mask), moments) in splits.into_iter().zip(masks).zip(moments) {
            let split = without_unscored(split, &unscored);
            samples.push(Sample::new(self, split, mask, moments));
        }
        let whole = samples.remove(0);
        Ok((whole, samples))
    }
}

/// 1 at the training rows, and 0 at the others.
fn mask(rows: usize, train: &[usize]) -> Vec<f64> {
    let mut mask = vec![0.0; rows];
    for &row in train {
        mask[row] = 1.0;
    }
    mask
}

/// The split with the `unscored` rows left out of its test rows, unless that would leave none.
fn without_unscored(split: &Split, unscored: &[usize]) -> Split {
    let scored: Vec<usize> = split
        .test
        .iter()
        .copied()
        .filter(|row| !unscored.contains(row))
        .collect();
    Split {
        train: split.train.clone(),
        test: if scored.is_empty() {
            split.test.clone()
        } else {
            scored
        },
    }
}

/// The data with some rows marked for training.
///
/// Every vector has an entry for each row of the data, so the residuals of a fit include its errors
/// on the held-out rows. Anything that is estimated from a vector uses the training rows only.
pub(crate) struct Sample<'a> {
    pub data: &'a Data<'a>,
    pub train: Vec<usize>,
    pub test: Vec<usize>,
    mask: Vec<f64>,
    pub(super) moments: Arc<Moments>,
    /// For a subset of rows, the sample whose centring and scaling it uses.
    pub whole: Option<&'a Sample<'a>>,
    /// `None` if Y is complete.
    pub missing: Option<Missing>,
    pub(super) directions: Vec<Direction>,
    /// The kept covariates that the ones before them determine.
    pub aliased: Vec<usize>,
    /// The working set of every predictor, shared by the responses that need most of them.
    pub complete: Lazy<Arc<WorkingSet>>,
    /// The responses that the others determine.
    pub collinear: Lazy<Vec<usize>>,
}

impl<'a> Sample<'a> {
    fn new(data: &'a Data<'a>, split: Split, mask: Vec<f64>, moments: Moments) -> Self {
        let missing = data.gaps.within(&split);
        let mut sample = Self {
            data,
            train: split.train,
            test: split.test,
            mask,
            moments: Arc::new(moments),
            whole: None,
            missing,
            directions: Vec::new(),
            aliased: Vec::new(),
            complete: Lazy::default(),
            collinear: Lazy::default(),
        };

        for &predictor in &data.keep {
            sample.add_covariate(predictor);
        }
        sample
    }

    /// Some rows of the whole sample. They keep its centring and scaling, so a W applies to both.
    pub fn subset(&'a self, train: Vec<usize>) -> Self {
        Self {
            data: self.data,
            mask: mask(self.data.rows(), &train),
            train,
            test: Vec::new(),
            moments: Arc::clone(&self.moments),
            whole: Some(self),
            missing: None,
            directions: Vec::new(),
            aliased: Vec::new(),
            complete: Lazy::default(),
            collinear: Lazy::default(),
        }
    }

    /// Calls `step` with this sample and its `folds`, cut down to some of the responses. It is the only
    /// way to select responses, so that each sample keeps its own rows.
    pub fn with_responses<T>(
        &self,
        responses: &[usize],
        folds: &[Sample<'_>],
        step: impl for<'s> FnOnce(&'s Sample<'s>, &'s [Sample<'s>]) -> Result<T>,
    ) -> Result<T> {
        let data = self.data.select(responses);
        let splits: Vec<Split> = folds.iter().map(Sample::split).collect();
        let (sample, folds) = data.samples_within(&self.split(), &splits)?;
        step(&sample, &folds)
    }

    fn split(&self) -> Split {
        Split {
            train: self.train.clone(),
            test: self.test.clone(),
        }
    }

    /// The sample whose means and covariates centre this one.
    fn centering(&self) -> &Self {
        self.whole.unwrap_or(self)
    }

    /// The number of training rows.
    pub fn size(&self) -> f64 {
        self.train.len() as f64
    }

    /// The number of training rows, less one for each kept covariate.
    pub fn degrees(&self) -> f64 {
        let covariates = self.centering().directions.len() as f64;
        (self.size() - covariates).max(MIN_DEGREES).min(self.size())
    }

    /// The share of the training rows that have a response, if that is below a half. EM is too slow to find the
    /// predictors of such a response.
    pub fn scarce_share(&self, response: usize) -> Option<f64> {
        let share = self.data.gaps.observed_share(&self.train, response);
        (share > 0.0 && share < SCARCE).then_some(share)
    }

    /// A predictor's standard deviation on the training rows.
    pub fn deviation(&self, predictor: usize) -> f64 {
        self.moments.deviation[predictor]
    }

    pub fn varies(&self, predictor: usize) -> bool {
        self.moments.deviation[predictor] > 0.0
    }

    pub(super) fn varying_predictors(&self) -> Vec<usize> {
        (0..self.data.predictors())
            .filter(|&j| self.varies(j))
            .collect()
    }

    /// The median standard deviation of the predictors, after any standardisation.
    pub fn typical_spread(&self) -> f64 {
        let mut spreads: Vec<f64> = self
            .moments
            .deviation
            .iter()
            .copied()
            .filter(|&sd| sd > 0.0)
            .collect();
        if self.data.standardize || spreads.is_empty() {
            return 1.0;
        }

        let middle = spreads.len() / 2;
        spreads.select_nth_unstable_by(middle, f64::total_cmp);
        spreads[middle]
    }

    /// The largest standard deviation of a predictor, after any standardisation.
    pub fn largest_spread(&self) -> f64 {
        if self.data.standardize {
            1.0
        } else {
            self.moments.deviation.iter().copied().fold(0.0, f64::max)
        }
    }

    /// The mean over the training rows.
    pub fn mean(&self, values: &[f64]) -> f64 {
        dot(values, &self.mask) / self.size()
    }

    /// Takes out of every row what the mean and the covariates explain on the training rows.
    pub fn center(&self, values: &mut [f64]) {
        self.subtract_mean(values);
        self.project(values);
    }

    /// Regresses centred `values` on the covariates, using the training rows, and leaves the
    /// residuals of every row.
    pub fn project(&self, values: &mut [f64]) {
        for direction in &self.centering().directions {
            direction.remove_from(values);
        }
    }

    /// Makes a direction of what the earlier covariates leave of this one, if they leave anything.
    fn add_covariate(&mut self, predictor: usize) {
        if !self.varies(predictor) {
            return;
        }

        let mut values = self.data.design.values(predictor).to_vec();
        self.subtract_mean(&mut values);
        let variance = self.mean_square(&values);

        // Projecting once leaves rounding errors that a nearly dependent column would magnify.
        self.center(&mut values);
        self.center(&mut values);
        let variance_left = self.mean_square(&values);

        if variance_left > EXPLAINED * variance {
            let mut reader = values.clone();
            self.restrict(&mut reader, 1.0 / (variance_left * self.size()));
            self.directions.push(Direction { values, reader });
        } else {
            self.aliased.push(predictor);
        }
    }

    /// The constant and the kept covariates, as columns that are orthonormal on the training rows.
    /// They have an entry for every row.
    pub fn fixed_directions(&self) -> Mat<f64> {
        let lengths: Vec<f64> = self
            .directions
            .iter()
            .map(|direction| (self.mean_square(&direction.values) * self.size()).sqrt())
            .collect();

        Mat::from_fn(self.data.rows(), 1 + lengths.len(), |row, j| match j {
            0 => 1.0 / self.size().sqrt(),
            _ => self.directions[j - 1].values[row] / lengths[j - 1],
        })
    }

    /// The training rows at which a response is observed.
    pub fn observed_rows(&self, response: usize) -> Vec<usize> {
        self.train
            .iter()
            .copied()
            .filter(|&row| !self.data.gaps.has(row, response))
            .collect()
    }

    pub fn subtract_mean(&self, values: &mut [f64]) {
        let mean = self.centering().mean(values);
        vectorized(
            #[inline(always)]
            || {
                for value in values {
                    *value -= mean;
                }
            },
        );
    }

    /// Writes `factor` times the deviations of `values` from their mean on the training rows, and
    /// zero on the others.
    pub(super) fn write_deviations(&self, values: &[f64], factor: f64, out: &mut [f64]) {
        let mean = self.centering().mean(values);
        vectorized(
            #[inline(always)]
            || {
                for ((out, value), mask) in out.iter_mut().zip(values).zip(&self.mask) {
                    *out = (value - mean) * (mask * factor);
                }
            },
        );
    }

    /// The same, with the covariates taken out too.
    pub(super) fn write_centered(&self, values: &[f64], factor: f64, out: &mut [f64]) {
        if self.centering().directions.is_empty() {
            return self.write_deviations(values, factor, out);
        }
        out.copy_from_slice(values);
        self.center(out);
        self.restrict(out, factor);
    }

    /// Multiplies the training rows by `factor` and clears the others.
    pub fn restrict(&self, values: &mut [f64], factor: f64) {
        vectorized(
            #[inline(always)]
            || {
                for (value, mask) in values.iter_mut().zip(&self.mask) {
                    *value *= mask * factor;
                }
            },
        );
    }

    /// The mean square over the training rows.
    pub fn mean_square(&self, values: &[f64]) -> f64 {
        masked_squares(values, &self.mask) / self.size()
    }

    /// The factor that scales a column for the solvers, given its variance on the training rows.
    /// It is `None` if the column is constant there.
    pub fn factor(&self, column: &Column, variance: f64) -> Option<f64> {
        let deviation = if self.whole.is_some() {
            column.deviation
        } else {
            variance.sqrt()
        };

        let varies = deviation > NEGLIGIBLE * column.deviation;
        let factor = if self.data.standardize {
            1.0 / deviation
        } else {
            1.0
        };
        varies.then_some(factor)
    }

    /// These vectors on the training rows, scaled so that their products are mean products.
    pub fn root_of_moments(&self, columns: &[&[f64]]) -> Mat<f64> {
        let mut root = gather(columns, &self.train);
        root /= self.size().sqrt();
        root
    }

    /// The mean products of these vectors over the training rows.
    pub fn second_moments(&self, columns: &[&[f64]]) -> Mat<f64> {
        // Few columns are too little to share among threads, so the rows are shared too.
        let task_rows = (TASK_ROWS_PER_COLUMN * columns.len()).max(MIN_TASK_ROWS);
        let parts: Vec<Mat<f64>> = self
            .train
            .chunks(task_rows)
            .par_map(|rows| cross_product(gather(columns, rows).as_ref(), 1.0 / self.size()));

        let zeros = Mat::zeros(columns.len(), columns.len());
        parts.into_iter().fold(zeros, |sum, part| sum + part)
    }
}

/// A copy of these rows of the columns.
fn gather(columns: &[&[f64]], rows: &[usize]) -> Mat<f64> {
    let mut out = Mat::zeros(rows.len(), columns.len());
    for (k, column) in columns.iter().enumerate() {
        for (out, &row) in out.col_as_slice_mut(k).iter_mut().zip(rows) {
            *out = column[row];
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_split_always_keeps_some_test_rows() {
        let split = Split {
            train: vec![0, 1],
            test: vec![2, 3],
        };

        let reduced = without_unscored(&split, &[1, 2]);
        assert_eq!(reduced.train, [0, 1]);
        assert_eq!(reduced.test, [3]);
        assert_eq!(without_unscored(&split, &[2, 3]).test, [2, 3]);
    }
}
