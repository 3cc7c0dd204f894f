//! From R's tables to a model.

use std::ops::ControlFlow;

use extendr_api::prelude::*;
use regweave::{Autoregression, Folds, Frame, Options, TableOptions, Training};
use regweave_embed::{Failure, Fit, Progress, in_pool};
use regweave_io::Table;

use crate::tables::{Given, check_gaps, partners};
use crate::values::{DIALECT, Outcome, argument, bytes_of, failure, fields, matrix, parse};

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

/// The rows that a file of predictors shares with the other tables, and the names of any covariates.
fn joined(
    mut x: Table,
    mut y: Table,
    covariates: Option<Table>,
    by_position: bool,
) -> Outcome<(Frame<'static>, Frame<'static>, Vec<String>)> {
    partners(&x, &y, by_position)?;
    regweave_io::join(&mut x, &mut y, by_position)?;
    let mut kept = Vec::new();
    if let Some(mut covariates) = covariates {
        partners(&x, &covariates, by_position)?;
        kept = regweave_io::join_covariates(&mut x, Some(&mut y), &mut covariates, by_position)?;
    }
    Ok((x.into_frame(), y.into_frame(), kept))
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
        return Ok(in_pool(Some(1), || {
            Training::of_series(y, series, &options)
        })??);
    }
    let (x, covariates) = (
        x.ok_or_else(|| failure("`x` is needed"))?,
        Given::named(tables, "covariates"),
    );
    let covariates = covariates
        .map(|covariates| covariates.copied())
        .transpose()?;
    let (x, y, kept) = match x.file(None)? {
        Some(file) => {
            let y = y.copied()?;
            in_pool(None, || joined(file, y, covariates, request.by_position))??
        }
        None => {
            let mut x = x.borrowed()?;
            let kept = covariates
                .map(|covariates| x.absorb(covariates.into_frame()))
                .transpose()?;
            (x, y.borrowed()?, kept.unwrap_or_default())
        }
    };
    options.keep.extend(kept);
    in_pool(None, || {
        check_gaps(&x, options.missing_x)?;
        Ok(Training::new(x, y, &options)?)
    })?
}

fn options_of(options: &List, request: &Request) -> Outcome<Options> {
    let mut options = regweave_embed::options(fields(options), &DIALECT)?;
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
    let (options, x, y) = (
        options_of(options, &request)?,
        Given::named(tables, "x"),
        Given::required(tables, "y")?,
    );
    let training = prepare(x.as_ref(), &y, tables, &request)?;
    let watch = |progress: Progress| {
        let goes_on = attend.call(pairlist!(progress.share, progress.seconds_left));
        if goes_on.is_ok_and(|answer| answer.as_bool() == Some(true)) {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    };
    let Fit {
        mut file,
        notes,
        warnings,
    } = match regweave_embed::fit(&training, options, &argument, watch) {
        Err(Failure::Solver(regweave::Error::Cancelled)) => return Ok(().into()),
        outcome => outcome?,
    };
    file.one_dimensional = request.one_dimensional;
    let (x, y) = training.tables();
    let fitted = in_pool(Some(1), || x.predict(&file.model))??;
    let warnings: Vec<String> = warnings.into_iter().map(|warning| warning.0).collect();
    Ok(list!(
        model = bytes_of(&file),
        remarks = list!(notes = notes, warnings = warnings),
        fitted = matrix(fitted.as_ref()),
        residuals = matrix((y.matrix() - &fitted).as_ref()),
        rows = y
            .row_numbers()
            .iter()
            .map(|&row| row as i32)
            .collect::<Vec<_>>()
    )
    .into())
}
