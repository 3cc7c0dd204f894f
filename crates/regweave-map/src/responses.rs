//! The responses and covariates of a study, checked and ready to be tested.

use faer::Mat;
use rayon::prelude::*;
use regweave_math::effects::ScoreTails;
use regweave_math::linalg::{axpy, dot};
use regweave_math::ranks::normal_scores;

use crate::error::{Error, Result};
use crate::markers::Marker;
use crate::results::Note;
use crate::study::Study;

/// A vector is determined by others if they leave less than this share of its sum of squares.
const DETERMINED: f64 = 1e-10;

/// A response needs this many more values than there are covariates.
const FEWEST_DEGREES: usize = 5;

/// A response that can be tested.
pub(crate) struct Response {
    /// Its column in the study.
    pub column: usize,
    /// The rows that lack it, in ascending order.
    pub missing: Vec<usize>,
    /// What the covariates leave of it, with a mean square of 1. It is 0 at the missing rows.
    pub values: Vec<f64>,
    /// The size that 1 has in the units in which effects are reported.
    pub unit: f64,
    /// Its observed rows, less one for each independent covariate and one for the mean.
    pub degrees: usize,
}

impl Response {
    pub fn rows(&self) -> usize {
        self.values.len() - self.missing.len()
    }

    /// The entries of a vector that are at its observed rows.
    pub fn observed<T: Copy + Into<f64>>(&self, values: &[T]) -> Vec<f64> {
        let mut missing = self.missing.iter().peekable();
        let entries = values.iter().enumerate();
        let kept = entries.filter(|(row, _)| missing.next_if_eq(&row).is_none());
        kept.map(|(_, &value)| value.into()).collect()
    }

    /// The frequency of a marker's effect allele among the observed rows. `values` are its
    /// standardised ones.
    pub fn frequency(&self, marker: &Marker, values: &[f32]) -> f64 {
        // The values sum to 0 over all the rows.
        let at_gaps: f64 = self.missing.iter().map(|&row| f64::from(values[row])).sum();
        let mean = marker.mean - marker.deviation * at_gaps / self.rows() as f64;
        (0.5 * mean).clamp(0.0, 1.0)
    }

    /// The factor that calibrates a marker's z-score against residuals that have these `tails`.
    pub fn deflation(&self, tails: &ScoreTails, marker: &Marker, values: &[f32], z: f64) -> f64 {
        // The marker's shape is known for all the rows. Among few of them it may be another.
        let has_most_rows = 2 * self.missing.len() < self.values.len();
        if has_most_rows && tails.is_nearly_normal(marker.shape, z) {
            1.0
        } else {
            tails.deflation(&self.observed(values))
        }
    }
}

/// Orthonormal vectors that are 0 at some rows.
#[derive(Clone)]
pub(crate) struct Basis<'a> {
    missing: &'a [usize],
    pub vectors: Vec<Vec<f64>>,
}

impl<'a> Basis<'a> {
    /// The span of `vectors`, once their `missing` rows are cleared.
    pub fn of(vectors: &[Vec<f64>], missing: &'a [usize]) -> Self {
        let mut basis = Self {
            missing,
            vectors: Vec::new(),
        };
        if missing.is_empty() {
            debug_assert!(
                vectors
                    .iter()
                    .all(|vector| (dot(vector, vector) - 1.0).abs() < 1e-6)
            );
            basis.vectors = vectors.to_vec();
            return basis;
        }

        for vector in vectors {
            basis.add(vector.clone());
        }
        basis
    }

    /// Returns whether the vector added a direction.
    pub fn add(&mut self, mut vector: Vec<f64>) -> bool {
        let before = dot(&vector, &vector);
        // Projecting once leaves rounding errors that a nearly dependent vector would magnify.
        self.remove_from(&mut vector);
        self.remove_from(&mut vector);

        let after = dot(&vector, &vector);
        let is_new = after > DETERMINED * before;
        if is_new {
            self.vectors
                .push(vector.iter().map(|value| value / after.sqrt()).collect());
        }
        is_new
    }

    /// Clears the missing rows of `values`, and leaves the part that is outside the span.
    pub fn remove_from(&self, values: &mut [f64]) {
        for &row in self.missing {
            values[row] = 0.0;
        }
        for vector in &self.vectors {
            axpy(values, -dot(vector, values), vector);
        }
    }
}

pub(crate) struct Prepared {
    /// The constant and the covariates, as orthonormal vectors.
    pub covariates: Vec<Vec<f64>>,
    pub responses: Vec<Response>,
    pub notes: Vec<Note>,
}

pub(crate) fn prepare(study: &Study<'_>, with_normal_scores: bool) -> Result<Prepared> {
    check(study)?;
    let mut notes = Vec::new();

    let mut basis = Basis::of(&[], &[]);
    basis.add(vec![1.0; study.samples.len()]);
    let aliased: Vec<usize> = (0..study.covariates.ncols())
        .filter(|&column| !basis.add(centered(study.covariates.col_as_slice(column))))
        .collect();
    if !aliased.is_empty() {
        notes.push(Note::AliasedCovariates(aliased));
    }

    let of_column = |column: usize| {
        let own = study.responses.col_as_slice(column);
        if with_normal_scores {
            response(column, &normal_scores(own), &basis.vectors)
        } else {
            response(column, own, &basis.vectors)
        }
    };
    let columns = 0..study.responses.ncols();
    let all: Vec<Option<Response>> = columns.clone().into_par_iter().map(of_column).collect();
    let untested: Vec<usize> = columns.filter(|&column| all[column].is_none()).collect();
    let responses: Vec<Response> = all.into_iter().flatten().collect();

    if responses.is_empty() {
        return Err(Error::Study(format!(
            "no response can be tested: one must vary beyond the covariates, and have at least {} \
             values",
            basis.vectors.len() + FEWEST_DEGREES
        )));
    }
    if !untested.is_empty() {
        notes.push(Note::UntestedResponses(untested));
    }
    Ok(Prepared {
        covariates: basis.vectors,
        responses,
        notes,
    })
}

/// `None` if too little is left of it to be tested.
fn response(column: usize, own: &[f64], covariates: &[Vec<f64>]) -> Option<Response> {
    let missing: Vec<usize> = (0..own.len()).filter(|&row| own[row].is_nan()).collect();
    let basis = Basis::of(covariates, &missing);
    let degrees = (own.len() - missing.len()).saturating_sub(basis.vectors.len());
    if degrees < FEWEST_DEGREES {
        return None;
    }

    let mut values = centered(own);
    let before = dot(&values, &values);
    basis.remove_from(&mut values);
    let after = dot(&values, &values);
    if after <= DETERMINED * before {
        return None;
    }

    let unit = (after / degrees as f64).sqrt();
    for value in &mut values {
        *value /= unit;
    }
    Some(Response {
        column,
        values,
        unit,
        degrees,
        missing,
    })
}

/// The values less the first that is observed, so that a constant is exactly 0, and a large mean
/// does not drown their spread. A missing one becomes 0.
fn centered(values: &[f64]) -> Vec<f64> {
    let first = values
        .iter()
        .copied()
        .find(|value| !value.is_nan())
        .unwrap_or(0.0);
    values
        .iter()
        .map(|value| if value.is_nan() { 0.0 } else { value - first })
        .collect()
}

fn check(study: &Study<'_>) -> Result<()> {
    let rows = study.samples.len();
    for (name, table) in [
        ("responses", &study.responses),
        ("covariates", &study.covariates),
    ] {
        if table.nrows() != rows {
            let cause = format!("the {name} have {} rows, for {rows} samples", table.nrows());
            return Err(Error::Study(cause));
        }
    }

    let count = study.genotypes.sample_count();
    if let Some(sample) = study.samples.iter().find(|&&sample| sample >= count) {
        return Err(Error::Study(format!(
            "sample index {sample} is beyond the {count} samples"
        )));
    }

    check_values("responses", &study.responses, true)?;
    check_values("covariates", &study.covariates, false)
}

fn check_values(name: &str, table: &Mat<f64>, may_be_missing: bool) -> Result<()> {
    /// The squares of larger values could overflow.
    const LARGEST: f64 = 1e100;

    let is_sound = |value: f64| value.abs() <= LARGEST || (may_be_missing && value.is_nan());
    for column in 0..table.ncols() {
        let values = table.col_as_slice(column);
        if let Some(row) = values.iter().position(|&value| !is_sound(value)) {
            return Err(Error::Study(format!(
                "the {name} hold {:e} at row {}, column {}: values must be finite and at most 1e100 \
                 in size",
                values[row],
                row + 1,
                column + 1
            )));
        }
    }
    Ok(())
}
