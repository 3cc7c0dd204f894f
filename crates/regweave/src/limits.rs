//! The sizes that a fit accepts, and the memory that it needs.

use crate::error::{Error, Result};
use crate::options::{Hidden, Method, Options};

/// The most rows.
pub const MAX_ROWS: usize = 100_000_000;
/// The most predictors.
pub const MAX_PREDICTORS: usize = 20_000_000;
/// The most responses.
pub const MAX_RESPONSES: usize = 20_000;

/// The background uses every direction of X if X has at most this many rows or distinct columns.
pub(crate) const MAX_DECOMPOSED: usize = 3000;
/// The number of directions that it uses otherwise.
pub(crate) const LEADING_DIRECTIONS: usize = 256;
/// A rotated copy of X is kept if it has at most this many entries.
pub(crate) const MAX_ROTATED: usize = 1 << 25;

/// Up to this many responses are fitted together, and so is this larger number if they have a budget.
const MAX_TOGETHER: [usize; 2] = [500, 2000];
/// The most responses in a block otherwise.
pub(crate) const BLOCK: usize = 200;

/// Whether every direction of an X of this size is computed. Beyond this, that alone would take minutes.
pub(crate) fn is_decomposed(rows: usize, predictors: usize) -> bool {
    let side = rows.min(predictors);
    side <= MAX_DECOMPOSED && (side * side) as f64 * rows.max(predictors) as f64 <= 4e11
}

/// Whether this many responses are fitted in blocks.
pub(crate) fn needs_blocks(responses: usize, options: &Options) -> bool {
    responses > MAX_TOGETHER[usize::from(options.coefs.is_some() || options.edges > Some(0))]
}

pub(crate) fn check_shape(rows: usize, predictors: usize, responses: usize) -> Result<()> {
    for (count, what, least, most) in [
        (rows, "rows", 2, MAX_ROWS),
        (predictors, "predictors", 1, MAX_PREDICTORS),
        (responses, "responses", 1, MAX_RESPONSES),
    ] {
        if !(least..=most).contains(&count) {
            return Err(Error::Shape(format!(
                "the number of {what} must be from {least} to {most}, not {count}"
            )));
        }
    }
    Ok(())
}

/// An estimate of the bytes that a fit needs beside X and Y. For the sparse methods, it assumes
/// that the model does turn out sparse.
///
/// # Errors
/// If a size is past its limit.
pub fn memory_needed(
    rows: usize,
    predictors: usize,
    responses: usize,
    options: &Options,
) -> Result<u64> {
    check_shape(rows, predictors, responses)?;
    let (n, d, all) = (rows as f64, predictors as f64, responses as f64);
    let m = if needs_blocks(responses, options) {
        BLOCK as f64
    } else {
        all
    };
    let samples = 1.0 + options.folds.count().min(rows) as f64;
    let copied_columns = n * d.min(100.0 * m);
    // On real data, a working set has up to about as many members as there are rows.
    let grams = (2.0 * m * n.clamp(60.0, 150.0).powi(2)).min(8.0 * d * d);
    let sparse = copied_columns
        + 8.0 * d
        + samples * (8.0 * n * m + 14.0 * m * m + 6.0 * d + 12.0 * n + grams);
    // The directions of X, its rotated copy while that is small, and the table of norms.
    let directions = if is_decomposed(rows, predictors) {
        n.min(d)
    } else {
        LEADING_DIRECTIONS as f64
    };
    let spectrum = (2.0 * n + 4.0 * directions) * directions
        + (directions * d).min(MAX_ROTATED as f64)
        + 45.0 * d;
    // A dense W is held as a list, and once more while it is written.
    let dense = spectrum + 7.0 * d * all + (16.0 + 12.0 * m) * n + 8.0 * m * m;
    let of_method = match options.method {
        Method::Bayes => dense,
        Method::Blend => dense + sparse + 6.0 * d * m,
        _ => sparse + 4.0 * all * n.min(d).min(100.0),
    };
    let of_factors = if options.hidden == Hidden::NONE {
        0.0
    } else {
        12.0 * all * all
    };
    Ok((8.0 * (of_method + of_factors + 8.0 * n * all)) as u64)
}
