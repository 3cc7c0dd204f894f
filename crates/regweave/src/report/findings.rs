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
    /// The smallest absolute correlation between two of its predictors.
    pub purity: f64,
    /// The share of the response's variance that the effect explains.
    pub explained: f64,
    /// Its predictors, the most probable first.
    pub members: Vec<Finding>,
}

/// What [`Method::Bayes`](crate::Method::Bayes) found. Shares of a response's variance are of what
/// the kept covariates leave.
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
    /// Adds the findings of a fit to some of `count` responses.
    pub(crate) fn absorb(&mut self, part: Self, responses: &[usize], count: usize) {
        self.sets
            .extend(part.sets.into_iter().map(|set| CredibleSet {
                response: responses[set.response],
                ..set
            }));
        self.sets.sort_by_key(|set| set.response);
        self.probabilities.extend(
            part.probabilities
                .into_iter()
                .map(|(j, k, probability)| (j, responses[k], probability)),
        );
        self.probabilities.sort_by_key(|entry| entry.1);
        self.impure_sets += part.impure_sets;
        for (all, own) in [
            (&mut self.explained_by_sets, part.explained_by_sets),
            (
                &mut self.explained_by_background,
                part.explained_by_background,
            ),
        ] {
            all.resize(count, 0.0);
            responses
                .iter()
                .zip(own)
                .for_each(|(&k, share)| all[k] = share);
        }
    }

    /// Each credible set, after its number among those of its response, which starts at 1.
    pub fn numbered_sets(&self) -> impl Iterator<Item = (usize, &CredibleSet)> {
        self.sets
            .chunk_by(|a, b| a.response == b.response)
            .flat_map(|sets| (1..).zip(sets))
    }
}

/// One of the methods in a blend.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    /// `bayes`, `iht`, `lasso` or `ridge`.
    pub name: String,
    /// Its cross-validated error, measured as [`Candidate::error`](crate::Candidate::error) is.
    pub error: f64,
    /// Its share of the blend.
    pub weight: f64,
}

/// How [`Method::Blend`](crate::Method::Blend) weighted its members.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Blend {
    /// The number of splits used.
    pub folds: usize,
    /// The methods. Their weights are not negative, and sum to one.
    pub members: Vec<Member>,
    /// The cross-validated error of the blend. The weights were chosen on the same rows, so it is a
    /// little optimistic.
    pub error: f64,
    /// The error of predicting the training mean, or from the kept covariates alone.
    pub mean_error: f64,
}

impl Blend {
    /// The same members, with every number at zero.
    pub(crate) fn emptied(&self) -> Self {
        let members = self.members.iter().map(|member| Member {
            name: member.name.clone(),
            error: 0.0,
            weight: 0.0,
        });
        Self {
            folds: self.folds,
            members: members.collect(),
            error: 0.0,
            mean_error: 0.0,
        }
    }

    /// Adds a share of another blend's numbers.
    pub(crate) fn add(&mut self, other: &Self, share: f64) {
        (self.error, self.mean_error) = (
            self.error + share * other.error,
            self.mean_error + share * other.mean_error,
        );
        for (own, other) in self.members.iter_mut().zip(&other.members) {
            (own.error, own.weight) = (
                own.error + share * other.error,
                own.weight + share * other.weight,
            );
        }
    }
}
