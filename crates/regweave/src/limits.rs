//! The sizes that a fit accepts, and the memory that it needs.

use crate::error::{Error, Result};
use crate::options::{Folds, Hidden, Method, Options};
use crate::report::Parameters;

/// The fewest rows.
pub(crate) const MIN_ROWS: usize = 2;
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
/// Every direction of X is computed only if (shorter side)² × (longer side) is at most this.
const MAX_DECOMPOSITION_WORK: f64 = 4e11;

/// Up to this many responses, the covariance of their residuals is held whole.
pub(crate) const MAX_JOINT: usize = 500;
/// The same, for a method that cannot do without it and has a budget of coefficients or edges.
pub(crate) const MAX_JOINT_WITH_BUDGET: usize = 2000;
/// The most responses in a block, if such a method has more.
pub(crate) const BLOCK: usize = 200;

/// Whether every direction of an X of this size is computed. Beyond this, that alone would take minutes.
pub(crate) fn is_decomposed(rows: usize, predictors: usize) -> bool {
    let shorter = rows.min(predictors);
    let longer = rows.max(predictors);
    shorter <= MAX_DECOMPOSED
        && (shorter * shorter) as f64 * longer as f64 <= MAX_DECOMPOSITION_WORK
}

/// Whether a fit's steps need dense matrices over all of its responses. The comparison methods do,
/// and so does Algorithm 1 as it is printed or with resampling.
pub(crate) fn needs_dense_noise(options: &Options) -> bool {
    match options.method {
        Method::Mrce | Method::Scggm | Method::Amcr => true,
        Method::Iht => options.step_w.is_some() || options.resample,
        Method::Lasso | Method::Bayes | Method::Blend => false,
    }
}

/// Whether a method that [needs dense noise](needs_dense_noise) fits this many responses in blocks.
pub(crate) fn needs_blocks(responses: usize, given: &Parameters) -> bool {
    let has_budget = given.coefs.is_some() || given.edges.is_some_and(|edges| edges > 0);
    let limit = if has_budget {
        MAX_JOINT_WITH_BUDGET
    } else {
        MAX_JOINT
    };
    responses > limit
}

/// The number of responses on which the settings of this many are tuned. Among thousands of
/// responses it falls, so that tuning takes a smaller share of a fit that is already long.
pub(crate) fn tuned_responses(responses: usize) -> usize {
    const FALLS_FROM: usize = 2000;
    responses.min((MAX_JOINT * FALLS_FROM / responses).clamp(BLOCK, MAX_JOINT))
}

/// How many of these folds are fitted. Each takes as much time and memory as the final fit, and
/// beyond some number of random rows, holding out more would hardly change a score. Groups may be few
/// however many rows they have, and blocks in time differ, so all of those are fitted.
pub(crate) fn fitted_folds(folds: &Folds, rows: usize) -> usize {
    const ENOUGH_HELD_OUT: usize = 100_000;
    match *folds {
        Folds::Random(count) if rows > ENOUGH_HELD_OUT => {
            count.min(ENOUGH_HELD_OUT.saturating_mul(count).div_ceil(rows))
        }
        _ => folds.count(),
    }
}

/// The entries of their Gram matrices that the responses of one sample together keep between solves.
/// With more rows, supports are larger and an entry costs more to compute again. With 100 rows, that
/// is about as quick as fetching it.
pub(crate) fn kept_gram_entries(rows: usize) -> usize {
    const ENTRIES_PER_SQUARED_ROW: usize = 32;
    /// These make 4 MB and 128 MB.
    const MIN_ENTRIES: usize = 1 << 19;
    const MAX_ENTRIES: usize = 1 << 24;

    let entries = rows
        .saturating_mul(rows)
        .saturating_mul(ENTRIES_PER_SQUARED_ROW);
    entries.clamp(MIN_ENTRIES, MAX_ENTRIES)
}

/// A model, unlike a regression, need not have any predictor.
pub(crate) fn check_model_shape(rows: usize, predictors: usize, responses: usize) -> Result<()> {
    check_shape(rows, predictors.max(1), responses)
}

pub(crate) fn check_shape(rows: usize, predictors: usize, responses: usize) -> Result<()> {
    for (count, what, least, most) in [
        (rows, "rows", MIN_ROWS, MAX_ROWS),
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

/// An estimate of the bytes that a fit needs beside X and Y. The sparse methods need less if few
/// predictors matter, and more if tuning ends at a very dense lasso.
///
/// # Errors
/// If a size is past its limit.
///
/// # Examples
/// ```
/// use regweave::{MAX_RESPONSES, Method, Options, memory_needed};
///
/// let sparse = memory_needed(500, 100_000, 50, &Options::new(Method::Iht))?;
/// let dense = memory_needed(500, 100_000, 50, &Options::new(Method::Bayes))?;
/// assert!(sparse < dense);
/// assert!(memory_needed(500, 10, MAX_RESPONSES + 1, &Options::default()).is_err());
/// # Ok::<(), regweave::Error>(())
/// ```
pub fn memory_needed(
    rows: usize,
    predictors: usize,
    responses: usize,
    options: &Options,
) -> Result<u64> {
    check_shape(rows, predictors, responses)?;
    let size = Size::new(rows, predictors, responses, options);
    let Size { n, d, m, joint, .. } = size;

    let of_method = match options.method {
        Method::Bayes => size.dense_fit(),
        Method::Blend => size.dense_fit() + size.sparse_fit() + 6.0 * d * joint,
        _ => size.sparse_fit(),
    };
    let of_factors = if options.hidden == Hidden::NONE {
        0.0
    } else {
        12.0 * joint * joint
    };
    let of_responses = 8.0 * n * m;

    let doubles = of_method + of_factors + of_responses;
    Ok((size_of::<f64>() as f64 * doubles) as u64)
}

/// The estimate of memory assumes that a sparse fit uses up to this many predictors for each response.
const PREDICTORS_PER_RESPONSE: f64 = 100.0;
/// On real data, a working set has about as many members as there are rows, within these two bounds.
const SMALL_WORKING_SET: f64 = 100.0;
const LARGE_WORKING_SET: f64 = 500.0;
/// The doubles that each of very many responses needs at least, mostly while its edges are sought.
const MIN_PER_RESPONSE: f64 = 2500.0;

fn is_tuned(options: &Options) -> bool {
    match options.method {
        Method::Iht => options.coefs.is_none() && options.threshold.is_none(),
        Method::Bayes | Method::Blend => true,
        _ => options.lambda_w.is_none() || options.lambda_omega.is_none(),
    }
}

/// The dimensions on which a fit's memory depends. Its methods count doubles, as a multiple of each shape of array.
#[derive(Clone, Copy)]
struct Size {
    /// The number of rows.
    n: f64,
    /// The number of predictors.
    d: f64,
    /// The number of responses.
    m: f64,
    /// The number of responses that are fitted together.
    joint: f64,
    /// One sample of all the rows, and one for each fold.
    samples: f64,
    /// The number of directions of X that the background uses.
    directions: f64,
    /// Whether the settings of a sparse fit are left to cross-validation.
    is_tuned: bool,
    keeps_whole_grams: bool,
}

impl Size {
    fn new(rows: usize, predictors: usize, responses: usize, options: &Options) -> Self {
        let joint = if !needs_dense_noise(options) {
            tuned_responses(responses)
        } else if needs_blocks(responses, &Parameters::given(options)) {
            BLOCK
        } else {
            responses
        };
        let directions = if is_decomposed(rows, predictors) {
            rows.min(predictors)
        } else {
            LEADING_DIRECTIONS
        };
        Self {
            n: rows as f64,
            d: predictors as f64,
            m: responses as f64,
            joint: joint as f64,
            samples: 1.0 + fitted_folds(&options.folds, rows).min(rows) as f64,
            directions: directions as f64,
            is_tuned: is_tuned(options),
            keeps_whole_grams: needs_dense_noise(options),
        }
    }

    /// The doubles of a fit on working sets.
    fn sparse_fit(self) -> f64 {
        let Self { n, d, m, joint, .. } = self;
        let copied_columns = n * d.min(PREDICTORS_PER_RESPONSE * m);
        let members = n.clamp(SMALL_WORKING_SET, LARGE_WORKING_SET).min(d);

        // About a third of the members have a column in the Gram matrix.
        let all_grams = joint * members * members / 3.0;
        let grams = if self.keeps_whole_grams {
            all_grams
        } else {
            all_grams.min(kept_gram_entries(n as usize) as f64)
        };

        // A search holds about three states of each fold, each with its residuals, working sets, S, Ω and Ω⁻¹.
        let states = joint * (6.0 * n + 9.0 * members + 11.0 * joint);
        let per_sample = states + grams + 6.0 * d + 12.0 * n;
        let samples = if self.is_tuned { self.samples } else { 1.0 };

        // The responses that tuning does not see are in the last fit alone.
        let others = (m - joint) * (12.0 * members).max(MIN_PER_RESPONSE);
        copied_columns + 8.0 * d + samples * per_sample + others
    }

    /// The doubles of a fit with a dense background.
    fn dense_fit(self) -> f64 {
        let Self {
            n,
            d,
            m,
            joint,
            directions,
            ..
        } = self;
        let decomposition = (2.0 * n + 4.0 * directions) * directions;
        // It is rotated, unless the fit does without a background.
        let copy_of_x = (n.min(d) * d).min(MAX_ROTATED as f64);
        let norms = 45.0 * d;
        // A dense W is held as a list, and once more while it is written.
        let coefficients = 7.0 * d * m;
        decomposition
            + copy_of_x
            + norms
            + coefficients
            + (16.0 + 12.0 * m) * n
            + 8.0 * joint * joint
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_lets_more_responses_be_fitted_together() {
        let with_edges = |edges| Parameters {
            edges,
            ..Parameters::default()
        };
        assert!(!needs_blocks(MAX_JOINT, &with_edges(None)));
        assert!(needs_blocks(MAX_JOINT + 1, &with_edges(None)));
        assert!(needs_blocks(MAX_JOINT + 1, &with_edges(Some(0))));
        assert!(!needs_blocks(MAX_JOINT_WITH_BUDGET, &with_edges(Some(1))));
        assert!(needs_blocks(
            MAX_JOINT_WITH_BUDGET + 1,
            &with_edges(Some(1))
        ));
    }
}
