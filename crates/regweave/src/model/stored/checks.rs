//! What a stored model must satisfy. Each check returns a description of the first fault.

use std::ops::RangeInclusive;

use crate::model::Errors;
use crate::precision::SparsePrecision;
use crate::report::{CredibleSet, Findings, Report};

/// The degrees of freedom that the errors' Student's t may have.
const TAIL_DEGREES: RangeInclusive<f64> = 3.0..=100.0;
/// No row of the errors' directions is longer than 1, but for rounding.
const MAX_DIRECTION_NORM: f64 = 1.0 + 1e-9;
/// The square of a loading below this size is finite.
const MAX_LOADING: f64 = 1e150;

pub(super) fn require(holds: bool, fault: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.to_owned()) }
}

pub(super) fn check_errors(errors: &Errors, responses: usize) -> Result<(), String> {
    let is_sound = errors.deviations.len() == responses
        && errors.deviations.iter().all(|&deviation| deviation >= 0.0)
        && errors
            .tail_degrees
            .is_none_or(|degrees| TAIL_DEGREES.contains(&degrees))
        && (0.0..=1.0).contains(&errors.network_share)
        && errors
            .directions
            .row_iter()
            .all(|row| row.norm_l2() <= MAX_DIRECTION_NORM);
    require(is_sound, "the covariance of the errors is damaged")
}

pub(super) fn check_loadings(factors: &[Vec<f64>], responses: usize) -> Result<(), String> {
    let is_sound = factors.iter().all(|loadings| {
        loadings.len() == responses && loadings.iter().all(|value| value.abs() < MAX_LOADING)
    });
    require(is_sound, "a factor does not have one loading per response")
}

pub(super) fn check_precision(precision: &SparsePrecision, responses: usize) -> Result<(), String> {
    let cells = || {
        precision
            .entries
            .iter()
            .map(|&(row, column, _)| (row, column))
    };
    require(
        cells().all(|(row, column)| row <= column && column < responses),
        "a precision entry lies outside its triangle",
    )?;
    require(
        cells().is_sorted_by(|a, b| a < b),
        "the precision entries are out of order",
    )?;
    require(
        cells().filter(|(row, column)| row == column).count() == responses,
        "the precision's diagonal is incomplete",
    )?;
    require(
        precision.is_positive_definite(),
        "the precision matrix is not positive definite",
    )
}

/// Checks that every index in the report exists, since front ends look things up by them.
pub(super) fn check_report(
    report: &Report,
    predictors: usize,
    responses: usize,
) -> Result<(), String> {
    require(
        report.r_squared.len() == responses,
        "r_squared does not have one value per response",
    )?;
    require(
        report.held_out_r_squared.is_empty() || report.held_out_r_squared.len() == responses,
        "held_out_r_squared does not have one value per response",
    )?;
    if let Some(tuning) = &report.tuning
        && let Some(chosen) = tuning.chosen
    {
        require(
            chosen < tuning.curve.len(),
            "the chosen candidate does not exist",
        )?;
    }

    let stability_fits = report.stability.as_ref().is_none_or(|stability| {
        entries_fit(&stability.coefficients, predictors, responses)
            && entries_fit(&stability.edges, responses, responses)
    });
    let findings_fit = report
        .findings
        .as_ref()
        .is_none_or(|findings| findings_fit(findings, predictors, responses));
    let kept_fit = report.kept.iter().all(|&j| j < predictors);
    require(
        stability_fits && findings_fit && kept_fit,
        "the report names a column that does not exist",
    )
}

fn entries_fit(entries: &[(usize, usize, f64)], rows: usize, columns: usize) -> bool {
    entries
        .iter()
        .all(|&(row, column, _)| row < rows && column < columns)
}

fn findings_fit(findings: &Findings, predictors: usize, responses: usize) -> bool {
    entries_fit(&findings.probabilities, predictors, responses)
        && findings.explained_by_sets.len() == responses
        && findings.explained_by_background.len() == responses
        && findings
            .sets
            .iter()
            .all(|set| set_fits(set, predictors, responses))
}

fn set_fits(set: &CredibleSet, predictors: usize, responses: usize) -> bool {
    set.response < responses
        && !set.members.is_empty()
        && set
            .members
            .iter()
            .all(|member| member.predictor < predictors)
}
