//! The scan.

use crate::error::{Error, Result};
use crate::{MapOptions, Mapping, Observer, Study};

/// Tests every marker against every response.
///
/// # Errors
/// If an option is invalid, the genotypes cannot be read, or the observer cancels.
pub fn map(_: &Study<'_>, options: &MapOptions, _: &mut dyn Observer) -> Result<Mapping> {
    options.validate()?;
    Err(Error::Study("the scan is not written yet".into()))
}
