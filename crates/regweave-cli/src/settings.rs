//! The flags that stand for the solver's options. Their defaults are the solver's own.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use regweave::{Folds, Hidden, Method, Options};

#[derive(clap::Args)]
#[command(
    next_help_heading = "Model (whatever is not given is tuned)",
    allow_negative_numbers = true
)]
pub struct Settings {
    /// The estimator: bayes for findings, blend for the best predictions, iht for a sparse W. The others are baselines
    #[arg(long, default_value_t, value_parser = PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name())).try_map(|name| name.parse::<Method>()))]
    method: Method,
    /// The most non-zero coefficients; the fit then runs to convergence (iht)
    #[arg(long, value_name = "N")]
    coefs: Option<usize>,
    /// The most edges in the network (iht, bayes, blend)
    #[arg(long, value_name = "N")]
    edges: Option<usize>,
    /// How much a coefficient must improve the fit to be selected (iht)
    #[arg(long, value_name = "GAIN")]
    threshold: Option<f64>,
    /// Fit the normal scores of each response's ranks, which resists outliers. Predictions return to the data's units
    #[arg(long)]
    normal_scores: bool,
    /// Hidden factors in the residuals, such as a market or a batch: their number, or auto
    #[arg(long, value_name = "K", default_value = "0")]
    hidden: Hidden,
    /// The L1 penalty on the coefficients; for iht, that of its start
    #[arg(long, value_name = "L")]
    lambda_w: Option<f64>,
    /// The L1 penalty on the network; for iht, that of its start
    #[arg(long, value_name = "L")]
    lambda_omega: Option<f64>,
    /// Stop after this many steps (iht)
    #[arg(long, value_name = "T")]
    iterations: Option<usize>,
    /// A fixed step for the coefficients, in place of the line search (iht)
    #[arg(long, value_name = "STEP", requires = "step_omega")]
    step_w: Option<f64>,
    /// A fixed step for the network (iht)
    #[arg(long, value_name = "STEP", requires = "step_w")]
    step_omega: Option<f64>,
    /// Give each step its own subset of the rows: Algorithm 3 (iht)
    #[arg(long)]
    resample: bool,
    /// Leave out the dense background of tiny effects, as SuSiE does (bayes, blend)
    #[arg(long)]
    no_background: bool,
    /// The most single effects of a response (bayes, blend)
    #[arg(long, value_name = "N")]
    effects: Option<usize>,
    /// A fixed prior variance of the effects, as a share of the response's variance (bayes, blend)
    #[arg(long, value_name = "SHARE", requires = "effects")]
    effect_variance: Option<f64>,
    /// A fixed variance of the noise, as a share of the response's variance (bayes, blend)
    #[arg(long, value_name = "SHARE")]
    noise_variance: Option<f64>,
    /// Refit on half-samples, and report how often each coefficient and edge is selected
    #[arg(long, value_name = "REFITS", num_args = 0..=1, default_missing_value = "100", default_value_t = Options::default().stability)]
    stability: usize,
    /// Leave the columns in their own units
    #[arg(long)]
    no_standardize: bool,
    /// The folds of cross-validation
    #[arg(long, value_name = "N", default_value_t = Options::default().folds.count())]
    folds: usize,
    /// The rows are in time order, so tuning predicts later rows from earlier ones
    #[arg(long)]
    time_ordered: bool,
    /// Seeds the folds
    #[arg(long, value_name = "N", default_value_t = Options::default().seed)]
    seed: u64,
    /// How close to a solution a solver must come before it stops
    #[arg(long, value_name = "E", default_value_t = Options::default().tolerance)]
    tolerance: f64,
    /// Where a solver gives up
    #[arg(long, value_name = "N", default_value_t = Options::default().max_iterations)]
    max_iterations: usize,
    /// The threads to use, which never change the result [default: all]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

impl Settings {
    pub fn options(&self) -> Options {
        let mut options = Options::new(self.method);
        options.coefs = self.coefs;
        options.edges = self.edges;
        options.threshold = self.threshold;
        options.lambda_w = self.lambda_w;
        options.lambda_omega = self.lambda_omega;
        options.hidden = self.hidden;

        options.iterations = self.iterations;
        options.step_w = self.step_w;
        options.step_omega = self.step_omega;
        options.resample = self.resample;

        options.background = !self.no_background;
        options.effects = self.effects;
        options.effect_variance = self.effect_variance;
        options.noise_variance = self.noise_variance;

        options.standardize = !self.no_standardize;
        options.normal_scores = self.normal_scores;
        options.missing_responses = true;

        options.folds = if self.time_ordered {
            Folds::TimeOrdered(self.folds)
        } else {
            Folds::Random(self.folds)
        };
        options.stability = self.stability;
        options.seed = self.seed;

        options.tolerance = self.tolerance;
        options.max_iterations = self.max_iterations;
        options.threads = self.threads;
        options
    }
}
