//! What the user should know about a fit.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Status;
use crate::error::list_with_rest;

/// A warning names at most this many columns or cells.
const MAX_SHOWN: usize = 5;

/// A value that lies very far from the rest of its column.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WildCell {
    /// Whether it is in X. Otherwise it is in Y.
    pub is_predictor: bool,
    /// Its row, counted from 0.
    pub row: usize,
    /// Its column, counted from 0.
    pub column: usize,
    /// How many standard deviations of the other values it lies from them.
    pub deviations: u64,
}

/// Something the user should know about a fit. Columns count from 0.
///
/// # Examples
/// ```
/// let warning = regweave::Warning::ConstantPredictors(vec![1]);
/// assert_eq!(warning.to_string(), "constant predictors were left out: column 2");
///
/// let predictors = ["age", "batch"].map(String::from);
/// assert_eq!(warning.describe(&predictors, &[]), "constant predictors were left out: batch");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Warning {
    /// These predictors never vary, and were left out.
    ConstantPredictors(Vec<usize>),
    /// These responses never vary. They have no coefficients or edges, and precision 1.
    ConstantResponses(Vec<usize>),
    /// These selected predictors have an exact duplicate, which would have served as well.
    DuplicatePredictors(Vec<usize>),
    /// These responses are linear functions of other responses.
    CollinearResponses(Vec<usize>),
    /// These responses are exact linear functions of the predictors.
    ExactFit(Vec<usize>),
    /// There are no more rows than responses.
    FewRows,
    /// There were too few rows for the folds asked for, and this many were used.
    FewerFolds(usize),
    /// This budget is larger than its matrix.
    BudgetTooLarge(String),
    /// The best value of this setting was the last that the search could try.
    EdgeOfSearch(String),
    /// This many tuning candidates failed in some fold and were passed over.
    FailedCandidates(usize),
    /// No candidate clearly beat the training mean, so the model has no coefficients.
    NoSignal,
    /// The final run ended like this.
    NotConverged(Status),
    /// Tuning chose a fit stopped early, whose coefficients predict but are not findings.
    PredictionOnly,
    /// This option was given, and the method has no use for it.
    UnusedOption(String),
    /// Some kept predictors are linear functions of others, so their effects cannot be told apart.
    #[non_exhaustive]
    AliasedCovariates {
        /// Those that got no coefficient.
        aliased: Vec<usize>,
        /// Those that determine them.
        with: Vec<usize>,
    },
    /// These cells may be mistakes. The furthest comes first.
    WildCells(Vec<WildCell>),
    /// These edges owe most of their correlation to one or two rows.
    EdgesFromFewRows(Vec<(usize, usize)>),
    /// One direction holds this percentage of the residuals' variance, which no sparse network can describe.
    DominantFactor(usize),
    /// This many fits in tuning were stopped by the bound on their work.
    WorkBounded(usize),
    /// The responses were fitted in this many blocks, and no edge joins two blocks.
    Blocks(usize),
    /// A few rows carry these findings. Each is given as its most probable predictor and its response.
    FindingsFromFewRows(Vec<(usize, usize)>),
}

impl Warning {
    /// The message, with columns called by these names; a column past their end is called by number.
    pub fn describe(&self, predictors: &[String], responses: &[String]) -> String {
        self.describe_with(predictors, responses, &str::to_owned)
    }

    /// The same, with each option's name spelled by `spell`.
    pub fn describe_with(
        &self,
        predictors: &[String],
        responses: &[String],
        spell: &dyn Fn(&str) -> String,
    ) -> String {
        match self {
            Self::ConstantPredictors(columns) => {
                format!("constant predictors were left out: {}", list(columns, predictors))
            }
            Self::ConstantResponses(columns) => format!(
                "constant responses get no coefficients, no edges and precision 1: {}",
                list(columns, responses)
            ),
            Self::DuplicatePredictors(columns) => format!(
                "selected predictors have exact duplicates that would serve as well: {}",
                list(columns, predictors)
            ),
            Self::CollinearResponses(columns) => format!(
                "responses are linear functions of other responses, so their precision is capped: {}",
                list(columns, responses)
            ),
            Self::ExactFit(columns) => {
                format!(
                    "responses are exact functions of the predictors, so their precision and edges mean little: {}",
                    list(columns, responses)
                )
            }
            Self::FewRows => {
                "there are no more rows than responses, so the network is poorly determined".into()
            }
            Self::FewerFolds(used) => format!("there are too few rows for that many folds; {used} were used"),
            Self::BudgetTooLarge(name) => {
                format!("{name} is more than the matrix holds, so it sets no limit")
            }
            Self::EdgeOfSearch(name) => format!("the best {name} was at the edge of the range searched"),
            Self::FailedCandidates(count) => {
                format!("{count} tuning candidates failed in some fold and were passed over")
            }
            Self::NoSignal => {
                "no fit predicted clearly better than the training mean, so the model has no coefficients"
                    .into()
            }
            Self::PredictionOnly => {
                "tuning chose a fit stopped early, whose coefficients serve prediction and are not \
                findings; the method bayes says which predictors act on each response, and how sure that is"
                    .into()
            }
            Self::AliasedCovariates { aliased, with } => format!(
                "the kept columns {} are aliased with {}: they get no coefficient, and the coefficients of the others include their effect",
                list(aliased, predictors),
                list(with, predictors)
            ),
            Self::WildCells(cells) => format!(
                "values lie far from the rest of their columns: {}",
                list_cells(cells, predictors, responses)
            ),
            Self::EdgesFromFewRows(edges) => format!(
                "one or two extreme rows carry {} of the edges, such as that of {}; {} makes the network robust to them",
                edges.len(),
                first_edge(edges, responses),
                spell("normal_scores")
            ),
            Self::FindingsFromFewRows(findings) => format!(
                "findings rest on ten rows or fewer, so check those rows before you trust them: {}",
                list_findings(findings, predictors, responses)
            ),
            Self::DominantFactor(percent) => format!(
                "one direction holds {percent}% of the residuals' variance, as a market or a batch would, and that makes false edges; set {} to auto",
                spell("hidden")
            ),
            Self::WorkBounded(count) => format!(
                "{count} fits in tuning were stopped at the bound on their work, and were scored as they stood"
            ),
            Self::Blocks(count) => format!(
                "there are so many responses that they were fitted in {count} blocks of related ones; no edge joins two blocks"
            ),
            Self::UnusedOption(name) => format!("{} has no effect on this method", spell(name)),
            Self::NotConverged(Status::Diverged) => {
                "the fixed steps diverged, and this is the last sound iterate; use shorter steps".into()
            }
            Self::NotConverged(_) => "the solver reached its iteration limit before it converged".into(),
        }
    }
}

/// A column's name, or its number if it has none.
fn column_name(column: usize, names: &[String]) -> String {
    match names.get(column) {
        Some(name) => name.clone(),
        None => format!("column {}", column + 1),
    }
}

/// The names of the first few columns.
fn list(columns: &[usize], names: &[String]) -> String {
    let shown: Vec<String> = columns
        .iter()
        .take(MAX_SHOWN)
        .map(|&column| column_name(column, names))
        .collect();
    list_with_rest(&shown, columns.len())
}

/// Where the first few cells are.
fn list_cells(cells: &[WildCell], predictors: &[String], responses: &[String]) -> String {
    let mut locations = Vec::new();
    for cell in cells.iter().take(MAX_SHOWN) {
        let matrix = if cell.is_predictor { "X" } else { "Y" };
        let names = if cell.is_predictor {
            predictors
        } else {
            responses
        };
        let column = column_name(cell.column, names);
        locations.push(format!("{matrix}, row {}, {column}", cell.row + 1));
    }
    locations.join("; ")
}

/// The first few (predictor, response) pairs.
fn list_findings(pairs: &[(usize, usize)], predictors: &[String], responses: &[String]) -> String {
    let shown: Vec<String> = pairs
        .iter()
        .take(MAX_SHOWN)
        .map(|&(j, k)| {
            format!(
                "{} on {}",
                column_name(j, predictors),
                column_name(k, responses)
            )
        })
        .collect();
    list_with_rest(&shown, pairs.len())
}

/// The names of the two responses that the first edge joins.
fn first_edge(edges: &[(usize, usize)], responses: &[String]) -> String {
    let Some(&(a, b)) = edges.first() else {
        return String::new();
    };
    format!(
        "{} and {}",
        column_name(a, responses),
        column_name(b, responses)
    )
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&[], &[]))
    }
}
