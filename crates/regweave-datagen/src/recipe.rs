//! The settings of a simulated problem.

use serde::{Deserialize, Serialize};

const MAX_ROWS: usize = 100_000_000;
const MAX_PREDICTORS: usize = 20_000_000;
const MAX_RESPONSES: usize = 20_000;
/// The range of a setting that is a size or a variance.
const SMALLEST: f64 = 1e-50;
const LARGEST: f64 = 1e50;

/// The reason why a recipe cannot be simulated.
///
/// ```
/// let error = regweave_datagen::Recipe::new(0, 50, 4).generate(1).unwrap_err();
/// assert_eq!(error.name, "rows");
/// assert_eq!(error.to_string(), "rows must be from 1 to 100000000");
/// ```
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
///
/// ```
/// use regweave_datagen::{Graph, Recipe};
///
/// let mut recipe = Recipe::new(100, 50, 4);
/// recipe.graph = Graph::Band;
///
/// let precision = recipe.generate(1)?.precision;
/// assert_eq!(precision[(0, 1)], recipe.band_value);
/// assert_eq!(precision[(0, 2)], 0.0);
///
/// // A graph can also be chosen by its name.
/// assert_eq!("scale-free".parse(), Ok(Graph::ScaleFree));
/// # Ok::<(), regweave_datagen::Error>(())
/// ```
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
///
/// Start from [`Recipe::new`], and change the fields that should differ:
///
/// ```
/// use regweave_datagen::Recipe;
///
/// // Three causes for each response, among predictors that come in closely correlated blocks of five.
/// let mut recipe = Recipe::new(200, 100, 6);
/// recipe.coefs_per_response = 3;
/// recipe.block = Some(5);
/// recipe.correlation = 0.9;
///
/// let problem = recipe.generate(1)?;
/// assert_eq!(problem.coefficients.len(), 6 * 3);
/// # Ok::<(), regweave_datagen::Error>(())
/// ```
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
    /// Hub and scale-free: if given, an edge's partial correlation is this over the square root of the larger
    /// degree of its two ends. It takes the place of `edge_weight` and `eigenvalue_margin`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partial_correlation: Option<f64>,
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
            partial_correlation: None,
        }
    }

    /// Checks the range of each field, without simulating anything.
    ///
    /// ```
    /// let mut recipe = regweave_datagen::Recipe::default();
    /// assert!(recipe.validate().is_ok());
    ///
    /// recipe.correlation = 1.0;
    /// assert_eq!(recipe.validate().unwrap_err().name, "correlation");
    /// ```
    ///
    /// # Errors
    /// Names the first field that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        require_count("rows", self.rows, MAX_ROWS)?;
        require_count("predictors", self.predictors, MAX_PREDICTORS)?;
        require_count("responses", self.responses, MAX_RESPONSES)?;

        require_correlation("correlation", self.correlation)?;
        if let Some(size) = self.block {
            let reason = "must be at least 1, and needs a correlation of at least 0";
            require("block", size > 0 && self.correlation >= 0.0, reason)?;
        }
        if let Some(degrees) = self.tail_degrees {
            require("tail_degrees", degrees >= 3, "must be at least 3")?;
        }

        require_positive("min_coef", self.min_coef)?;
        let is_ordered = (self.min_coef..=LARGEST).contains(&self.max_coef);
        require("max_coef", is_ordered, "must be at least min_coef")?;

        require_correlation("band_value", self.band_value)?;
        if let Some(hubs) = self.hubs {
            let is_possible = (1..=self.responses).contains(&hubs);
            require("hubs", is_possible, "must be from 1 to responses")?;
        }
        require(
            "edge_weight",
            self.edge_weight.abs() <= LARGEST,
            "must be finite",
        )?;
        if let Some(size) = self.partial_correlation {
            // Both graphs are forests, on which this bound keeps Ω positive definite.
            require(
                "partial_correlation",
                size.abs() < 0.5,
                "must be below 0.5 in size",
            )?;
        }
        require_positive("eigenvalue_margin", self.eigenvalue_margin)?;
        require_positive("noise_variance", self.noise_variance)
    }
}

fn require(name: &'static str, holds: bool, reason: &str) -> Result<(), Error> {
    if holds {
        return Ok(());
    }
    Err(Error {
        name,
        reason: reason.into(),
    })
}

pub(crate) fn require_count(name: &'static str, count: usize, most: usize) -> Result<(), Error> {
    let reason = format!("must be from 1 to {most}");
    require(name, (1..=most).contains(&count), &reason)
}

fn require_correlation(name: &'static str, value: f64) -> Result<(), Error> {
    require(
        name,
        value.abs() < 1.0,
        "must lie strictly between -1 and 1",
    )
}

fn require_positive(name: &'static str, value: f64) -> Result<(), Error> {
    require(
        name,
        (SMALLEST..=LARGEST).contains(&value),
        "must be positive",
    )
}
