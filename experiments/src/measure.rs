//! Running one cell's method, and scoring it off the clock.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use regweave::faer::{Mat, MatRef};
use regweave::{Event, Folds, Model, Options};

use crate::cell::Cell;
use crate::conditional::score_conditional;
use crate::config::{Estimator, Gaps, MethodEntry};
use crate::dataset::{Dataset, Truth};
use crate::findings::{calibration, score_findings};
use crate::metric::Metric;
use crate::record::{Network, Record, Trace};
use crate::reference::{oracle, oracle_penalties, ridge, training_mean};
use crate::score::{
    Entries, Fitted, distance, entries, graph, score, score_against, score_stability,
};

/// Fills in `record`. A fit is cancelled once `is_late`.
pub(crate) fn measure(
    cell: &Cell,
    data: &Dataset,
    is_late: &(dyn Fn() -> bool + Sync),
    record: &mut Record,
) -> Result<()> {
    record.stand_in = data.is_stand_in;
    if let Some(share) = cell.data.entry.missing {
        record.metrics.insert(Metric::MissingShare, share);
    }

    let (x, _) = data.train();
    let y = seen_responses(cell, data);
    let trial = Trial {
        method: &cell.method.entry,
        data,
        x,
        y: y.as_ref(),
        is_late,
    };
    let fitted = trial.estimate(options_for(cell, data), record)?;

    record.metrics.extend(score(&fitted, data));
    if let Some(truth) = &data.truth {
        record.metrics.extend(score_against(truth, &fitted, data));
    }
    // A ratio of nothing to nothing has no value.
    record.metrics.retain(|_, value| value.is_finite());
    Ok(())
}

/// The training Y as the method sees it. A larger share hides the same values and more.
fn seen_responses(cell: &Cell, data: &Dataset) -> Mat<f64> {
    let method = &cell.method.entry;
    let (_, y) = data.train();
    let hidden_share = match method.gaps {
        Gaps::Complete => 0.0,
        Gaps::Missing | Gaps::ColumnMeans => cell.data.entry.missing.unwrap_or(0.0),
    };

    let mut rng = ChaCha8Rng::seed_from_u64(!cell.seed);
    let mut seen = Mat::from_fn(y.nrows(), y.ncols(), |i, k| {
        let is_hidden = rng.random::<f64>() < hidden_share;
        if is_hidden { f64::NAN } else { y[(i, k)] }
    });

    // The reference estimates cannot work with gaps.
    if method.gaps == Gaps::ColumnMeans || method.estimator.is_reference() {
        let means = regweave::observed_means(seen.as_ref());
        regweave::fill_missing(seen.as_mut(), &means);
    }
    if method.scramble {
        scramble(&mut seen, &mut rng);
    }
    seen
}

/// Shuffles the rows of each response on its own.
pub(crate) fn scramble(responses: &mut Mat<f64>, rng: &mut ChaCha8Rng) {
    for k in 0..responses.ncols() {
        responses.col_as_slice_mut(k).shuffle(rng);
    }
}

/// The method's options, with the cell's seed and with folds that suit the data.
fn options_for(cell: &Cell, data: &Dataset) -> Options {
    let mut options = cell.method.entry.options.clone();
    options.missing_responses = true;
    options.seed ^= cell.seed;
    if data.is_series
        && let Folds::Random(count) = options.folds
    {
        options.folds = Folds::TimeOrdered(count);
    }
    options
}

/// A method, and the training rows as it sees them.
struct Trial<'a> {
    method: &'a MethodEntry,
    data: &'a Dataset,
    x: MatRef<'a, f64>,
    y: MatRef<'a, f64>,
    is_late: &'a (dyn Fn() -> bool + Sync),
}

/// What one call of the solver gave.
struct TimedFit {
    model: Model,
    seconds: f64,
    /// The W of each iterate, if they were asked for.
    iterates: Vec<Entries>,
}

impl Trial<'_> {
    fn truth(&self) -> Result<&Truth> {
        self.data
            .truth
            .as_ref()
            .context("this method needs simulated data")
    }

    fn estimate(&self, mut options: Options, record: &mut Record) -> Result<Fitted> {
        match self.method.estimator {
            Estimator::Map | Estimator::MapEachChromosome => bail!("this method needs a study"),
            Estimator::Mean => Ok(training_mean(self.y)),
            Estimator::Ridge => ridge(self.x, self.y),
            Estimator::Oracle => oracle(self.x, self.y, self.truth()?),
            Estimator::Fit => self.fit(&options, record),
            Estimator::OraclePenalties => {
                let best = oracle_penalties(self.x, self.y, self.truth()?, &options)?;
                self.fit(&best, record)
            }
            Estimator::TrueSparsity => {
                let truth = self.truth()?;
                let factor = self.method.budget_factor.unwrap_or(1);
                options.coefs = Some(factor * truth.coefficients.len());
                options.edges = Some(factor * graph(&truth.precision).len());
                self.fit(&options, record)
            }
        }
    }

    /// Fits a model, and records all that only a model can tell.
    fn fit(&self, options: &Options, record: &mut Record) -> Result<Fitted> {
        let fit = self.timed_fit(options, self.method.trace)?;
        let model = &fit.model;
        let coefficients = entries(model.coefficients());

        self.record_times(&fit, options, record)?;
        self.record_findings(model, record);
        self.record_report(model, record)?;

        if let Some(truth) = &self.data.truth
            && !fit.iterates.is_empty()
        {
            record.trace = Some(Trace {
                estimation: distances(&fit.iterates, &truth.coefficients),
                optimization: distances(&fit.iterates, &coefficients),
            });
        }
        if self.method.network {
            record.network = Some(network(model, &self.data.responses));
        }

        Ok(Fitted {
            coefficients,
            intercept: model.intercept().into(),
            precision: Some(model.precision().to_owned()),
        })
    }

    fn timed_fit(&self, options: &Options, keeps_iterates: bool) -> Result<TimedFit> {
        let iterates = Mutex::new(Vec::new());
        let start = Instant::now();
        let model = regweave::fit_observed(self.x, self.y, options, |event| {
            if keeps_iterates && let Event::Iterate(iterate) = event {
                let mut iterates = iterates.lock().expect("no observer panics");
                iterates.push(entries(&iterate.coefficients()));
            }
            if (self.is_late)() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;

        Ok(TimedFit {
            model,
            seconds: start.elapsed().as_secs_f64(),
            iterates: iterates.into_inner()?,
        })
    }

    /// A tuned model is fitted again at its chosen parameters, to time one fit apart from the tuning.
    fn record_times(&self, fit: &TimedFit, options: &Options, record: &mut Record) -> Result<()> {
        let report = fit.model.report();
        let mut seconds = fit.seconds;
        if report.tuning.is_some() {
            record.metrics.insert(Metric::TuningSeconds, seconds);
            seconds = self
                .timed_fit(&report.parameters.fill(options), false)?
                .seconds;
        }

        // Methods with findings have no settings that could be given back, so all of their time counts as tuning.
        let metric = if report.findings.is_some() {
            Metric::TuningSeconds
        } else {
            Metric::FitSeconds
        };
        record.metrics.insert(metric, seconds);
        Ok(())
    }

    /// Findings are judged only where causes were planted.
    fn record_findings(&self, model: &Model, record: &mut Record) {
        if self.data.is_planted
            && let Some(truth) = &self.data.truth
        {
            record.metrics.extend(score_findings(model, truth, self.x));
            if let Some(found) = &model.report().findings {
                record.calibration = calibration(found, truth);
            }
        }
    }

    /// Records how the fit went, and the scores of conditional prediction and stability if they were asked for.
    fn record_report(&self, model: &Model, record: &mut Record) -> Result<()> {
        let report = model.report();
        record.parameters = Some(report.parameters);
        record.status = Some(report.status);
        record.warnings = report.warnings.iter().map(ToString::to_string).collect();

        if self.method.conditional {
            record.metrics.extend(score_conditional(model, self.data)?);
        }
        if let Some(stability) = &report.stability {
            record.metrics.extend(score_stability(stability, self.data));
        }
        Ok(())
    }
}

fn distances(iterates: &[Entries], to: &Entries) -> Vec<f64> {
    iterates
        .iter()
        .map(|iterate| distance(iterate, to))
        .collect()
}

fn network(model: &Model, responses: &[String]) -> Network {
    let edges = model
        .edges()
        .iter()
        .map(|edge| (edge.row, edge.column, edge.partial_correlation))
        .collect();
    Network {
        nodes: responses.to_vec(),
        edges,
    }
}
