//! A set of training rows with its own centring and scaling: the whole data, or one fold.

use std::sync::{Arc, OnceLock};

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::WorkingSet;
use super::covariates::{Direction, EXPLAINED};
use super::design::{Column, Design, Predictors, check_values};
use super::missing::{Gaps, Missing};
use super::moments::{Moments, NEGLIGIBLE};
use crate::error::{Error, Result};
use crate::linalg::{cross_product, dot, vectorized};
use crate::options::{Options, Split};
use crate::progress::Monitor;
use crate::report::WildCell;

/// The checked inputs of a fit.
pub(crate) struct Data<'a> {
    pub design: Design<'a>,
    pub responses: Vec<Column>,
    pub gaps: Gaps,
    /// The covariates, in ascending order.
    pub keep: Vec<usize>,
    pub standardize: bool,
    pub monitor: &'a Monitor<'a>,
    wild: Lazy<Vec<WildCell>>,
}

impl<'a> Data<'a> {
    pub fn new(
        x: Predictors<'a>,
        y: MatRef<'_, f64>,
        options: &Options,
        monitor: &'a Monitor<'a>,
    ) -> Result<Self> {
        let gaps = if options.missing_responses {
            Gaps::of(y)?
        } else {
            check_values("Y", y).map(|()| Gaps::default())?
        };
        let responses = (0..y.ncols()).map(|k| gaps.column(y, k)).collect();
        let mut keep = options.keep.clone();
        keep.sort_unstable();
        keep.dedup();
        if let Some(last) = keep.last().filter(|&&last| last >= x.shape().1) {
            return Err(Error::option(
                "keep",
                format!("names column index {last} of {} columns", x.shape().1),
            ));
        }
        if !keep.is_empty() && keep.len() + 2 > x.shape().0 {
            return Err(Error::option(
                "keep",
                format!(
                    "has {} columns, too many for {} rows",
                    keep.len(),
                    x.shape().0
                ),
            ));
        }
        Ok(Self {
            design: Design::new(x),
            responses,
            gaps,
            keep,
            standardize: options.standardize,
            monitor,
            wild: Lazy::default(),
        })
    }

    /// The same data with only these responses. It shares no copies of columns, so that those are freed with it.
    pub fn select(&self, responses: &[usize]) -> Self {
        Self {
            design: Design::new(self.design.x),
            responses: responses
                .iter()
                .map(|&k| self.responses[k].clone())
                .collect(),
            gaps: self.gaps.select(responses),
            keep: self.keep.clone(),
            wild: Lazy(self.wild().to_vec().into()),
            ..*self
        }
    }

    pub fn rows(&self) -> usize {
        self.design.x.shape().0
    }

    pub fn predictors(&self) -> usize {
        self.design.x.shape().1
    }

    /// The wild cells, the furthest first. They are known once there are samples.
    pub fn wild(&self) -> &[WildCell] {
        self.wild.0.get().map_or(&[], Vec::as_slice)
    }

    /// The sample of all rows, and one for each split.
    pub fn samples(&'a self, splits: &[Split]) -> Result<(Sample<'a>, Vec<Sample<'a>>)> {
        let whole = Split {
            train: (0..self.rows()).collect(),
            test: Vec::new(),
        };
        let splits: Vec<&Split> = std::iter::once(&whole).chain(splits).collect();
        let masks: Vec<Vec<f64>> = splits
            .iter()
            .map(|split| mask(self.rows(), &split.train))
            .collect();
        let moments = self.design.moments(
            &masks.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            self.monitor,
        )?;
        let unscored = self.unscored(self.wild.get(|| self.find_wild(&moments[0].suspects)));
        let scored = |split: &Split| {
            let test: Vec<usize> = split
                .test
                .iter()
                .copied()
                .filter(|row| !unscored.contains(row))
                .collect();
            Split {
                train: split.train.clone(),
                test: if test.is_empty() {
                    split.test.clone()
                } else {
                    test
                },
            }
        };
        let mut samples: Vec<Sample<'a>> = (splits.into_iter().map(scored).zip(masks).zip(moments))
            .map(|((split, mask), moments)| Sample {
                data: self,
                train: split.train.clone(),
                test: split.test.clone(),
                mask,
                moments: Arc::new(moments),
                whole: None,
                missing: self.gaps.within(&split),
                directions: Vec::new(),
                aliased: Vec::new(),
                complete: Lazy::default(),
                collinear: Lazy::default(),
            })
            .collect();
        for sample in &mut samples {
            self.keep.iter().for_each(|&j| sample.add_covariate(j));
        }
        Ok((samples.remove(0), samples))
    }
}

fn mask(rows: usize, train: &[usize]) -> Vec<f64> {
    let mut mask = vec![0.0; rows];
    train.iter().for_each(|&row| mask[row] = 1.0);
    mask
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
    /// Some rows of the whole sample. They keep its centring and scaling, so a W applies to both.
    pub fn subset(&'a self, train: Vec<usize>) -> Self {
        let (mask, moments) = (mask(self.data.rows(), &train), Arc::clone(&self.moments));
        let (complete, collinear) = (Lazy::default(), Lazy::default());
        Self {
            data: self.data,
            train,
            test: Vec::new(),
            mask,
            moments,
            whole: Some(self),
            missing: None,
            directions: Vec::new(),
            aliased: Vec::new(),
            complete,
            collinear,
        }
    }

    /// The number of training rows.
    pub fn size(&self) -> f64 {
        self.train.len() as f64
    }

    /// The number of training rows, less one for each kept covariate.
    pub fn degrees(&self) -> f64 {
        (self.size() - self.whole.unwrap_or(self).directions.len() as f64)
            .max(2.0)
            .min(self.size())
    }

    /// The share of the training rows that have a response, if that is below a half. EM is too slow to find the
    /// predictors of such a response.
    pub fn scarce_share(&self, response: usize) -> Option<f64> {
        Some(self.data.gaps.observed_share(&self.train, response))
            .filter(|share| *share > 0.0 && *share < 0.5)
    }

    /// A predictor's standard deviation on the training rows.
    pub fn deviation(&self, predictor: usize) -> f64 {
        self.moments.deviation[predictor]
    }

    pub fn varies(&self, predictor: usize) -> bool {
        self.moments.deviation[predictor] > 0.0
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
        *spreads.select_nth_unstable_by(middle, f64::total_cmp).1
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
        self.whole
            .unwrap_or(self)
            .directions
            .iter()
            .for_each(|direction| direction.remove_from(values));
    }

    fn add_covariate(&mut self, predictor: usize) {
        let mut values = self.data.design.values(predictor).to_vec();
        self.subtract_mean(&mut values);
        let before = self.mean_square(&values);
        // Projecting once leaves rounding errors that a nearly dependent column would magnify.
        (0..2).for_each(|_| self.center(&mut values));
        let after = self.mean_square(&values);
        if self.varies(predictor) && after > EXPLAINED * before {
            let mut reader = values.clone();
            self.restrict(&mut reader, 1.0 / (after * self.size()));
            self.directions.push(Direction { values, reader });
        } else if self.varies(predictor) {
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
        Mat::from_fn(self.data.rows(), 1 + lengths.len(), |row, j| {
            match j.checked_sub(1) {
                None => 1.0 / self.size().sqrt(),
                Some(j) => self.directions[j].values[row] / lengths[j],
            }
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
        let mean = self.whole.unwrap_or(self).mean(values);
        vectorized(
            #[inline(always)]
            || values.iter_mut().for_each(|value| *value -= mean),
        );
    }

    /// Multiplies the training rows by `factor` and clears the others.
    pub fn restrict(&self, values: &mut [f64], factor: f64) {
        vectorized(
            #[inline(always)]
            || {
                values
                    .iter_mut()
                    .zip(&self.mask)
                    .for_each(|(value, mask)| *value *= mask * factor)
            },
        );
    }

    /// The mean square over the training rows.
    pub fn mean_square(&self, values: &[f64]) -> f64 {
        let mut kept = values.to_vec();
        self.restrict(&mut kept, 1.0);
        dot(&kept, &kept) / self.size()
    }

    /// The factor that scales a column for the solvers, given its variance on the training rows.
    /// It is `None` if the column is constant there.
    pub fn factor(&self, column: &Column, variance: f64) -> Option<f64> {
        let deviation = if self.whole.is_some() {
            column.deviation
        } else {
            variance.sqrt()
        };
        (deviation > NEGLIGIBLE * column.deviation).then_some(if self.data.standardize {
            1.0 / deviation
        } else {
            1.0
        })
    }

    /// The mean products of these vectors over the training rows.
    pub fn second_moments(&self, columns: &[&[f64]]) -> Mat<f64> {
        let of_rows = |rows: &[usize]| {
            let mut kept = Mat::zeros(rows.len(), columns.len());
            for (k, column) in columns.iter().enumerate() {
                kept.col_as_slice_mut(k)
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(out, &row)| *out = column[row]);
            }
            cross_product(kept.as_ref(), 1.0 / self.size())
        };
        // Few columns are too little to share among threads, so the rows are shared too.
        let run = (16 * columns.len()).max(320);
        let parts: Vec<Mat<f64>> = self.train.par_chunks(run).map(of_rows).collect();
        parts
            .into_iter()
            .fold(Mat::zeros(columns.len(), columns.len()), |sum, part| {
                sum + part
            })
    }
}

/// A value computed on first use, by code that may itself run in parallel.
pub(crate) struct Lazy<T>(OnceLock<T>);

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> Lazy<T> {
    pub fn get(&self, compute: impl FnOnce() -> T) -> &T {
        // Computed outside the lock: a thread that steals work meanwhile may come back here.
        self.0.get().unwrap_or_else(|| {
            let value = compute();
            self.0.get_or_init(|| value)
        })
    }
}
