//! X and Y together, as every sample of a fit shares them.

use faer::MatRef;

use super::lazy::Lazy;
use super::missing::Gaps;
use super::{Column, Design, Predictors, check_values};
use crate::error::{Error, Result};
use crate::limits::{MAX_JOINT, MAX_JOINT_WITH_BUDGET, needs_dense_noise};
use crate::options::Options;
use crate::progress::Monitor;
use crate::report::WildCell;

/// The rows needed beyond one for each covariate: one for the mean, and one to leave a residual.
const SPARE_ROWS: usize = 2;

/// The checked inputs of a fit.
pub(crate) struct Data<'a> {
    pub design: Design<'a>,
    pub responses: Vec<Column>,
    pub gaps: Gaps,
    /// The covariates, in ascending order.
    pub keep: Vec<usize>,
    pub standardize: bool,
    /// Whether the method works on dense matrices over the responses that it fits together.
    pub needs_dense_noise: bool,
    pub monitor: &'a Monitor<'a>,
    pub(super) wild: Lazy<Vec<WildCell>>,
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
            check_values("Y", y)?;
            Gaps::default()
        };
        let responses = (0..y.ncols()).map(|k| gaps.column(y, k)).collect();
        let keep = checked_covariates(&options.keep, x.shape())?;

        Ok(Self {
            design: Design::new(x),
            responses,
            gaps,
            keep,
            standardize: options.standardize,
            needs_dense_noise: needs_dense_noise(options),
            monitor,
            wild: Lazy::default(),
        })
    }

    /// The same data with only these responses. It shares no copies of columns, so that those are freed with it.
    pub(super) fn select(&self, responses: &[usize]) -> Self {
        Self {
            design: Design::new(self.design.x),
            responses: responses
                .iter()
                .map(|&k| self.responses[k].clone())
                .collect(),
            gaps: self.gaps.select(responses),
            keep: self.keep.clone(),
            wild: Lazy::known(self.wild().to_vec()),
            ..*self
        }
    }

    /// Whether the covariance of the residuals is held whole.
    pub fn has_dense_noise(&self) -> bool {
        let limit = if self.needs_dense_noise {
            MAX_JOINT_WITH_BUDGET
        } else {
            MAX_JOINT
        };
        self.responses.len() <= limit
    }

    pub fn rows(&self) -> usize {
        self.design.rows()
    }

    pub fn predictors(&self) -> usize {
        self.design.predictors()
    }

    /// The wild cells, the furthest first. They are known once there are samples.
    pub fn wild(&self) -> &[WildCell] {
        self.wild.if_known().map_or(&[], Vec::as_slice)
    }
}

/// The covariates in ascending order and without repeats, if an X of this shape can have them.
fn checked_covariates(keep: &[usize], (rows, columns): (usize, usize)) -> Result<Vec<usize>> {
    let mut keep = keep.to_vec();
    keep.sort_unstable();
    keep.dedup();

    if let Some(&last) = keep.last()
        && last >= columns
    {
        let problem = format!("names column index {last} of {columns} columns");
        return Err(Error::option("keep", problem));
    }
    if !keep.is_empty() && keep.len() + SPARE_ROWS > rows {
        let problem = format!("has {} columns, too many for {rows} rows", keep.len());
        return Err(Error::option("keep", problem));
    }
    Ok(keep)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn covariates_must_exist_and_leave_two_rows() {
        assert_eq!(checked_covariates(&[2, 0, 2], (4, 3)).unwrap(), [0, 2]);
        assert!(checked_covariates(&[2, 0], (4, 2)).is_err());
        assert!(checked_covariates(&[2, 0], (3, 3)).is_err());
    }
}
