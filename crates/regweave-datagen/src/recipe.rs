//! The constants of a simulated problem.

use serde::{Deserialize, Serialize};

/// A recipe that cannot be followed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{name} {reason}")]
#[non_exhaustive]
pub struct Error {
    /// The field of [`Recipe`] at fault.
    pub name: &'static str,
    /// What is wrong with it.
    pub reason: String,
}

/// The shape of the residual network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Graph {
    /// Each response is tied to its nearest neighbours in order.
    Band,
    /// Groups of responses, each tied to the first of its group.
    Hub,
    /// A Barabási–Albert tree.
    ScaleFree,
}

impl std::str::FromStr for Graph {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(serde::de::value::StrDeserializer::new(name))
    }
}

/// How to simulate. The default is the training half of the smallest problem in Chen and Gu's Table 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Recipe {
    /// n.
    pub rows: usize,
    /// d.
    pub predictors: usize,
    /// m.
    pub responses: usize,
    /// Predictors i and j have correlation `correlation`^|i − j|.
    pub correlation: f64,
    /// The non-zeros in each column of W, in rows drawn uniformly; all rows if there are fewer.
    pub coefs_per_response: usize,
    /// Their sizes are uniform from this to `max_coef`, with random signs.
    pub min_coef: f64,
    /// The largest size of a coefficient.
    pub max_coef: f64,
    /// The shape of Ω.
    pub graph: Graph,
    /// Band: the entries beside the unit diagonal.
    pub band_value: f64,
    /// Band: how many diagonals on each side are filled.
    pub band_width: usize,
    /// Band: keep only this many edges, the first along the diagonal.
    pub band_edges: Option<usize>,
    /// Hub: the number of groups. By default 2 up to 40 responses, else one per 20.
    pub hubs: Option<usize>,
    /// Hub and scale-free: the weight of an edge before rescaling.
    pub edge_weight: f64,
    /// Hub and scale-free: the smallest eigenvalue before rescaling.
    pub eigenvalue_margin: f64,
    /// Hub and scale-free: Ω is rescaled so that every response's noise has this variance.
    pub noise_variance: f64,
}

impl Default for Recipe {
    fn default() -> Self {
        Self::new(500, 2000, 10)
    }
}

impl Recipe {
    /// The default recipe at these sizes.
    pub fn new(rows: usize, predictors: usize, responses: usize) -> Self {
        Self {
            rows,
            predictors,
            responses,
            correlation: 0.6,
            coefs_per_response: 10,
            min_coef: 0.1,
            max_coef: 1.0,
            graph: Graph::Hub,
            band_value: 0.4,
            band_width: 1,
            band_edges: None,
            hubs: None,
            edge_weight: 0.3,
            eigenvalue_margin: 0.2,
            noise_variance: 0.5,
        }
    }

    /// # Errors
    /// Names the first field that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        let positive = |value: f64| (1e-50..=1e50).contains(&value);
        let checks = [
            ("rows", (1..=100_000_000).contains(&self.rows), "must be from 1 to 100000000"),
            ("predictors", (1..=20_000_000).contains(&self.predictors), "must be from 1 to 20000000"),
            ("responses", (1..=20_000).contains(&self.responses), "must be from 1 to 20000"),
            ("correlation", self.correlation.abs() < 1.0, "must lie strictly between -1 and 1"),
            ("min_coef", positive(self.min_coef), "must be positive"),
            (
                "max_coef",
                positive(self.max_coef) && self.max_coef >= self.min_coef,
                "must be at least min_coef",
            ),
            ("band_value", self.band_value.abs() < 1.0, "must lie strictly between -1 and 1"),
            (
                "hubs",
                self.hubs.is_none_or(|hubs| (1..=self.responses).contains(&hubs)),
                "must be from 1 to responses",
            ),
            ("edge_weight", self.edge_weight.abs() <= 1e50, "must be finite"),
            ("eigenvalue_margin", positive(self.eigenvalue_margin), "must be positive"),
            ("noise_variance", positive(self.noise_variance), "must be positive"),
        ];
        match checks.into_iter().find(|check| !check.1) {
            Some((name, _, reason)) => Err(Error { name, reason: reason.into() }),
            None => Ok(()),
        }
    }
}
