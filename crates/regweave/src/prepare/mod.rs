//! From a user's tables to X and Y, in the same way for every front end.
//!
//! A front end converts its tables to [`Frame`]s. [`Training`] drops rows, fills gaps, codes factors
//! or builds lags, and fits. What it learned on the way is a [`Preparation`], which is stored with the
//! model and applies the same steps to new rows.

mod axis;
mod cleaning;
mod codes;
mod dates;
mod factor;
mod forecast;
mod frame;
mod gaps;
mod groups;
mod levels;
mod marker;
mod numbered;
mod options;
mod ranges;
mod remarks;
mod replay;
mod runs;
mod series;
mod stacking;
mod timeline;
mod training;
mod values;

pub use dates::{DateOrder, date_readings, is_time_name};
pub use factor::Factor;
pub use forecast::Forecast;
pub use frame::Frame;
pub use gaps::{MissingX, complete_rows, fill_missing, observed_means};
pub use marker::Marker;
pub use options::TableOptions;
pub use remarks::Remarks;
pub use replay::{OwnCodes, Preparation, Steps};
pub use training::Training;
