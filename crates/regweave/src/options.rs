//! What the caller may set. Every front end takes its defaults from here.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The largest penalty. It exceeds any gradient, and so leaves its matrix without entries.
pub(crate) const PROHIBITIVE: f64 = 1e100;

/// The fixed variances that `bayes` accepts, as shares of a response's variance.
const VARIANCES: RangeInclusive<f64> = 1e-10..=1e4;

const MAX_EFFECTS: usize = 1000;
const MAX_THREADS: usize = 1024;
const MAX_REFITS: usize = 100_000;

/// An estimator. S(W) is the covariance of the residuals, with divisor n.
///
/// ```
/// use regweave::Method;
///
/// assert_eq!("bayes".parse::<Method>()?, Method::Bayes);
/// assert_eq!(Method::default().name(), "iht");
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Chen and Gu: −log det Ω + tr(S(W)Ω) under budgets on the non-zeros of W and Ω.
    #[default]
    Iht,
    /// ‖Y − XW‖²/(2n) + λ_w‖W‖₁, then the graphical lasso of the residuals.
    Lasso,
    /// Rothman, Levina and Zhu: −log det Ω + tr(S(W)Ω) + 2λ_w‖W‖₁ + λ_Ω Σ_{j≠k} |Ω_jk|. With d ≥ n
    /// the diagonal is penalised too.
    Mrce,
    /// Sohn and Kim: the same likelihood, with λ_w‖WΩ‖₁ + λ_Ω Σ_{j≠k} |Ω_jk|.
    Scggm,
    /// In the style of Wang's aMCR: an adaptive lasso of each response on X and the other residuals.
    Amcr,
    /// A few single effects and a dense background for each response, tied by a sparse Ω. It reports
    /// [`Findings`](crate::Findings).
    Bayes,
    /// The average of `Bayes`, `Iht`, the lasso and ridge regression that predicts held-out rows best.
    Blend,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Iht,
        Self::Lasso,
        Self::Mrce,
        Self::Scggm,
        Self::Amcr,
        Self::Bayes,
        Self::Blend,
    ];

    /// The name that the command line and stored files use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Iht => "iht",
            Self::Lasso => "lasso",
            Self::Mrce => "mrce",
            Self::Scggm => "scggm",
            Self::Amcr => "amcr",
            Self::Bayes => "bayes",
            Self::Blend => "blend",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|method| method.name() == name)
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
                Error::option(
                    "method",
                    format!("must be one of {}, not {name:?}", names.join(", ")),
                )
            })
    }
}

/// How many hidden factors the residuals have. It is stored as a number, or as `"auto"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Hidden {
    /// As many as the Bayesian information criterion finds.
    Auto,
    /// This many.
    #[serde(untagged)]
    Count(usize),
}

impl Hidden {
    /// No factors.
    pub const NONE: Self = Self::Count(0);
}

impl FromStr for Hidden {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text == "auto" {
            return Ok(Self::Auto);
        }

        let reason = format!("must be a number or auto, not {text:?}");
        text.parse()
            .map(Self::Count)
            .map_err(|_| Error::option("hidden", reason))
    }
}

/// Rows to train on and rows to score, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Split {
    /// The rows to fit.
    pub train: Vec<usize>,
    /// The rows to score.
    pub test: Vec<usize>,
}

/// How cross-validation divides the rows.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Folds {
    /// This many folds of shuffled rows.
    Random(usize),
    /// This many consecutive blocks at the end, each predicted from all the rows before it.
    TimeOrdered(usize),
    /// The caller's own splits.
    Given(Vec<Split>),
    /// Folds of shuffled groups, each of which stays whole. So do the halves of stability selection.
    Grouped {
        /// The number of folds.
        count: usize,
        /// The number of each row's group, counted from 0.
        groups: Vec<usize>,
    },
    /// Blocks in time order, for rows that have groups. Each block is made of whole groups, and is predicted
    /// from the groups that ended before it. If the groups overlap too much in time for that, the blocks are
    /// those of [`TimeOrdered`](Self::TimeOrdered). The halves of stability selection keep groups whole.
    GroupedInTime {
        /// The number of blocks.
        count: usize,
        /// The number of each row's group, counted from 0.
        groups: Vec<usize>,
        /// Whether each group is a series with its own time order. The later rows of every group are then
        /// predicted from the earlier rows of every group.
        panel: bool,
    },
}

impl Folds {
    /// The number of splits asked for.
    pub fn count(&self) -> usize {
        match self {
            Self::Random(count)
            | Self::TimeOrdered(count)
            | Self::Grouped { count, .. }
            | Self::GroupedInTime { count, .. } => *count,
            Self::Given(splits) => splits.len(),
        }
    }
}

/// The settings of a fit. Whatever is `None` is chosen from the training rows.
///
/// Penalties and steps apply to standardised columns unless `standardize` is off.
///
/// ```
/// use regweave::{Folds, Method, Options};
///
/// let mut options = Options::new(Method::Lasso);
/// options.folds = Folds::TimeOrdered(3);
/// assert!(options.validate().is_ok());
///
/// // Only `iht` has a budget of coefficients.
/// options.coefs = Some(10);
/// assert!(options.validate().is_err());
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    /// The estimator.
    pub method: Method,
    /// [`Method::Iht`]: the most non-zeros in W, the paper's s₁.
    pub coefs: Option<usize>,
    /// The most edges in Ω, for [`Method::Iht`], [`Method::Bayes`] and [`Method::Blend`]. The paper's s₂
    /// is m + 2 · `edges`. With 0, the responses are fitted independently.
    pub edges: Option<usize>,
    /// [`Method::Iht`]: select the coefficients that each lower n times the objective by this much, and run to
    /// convergence from there. Without `coefs`, their number is the budget.
    pub threshold: Option<f64>,
    /// The L1 penalty on W. For [`Method::Iht`], that of the starting lasso.
    pub lambda_w: Option<f64>,
    /// The L1 penalty off the diagonal of Ω. For [`Method::Iht`], that of the start.
    pub lambda_omega: Option<f64>,
    /// [`Method::Iht`]: stop after this many steps, the paper's T. With `coefs` and without
    /// this, the fit runs to convergence.
    pub iterations: Option<usize>,
    /// [`Method::Iht`]: a fixed step η₁. With `step_omega` it selects Algorithm 1 as printed.
    pub step_w: Option<f64>,
    /// [`Method::Iht`]: a fixed step η₂.
    pub step_omega: Option<f64>,
    /// [`Method::Iht`]: Algorithm 3. The rows are divided into `iterations` subsets, by default
    /// ⌈log(n / log dm)⌉, and each step sees a fresh one.
    pub resample: bool,
    /// [`Method::Bayes`]: whether each response has a dense background of tiny effects.
    pub background: bool,
    /// [`Method::Bayes`]: the most single effects of a response. By default the data decide.
    pub effects: Option<usize>,
    /// [`Method::Bayes`]: a fixed prior variance of the effects, as a share of the response's variance.
    /// Each response then has exactly `effects` of them, as in SuSiE with nothing estimated.
    pub effect_variance: Option<f64>,
    /// [`Method::Bayes`]: a fixed variance of the noise, as a share of the response's variance.
    pub noise_variance: Option<f64>,
    /// Fit the normal scores of each response's ranks. W and Ω are then in the units of those scores, and
    /// predictions return to the data's units.
    pub normal_scores: bool,
    /// Hidden factors in the residuals, beside the sparse network.
    pub hidden: Hidden,
    /// Columns of X that always stay in: unpenalised, and outside the budget.
    pub keep: Vec<usize>,
    /// Take NaN in Y as missing at random, for the methods that can fit around it.
    pub missing_responses: bool,
    /// The number of refits on half of the rows, for [`Report::stability`](crate::Report::stability).
    pub stability: usize,
    /// Scale the columns of X and Y, so that their units do not matter. They are always centred.
    pub standardize: bool,
    /// How tuning divides the rows.
    pub folds: Folds,
    /// Seeds the shuffling of rows.
    pub seed: u64,
    /// When a solver stops. It bounds the violation of the optimality conditions, relative to the
    /// residuals' scale. For [`Method::Iht`] it also bounds the fall of the objective in a last round.
    pub tolerance: f64,
    /// Where a solver gives up, with [`Status::IterationLimit`](crate::Status::IterationLimit).
    pub max_iterations: usize,
    /// The number of threads; `None` uses the caller's rayon pool. It never changes the result.
    pub threads: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::default(),
            coefs: None,
            edges: None,
            lambda_w: None,
            lambda_omega: None,
            iterations: None,
            step_w: None,
            step_omega: None,
            resample: false,
            background: true,
            effects: None,
            effect_variance: None,
            noise_variance: None,
            threshold: None,
            normal_scores: false,
            hidden: Hidden::NONE,
            keep: Vec::new(),
            missing_responses: false,
            stability: 0,
            standardize: true,
            folds: Folds::Random(5),
            seed: 0,
            tolerance: 1e-8,
            max_iterations: 2000,
            threads: None,
        }
    }
}

impl Options {
    /// The default options of a method.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            ..Self::default()
        }
    }

    /// Checks all that can be checked without the data.
    ///
    /// # Errors
    /// [`Error::Option`] names the first field that is out of range or does not suit the method.
    pub fn validate(&self) -> Result<()> {
        self.check_sizes()?;
        self.check_effects()?;
        self.check_counts()?;
        self.check_owners()
    }

    fn check_sizes(&self) -> Result<()> {
        let penalties = [
            ("lambda_w", self.lambda_w),
            ("lambda_omega", self.lambda_omega),
        ];
        for (name, value) in penalties {
            let Some(value) = value else { continue };
            let reason = format!("must be from 0 to 1e100, not {value}");
            require(name, (0.0..=PROHIBITIVE).contains(&value), &reason)?;
        }

        let positives = [
            ("step_w", self.step_w),
            ("threshold", self.threshold),
            ("step_omega", self.step_omega),
            ("effect_variance", self.effect_variance),
            ("noise_variance", self.noise_variance),
            ("tolerance", Some(self.tolerance)),
        ];
        for (name, value) in positives {
            let Some(value) = value else { continue };
            let reason = format!("must be positive, not {value}");
            require(name, value > 0.0 && value.is_finite(), &reason)?;
        }

        let has_both_or_none = self.step_w.is_some() == self.step_omega.is_some();
        require("step_w", has_both_or_none, "and step_omega go together")
    }

    fn check_effects(&self) -> Result<()> {
        let variances = [
            ("effect_variance", self.effect_variance),
            ("noise_variance", self.noise_variance),
        ];
        for (name, value) in variances {
            let is_in_range = value.is_none_or(|value| VARIANCES.contains(&value));
            require(name, is_in_range, "must be from 1e-10 to 10000")?;
        }

        let has_count = self.effect_variance.is_none() || self.effects.is_some();
        require(
            "effect_variance",
            has_count,
            "needs the number of effects to be given too",
        )?;

        let is_in_range = self.effects.is_none_or(|count| count <= MAX_EFFECTS);
        require(
            "effects",
            is_in_range,
            &format!("must be at most {MAX_EFFECTS}"),
        )
    }

    fn check_counts(&self) -> Result<()> {
        require(
            "max_iterations",
            self.max_iterations > 0,
            "must be at least 1",
        )?;

        let is_in_range = self
            .threads
            .is_none_or(|count| (1..=MAX_THREADS).contains(&count));
        require(
            "threads",
            is_in_range,
            &format!("must be from 1 to {MAX_THREADS}"),
        )?;

        let reason = format!("must be at most {MAX_REFITS}");
        require("stability", self.stability <= MAX_REFITS, &reason)?;

        let is_shuffled = matches!(self.folds, Folds::Random(_) | Folds::Grouped { .. });
        let fewest = if is_shuffled { 2 } else { 1 };
        require(
            "folds",
            self.folds.count() >= fewest,
            &format!("must number at least {fewest}"),
        )
    }

    /// Refuses the settings that mean nothing to a fit without predictors.
    pub(crate) fn check_network(&self) -> Result<()> {
        let reason = format!(
            "{} needs predictors; the network of one table is fitted by the default, {}",
            self.method,
            Method::default()
        );
        require("method", self.method == Method::default(), &reason)?;

        let about_coefficients = [
            ("coefs", self.coefs.is_some()),
            ("threshold", self.threshold.is_some()),
            ("lambda_w", self.lambda_w.is_some()),
            ("iterations", self.iterations.is_some()),
            ("step_w", self.step_w.is_some()),
            ("resample", self.resample),
        ];
        for (name, is_given) in about_coefficients {
            require(name, !is_given, "needs predictors")?;
        }

        let is_plain = self.edges.is_none() && self.hidden == Hidden::NONE;
        require(
            "lambda_omega",
            self.lambda_omega.is_none() || is_plain,
            "asks for the graphical lasso, which takes neither a number of edges nor hidden factors",
        )
    }

    /// Refuses a setting that the method does not have.
    fn check_owners(&self) -> Result<()> {
        const IHT: &[Method] = &[Method::Iht];
        const BAYES: &[Method] = &[Method::Bayes, Method::Blend];
        const WITH_EDGE_BUDGET: &[Method] = &[Method::Iht, Method::Bayes, Method::Blend];

        let settings = [
            ("coefs", self.coefs.is_some(), IHT),
            ("edges", self.edges.is_some(), WITH_EDGE_BUDGET),
            ("iterations", self.iterations.is_some(), IHT),
            ("step_w", self.step_w.is_some(), IHT),
            ("resample", self.resample, IHT),
            ("threshold", self.threshold.is_some(), IHT),
            ("background", !self.background, BAYES),
            ("effects", self.effects.is_some(), BAYES),
            ("noise_variance", self.noise_variance.is_some(), BAYES),
        ];
        for (name, is_given, owners) in settings {
            if is_given && !owners.contains(&self.method) {
                let owners: Vec<&str> = owners.iter().map(|method| method.name()).collect();
                let owners = owners.join(" or ");
                let reason = format!("belongs to the method {owners}, not {}", self.method);
                return Err(Error::option(name, reason));
            }
        }
        Ok(())
    }
}

fn require(name: &'static str, holds: bool, reason: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::option(name, reason))
    }
}
