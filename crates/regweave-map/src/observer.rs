//! Watching a mapping, and receiving its tests as they are made.

use std::ops::ControlFlow;

use crate::error::Failure;
use crate::genotypes::Variant;

/// The test of one marker for one response.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Association<'a> {
    /// The column of the responses.
    pub response: usize,
    /// The marker.
    pub variant: &'a Variant,
    /// The frequency of the effect allele among the rows used. It is `None` for a predictor that
    /// does not count alleles.
    pub frequency: Option<f64>,
    /// The number of rows at which the response is observed.
    pub rows: usize,
    /// The change in the response for each copy of the effect allele.
    pub effect: f64,
    /// The standard error of `effect`.
    pub standard_error: f64,
    /// The two-sided p-value. It is never 0: a smaller one than doubles can hold is given as the
    /// smallest that they can.
    pub p: f64,
}

/// Receives the progress of a mapping, and the tests that it does not keep. It is called on one
/// thread at a time.
pub trait Observer: Send {
    /// Is told the share of the work that is done. `Break` cancels the mapping.
    fn progress(&mut self, _share: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Is given each test whose p-value is at most [`max_p`](crate::MapOptions::max_p). They come
    /// by chromosome, then by position, and then by response.
    ///
    /// # Errors
    /// An error ends the mapping.
    fn association(&mut self, _association: &Association<'_>) -> Result<(), Failure> {
        Ok(())
    }
}

/// The observer of a caller who wants only the result.
#[derive(Clone, Copy, Debug)]
pub struct Unobserved;

impl Observer for Unobserved {}
