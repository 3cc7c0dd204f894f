//! `regweave fit`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, anyhow};
use indicatif::ProgressBar;
use regweave::{Event, Method, Options, OwnCodes, Training};
use regweave_io::layout::Layouts;
use regweave_io::pictures::{self, Picture};
use regweave_io::{ModelFile, Staging};

use crate::describe::Fit;
use crate::input::Reading;
use crate::job::{check_folder, progress_message, spinner, start_threads};
use crate::messages::{flag, in_flags, tell, tell_remarks};
use crate::settings::Settings;
use crate::training::Sources;
use crate::words::Fact;
use crate::{interrupt, report, summary};

const EXAMPLES: &str = "Examples:
  regweave fit --x genes.csv --y traits.csv --out fit
  regweave fit --x snps.csv --y traits.csv --method bayes --out fit
  regweave fit --x genes.tsv.gz --y mirna.tsv --transpose --out fit
  regweave fit --x study.xlsx --responses height,weight --drop notes --out fit
  regweave fit --x x.npy --y y.npy --coefs 100 --edges 10 --out fit
  regweave fit --x snps.csv --y traits.csv --keep age,batch --missing-x mean --stability --out fit
  regweave fit --y genes.csv --covariates batch.csv --hidden auto --stability --out network
  regweave fit --y prices.csv --lags 1 --log-returns --out fit";

/// A penalty on Ω that no edge can overcome. `Options` has no other way to ask the lasso for no network.
const NO_NETWORK_PENALTY: f64 = 1e100;
/// Up to this product of rows, predictors and responses, a comparison with the lasso takes no noticeable time.
const SMALL_PROBLEM: usize = 2_000_000;
/// From this many rows, `coefficients.csv` takes about 10 MB.
const MANY_COEFFICIENTS: usize = 250_000;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    sources: Sources,
    /// The folder for the model, its tables, the network and the report
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Always show the lasso's cross-validated error, even where tuning did not need it
    #[arg(long)]
    compare: bool,
    /// Leave the dense background's rows out of coefficients.csv. The model keeps them (bayes, blend)
    #[arg(long)]
    omit_background: bool,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let folder = &arguments.out;
    let mut options = arguments.settings.options();
    options.validate().map_err(in_flags)?;
    check_folder(folder)?;

    // The threads start first, so that their own memory is counted when sizes are checked.
    start_threads(options.threads.take())?;

    let progress = spinner("reading")?;
    let mut prepared = arguments.sources.read(&arguments.reading)?;
    let training = prepared.training;
    if let Some(text) = training.describe_groups(&options.folds) {
        prepared.facts.push(Fact::new("Groups", text));
    }
    progress.suspend(|| tell_remarks(&prepared.remarks));

    progress.set_message("fitting");
    let start = Instant::now();
    let file = solve(&training, &options, prepared.own_codes, &progress)?;
    let may_refit = arguments.compare || is_small(&training);
    let lasso_error = match &file.model.report().tuning {
        Some(tuning) if may_refit => tuning
            .lasso_error()
            .or_else(|| cross_validate_lasso(&training, &options, &progress)),
        Some(tuning) => tuning.lasso_error(),
        None => None,
    };
    let seconds = start.elapsed().as_secs_f64();

    progress.set_message("writing");
    let warnings = training.warnings(&file.model, &flag);
    let mut fit = Fit {
        file: &file,
        is_network: arguments.sources.is_network(),
        omits_background: arguments.omit_background && file.model.report().findings.is_some(),
        lasso_error,
        warnings: warnings.into_iter().map(|(_, text)| text).collect(),
        remarks: &prepared.remarks,
        reading: &prepared.facts,
        pictures: pictures(&training, &file),
    };

    // Writing a dense model needs the memory that X holds.
    drop(training);
    write_results(&fit, &prepared.layouts, &options, folder)?;
    progress.finish_and_clear();

    // It casts no doubt on the results, so the report does not open on it.
    fit.warnings.extend(large_file_warning(&fit));
    print_summary(&fit, seconds, folder)
}

/// Fits the model, unless that would need more memory than there is.
fn solve(
    training: &Training<'_>,
    options: &Options,
    own_codes: OwnCodes,
    progress: &ProgressBar,
) -> Result<ModelFile> {
    let start = Instant::now();
    let needed = training.memory_needed(options)?;
    regweave_io::require_memory("the fit", needed).map_err(|cause| anyhow!(cause))?;

    let observer = |event: Event<'_>| {
        if let Event::Progress { share, .. } = event {
            progress.set_message(progress_message("fitting", share, start.elapsed()));
        }
        ControlFlow::Continue(())
    };
    let (model, mut preparation) = training.fit(options, observer).map_err(in_flags)?;
    preparation.steps.own_codes = own_codes;
    Ok(ModelFile::prepared(model, preparation)?)
}

fn pictures(training: &Training<'_>, file: &ModelFile) -> Vec<Picture> {
    let report = file.model.report();
    let (x, y) = training.tables();
    match &report.findings {
        Some(found) => pictures::of_findings(x, y, found, &report.kept),
        None => Vec::new(),
    }
}

fn is_small(training: &Training<'_>) -> bool {
    let ((rows, predictors), y) = training.shape_and_y();
    rows * predictors * y.ncols() <= SMALL_PROBLEM
}

/// The lasso's error on the folds of these options. It is only a comparison, so a failure is not an error.
fn cross_validate_lasso(
    training: &Training<'_>,
    options: &Options,
    progress: &ProgressBar,
) -> Option<f64> {
    progress.set_message("cross-validating the lasso, for comparison");

    let mut lasso = Options::new(Method::Lasso);
    lasso.folds = options.folds.clone();
    lasso.seed = options.seed;
    lasso.standardize = options.standardize;
    lasso.missing_responses = options.missing_responses;
    lasso.normal_scores = options.normal_scores;
    lasso.lambda_omega = Some(NO_NETWORK_PENALTY);

    let (model, _) = training.fit(&lasso, |_| ControlFlow::Continue(())).ok()?;
    model.report().tuning.as_ref()?.lasso_error()
}

/// A warning if a dense background makes `coefficients.csv` large.
fn large_file_warning(fit: &Fit<'_>) -> Option<String> {
    let model = &fit.file.model;
    let rows = model.coefficients().len();
    let writes_background = model.report().findings.is_some() && !fit.omits_background;

    (writes_background && rows >= MANY_COEFFICIENTS).then(|| {
        format!(
            "coefficients.csv has {rows} rows, nearly all of them the tiny effects of the background; \
             --omit-background leaves those out of the file, and the model keeps them"
        )
    })
}

/// Replaces the files in the folder, either all of them or none.
fn write_results(fit: &Fit<'_>, layouts: &Layouts, options: &Options, folder: &Path) -> Result<()> {
    let file = fit.file;
    let network = fit.network();
    let (drawing, page) = rayon::join(|| network.to_svg(), || report::page(fit, &network));
    let drawing = drawing?;
    let page = page?;

    interrupt::write_together(|staging| {
        stage_tables(staging, fit, options, folder)?;
        staging.add_bytes(&folder.join("network.svg"), &drawing)?;
        staging.add_bytes(&folder.join("network.graphml"), network.to_graphml()?)?;
        staging.add_bytes(&folder.join("report.html"), &page)?;
        staging.add_bytes(&folder.join(Layouts::FILE_NAME), layouts.to_json())?;
        staging.add(&folder.join("model.json"), |out| file.write_json(out))?;
        Ok(())
    })
}

/// An earlier fit's table must not outlive that fit, so one that this fit lacks is emptied if it exists.
fn stage_tables(
    staging: &mut Staging,
    fit: &Fit<'_>,
    options: &Options,
    folder: &Path,
) -> Result<()> {
    let file = fit.file;
    staging.add(&folder.join("coefficients.csv"), |out| {
        if fit.omits_background {
            file.write_coefficients_without_background(out)
        } else {
            file.write_coefficients(out)
        }
    })?;
    staging.add(&folder.join("precision.csv"), |out| {
        file.write_precision(out)
    })?;

    let stability = folder.join("stability.csv");
    if options.stability > 0 || stability.exists() {
        staging.add(&stability, |out| file.write_stability(out))?;
    }

    let findings = folder.join("findings.csv");
    if file.model.report().findings.is_some() || findings.exists() {
        staging.add(&findings, |out| file.write_findings(out))?;
    }

    let loadings = folder.join("loadings.csv");
    if file.model.loadings().ncols() > 0 || loadings.exists() {
        staging.add(&loadings, |out| file.write_loadings(out))?;
    }
    Ok(())
}

fn print_summary(fit: &Fit<'_>, seconds: f64, folder: &Path) -> Result<()> {
    let report = folder.join("report.html");
    let closing = format!(
        "Fitted in {seconds:.2} s. The report is {}",
        report.display()
    );
    writeln!(std::io::stdout(), "{}\n{closing}", summary::text(fit))?;

    for warning in &fit.warnings {
        tell("warning", warning);
    }
    Ok(())
}
