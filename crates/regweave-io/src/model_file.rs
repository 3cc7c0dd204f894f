//! `model.json`: a model with the names of its columns and the steps that prepare new rows.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, Write};
use std::path::Path;

use regweave::faer::{MatMut, MatRef};
use regweave::{Autoregression, Factor, Marker, Model, Preparation, Steps};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::source::read_text;
use crate::staging::write_file;

pub(crate) const FILE_NAME: &str = "model.json";
const FORMAT: &str = "regweave-model";
/// Every version up to this one is read. `tests/fixtures` keeps a file of each. Version 2 added
/// `factors`, `means` and `autoregression`, which a reader of version 1 would wrongly pass over. Version 3
/// added dense coefficients, findings, the members of a blend, hidden factors, normal scores, the errors'
/// covariance and `steps`. Version 4 added the errors' `leverage`, and the mark and the warning of findings that
/// rest on a few rows, and in `steps` the markers' shared ids and each table's own missing codes.
const VERSION: u64 = 4;

/// A model with the names of its columns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ModelFile {
    /// The predictors' names.
    pub predictors: Vec<String>,
    /// The responses' names.
    pub responses: Vec<String>,
    /// Whether the predictors had names of their own. If not, new columns match them by position.
    pub named_predictors: bool,
    /// The same for the responses.
    pub named_responses: bool,
    /// The text columns that some predictors encode.
    #[serde(default)]
    pub factors: Vec<Factor>,
    /// The training mean of each predictor that has a coefficient, for filling gaps in new rows.
    #[serde(default)]
    means: BTreeMap<usize, f64>,
    /// Present if the predictors are the responses' own past.
    #[serde(default)]
    pub autoregression: Option<Autoregression>,
    /// The other steps that new rows go through.
    #[serde(default, skip_serializing_if = "is_default")]
    steps: Steps,
    /// Whether its one response was given as a vector, so that predictions should be one too.
    #[serde(default)]
    pub one_dimensional: bool,
    /// The model.
    pub model: Model,
}

fn is_default(steps: &Steps) -> bool {
    *steps == Steps::default()
}

/// `prefix1`, `prefix2` and so on.
fn numbered(prefix: &str, count: usize) -> Vec<String> {
    (1..=count).map(|i| format!("{prefix}{i}")).collect()
}

fn has_distinct_names(names: &[String], count: usize) -> bool {
    names.len() == count && names.iter().collect::<HashSet<_>>().len() == count
}

/// The fields that are read first, to learn whether the rest can be read.
#[derive(Deserialize)]
struct Envelope {
    format: Option<String>,
    version: Option<u64>,
}

/// A model as it is written, after its format and version.
#[derive(Serialize)]
struct Enveloped<'a> {
    format: &'static str,
    version: u64,
    #[serde(flatten)]
    file: &'a ModelFile,
}

impl ModelFile {
    /// Columns without names are called `x1`, `x2`, … and `y1`, `y2`, ….
    ///
    /// # Errors
    /// If the names are repeated, or are not one for each column.
    pub fn new(
        model: Model,
        predictors: Option<Vec<String>>,
        responses: Option<Vec<String>>,
    ) -> Result<Self> {
        let mut preparation = Preparation::default();
        preparation.named_predictors = predictors.is_some();
        preparation.named_responses = responses.is_some();
        preparation.predictors =
            predictors.unwrap_or_else(|| numbered("x", model.predictor_count()));
        preparation.responses = responses.unwrap_or_else(|| numbered("y", model.response_count()));
        Self::prepared(model, preparation)
    }

    /// A model with the preparation that [`Training::fit`](regweave::Training::fit) returned.
    ///
    /// # Errors
    /// If the names are repeated, or are not one for each column.
    pub fn prepared(model: Model, preparation: Preparation) -> Result<Self> {
        let file = Self {
            predictors: preparation.predictors,
            responses: preparation.responses,
            named_predictors: preparation.named_predictors,
            named_responses: preparation.named_responses,
            factors: preparation.factors,
            means: preparation.means.unwrap_or_default(),
            autoregression: preparation.autoregression,
            steps: preparation.steps,
            one_dimensional: false,
            model,
        };
        file.checked(Path::new("the model"))
    }

    /// The steps that turn a table of new rows into the model's X.
    pub fn preparation(&self) -> Preparation {
        let mut preparation = Preparation::default();
        preparation.predictors = self.predictors.clone();
        preparation.responses = self.responses.clone();
        preparation.named_predictors = self.named_predictors;
        preparation.named_responses = self.named_responses;
        preparation.factors = self.factors.clone();
        preparation.autoregression = self.autoregression;
        preparation.steps = self.steps.clone();
        preparation.remember_weights(&self.model);

        // Version 1 stored no means.
        let has_means = !self.means.is_empty() || self.model.coefficients().is_empty();
        preparation.means = has_means.then(|| self.means.clone());
        preparation
    }

    /// Marks the predictors as the responses' past, and names them so.
    pub fn set_autoregression(&mut self, series: Autoregression) {
        self.predictors = series.predictor_names(&self.responses);
        self.named_predictors = self.named_responses;
        self.autoregression = Some(series);
    }

    /// Stores what [`fill_gaps`](Self::fill_gaps) needs of the training X.
    pub fn remember_means(&mut self, x: MatRef<'_, f64>) {
        let mut preparation = Preparation::default();
        preparation.remember_means(&self.model, x);
        self.means = preparation.means.unwrap_or_default();
    }

    /// Replaces each NaN of new rows by its predictor's training mean. Returns how many there were.
    ///
    /// # Errors
    /// If the model does not hold the means.
    pub fn fill_gaps(&self, x: MatMut<'_, f64>) -> Result<usize> {
        Ok(self.preparation().fill_gaps(x)?)
    }

    fn checked(self, origin: &Path) -> Result<Self> {
        if let Some(series) = self.autoregression
            && series.lags.checked_mul(self.responses.len()) != Some(self.predictors.len())
        {
            let cause = "has a number of lags that does not suit its predictors";
            return Err(Error::new(origin, cause));
        }

        if !has_distinct_names(&self.predictors, self.model.predictor_count())
            || !has_distinct_names(&self.responses, self.model.response_count())
        {
            let cause = "does not have one distinct name for each predictor and response";
            return Err(Error::new(origin, cause));
        }
        Ok(self)
    }

    /// Reads `model.json`, given its path or its folder.
    ///
    /// # Errors
    /// If the file is unreadable, damaged, or from a newer regweave.
    pub fn load(path: &Path) -> Result<Self> {
        let path = if path.is_dir() {
            path.join(FILE_NAME)
        } else {
            path.into()
        };
        Self::from_json(&read_text(&path)?, &path)
    }

    /// Writes the model to a file, or to `model.json` in a folder. A new path without an extension is a folder.
    ///
    /// # Errors
    /// If the file cannot be written. Any earlier one then stays as it was.
    pub fn save(&self, path: &Path) -> Result<()> {
        let is_folder = path.is_dir() || path.extension().is_none();
        let path = if is_folder {
            path.join(FILE_NAME)
        } else {
            path.into()
        };
        write_file(&path, self.to_json())
    }

    /// [`load`](Self::load) from text. Errors call it `origin`.
    ///
    /// # Errors
    /// If the text is damaged, or from a newer regweave.
    pub fn from_json(text: &str, origin: &Path) -> Result<Self> {
        let damaged = |error: serde_json::Error| {
            Error::new(origin, format!("is damaged, or is not a model: {error}"))
        };

        let envelope: Envelope = serde_json::from_str(text).map_err(damaged)?;
        let version = match (envelope.format.as_deref(), envelope.version) {
            (Some(FORMAT), Some(version @ 1..)) => version,
            _ => {
                let cause = "is not a regweave model: it lacks the format and version";
                return Err(Error::new(origin, cause));
            }
        };
        if version > VERSION {
            let cause = format!(
                "has format version {version}, and this regweave reads up to {VERSION}; upgrade regweave"
            );
            return Err(Error::new(origin, cause));
        }

        let file: Self = serde_json::from_str(text).map_err(damaged)?;
        file.checked(origin)
    }

    fn enveloped(&self) -> Enveloped<'_> {
        Enveloped {
            format: FORMAT,
            version: VERSION,
            file: self,
        }
    }

    /// The text of `model.json`. Every number reads back exactly.
    pub fn to_json(&self) -> String {
        let json = serde_json::to_string(&self.enveloped());
        json.expect("a model holds only numbers, text and lists") + "\n"
    }

    /// Writes the same text, without holding all of it.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        serde_json::to_writer(&mut out, &self.enveloped())?;
        writeln!(out)
    }

    /// The chromosome and position of a predictor, if it is a marker that the model uses and they are known.
    pub fn locus(&self, predictor: usize) -> Option<(&str, u64)> {
        let (chromosome, position) = self.marker(predictor)?.locus.as_ref()?;
        Some((chromosome, *position))
    }

    pub(crate) fn marker(&self, predictor: usize) -> Option<&Marker> {
        self.steps.markers.get(&predictor)
    }

    /// Whether any predictor has a [`locus`](Self::locus).
    pub fn has_loci(&self) -> bool {
        self.steps
            .markers
            .values()
            .any(|marker| marker.locus.is_some())
    }
}
