//! `model.json`, and the tables that show a model by name.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;

use regweave::Model;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::read::read_text;
use crate::write::{CsvWriter, write_precision};

const FORMAT: &str = "regweave-model";
/// Every version up to this one is read. `tests/fixtures` keeps a file of each.
const VERSION: u64 = 1;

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
    /// The model.
    pub model: Model,
}

#[derive(Deserialize)]
struct Envelope {
    format: Option<String>,
    version: Option<u64>,
}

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
        let numbered = |prefix: &str, count: usize| (1..=count).map(|i| format!("{prefix}{i}")).collect();
        let file = Self {
            named_predictors: predictors.is_some(),
            named_responses: responses.is_some(),
            predictors: predictors.unwrap_or_else(|| numbered("x", model.predictor_count())),
            responses: responses.unwrap_or_else(|| numbered("y", model.response_count())),
            model,
        };
        file.checked(Path::new("the model"))
    }

    fn checked(self, origin: &Path) -> Result<Self> {
        let suits = |names: &[String], count| {
            names.len() == count && names.iter().collect::<HashSet<_>>().len() == count
        };
        if suits(&self.predictors, self.model.predictor_count())
            && suits(&self.responses, self.model.response_count())
        {
            return Ok(self);
        }
        Err(Error::new(origin, "does not have one distinct name for each predictor and response"))
    }

    /// Reads `model.json`, given its path or its folder.
    ///
    /// # Errors
    /// If the file is unreadable, damaged, or from a newer regweave.
    pub fn load(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join("model.json") } else { path.into() };
        Self::from_json(&read_text(&path)?, &path)
    }

    /// [`load`](Self::load) from text. Errors call it `origin`.
    ///
    /// # Errors
    /// If the text is damaged, or from a newer regweave.
    pub fn from_json(text: &str, origin: &Path) -> Result<Self> {
        let damaged = |error: serde_json::Error| {
            Error::new(origin, format_args!("is damaged, or is not a model: {error}"))
        };
        let Envelope { format, version } = serde_json::from_str(text).map_err(damaged)?;
        match version.filter(|_| format.as_deref() == Some(FORMAT)) {
            Some(1..=VERSION) => serde_json::from_str::<Self>(text).map_err(damaged)?.checked(origin),
            Some(newer) if newer > VERSION => Err(Error::new(
                origin,
                format_args!(
                    "has format version {newer}, and this regweave reads up to {VERSION}; upgrade regweave"
                ),
            )),
            _ => Err(Error::new(origin, "is not a regweave model: it lacks the format and version")),
        }
    }

    /// The text of `model.json`. Every number reads back exactly.
    pub fn to_json(&self) -> String {
        let enveloped = Enveloped { format: FORMAT, version: VERSION, file: self };
        serde_json::to_string(&enveloped).expect("a model holds only numbers, text and lists") + "\n"
    }

    /// Writes `coefficients.csv`: the non-zeros of W.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_coefficients(&self, out: impl Write) -> io::Result<()> {
        let mut writer = CsvWriter::new(out, ["predictor", "response", "value"])?;
        for entry in self.model.coefficients() {
            writer
                .row([&*self.predictors[entry.predictor], &*self.responses[entry.response]], [entry.value])?;
        }
        writer.finish()
    }

    /// Writes `precision.csv`: the non-zeros of Ω on and above the diagonal.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_precision(&self, out: impl Write) -> io::Result<()> {
        write_precision(out, &self.responses, self.model.precision())
    }
}
