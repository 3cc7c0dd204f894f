//! Everything that a model records about how it was made.

use serde::{Deserialize, Serialize};

use super::{Blend, Findings, Parameters, Stability, Status, Tuning, Warning};
use crate::options::Method;

/// How a model was made.
///
/// # Examples
/// ```
/// # use regweave::{Options, faer::Mat};
/// # let wave = |i: usize, j: usize| ((i * i + 7 * i * j + j) as f64).sin();
/// # let noise = |i: usize, k: usize| 0.1 * wave(i, 10) + 0.03 * wave(i, 20 + k);
/// # let x = Mat::from_fn(40, 3, wave);
/// # let y = Mat::from_fn(40, 2, |i, k| 2.0 * x[(i, k)] + noise(i, k));
/// # let mut options = Options::default();
/// # options.coefs = Some(2);
/// # options.edges = Some(1);
/// # let model = regweave::fit(x.as_ref(), y.as_ref(), &options)?;
/// use regweave::{Method, Status};
///
/// let report = model.report();
/// assert_eq!(report.method, Method::Iht);
/// assert_eq!(report.status, Status::Converged);
/// assert!(report.r_squared.iter().all(|&share| share > 0.9));
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The estimator.
    pub method: Method,
    /// The number of training rows.
    pub rows: usize,
    /// The settings of the final run.
    pub parameters: Parameters,
    /// How the final run ended.
    pub status: Status,
    /// The iterations that it took.
    pub iterations: usize,
    /// The share of each response's variance explained on the training rows.
    pub r_squared: Vec<f64>,
    /// The same on rows that the fit did not see. It is empty if no rows were held out, and `None` for a
    /// response that was not among those tuned on.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub held_out_r_squared: Vec<Option<f64>>,
    /// Present for a series that went through [`Training`](crate::Training).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub series: Option<SeriesReport>,
    /// The predictors that always stay in.
    #[serde(default)]
    pub kept: Vec<usize>,
    /// The number of missing cells of Y, which were taken as missing at random.
    #[serde(default)]
    pub missing_responses: usize,
    /// Present if refits were asked for.
    #[serde(default)]
    pub stability: Option<Stability>,
    /// Present if W was cross-validated.
    pub tuning: Option<Tuning>,
    /// Present for [`Method::Bayes`] and [`Method::Blend`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub findings: Option<Findings>,
    /// Present for [`Method::Blend`], if there were enough rows for cross-validation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blend: Option<Blend>,
    /// What the user should know.
    pub warnings: Vec<Warning>,
}

/// What a model of a series adds to its report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SeriesReport {
    /// The series in levels, whose changes were fitted. W includes the 1 that adds the last value back. Errors,
    /// R² and findings are those of the changes.
    pub differenced: Vec<usize>,
    /// The error of repeating the last value, measured as [`Candidate::error`](crate::Candidate::error) is.
    pub last_value_error: Option<f64>,
}
