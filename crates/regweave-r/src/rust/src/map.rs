//! From R's tables or paths to the tables of a mapping.

use extendr_api::prelude::*;
use regweave_embed::{Failure, GivenPositions, Mapped, place_markers};
use regweave_io::mapping::{Input, Inputs};

use crate::fit::attend_to_r;
use crate::sheets::{atlas_parts, by_name};
use crate::tables::Given;
use crate::values::{DIALECT, Outcome, argument, field, fields, parse};

/// What R says beside the options of the scan.
#[derive(Default, serde::Deserialize)]
#[serde(default)]
struct Request {
    positions: Option<GivenPositions>,
    responses: Vec<String>,
    factors: Vec<String>,
    by_position: bool,
    fills_covariates: bool,
}

/// `attend` is called as in a fit. If it stops the mapping, the result is `NULL`.
pub fn run(tables: &List, request: &List, options: &List, attend: &Function) -> Outcome<Robj> {
    let request: Request = parse(request)?;
    let options = regweave_embed::options(fields(options), &DIALECT)?;

    let x = genotypes(tables)?;
    let y = Given::required(tables, "y")?.input()?;
    let covariates = Given::named(tables, "covariates").map(|table| table.input());
    let mut inputs = Inputs::new(x, y, covariates.transpose()?);
    let positions = request.positions.map(|given| given.read(argument));
    inputs.positions = positions.transpose()?;
    inputs.responses = request.responses;
    inputs.factors = request.factors;
    inputs.by_position = request.by_position;
    inputs.fills_covariates = request.fills_covariates;

    let watch = |progress| attend_to_r(attend, progress);
    match regweave_embed::map_loci(inputs, options, argument, watch) {
        Err(Failure::Solver(regweave::Error::Cancelled)) => Ok(().into()),
        outcome => outcome.map(result_of),
    }
}

/// X, with the places of its columns if R gave any.
fn genotypes(tables: &List) -> Outcome<Input> {
    let mut x = Given::required(tables, "x")?.input()?;
    if let Input::Table(table) = &mut x
        && let Some(chromosomes) = field(tables, "chromosomes").as_string_vector()
    {
        let positions = field(tables, "positions")
            .as_real_vector()
            .unwrap_or_default();
        place_markers(table.frame_mut(), &chromosomes, &positions)?;
    }
    Ok(x)
}

fn result_of(mapped: Mapped) -> Robj {
    let remarks = list!(notes = mapped.notes, warnings = mapped.warnings);
    list!(
        tables = by_name(mapped.tables),
        atlas = atlas_parts(mapped.atlas),
        remarks = remarks
    )
    .into()
}
