//! The settings of a simulated problem.

use serde::{Deserialize, Serialize};

/// The reason why a recipe cannot be simulated.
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
    /// Each response is linked to the responses just before and after it.
    Band,
    /// The responses form groups, and the first response of each group is linked to all the others in it.
    Hub,
    /// A Barabási–Albert tree.
    ScaleFree,
    /// A band of width 1 that also links the last response to the first.
    Ring,
}

impl std::str::FromStr for Graph {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::deserialize(serde::de::value::StrDeserializer::new(name))
    }
}

/// The settings of a simulation. The default is the training half of the smallest problem in Chen and Gu's
/// Table 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Recipe {
    /// The number of rows, n.
    pub rows: usize,
    /// The number of predictors, d.
    pub predictors: usize,
    /// The number of responses, m.
    pub responses: usize,
    /// Predictors i and j have correlation `correlation`^|i − j|.
    pub correlation: f64,
    /// If given, predictors come in blocks of this size instead, and any two of a block have that correlation.
    pub block: Option<usize>,
    /// If given, the noise has Student's t distribution with these degrees of freedom. Its precision is still Ω.
    pub tail_degrees: Option<usize>,
    /// The number of non-zero coefficients of each response. Their predictors are drawn uniformly at random.
    /// If there are fewer predictors than this, all are used.
    pub coefs_per_response: usize,
    /// The smallest size of a non-zero coefficient. Sizes are uniform from this to `max_coef`, and signs are
    /// random.
    pub min_coef: f64,
    /// The largest size of a coefficient.
    pub max_coef: f64,
    /// The shape of Ω.
    pub graph: Graph,
    /// Band and ring: the value of the non-zero entries of Ω off the diagonal. The diagonal is 1.
    pub band_value: f64,
    /// Band: how many diagonals on each side of the main one are filled.
    pub band_width: usize,
    /// Band: if given, only this many edges are kept, counting from the top left of Ω.
    pub band_edges: Option<usize>,
    /// Hub: the number of groups. The default is 2 for up to 40 responses, and otherwise one per 20
    /// responses.
    pub hubs: Option<usize>,
    /// Hub and scale-free: the entry of Ω for each edge, before Ω is rescaled to `noise_variance`.
    pub edge_weight: f64,
    /// Hub and scale-free: the smallest eigenvalue of Ω before it is rescaled. The diagonal is set to give
    /// it.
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
            block: None,
            tail_degrees: None,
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
            (
                "rows",
                (1..=100_000_000).contains(&self.rows),
                "must be from 1 to 100000000",
            ),
            (
                "predictors",
                (1..=20_000_000).contains(&self.predictors),
                "must be from 1 to 20000000",
            ),
            (
                "responses",
                (1..=20_000).contains(&self.responses),
                "must be from 1 to 20000",
            ),
            (
                "correlation",
                self.correlation.abs() < 1.0,
                "must lie strictly between -1 and 1",
            ),
            (
                "block",
                self.block
                    .is_none_or(|size| size > 0 && self.correlation >= 0.0),
                "must be at least 1, and needs a correlation of at least 0",
            ),
            (
                "tail_degrees",
                self.tail_degrees.is_none_or(|degrees| degrees > 2),
                "must be at least 3",
            ),
            ("min_coef", positive(self.min_coef), "must be positive"),
            (
                "max_coef",
                positive(self.max_coef) && self.max_coef >= self.min_coef,
                "must be at least min_coef",
            ),
            (
                "band_value",
                self.band_value.abs() < 1.0,
                "must lie strictly between -1 and 1",
            ),
            (
                "hubs",
                self.hubs
                    .is_none_or(|hubs| (1..=self.responses).contains(&hubs)),
                "must be from 1 to responses",
            ),
            (
                "edge_weight",
                self.edge_weight.abs() <= 1e50,
                "must be finite",
            ),
            (
                "eigenvalue_margin",
                positive(self.eigenvalue_margin),
                "must be positive",
            ),
            (
                "noise_variance",
                positive(self.noise_variance),
                "must be positive",
            ),
        ];
        match checks.into_iter().find(|check| !check.1) {
            Some((name, _, reason)) => Err(Error {
                name,
                reason: reason.into(),
            }),
            None => Ok(()),
        }
    }
}
