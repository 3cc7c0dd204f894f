//! Which predictors act on each response, and how sure the model is.

use serde::{Deserialize, Serialize};

/// A predictor in a credible set.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// The column of X.
    pub predictor: usize,
    /// The probability that it acts on the response at all.
    pub probability: f64,
    /// The change in the response per unit of the predictor, given that it acts.
    pub effect: f64,
    /// The posterior standard deviation of `effect`.
    pub sd: f64,
}

/// The fewest predictors that hold one of a response's effects with a probability of at least 95%.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CredibleSet {
    /// The column of Y.
    pub response: usize,
    /// The probability that the set holds the effect.
    pub coverage: f64,
    /// The smallest absolute correlation between two of its predictors, once the kept covariates
    /// are removed from them.
    pub purity: f64,
    /// The share of the response's variance that the effect explains.
    pub explained: f64,
    /// Its predictors, the most probable first.
    pub members: Vec<Finding>,
    /// If a few rows carry nearly all of the evidence, their number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub few_rows: Option<usize>,
}

/// What [`Method::Bayes`](crate::Method::Bayes) found. Shares of a response's variance are of what
/// the kept covariates leave.
///
/// # Examples
/// ```
/// use regweave::{Method, Options, faer::Mat};
///
/// // Only predictor 2 acts on the response.
/// let wave = |i: usize, j: usize| ((i * i + 7 * i * j + j) as f64).sin();
/// let x = Mat::from_fn(40, 5, wave);
/// let y = Mat::from_fn(40, 1, |i, _| x[(i, 2)] + 0.2 * wave(i, 10));
/// let model = regweave::fit(x.as_ref(), y.as_ref(), &Options::new(Method::Bayes))?;
///
/// let findings = model.report().findings.as_ref().unwrap();
/// let strongest = &findings.sets[0].members[0];
/// assert_eq!(strongest.predictor, 2);
/// assert!(strongest.probability > 0.95);
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Findings {
    /// The credible sets, by response and then from the strongest effect to the weakest.
    pub sets: Vec<CredibleSet>,
    /// The number of sets that were left out because two of their predictors correlate below 0.5. Such
    /// an effect probably exists, but the data cannot say where.
    pub impure_sets: usize,
    /// (predictor, response, inclusion probability), by response and then by predictor. Probabilities
    /// below 0.001 are not listed.
    pub probabilities: Vec<(usize, usize, f64)>,
    /// For each response, the share of its variance that its credible sets explain.
    pub explained_by_sets: Vec<f64>,
    /// For each response, the share of its variance that is put down to the background.
    pub explained_by_background: Vec<f64>,
}

impl Findings {
    /// Each credible set, after its number among those of its response, which starts at 1.
    pub fn numbered_sets(&self) -> impl Iterator<Item = (usize, &CredibleSet)> {
        self.sets
            .chunk_by(|a, b| a.response == b.response)
            .flat_map(|sets| (1..).zip(sets))
    }
}
