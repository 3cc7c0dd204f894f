//! Predictions for new rows, and forecasts.

use extendr_api::prelude::*;
use regweave::faer::Mat;
use regweave::{Frame, MissingX, Prediction, Preparation, Remarks};
use regweave_embed::in_pool;
use regweave_io::ModelFile;

use crate::tables::{Given, check_gaps, partners};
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

/// The means, with deviations and intervals if there is a `level`. `rows` says which rows they are.
fn results(
    prediction: &Prediction,
    level: Option<f64>,
    rows: List,
    tables: &[&Frame<'_>],
) -> Outcome<Robj> {
    let mut all = Remarks::default();
    tables
        .iter()
        .for_each(|table| all.absorb(table.origin(), table.remarks()));
    let spread = level
        .map(|level| prediction.interval(level))
        .transpose()?
        .map(|(lower, upper)| {
            let [lwr, upr, sd] =
                [&lower, &upper, &prediction.deviation].map(|part| matrix(part.as_ref()));
            Robj::from(list!(lwr = lwr, upr = upr, sd = sd))
        });
    let (fit, spread) = (
        matrix(prediction.mean.as_ref()),
        spread.unwrap_or_else(|| ().into()),
    );
    Ok(list!(
        fit = fit,
        spread = spread,
        rows = rows,
        remarks = remarks(&all)
    )
    .into())
}

/// The table of predictors with its covariates, and for each of its rows the row of `known`.
fn paired<'a>(
    given: &'a Given,
    tables: &List,
    preparation: &Preparation,
    by_position: bool,
) -> Outcome<(Frame<'a>, Vec<Option<usize>>)> {
    let copy = |name: &str| {
        Given::named(tables, name)
            .map(|table| table.copied())
            .transpose()
    };
    let Some(mut x) = given.file(
        preparation
            .named_predictors
            .then(|| preparation.predictors.clone()),
    )?
    else {
        let mut x = given.borrowed()?;
        copy("covariates")?
            .map(|covariates| x.absorb(covariates.into_frame()))
            .transpose()?;
        let rows = (0..x.rows()).map(Some).collect();
        return Ok((x, rows));
    };
    if let Some(mut covariates) = copy("covariates")? {
        partners(&x, &covariates, by_position)?;
        in_pool(None, || {
            regweave_io::join_covariates(&mut x, None, &mut covariates, by_position)
        })??;
    }
    let rows = copy("known")?
        .map(|known| partners(&x, &known, by_position))
        .transpose()?;
    Ok((x.into_frame(), rows.unwrap_or_default()))
}

pub fn new_rows(file: &ModelFile, tables: &List, request: &List) -> Outcome<Robj> {
    let (request, preparation): (Request, _) = (parse(request)?, file.preparation());
    let (given, known) = (Given::required(tables, "x")?, Given::named(tables, "known"));
    let (mut x, partners) = paired(&given, tables, &preparation, request.by_position)?;
    let mut y = known.as_ref().map(Given::borrowed).transpose()?;
    let prediction = in_pool(None, || -> Outcome<Prediction> {
        let rows = preparation.apply_to_x(&mut x, request.missing_x)?;
        check_gaps(&x, request.missing_x)?;
        let mut known = Mat::full(rows.len(), file.responses.len(), f64::NAN);
        if let Some(y) = &mut y {
            preparation.apply_to_y(y)?;
            for (i, &row) in rows.iter().enumerate() {
                partners[row]
                    .inspect(|&partner| known.row_mut(i).copy_from(y.matrix().row(partner)));
            }
        }
        Ok(x.predict_given(&file.model, known.as_ref())?)
    })??;
    let numbers: Vec<i32> = x.row_numbers().iter().map(|&row| row as i32).collect();
    let rows = list!(
        numbers = numbers,
        ids = x.ids().unwrap_or_default().to_vec()
    );
    results(
        &prediction,
        request.level,
        rows,
        &[&x].into_iter().chain(&y).collect::<Vec<_>>(),
    )
}

pub fn forecast(file: &ModelFile, tables: &List, request: &List) -> Outcome<Robj> {
    let (Request { level, steps, .. }, given) = (parse(request)?, Given::required(tables, "y")?);
    let mut history = given.borrowed()?;
    let ahead = || {
        file.preparation()
            .forecast(&file.model, &mut history, steps, level.is_some())
    };
    let forecast = in_pool(Some(1), ahead)??;
    results(
        &forecast.prediction,
        level,
        list!(groups = forecast.groups.clone()),
        &[&history],
    )
}
