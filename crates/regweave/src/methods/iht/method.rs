//! The method `iht`: choose the settings, start with Algorithm 2, then run Algorithm 1.

use super::descent::Descent;
use super::printed;
use super::start::{edge_count, share_of, start};
use super::support::{SupportSearch, usual_threshold};
use super::threshold::{Budget, Run, Steps, Watch};
use super::tune::tune;
use crate::data::Sample;
use crate::error::{Error, Result};
use crate::estimate::{Estimate, lasso};
use crate::methods::estimator::{gaps_refused, with_wider_penalties};
use crate::methods::{Course, Estimator, Extras, Job, Purpose, Solution};
use crate::options::{Options, PROHIBITIVE};
use crate::progress::{Control, Event, Iterate};
use crate::regression::Regression;
use crate::report::{Parameters, Status, Warning};
use crate::tuning::{TuningLog, parts};

/// The most subsets in Algorithm 3. Each holds a mask of all the rows, so they cost memory.
const MAX_SUBSETS: usize = 1000;

/// By default every step uses the line search and all the rows. These are the *usual steps*.
#[derive(Clone, Copy, Default)]
pub(crate) struct Iht {
    /// The sizes of the steps, for Algorithm 1 as it is printed.
    fixed_steps: Option<Steps>,
    /// The seed that deals the rows into subsets, for Algorithm 3.
    resampling_seed: Option<u64>,
}

impl Estimator for Iht {
    fn accept_gaps(&self) -> Result<()> {
        if self.takes_usual_steps() {
            Ok(())
        } else {
            Err(gaps_refused("fixed steps and resampling"))
        }
    }

    fn needs_folds(&self, given: &Parameters, _: usize) -> bool {
        given.coefs.is_none() && given.threshold.is_none()
    }

    fn for_half(&self, chosen: &Parameters) -> Parameters {
        let mut parameters = with_wider_penalties(chosen);
        if chosen.threshold.is_some() {
            // The threshold chooses again in each refit. A fixed number would fill up with noise.
            parameters.coefs = None;
        }
        if self.resampling_seed.is_some() {
            parameters.iterations = None;
        }
        parameters
    }

    fn solve(&self, job: &Job<'_>) -> Result<Solution> {
        match job.purpose {
            // Half of the rows are too few to be divided again.
            Purpose::Half => Self {
                resampling_seed: None,
                ..*self
            }
            .fit(job),
            Purpose::Main | Purpose::Repeat(_) => self.fit(job),
        }
    }
}

impl Iht {
    pub fn new(options: &Options) -> Self {
        let steps = options.step_w.zip(options.step_omega);
        Self {
            fixed_steps: steps.map(|(w, omega)| Steps { w, omega }),
            resampling_seed: options.resample.then_some(options.seed),
        }
    }

    /// A quick fit at the usual threshold, without a network. Its residuals show what the noise is
    /// like.
    pub fn pilot(job: &Job<'_>) -> Result<Solution> {
        let given = Parameters {
            threshold: Some(usual_threshold(job.sample)),
            edges: Some(0),
            lambda_omega: Some(PROHIBITIVE),
            ..Parameters::default()
        };
        Self::default().fit(&Job {
            sample: job.sample,
            folds: &[],
            given,
            purpose: Purpose::Half,
            control: job.control.rough(),
        })
    }

    fn takes_usual_steps(&self) -> bool {
        self.fixed_steps.is_none() && self.resampling_seed.is_none()
    }

    fn fit(&self, job: &Job<'_>) -> Result<Solution> {
        let subsets = self.subsets(job)?;
        let mut log = TuningLog::default();
        let (mut parameters, kept_share) = self.choose_settings(job, &mut log)?;
        if self.resampling_seed.is_some() {
            parameters.iterations = Some(subsets.len());
        }

        let mut start = initialize(job, &parameters)?;
        if let Some(threshold) = parameters.threshold {
            let selected = select_by_threshold(job, &start, threshold, &mut parameters)?;
            // The other ways of stepping follow the paper, which runs from the start itself.
            if self.takes_usual_steps() {
                start = selected;
            }
        }
        let budget = self.budget(job, &start, &parameters, kept_share)?;
        parameters.coefs = Some(budget.coefs);
        parameters.edges = Some(budget.edges);

        let run = self.run(job, &start, budget, parameters.iterations, &subsets)?;
        let course = Course {
            parameters,
            status: run.status,
            iterations: run.iterations,
            log,
        };
        Ok(Solution {
            extras: Extras::Iht { kept_share },
            ..Solution::of(&run.estimate, course)
        })
    }

    /// Algorithm 3's disjoint subsets of the rows. There are none without resampling.
    fn subsets<'a>(&self, job: &Job<'a>) -> Result<Vec<Sample<'a>>> {
        let Some(seed) = self.resampling_seed else {
            return Ok(Vec::new());
        };
        let sample = job.sample;
        let rows = sample.train.len();

        let count = job
            .given
            .iterations
            .unwrap_or_else(|| usual_subset_count(sample));
        let most = rows.min(MAX_SUBSETS);
        if count > most {
            let reason = format!("must be at most {most} when each step takes its own rows");
            return Err(Error::option("iterations", reason));
        }
        Ok(parts(rows, count, seed)
            .into_iter()
            .map(|rows| sample.subset(rows))
            .collect())
    }

    /// The given or tuned settings, and the share of the starting lasso's non-zeros to keep if
    /// neither a budget nor a threshold sets their number.
    fn choose_settings(&self, job: &Job<'_>, log: &mut TuningLog) -> Result<(Parameters, f64)> {
        if job.folds.is_empty() {
            let kept_share = match job.purpose {
                Purpose::Repeat(lesson) => lesson.kept_share,
                Purpose::Main | Purpose::Half => 1.0,
            };
            return Ok((job.given, kept_share));
        }

        // Fixed steps and resampling are not tuned themselves. They use the usual fit's sparsity.
        let mut given = job.given;
        if !self.takes_usual_steps() {
            given.iterations = None;
        }
        let (mut parameters, kept_share) = tune(&Job { given, ..*job }, log)?;

        // Tuning sets a number of steps only for a fit that it stops early.
        if parameters.iterations.is_some() && parameters.coefs != Some(0) {
            log.warnings.push(Warning::PredictionOnly);
        }
        if job.given.iterations.is_some() || !self.takes_usual_steps() {
            parameters.iterations = job.given.iterations;
        }
        Ok((parameters, kept_share))
    }

    /// The budgets in `parameters`, with any that is absent taken from `start`.
    fn budget(
        &self,
        job: &Job<'_>,
        start: &Estimate<'_>,
        parameters: &Parameters,
        kept_share: f64,
    ) -> Result<Budget> {
        let at_start = start.regression.count();
        let coefs = parameters
            .coefs
            .unwrap_or_else(|| share_of(at_start, kept_share));
        if let Some(edges) = parameters.edges {
            return Ok(Budget { coefs, edges });
        }

        let first = Budget {
            coefs,
            edges: edge_count(start)?,
        };
        let stays_near_start = parameters.iterations.is_some() && self.takes_usual_steps();
        let cannot_move = coefs + at_start == 0 && job.sample.missing.is_none();
        if stays_near_start || cannot_move {
            return Ok(first);
        }

        // The start's residuals still hold signal, so count the edges again after a rough run.
        let mut rough = run_to_convergence(start, first, job.control.rough(), &|_, _| Ok(()))?;
        if job.factors() > 0 {
            rough
                .estimate
                .fit_noise(job.factors(), None, job.control.rough())?;
        }
        Ok(Budget {
            coefs,
            edges: edge_count(&rough.estimate)?,
        })
    }

    /// Algorithm 1, for this many `iterations` or else until it converges.
    fn run<'a>(
        &self,
        job: &Job<'a>,
        start: &Estimate<'a>,
        budget: Budget,
        iterations: Option<usize>,
        subsets: &'a [Sample<'a>],
    ) -> Result<Run<'a>> {
        let control = job.control;
        let watch: Watch<'_> = &|index, source| match job.purpose {
            Purpose::Main => control
                .monitor
                .send(Event::Iterate(Iterate { index, source })),
            Purpose::Repeat(_) | Purpose::Half => control.monitor.poll(),
        };

        if let Some(steps) = self.fixed_steps {
            printed::run(start, budget, steps, iterations, subsets, control, watch)
        } else if self.resampling_seed.is_some() {
            run_resampled(start, budget, subsets, watch)
        } else if let Some(iterations) = iterations {
            run_stopped_early(start, budget, iterations, control, watch)
        } else {
            run_to_convergence(start, budget, control, watch)
        }
    }
}

/// The paper's ⌈log(n / log dm)⌉.
fn usual_subset_count(sample: &Sample<'_>) -> usize {
    let entries = sample.data.predictors() as f64 * sample.data.responses.len() as f64;
    (sample.size() / (entries + 2.0).ln()).ln().ceil().max(1.0) as usize
}

/// Algorithm 2: the lasso, and then the graphical lasso of its residuals.
fn initialize<'a>(job: &Job<'a>, parameters: &Parameters) -> Result<Estimate<'a>> {
    let Parameters {
        coefs,
        lambda_w,
        lambda_omega,
        ..
    } = *parameters;

    let regression = if coefs == Some(0) && lambda_w.is_none() {
        Regression::new(job.sample)
    } else {
        lasso(job.sample, lambda_w, exactness(job, lambda_w))?.0
    };
    start(regression, parameters, exactness(job, lambda_omega))
}

/// If nobody chose a penalty, its solution only serves as a start and need not be exact.
fn exactness<'a>(job: &Job<'a>, penalty: Option<f64>) -> Control<'a> {
    if penalty.is_some() {
        job.control
    } else {
        job.control.rough()
    }
}

/// The estimate on the supports that `threshold` selects. The budgets that were not given are set
/// to the sizes of those supports.
fn select_by_threshold<'a>(
    job: &Job<'a>,
    start: &Estimate<'a>,
    threshold: f64,
    parameters: &mut Parameters,
) -> Result<Estimate<'a>> {
    let given = job.given;
    let mut search = SupportSearch::new(start.clone(), job.factors());
    search.search(threshold, None, job.control)?;

    // A budget that the search meets by itself changes nothing, so that a fit's own settings
    // reproduce it.
    if given
        .edges
        .is_some_and(|edges| edges != search.estimate.precision.graph().len())
    {
        search = SupportSearch::new(start.clone(), job.factors());
        search.search(threshold, given.edges, job.control)?;
    }

    parameters.coefs = given.coefs.or(Some(search.estimate.regression.count()));
    parameters.edges = given
        .edges
        .or(Some(search.estimate.precision.graph().len()));
    Ok(search.estimate)
}

fn begin<'a>(start: &Estimate<'a>, budget: Budget, watch: Watch<'_>) -> Result<Descent<'a>> {
    let descent = Descent::new(start, budget);
    watch(0, &descent.estimate)?;
    Ok(descent)
}

fn run_to_convergence<'a>(
    start: &Estimate<'a>,
    budget: Budget,
    control: Control<'_>,
    watch: Watch<'_>,
) -> Result<Run<'a>> {
    let mut descent = begin(start, budget, watch)?;
    let holds_noise = descent.estimate.holds_noise();
    if holds_noise && control.is_exact {
        // The noise of the start was fitted to residuals that may still have held signal.
        descent.converge(control.rough(), watch)?;
        descent.refit_precision(control.rough())?;
    }

    let converged = descent.converge(control, watch)?;
    if holds_noise && control.is_exact {
        descent.refit_precision(control)?;
    }
    Ok(descent.end(Status::of(converged)))
}

fn run_stopped_early<'a>(
    start: &Estimate<'a>,
    budget: Budget,
    iterations: usize,
    control: Control<'_>,
    watch: Watch<'_>,
) -> Result<Run<'a>> {
    let mut descent = begin(start, budget, watch)?;
    descent.advance(iterations, watch)?;
    // Stopping early is meant to restrain W alone, so Ω is fitted fully to that W.
    descent.refit_precision(control)?;
    Ok(descent.end(Status::Stopped))
}

fn run_resampled<'a>(
    start: &Estimate<'a>,
    budget: Budget,
    subsets: &'a [Sample<'a>],
    watch: Watch<'_>,
) -> Result<Run<'a>> {
    let mut descent = begin(start, budget, watch)?;
    descent.resample(subsets, watch)?;
    Ok(descent.end(Status::Stopped))
}
