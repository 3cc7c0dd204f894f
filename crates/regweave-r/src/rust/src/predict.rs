//! Predictions for new rows, and forecasts.

use extendr_api::prelude::*;
use regweave::faer::Mat;
use regweave::{Frame, MissingX, Prediction, Preparation, Remarks};
use regweave_embed::in_pool;
use regweave_io::{ModelFile, Table};

use crate::tables::{Given, check_gaps, copy_of, partners, row_numbers};
use crate::values::{Outcome, matrix, parse, remarks};

#[derive(Default, serde::Deserialize)]
#[serde(default)]
struct Request {
    missing_x: MissingX,
    by_position: bool,
    /// The level of the intervals, if any are wanted.
    level: Option<f64>,
    steps: usize,
}

pub fn new_rows(file: &ModelFile, tables: &List, request: &List) -> Outcome<Robj> {
    let request: Request = parse(request)?;
    let preparation = file.preparation();
    let given_x = Given::required(tables, "x")?;
    let given_y = Given::named(tables, "known");

    let Paired { mut x, partners } = paired(&given_x, tables, &preparation, request.by_position)?;
    let mut y = given_y.as_ref().map(Given::borrowed).transpose()?;

    let prediction = in_pool(None, || -> Outcome<Prediction> {
        let rows = preparation.apply_to_x(&mut x, request.missing_x)?;
        check_gaps(&x, request.missing_x)?;

        let mut known = Mat::full(rows.len(), file.responses.len(), f64::NAN);
        if let Some(y) = &mut y {
            preparation.apply_to_y(y)?;
            for (i, &row) in rows.iter().enumerate() {
                if let Some(partner) = partners[row] {
                    known.row_mut(i).copy_from(y.matrix().row(partner));
                }
            }
        }
        Ok(x.predict_given(&file.model, known.as_ref())?)
    })??;

    let ids = x.ids().unwrap_or_default().to_vec();
    let rows = list!(numbers = row_numbers(&x), ids = ids);
    let mut frames = vec![&x];
    frames.extend(&y);
    results(&prediction, request.level, rows, &frames)
}

pub fn forecast(file: &ModelFile, tables: &List, request: &List) -> Outcome<Robj> {
    let Request { level, steps, .. } = parse(request)?;
    let given = Given::required(tables, "y")?;
    let mut history = given.borrowed()?;

    let forecast = in_pool(Some(1), || {
        file.preparation()
            .forecast(&file.model, &mut history, steps, level.is_some())
    })??;

    let rows = list!(groups = forecast.groups);
    results(&forecast.prediction, level, rows, &[&history])
}

/// The table of predictors with its covariates.
struct Paired<'a> {
    x: Frame<'a>,
    /// For each row of X, its row of the known responses.
    partners: Vec<Option<usize>>,
}

fn paired<'a>(
    given: &'a Given,
    tables: &List,
    preparation: &Preparation,
    by_position: bool,
) -> Outcome<Paired<'a>> {
    let needed_columns = preparation
        .named_predictors
        .then(|| preparation.predictors.clone());
    match given.file(needed_columns)? {
        Some(file) => pair_with_file(file, tables, by_position),
        None => pair_in_order(given, tables),
    }
}

fn pair_with_file(mut x: Table, tables: &List, by_position: bool) -> Outcome<Paired<'static>> {
    if let Some(mut covariates) = copy_of(tables, "covariates")? {
        // This call is only for its errors, which are in R's words.
        partners(&x, &covariates, by_position)?;
        in_pool(None, || {
            regweave_io::join_covariates(&mut x, None, &mut covariates, by_position)
        })??;
    }

    let partners = match copy_of(tables, "known")? {
        Some(known) => partners(&x, &known, by_position)?,
        None => Vec::new(),
    };
    Ok(Paired {
        x: x.into_frame(),
        partners,
    })
}

fn pair_in_order<'a>(given: &'a Given, tables: &List) -> Outcome<Paired<'a>> {
    let mut x = given.borrowed()?;
    if let Some(covariates) = copy_of(tables, "covariates")? {
        x.absorb(covariates.into_frame())?;
    }

    let partners = (0..x.rows()).map(Some).collect();
    Ok(Paired { x, partners })
}

/// The means, with deviations and intervals if there is a `level`. `rows` says which rows they are.
fn results(
    prediction: &Prediction,
    level: Option<f64>,
    rows: List,
    frames: &[&Frame<'_>],
) -> Outcome<Robj> {
    let mut all_remarks = Remarks::default();
    for frame in frames {
        all_remarks.absorb(frame.origin(), frame.remarks());
    }

    let spread = match level {
        Some(level) => spread(prediction, level)?,
        None => ().into(),
    };
    let results = list!(
        fit = matrix(prediction.mean.as_ref()),
        spread = spread,
        rows = rows,
        remarks = remarks(&all_remarks)
    );
    Ok(results.into())
}

/// The ends of the intervals, and the deviations.
fn spread(prediction: &Prediction, level: f64) -> Outcome<Robj> {
    let (lower, upper) = prediction.interval(level)?;
    let spread = list!(
        lwr = matrix(lower.as_ref()),
        upr = matrix(upper.as_ref()),
        sd = matrix(prediction.deviation.as_ref())
    );
    Ok(spread.into())
}
