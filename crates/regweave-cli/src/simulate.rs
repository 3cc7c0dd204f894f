//! `regweave simulate`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use regweave_datagen::{Graph, Recipe};
use regweave_io::{CsvWriter, write_matrix};

use crate::interrupt;
use crate::messages::{flag, tell};

const EXAMPLES: &str = "Examples:
  regweave simulate --out demo
  regweave simulate --rows 200 --predictors 5000 --responses 30 --graph scale-free --out demo";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The folder for x.csv, y.csv, x-test.csv, y-test.csv and the truth
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The training rows
    #[arg(long, value_name = "N", default_value_t = Recipe::default().rows)]
    rows: usize,
    /// The test rows
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    test_rows: u32,
    /// The columns of X
    #[arg(long, value_name = "D", default_value_t = Recipe::default().predictors)]
    predictors: usize,
    /// The columns of Y
    #[arg(long, value_name = "M", default_value_t = Recipe::default().responses)]
    responses: usize,
    /// The true coefficients of each response
    #[arg(long, value_name = "N", default_value_t = Recipe::default().coefs_per_response)]
    coefs_per_response: usize,
    /// The true network: hub, band, ring or scale-free [default: hub]
    #[arg(long)]
    graph: Option<Graph>,
    /// Seeds every draw
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments {
        ref out,
        rows,
        test_rows,
        predictors,
        responses,
        ..
    } = *arguments;
    let in_flags =
        |error: regweave_datagen::Error| anyhow!("{} {}", flag(error.name), error.reason);
    let mut recipe = Recipe::new(rows, predictors, responses);
    recipe.validate().map_err(in_flags)?;
    (recipe.rows, recipe.coefs_per_response) =
        (rows + test_rows as usize, arguments.coefs_per_response);
    recipe.graph = arguments.graph.unwrap_or(recipe.graph);
    let per_response = 5 * responses + 3 * recipe.coefs_per_response.min(predictors);
    let bytes = 8
        * ((recipe.rows + 8) as u64 * (predictors + responses + 8) as u64
            + responses as u64 * per_response as u64);
    regweave_io::require_memory("the problem", bytes).map_err(|cause| anyhow!(cause))?;
    let problem = recipe.generate(arguments.seed).map_err(in_flags)?;

    let numbered = |prefix: &str, count: usize| {
        (1..=count)
            .map(|i| format!("{prefix}{i}"))
            .collect::<Vec<_>>()
    };
    let (ids, x_names, y_names) = (
        numbered("s", recipe.rows),
        numbered("x", predictors),
        numbered("y", responses),
    );
    interrupt::write_together(|staging| {
        for (part, rows) in [("", 0..rows), ("-test", rows..recipe.rows)] {
            for (side, matrix, names) in [("x", &problem.x, &x_names), ("y", &problem.y, &y_names)]
            {
                let (ids, values) = (
                    Some(("id", &ids[rows.clone()])),
                    matrix.subrows(rows.start, rows.len()),
                );
                staging.add(&out.join(format!("{side}{part}.csv")), |out| {
                    write_matrix(out, ids, names, values)
                })?;
            }
        }
        staging.add(&out.join("true-coefficients.csv"), |out| {
            let mut writer = CsvWriter::new(out, ["predictor", "response", "value"])?;
            problem
                .coefficients
                .iter()
                .try_for_each(|&(j, k, value)| writer.row([&*x_names[j], &y_names[k]], [value]))?;
            writer.finish()
        })?;
        Ok(staging.add(&out.join("true-precision.csv"), |out| {
            regweave_io::write_precision(out, &y_names, problem.precision.as_ref(), None)
        })?)
    })?;
    tell(
        "wrote",
        &format!(
            "x.csv, y.csv, their test rows and the truth, in {}",
            out.display()
        ),
    );
    Ok(())
}
