//! `regweave fit`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use regweave::{Event, Method, Options, Training};
use regweave_io::ModelFile;

use crate::describe::Fit;
use crate::input::Reading;
use crate::messages::{flag, in_flags, tell, tell_remarks};
use crate::settings::Settings;
use crate::training::{Prepared, Sources};
use crate::{interrupt, report, summary};

const EXAMPLES: &str = "Examples:
  regweave fit --x genes.csv --y traits.csv --out fit
  regweave fit --x snps.csv --y traits.csv --method bayes --out fit
  regweave fit --x genes.tsv.gz --y mirna.tsv --transpose --out fit
  regweave fit --x study.xlsx --responses height,weight --drop notes --out fit
  regweave fit --x x.npy --y y.npy --coefs 100 --edges 10 --out fit
  regweave fit --x snps.csv --y traits.csv --keep age,batch --missing-x mean --stability --out fit
  regweave fit --y prices.csv --lags 1 --log-returns --out fit";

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
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    reading: Reading,
}

/// How far a fit has come, and about how long it has left.
fn estimate(share: f64, elapsed: Duration) -> String {
    if share < 0.03 || elapsed.as_secs() < 2 {
        return "fitting".into();
    }
    format!(
        "fitting, {:.0}% done, roughly {} left",
        100.0 * share,
        HumanDuration(elapsed.mul_f64(1.0 / share - 1.0))
    )
}

/// The model, and the cross-validated error of the lasso on the same folds.
fn solve(
    training: &Training<'_>,
    options: &Options,
    compares: bool,
    progress: &ProgressBar,
) -> Result<(ModelFile, Option<f64>)> {
    let (((rows, predictors), y), start) = (training.shape_and_y(), Instant::now());
    let needed = regweave::memory_needed(rows, predictors, y.ncols(), options)?;
    regweave_io::require_memory("the fit", needed).map_err(|cause| anyhow!(cause))?;
    let observer = |event: Event<'_>| {
        if let Event::Progress { share, .. } = event {
            progress.set_message(estimate(share, start.elapsed()));
        }

        ControlFlow::Continue(())
    };
    let (model, preparation) = training.fit(options, observer).map_err(in_flags)?;
    let file = ModelFile::prepared(model, preparation)?;
    let Some(tuning) = &file.model.report().tuning else {
        return Ok((file, None));
    };
    let lasso_error = tuning.lasso_error().or_else(|| {
        compares.then(|| progress.set_message("cross-validating the lasso, for comparison"))?;
        let mut lasso = Options::new(Method::Lasso);
        (lasso.folds, lasso.seed, lasso.standardize) =
            (options.folds.clone(), options.seed, options.standardize);
        (lasso.missing_responses, lasso.normal_scores) =
            (options.missing_responses, options.normal_scores);
        // Its network is of no interest here.
        lasso.lambda_omega = Some(1e100);
        training
            .fit(&lasso, |_| ControlFlow::Continue(()))
            .ok()?
            .0
            .report()
            .tuning
            .as_ref()?
            .lasso_error()
    });
    Ok((file, lasso_error))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let (mut options, out) = (arguments.settings.options(), &arguments.out);
    options.validate().map_err(in_flags)?;
    ensure!(
        !out.exists() || out.is_dir(),
        "{}: --out must be a folder, and this is a file",
        out.display()
    );
    let allotted =
        regweave_io::allotted_cores().filter(|_| std::env::var_os("RAYON_NUM_THREADS").is_none());
    // Started first, so that the threads' own memory is counted when sizes are checked.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(options.threads.take().or(allotted).unwrap_or(0));
    pool.build_global()
        .context("cannot start the threads; try --threads 1")?;
    rayon::broadcast(|_| std::hint::black_box(vec![0_u8; 64]));

    let progress = ProgressBar::new_spinner()
        .with_style(ProgressStyle::with_template("{spinner} {msg} ({elapsed})")?);
    let progress = progress
        .with_finish(indicatif::ProgressFinish::AndClear)
        .with_message("reading");
    if !progress.is_hidden() {
        progress.enable_steady_tick(Duration::from_millis(100));
    }
    let Prepared {
        training,
        remarks,
        facts,
    } = arguments.sources.read(&arguments.reading)?;
    progress.suspend(|| tell_remarks(&remarks));
    progress.set_message("fitting");
    // On a small problem the comparison takes no noticeable time.
    let ((rows, predictors), y) = training.shape_and_y();
    let compares = arguments.compare || rows * predictors * y.ncols() <= 2_000_000;
    let start = Instant::now();
    let (file, lasso_error) = solve(&training, &options, compares, &progress)?;
    let seconds = start.elapsed().as_secs_f64();

    progress.set_message("writing");
    let fit = Fit {
        file: &file,
        lasso_error,
        warnings: training
            .warnings(&file.model, &flag)
            .into_iter()
            .map(|warning| warning.1)
            .collect(),
        remarks: &remarks,
        reading: &facts,
    };
    // Writing a dense model needs the memory that X holds.
    drop(training);
    let network = fit.network();
    let (drawing, page) = rayon::join(|| network.to_svg(), || report::page(&fit, &network));
    let (drawing, page) = (drawing?, page?);
    interrupt::write_together(|staging| {
        staging.add(&out.join("coefficients.csv"), |out| {
            file.write_coefficients(out)
        })?;
        staging.add(&out.join("precision.csv"), |out| file.write_precision(out))?;
        // An earlier fit's table must not outlive that fit, so it is emptied.
        if options.stability > 0 || out.join("stability.csv").exists() {
            staging.add(&out.join("stability.csv"), |out| file.write_stability(out))?;
        }
        if file.model.report().findings.is_some() || out.join("findings.csv").exists() {
            staging.add(&out.join("findings.csv"), |out| file.write_findings(out))?;
        }
        if file.model.loadings().ncols() > 0 || out.join("loadings.csv").exists() {
            staging.add(&out.join("loadings.csv"), |out| file.write_loadings(out))?;
        }
        staging.add_bytes(&out.join("network.svg"), &drawing)?;
        staging.add_bytes(&out.join("network.graphml"), network.to_graphml()?)?;
        staging.add_bytes(&out.join("report.html"), &page)?;
        Ok(staging.add(&out.join("model.json"), |out| file.write_json(out))?)
    })?;
    progress.finish_and_clear();
    let closing = format!(
        "Fitted in {seconds:.2} s. The report is {}",
        out.join("report.html").display()
    );
    writeln!(std::io::stdout(), "{}\n{closing}", summary::text(&fit))?;
    fit.warnings
        .iter()
        .for_each(|warning| tell("warning", warning));
    Ok(())
}
