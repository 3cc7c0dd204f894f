//! `regweave fit`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use regweave::{Event, Method, Model, Options};
use regweave_io::{ModelFile, Table};

use crate::describe::Fit;
use crate::input::{self, Reading, Side};
use crate::settings::{Settings, in_flags};
use crate::{interrupt, report, summary, tell};

const EXAMPLES: &str = "Examples:
  regweave fit --x genes.csv --y traits.csv --out fit
  regweave fit --x genes.tsv.gz --y mirna.tsv --transpose --out fit
  regweave fit --x study.xlsx --responses height,weight --drop notes --out fit
  regweave fit --x x.npy --y y.npy --coefs 100 --edges 10 --out fit";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The predictors: CSV, TSV or other text, gzipped or not; xlsx; or npy
    #[arg(long, value_name = "FILE")]
    x: PathBuf,
    /// The responses
    #[arg(long, value_name = "FILE", required_unless_present = "responses")]
    y: Option<PathBuf>,
    /// The columns that are responses: of --y if given, or else of --x
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    responses: Vec<String>,
    /// The folder for the model, its tables, the network and the report
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    reading: Reading,
}

fn tables(arguments: &Arguments) -> Result<(Table, Table)> {
    let (reading, responses) = (&arguments.reading, &arguments.responses);
    let repeated = responses.iter().enumerate().find(|(i, name)| responses[..*i].contains(name));
    ensure!(repeated.is_none(), "--responses names {:?} twice", repeated.map_or("", |found| found.1));
    let Some(y_path) = &arguments.y else {
        let mut x = input::read(&arguments.x, &reading.options(Side::Both)?)?;
        let y = x.split_off(&x.positions(responses)?);
        return Ok((x, y));
    };
    let mut y_options = reading.options(Side::Y)?;
    y_options.only = (!responses.is_empty()).then(|| responses.clone());
    let mut y = input::read(y_path, &y_options)?;
    if !responses.is_empty() {
        y.keep_columns(&y.positions(responses)?);
    }
    let mut x = input::read(&arguments.x, &reading.options(Side::X)?)?;
    regweave_io::join(&mut x, &mut y, reading.by_position)?;
    Ok((x, y))
}

/// The model, and the cross-validated error of the lasso on the same folds.
fn solve(x: &Table, y: &Table, options: &Options, progress: &ProgressBar) -> Result<(Model, Option<f64>)> {
    let (x, y) = (x.matrix(), y.matrix());
    let needed = regweave::memory_needed(x.nrows(), x.ncols(), y.ncols(), options)?;
    regweave_io::require_memory("the fit", needed).map_err(|cause| anyhow!(cause))?;
    let observer = |event: Event<'_>| {
        match event {
            Event::Tuning { scored, .. } => progress.set_message(format!("tuning, candidate {scored}")),
            Event::Iterate(iterate) => progress.set_message(format!("fitting, step {}", iterate.index())),
            _ => {}
        }
        ControlFlow::Continue(())
    };
    let model = regweave::fit_observed(x, y, options, observer).map_err(in_flags)?;
    let Some(tuning) = &model.report().tuning else { return Ok((model, None)) };
    let lasso_error = tuning.lasso_error().or_else(|| {
        progress.set_message("cross-validating the lasso, for comparison");
        let mut lasso = Options::new(Method::Lasso);
        (lasso.folds, lasso.seed, lasso.standardize) =
            (options.folds.clone(), options.seed, options.standardize);
        // Its network is of no interest here.
        lasso.lambda_omega = Some(1e100);
        regweave::fit(x, y, &lasso).ok()?.report().tuning.as_ref()?.lasso_error()
    });
    Ok((model, lasso_error))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (mut options, out) = (arguments.settings.options(), &arguments.out);
    options.validate().map_err(in_flags)?;
    ensure!(!out.exists() || out.is_dir(), "{}: --out must be a folder, and this is a file", out.display());
    // Started first, so that the threads' own memory is counted when sizes are checked.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.threads.take().unwrap_or(0));
    pool.build_global().context("cannot start the threads; try --threads 1")?;
    rayon::broadcast(|_| std::hint::black_box(vec![0_u8; 64]));

    let progress =
        ProgressBar::new_spinner().with_style(ProgressStyle::with_template("{spinner} {msg} ({elapsed})")?);
    let progress = progress.with_finish(indicatif::ProgressFinish::AndClear).with_message("reading");
    if !progress.is_hidden() {
        progress.enable_steady_tick(Duration::from_millis(100));
    }
    let (x, y) = tables(arguments)?;
    let notes = input::notes([&x, &y]);
    progress.suspend(|| notes.iter().for_each(|note| tell("note", note)));
    progress.set_message("fitting");
    let start = Instant::now();
    let (model, lasso_error) = solve(&x, &y, &options, &progress)?;
    let seconds = start.elapsed().as_secs_f64();

    progress.set_message("writing");
    let names = |table: &Table| table.is_named().then(|| table.names().to_vec());
    let mut file = ModelFile::new(model, names(&x), names(&y))?;
    (file.predictors, file.responses) = (x.names().into(), y.names().into());
    let fit = Fit { file: &file, lasso_error, notes: &notes };
    let network = fit.network();
    let drawing = network.to_svg()?;
    let page = report::page(&fit, &drawing)?;
    interrupt::write_together(|staging| {
        staging.add(&out.join("coefficients.csv"), |out| file.write_coefficients(out))?;
        staging.add(&out.join("precision.csv"), |out| file.write_precision(out))?;
        staging.add_bytes(&out.join("network.svg"), &drawing)?;
        staging.add_bytes(&out.join("network.graphml"), network.to_graphml()?)?;
        staging.add_bytes(&out.join("report.html"), &page)?;
        Ok(staging.add_bytes(&out.join("model.json"), file.to_json())?)
    })?;
    progress.finish_and_clear();
    let closing = format!("Fitted in {seconds:.2} s. The report is {}", out.join("report.html").display());
    writeln!(std::io::stdout(), "{}\n{closing}", summary::text(&fit))?;
    fit.warnings().iter().for_each(|warning| tell("warning", warning));
    Ok(())
}
