//! From R's tables to a model.

use std::ops::ControlFlow;

use extendr_api::prelude::*;
use regweave::{Autoregression, Folds, Frame, Options, TableOptions, Training};
use regweave_embed::{Failure, Fit, Progress, in_pool};
use regweave_io::Table;

use crate::sheets::atlas_parts;
use crate::tables::{Given, check_gaps, copy_of, partners, row_numbers};
use crate::values::{DIALECT, Outcome, argument, bytes_of, fields, matrix, parse, reworded};

/// What R says beside the solver's options.
#[derive(Default, serde::Deserialize)]
#[serde(default)]
struct Request {
    tables: TableOptions,
    series: Option<Autoregression>,
    folds: Option<usize>,
    time_ordered: bool,
    by_position: bool,
    one_dimensional: bool,
}

/// X with its covariates, and Y, with the same rows in the same order.
struct Joined<'a> {
    x: Frame<'a>,
    y: Frame<'a>,
    /// The names of the columns of X that came from the covariates.
    covariates: Vec<String>,
}

/// Keeps the rows that a file of predictors shares with the other tables.
fn join_to_file(
    mut x: Table,
    mut y: Table,
    covariates: Option<Table>,
    by_position: bool,
) -> Outcome<Joined<'static>> {
    // `partners` is called only for its errors, which are in R's words.
    partners(&x, &y, by_position)?;
    regweave_io::join(&mut x, &mut y, by_position)?;

    let mut names = Vec::new();
    if let Some(mut covariates) = covariates {
        partners(&x, &covariates, by_position)?;
        names = regweave_io::join_covariates(&mut x, Some(&mut y), &mut covariates, by_position)?;
    }

    Ok(Joined {
        x: x.into_frame(),
        y: y.into_frame(),
        covariates: names,
    })
}

/// Pairs the rows of R's own tables in order, with no copy of X or Y.
fn join_in_order<'a>(x: &'a Given, y: &'a Given, covariates: Option<Table>) -> Outcome<Joined<'a>> {
    let mut x = x.borrowed()?;
    let names = match covariates {
        Some(covariates) => x.absorb(covariates.into_frame())?,
        None => Vec::new(),
    };

    Ok(Joined {
        x,
        y: y.borrowed()?,
        covariates: names,
    })
}

fn prepare<'a>(
    x: Option<&'a Given>,
    y: &'a Given,
    tables: &List,
    request: &Request,
) -> Outcome<Training<'a>> {
    let mut options = request.tables.clone();
    if let Some(series) = request.series {
        let y = y.borrowed()?;
        let training = in_pool(Some(1), || Training::of_series(y, series, &options))??;
        return Ok(training);
    }

    let covariates = copy_of(tables, "covariates")?;
    let Some(x) = x else {
        return prepare_network(y, covariates, &options);
    };
    let joined = match x.file(None)? {
        Some(file) => {
            let y = y.copied()?;
            in_pool(None, || {
                join_to_file(file, y, covariates, request.by_position)
            })??
        }
        None => join_in_order(x, y, covariates)?,
    };

    options.keep.extend(joined.covariates);
    in_pool(None, || {
        check_gaps(&joined.x, options.missing_x)?;
        Ok(Training::new(joined.x, joined.y, &options)?)
    })?
}

fn prepare_network<'a>(
    y: &'a Given,
    covariates: Option<Table>,
    options: &TableOptions,
) -> Outcome<Training<'a>> {
    let y = y.borrowed()?;
    let covariates = covariates.map(Table::into_frame);
    in_pool(None, || {
        if let Some(covariates) = &covariates {
            check_gaps(covariates, options.missing_x)?;
        }
        Ok(Training::of_network(y, covariates, options)?)
    })?
}

fn options_of(options: &List, request: &Request) -> Outcome<Options> {
    let mut options: Options = regweave_embed::options(fields(options), &DIALECT)?;
    let count = request.folds.unwrap_or(options.folds.count());
    options.folds = if request.time_ordered {
        Folds::TimeOrdered(count)
    } else {
        Folds::Random(count)
    };
    options.missing_responses = true;

    options.validate()?;
    Ok(options)
}

/// `attend` is called with the share that is done and the seconds left. Unless it returns `TRUE`, the
/// fit stops and the result is `NULL`.
pub fn run(tables: &List, request: &List, options: &List, attend: &Function) -> Outcome<Robj> {
    let request: Request = parse(request)?;
    let options = options_of(options, &request)?;
    let x = Given::named(tables, "x");
    let y = Given::required(tables, "y")?;
    let training = prepare(x.as_ref(), &y, tables, &request)?;

    let watch = |progress| attend_to_r(attend, progress);
    let mut fit = match regweave_embed::fit(&training, options, &argument, watch) {
        Err(Failure::Solver(regweave::Error::Cancelled)) => return Ok(().into()),
        outcome => outcome?,
    };

    fit.file.one_dimensional = request.one_dimensional;
    result_of(fit, &training)
}

pub fn attend_to_r(attend: &Function, progress: Progress) -> ControlFlow<()> {
    let answer = attend.call(pairlist!(progress.share, progress.seconds_left));
    if answer.is_ok_and(|answer| answer.as_bool() == Some(true)) {
        ControlFlow::Continue(())
    } else {
        ControlFlow::Break(())
    }
}

/// The model, its remarks, the views of its credible sets, and its fitted values and residuals on the rows that were used.
fn result_of(fit: Fit, training: &Training<'_>) -> Outcome<Robj> {
    let (x, y) = training.tables();
    let fitted = in_pool(Some(1), || x.predict(&fit.file.model))??;
    let residuals = y.matrix() - &fitted;
    let warnings: Vec<String> = fit.warnings.into_iter().map(|(text, _)| text).collect();

    let result = list!(
        model = bytes_of(&fit.file),
        remarks = list!(notes = reworded(&fit.notes), warnings = reworded(&warnings)),
        views = fit.views.map_or_else(|| Robj::from(()), atlas_parts),
        fitted = matrix(fitted.as_ref()),
        residuals = matrix(residuals.as_ref()),
        rows = row_numbers(y)
    );
    Ok(result.into())
}
