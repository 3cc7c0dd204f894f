//! Sparse multivariate regression with a sparse residual network.
//!
//! From Y = XW + E, [`fit`] estimates W and the precision matrix Ω of E together. By default it
//! minimises −log det Ω + tr(S(W)Ω) under budgets on the non-zeros of both, by gradient descent
//! with hard thresholding (Chen and Gu), and chooses the budgets itself.
//!
//! ```
//! use regweave::{Options, faer::Mat};
//!
//! let wave = |i: usize, j: usize| ((i * i + 7 * i * j + j) as f64).sin();
//! let x = Mat::from_fn(100, 20, wave);
//! let y = Mat::from_fn(100, 2, |i, k| 2.0 * x[(i, 3 + k)] + 0.1 * wave(i, 50 + k));
//!
//! let model = regweave::fit(x.as_ref(), y.as_ref(), &Options::default())?;
//! assert!((model.coefficient_matrix()[(3, 0)] - 2.0).abs() < 0.05);
//! assert_eq!(model.predict(x.as_ref())?.shape(), (100, 2));
//! # Ok::<(), regweave::Error>(())
//! ```

mod background;
mod data;
mod error;
mod estimate;
mod fit;
mod limits;
mod methods;
mod model;
mod options;
mod parallel;
mod precision;
mod prepare;
mod progress;
mod regression;
mod report;
mod tuning;

use regweave_math::{effects, linalg};

pub use data::Cells;
pub use error::{Error, listed, quoted, suggestion};
/// The matrix types of the interface.
pub use faer;
pub use fit::{fit, fit_observed};
pub use limits::{MAX_PREDICTORS, MAX_RESPONSES, MAX_ROWS, memory_needed};
pub use model::{Autoregression, Edge, Model, Prediction};
pub use options::{Folds, Hidden, Method, Options, Split};
pub use precision::graphical_lasso;
#[doc(hidden)]
pub use prepare::OwnCodes;
pub use prepare::{
    DateOrder, Factor, Forecast, Frame, Marker, MissingX, Preparation, Remarks, Steps,
    TableOptions, Training, complete_rows, date_readings, fill_missing, is_time_name,
    observed_means,
};
pub use progress::{Event, Iterate};
pub use report::{
    Blend, Candidate, Coefficient, CredibleSet, Family, Finding, Findings, Member, Parameters,
    Report, SeriesReport, Stability, Status, Tuning, Warning, WildCell,
};
