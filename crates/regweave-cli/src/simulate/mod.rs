//! `regweave simulate`.

mod expression;
mod study;

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use regweave_datagen::{ExpressionRecipe, Graph, Problem, Recipe, StudyRecipe};
use regweave_io::{CsvWriter, Staging, write_matrix};

use crate::interrupt;
use crate::messages::{flag, tell};
use crate::words::numbered;

const EXAMPLES: &str = "Examples:
  regweave simulate --out demo
  regweave simulate --rows 200 --predictors 5000 --responses 30 --graph scale-free --out demo
  regweave simulate --study --out study
  regweave simulate --study --genes 200 --predictors 20000 --out eqtl";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The folder for x.csv, y.csv, x-test.csv, y-test.csv and the truth
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Write a genetic study for map instead: PLINK genotypes, traits, covariates and the true causes
    #[arg(long, conflicts_with_all = ["test_rows", "graph"])]
    study: bool,
    /// Make the study one of expression, for map --window: this many genes, half of them with causes nearby
    #[arg(
        long,
        value_name = "N",
        requires = "study",
        conflicts_with = "responses"
    )]
    genes: Option<usize>,
    /// The training rows
    #[arg(long, value_name = "N", default_value_t = Recipe::default().rows)]
    rows: usize,
    /// The test rows
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    test_rows: u32,
    /// The columns of X
    #[arg(long, value_name = "D", default_value_t = Recipe::default().predictors)]
    predictors: usize,
    /// The columns of Y, of which a study has 4 by default
    #[arg(long, value_name = "M", default_value_t = Recipe::default().responses, default_value_if("study", "true", "4"))]
    responses: usize,
    /// The true coefficients of each response, of which a study has 2 by default. A gene has at most this many
    #[arg(long, value_name = "N", default_value_t = Recipe::default().coefs_per_response, default_value_if("study", "true", "2"))]
    coefs_per_response: usize,
    /// The true network: hub, band, ring or scale-free [default: hub]
    #[arg(long)]
    graph: Option<Graph>,
    /// Seeds every draw
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    if let Some(genes) = arguments.genes {
        write_expression(arguments, genes)
    } else if arguments.study {
        write_study(arguments)
    } else {
        write_problem(arguments)
    }
}

fn write_expression(arguments: &Arguments, genes: usize) -> Result<()> {
    /// An allowance, in numbers, for what a sample and a gene each take beside the expression.
    const MARGIN: u64 = 32;

    let mut recipe = ExpressionRecipe::new(arguments.rows, arguments.predictors, genes);
    recipe.coefs_per_response = arguments.coefs_per_response;
    recipe.validate().map_err(in_flags)?;

    let numbers = (recipe.rows as u64 + MARGIN) * (genes as u64 + MARGIN);
    let bytes = size_of::<f64>() as u64 * numbers;
    regweave_io::require_memory("the study", bytes).map_err(|cause| anyhow!(cause))?;

    let study = recipe.generate(arguments.seed).map_err(in_flags)?;
    let files = expression::Files::new(&study);
    interrupt::write_together(|staging| files.stage(staging, &arguments.out))?;

    let files =
        "genotypes.bed with its .bim and .fam, genes.bed, covariates.csv and true-causes.csv";
    tell("wrote", &format!("{files}, in {}", arguments.out.display()));
    Ok(())
}

fn write_study(arguments: &Arguments) -> Result<()> {
    /// An allowance for a marker's name, place and founders.
    const BYTES_PER_MARKER: u64 = 400;

    let mut recipe = StudyRecipe::new(arguments.rows, arguments.predictors, arguments.responses);
    recipe.coefs_per_response = arguments.coefs_per_response;
    recipe.validate().map_err(in_flags)?;

    let mut tables = Recipe::new(recipe.rows, recipe.predictors, recipe.responses);
    tables.coefs_per_response = recipe.coefs_per_response;
    let bytes = memory_needed(&tables) + BYTES_PER_MARKER * recipe.predictors as u64;
    regweave_io::require_memory("the study", bytes).map_err(|cause| anyhow!(cause))?;

    let study = recipe.generate(arguments.seed).map_err(in_flags)?;
    interrupt::write_together(|staging| study::Files::new(&study).stage(staging, &arguments.out))?;

    let files =
        "genotypes.bed with its .bim and .fam, traits.csv, covariates.csv and true-causes.csv";
    tell("wrote", &format!("{files}, in {}", arguments.out.display()));
    Ok(())
}

fn write_problem(arguments: &Arguments) -> Result<()> {
    let recipe = recipe(arguments)?;
    regweave_io::require_memory("the problem", memory_needed(&recipe))
        .map_err(|cause| anyhow!(cause))?;
    let problem = recipe.generate(arguments.seed).map_err(in_flags)?;

    let output = Output {
        problem: &problem,
        folder: &arguments.out,
        ids: numbered("s", recipe.rows),
        predictors: numbered("x", recipe.predictors),
        responses: numbered("y", recipe.responses),
    };
    interrupt::write_together(|staging| {
        output.stage_rows(staging, 0..arguments.rows, "")?;
        output.stage_rows(staging, arguments.rows..recipe.rows, "-test")?;
        output.stage_truth(staging)
    })?;

    let folder = arguments.out.display();
    tell(
        "wrote",
        &format!("x.csv, y.csv, their test rows and the truth, in {folder}"),
    );
    Ok(())
}

/// The recipe for the training rows and the test rows together.
fn recipe(arguments: &Arguments) -> Result<Recipe> {
    // The sizes are checked before the test rows are added, so that an error is about `--rows` as it was given.
    let mut recipe = Recipe::new(arguments.rows, arguments.predictors, arguments.responses);
    recipe.validate().map_err(in_flags)?;

    recipe.rows = arguments.rows + arguments.test_rows as usize;
    recipe.coefs_per_response = arguments.coefs_per_response;
    recipe.graph = arguments.graph.unwrap_or(recipe.graph);
    Ok(recipe)
}

fn in_flags(error: regweave_datagen::Error) -> anyhow::Error {
    anyhow!("{} {}", flag(error.name), error.reason)
}

/// About how many bytes it takes to generate the problem and write it.
fn memory_needed(recipe: &Recipe) -> u64 {
    /// An allowance, in numbers, for each row and each column beyond its cells.
    const MARGIN: usize = 8;
    /// An allowance for matrices of the size of Ω.
    const SQUARE_MATRICES: usize = 5;
    /// A true coefficient is held as its predictor, its response and its value.
    const NUMBERS_PER_COEFFICIENT: usize = 3;

    let columns = recipe.predictors + recipe.responses;
    let tables = (recipe.rows + MARGIN) as u64 * (columns + MARGIN) as u64;

    let coefficients = recipe.coefs_per_response.min(recipe.predictors);
    let per_response = SQUARE_MATRICES * recipe.responses + NUMBERS_PER_COEFFICIENT * coefficients;
    let truth = recipe.responses as u64 * per_response as u64;

    size_of::<f64>() as u64 * (tables + truth)
}

/// A problem with the names of its rows and columns, and the folder that it goes to.
struct Output<'a> {
    problem: &'a Problem,
    folder: &'a Path,
    ids: Vec<String>,
    predictors: Vec<String>,
    responses: Vec<String>,
}

impl Output<'_> {
    /// Stages these rows of X and of Y, in files whose names end in `suffix`.
    fn stage_rows(&self, staging: &mut Staging, rows: Range<usize>, suffix: &str) -> Result<()> {
        let ids = Some(("id", &self.ids[rows.clone()]));
        let tables = [
            ("x", &self.problem.x, &self.predictors),
            ("y", &self.problem.y, &self.responses),
        ];

        for (stem, matrix, names) in tables {
            let path = self.folder.join(format!("{stem}{suffix}.csv"));
            let values = matrix.subrows(rows.start, rows.len());
            staging.add(&path, |out| write_matrix(out, ids, names, values))?;
        }
        Ok(())
    }

    fn stage_truth(&self, staging: &mut Staging) -> Result<()> {
        staging.add(&self.folder.join("true-coefficients.csv"), |out| {
            let mut writer = CsvWriter::new(out, ["predictor", "response", "value"])?;
            for &(j, k, value) in &self.problem.coefficients {
                writer.row([&*self.predictors[j], &self.responses[k]], [value])?;
            }
            writer.finish()
        })?;

        let precision = self.problem.precision.as_ref();
        staging.add(&self.folder.join("true-precision.csv"), |out| {
            regweave_io::write_precision(out, &self.responses, precision, None)
        })?;
        Ok(())
    }
}
