//! `model.json`, and the tables that show a model by name.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, Write};
use std::path::Path;

use regweave::faer::{MatMut, MatRef};
use regweave::{Autoregression, Factor, Findings, Model, Preparation, Steps};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::read::read_text;
use crate::staging::write_file;
use crate::write::{CsvWriter, write_entries, write_matrix};

const FORMAT: &str = "regweave-model";
/// Every version up to this one is read. `tests/fixtures` keeps a file of each. Version 2 added
/// `factors`, `means` and `autoregression`, which a reader of version 1 would wrongly pass over. Version 3
/// added dense coefficients, findings, the members of a blend, hidden factors, normal scores, the errors'
/// covariance and `steps`.
const VERSION: u64 = 3;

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
        let numbered =
            |prefix: &str, count: usize| (1..=count).map(|i| format!("{prefix}{i}")).collect();
        let mut preparation = Preparation::default();
        (preparation.named_predictors, preparation.named_responses) =
            (predictors.is_some(), responses.is_some());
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
        (preparation.predictors, preparation.responses) =
            (self.predictors.clone(), self.responses.clone());
        (preparation.named_predictors, preparation.named_responses) =
            (self.named_predictors, self.named_responses);
        (preparation.factors, preparation.autoregression) =
            (self.factors.clone(), self.autoregression);
        preparation.steps = self.steps.clone();
        // Version 1 stored no means.
        let has_means = !self.means.is_empty() || self.model.coefficients().is_empty();
        preparation.means = has_means.then(|| self.means.clone());
        preparation
    }

    /// Marks the predictors as the responses' past, and names them so.
    pub fn set_autoregression(&mut self, series: Autoregression) {
        (self.predictors, self.named_predictors) = (
            series.predictor_names(&self.responses),
            self.named_responses,
        );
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
        if self.autoregression.is_some_and(|series| {
            series.lags.checked_mul(self.responses.len()) != Some(self.predictors.len())
        }) {
            return Err(Error::new(
                origin,
                "has a number of lags that does not suit its predictors",
            ));
        }
        let suits = |names: &[String], count| {
            names.len() == count && names.iter().collect::<HashSet<_>>().len() == count
        };
        if suits(&self.predictors, self.model.predictor_count())
            && suits(&self.responses, self.model.response_count())
        {
            return Ok(self);
        }
        Err(Error::new(
            origin,
            "does not have one distinct name for each predictor and response",
        ))
    }

    /// Reads `model.json`, given its path or its folder.
    ///
    /// # Errors
    /// If the file is unreadable, damaged, or from a newer regweave.
    pub fn load(path: &Path) -> Result<Self> {
        let path = if path.is_dir() {
            path.join("model.json")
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
        write_file(
            &if is_folder {
                path.join("model.json")
            } else {
                path.into()
            },
            self.to_json(),
        )
    }

    /// [`load`](Self::load) from text. Errors call it `origin`.
    ///
    /// # Errors
    /// If the text is damaged, or from a newer regweave.
    pub fn from_json(text: &str, origin: &Path) -> Result<Self> {
        let damaged = |error: serde_json::Error| {
            Error::new(
                origin,
                format_args!("is damaged, or is not a model: {error}"),
            )
        };
        let Envelope { format, version } = serde_json::from_str(text).map_err(damaged)?;
        match version.filter(|_| format.as_deref() == Some(FORMAT)) {
            Some(1..=VERSION) => serde_json::from_str::<Self>(text)
                .map_err(damaged)?
                .checked(origin),
            Some(newer) if newer > VERSION => Err(Error::new(
                origin,
                format_args!(
                    "has format version {newer}, and this regweave reads up to {VERSION}; upgrade regweave"
                ),
            )),
            _ => Err(Error::new(
                origin,
                "is not a regweave model: it lacks the format and version",
            )),
        }
    }

    /// The text of `model.json`. Every number reads back exactly.
    pub fn to_json(&self) -> String {
        let enveloped = Enveloped {
            format: FORMAT,
            version: VERSION,
            file: self,
        };
        serde_json::to_string(&enveloped).expect("a model holds only numbers, text and lists")
            + "\n"
    }

    /// Writes the same text, without holding all of it.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        serde_json::to_writer(
            &mut out,
            &Enveloped {
                format: FORMAT,
                version: VERSION,
                file: self,
            },
        )?;
        writeln!(out)
    }

    /// The chromosome and position of a predictor, if it is a marker that the model uses and they are known.
    pub fn locus(&self, predictor: usize) -> Option<(&str, u64)> {
        self.steps
            .markers
            .get(&predictor)?
            .locus
            .as_ref()
            .map(|(chromosome, position)| (&**chromosome, *position))
    }

    /// Whether any predictor has a [`locus`](Self::locus).
    pub fn has_loci(&self) -> bool {
        self.steps
            .markers
            .values()
            .any(|marker| marker.locus.is_some())
    }

    /// Writes `coefficients.csv`: the non-zeros of W.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_coefficients(&self, out: impl Write) -> io::Result<()> {
        let stability = self.model.report().stability.as_ref();
        let mut writer = CsvWriter::new(
            out,
            ["predictor", "response", "value"]
                .into_iter()
                .chain(stability.map(|_| "stability")),
        )?;
        for entry in self.model.coefficients() {
            let share = stability
                .map(|stability| stability.of_coefficient(entry.predictor, entry.response));
            writer.row(
                [
                    &*self.predictors[entry.predictor],
                    &*self.responses[entry.response],
                ],
                [entry.value].into_iter().chain(share),
            )?;
        }
        writer.finish()
    }

    /// Writes `precision.csv`: the non-zeros of Ω on and above the diagonal.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_precision(&self, out: impl Write) -> io::Result<()> {
        write_entries(
            out,
            &self.responses,
            self.model.precision_entries(),
            self.model.report().stability.as_ref(),
        )
    }

    /// Writes `loadings.csv`: each response's loading on each hidden factor.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_loadings(&self, out: impl Write) -> io::Result<()> {
        let names: Vec<String> = (1..=self.model.loadings().ncols())
            .map(|number| format!("factor{number}"))
            .collect();
        write_matrix(
            out,
            Some(("response", &self.responses)),
            &names,
            self.model.loadings(),
        )
    }

    /// Writes `findings.csv`: a row for each member of each credible set. A response's sets are numbered
    /// from 1, the strongest first. For PLINK's markers, the chromosome, position and counted allele follow.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_findings(&self, out: impl Write) -> io::Result<()> {
        let width = if self.has_loci() { 9 } else { 6 };
        let mut writer = CsvWriter::new(
            out,
            [
                "response",
                "set",
                "predictor",
                "probability",
                "effect",
                "sd",
                "chromosome",
                "position",
                "allele",
            ]
            .into_iter()
            .take(width),
        )?;
        for (number, set) in self
            .model
            .report()
            .findings
            .iter()
            .flat_map(Findings::numbered_sets)
        {
            for member in &set.members {
                let (chromosome, position) = self
                    .locus(member.predictor)
                    .map(|(chromosome, position)| (chromosome.to_owned(), position.to_string()))
                    .unwrap_or_default();
                let allele = self
                    .steps
                    .markers
                    .get(&member.predictor)
                    .map_or(String::new(), |marker| marker.alleles[0].to_string());
                let start = [
                    self.responses[set.response].clone(),
                    number.to_string(),
                    self.predictors[member.predictor].clone(),
                ];
                let numbers = [member.probability, member.effect, member.sd]
                    .map(|number| format!("{number:?}"));
                writer.row(
                    [start, numbers, [chromosome, position, allele]].as_flattened()[..width]
                        .iter()
                        .map(String::as_str),
                    [],
                )?;
            }
        }
        writer.finish()
    }

    /// Writes `stability.csv`: everything that any refit selected, whether the model has it or not.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn write_stability(&self, out: impl Write) -> io::Result<()> {
        let mut writer = CsvWriter::new(out, ["kind", "from", "to", "stability"])?;
        let Some(stability) = &self.model.report().stability else {
            return writer.finish();
        };
        for (kind, names, entries) in [
            ("coefficient", &self.predictors, &stability.coefficients),
            ("edge", &self.responses, &stability.edges),
        ] {
            entries.iter().try_for_each(|&(from, to, share)| {
                writer.row([kind, &names[from], &self.responses[to]], [share])
            })?;
        }
        writer.finish()
    }
}
