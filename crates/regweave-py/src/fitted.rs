//! A fitted model with its names: what `model.json` holds.

use std::path::{Path, PathBuf};

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use regweave::faer::Mat;
use regweave::{Autoregression, Frame, MissingX, Prediction, Remarks, TableOptions, Training};
use regweave_io::ModelFile;
use serde_json::json;

use crate::arrays::{Matrix, Table, to_numpy};
use crate::errors::{core_error, parameter, parse, parse_options, value_error};
use crate::gaps;
use crate::sheets::{AtlasParts, atlas_parts};
use crate::watch::{self, detached};

/// How to prepare the tables of a fit.
#[derive(serde::Deserialize)]
struct Request {
    #[serde(default)]
    tables: TableOptions,
    series: Option<Autoregression>,
    /// Whether there are no predictors, so that the fit is the network of Y.
    #[serde(default)]
    network: bool,
    one_dimensional: bool,
}

/// Each warning, with whether it is about convergence.
type Warnings = Vec<(String, bool)>;

/// A marker's chromosome, position and counted allele.
type MarkerCells = (Option<String>, Option<u64>, Option<String>);

#[pyclass(frozen, module = "regweave._native")]
pub struct Fitted(ModelFile);

#[pymethods]
impl Fitted {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        ModelFile::from_json(text, Path::new("the pickled model"))
            .map(Self)
            .map_err(value_error)
    }

    /// So a pickle holds the text of `model.json`.
    fn __getnewargs__(&self) -> (String,) {
        (self.0.to_json(),)
    }

    /// Returns the model, the views of its credible sets, the notes, and each warning with whether it is about convergence.
    /// `x` is X and then any covariates, and lacks X for a series or a network. `options` is called with the rows
    /// that remain after preparation and with Y, since a splitter needs them, and returns the options as JSON.
    #[staticmethod]
    fn fit<'py>(
        py: Python<'py>,
        x: Vec<Table<'_>>,
        y: Table<'_>,
        request: &str,
        options: Bound<'_, PyAny>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<(Self, Option<AtlasParts<'py>>, Vec<String>, Warnings)> {
        let request: Request = parse(request)?;
        let training = prepare(py, &x, &y, &request)?;

        let (_, responses) = training.shape_and_y();
        let answer = options.call1((training.rows(), to_numpy(py, responses)))?;
        let options = parse_options(&answer.extract::<String>()?)?;

        let mut fit = watch::fit(py, &training, options, progress)?;
        fit.file.one_dimensional = request.one_dimensional;
        let views = fit.views.map(|views| atlas_parts(py, views)).transpose()?;
        Ok((Self(fit.file), views, fit.notes, fit.warnings))
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        // A path that cannot be reached raises an OSError, and a bad file a ValueError.
        std::fs::metadata(&path).map_err(|error| {
            std::io::Error::new(error.kind(), format!("{}: {error}", path.display()))
        })?;
        ModelFile::load(&path).map(Self).map_err(value_error)
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0
            .save(&path)
            .map_err(|error| PyOSError::new_err(error.to_string()))
    }

    /// Everything but the matrices.
    fn describe(&self) -> String {
        let file = &self.0;
        let model = &file.model;
        let loadings: Vec<Vec<&f64>> = model
            .loadings()
            .row_iter()
            .map(|row| row.iter().collect())
            .collect();

        let description = json!({
            "predictors": file.predictors,
            "responses": file.responses,
            "named_predictors": file.named_predictors,
            "named_responses": file.named_responses,
            "factors": file.factors,
            "one_dimensional": file.one_dimensional && file.responses.len() == 1,
            "intercept": model.intercept(),
            "report": model.report(),
            "loadings": loadings,
            "missing_codes": file.preparation().steps.missing_codes,
        });
        description.to_string()
    }

    /// The chromosome and position of each of these predictors, and the allele that it counts, as far as they
    /// are known. It is `None` if the model knows no positions.
    fn markers(&self, predictors: Vec<usize>) -> Option<Vec<MarkerCells>> {
        if !self.0.has_loci() {
            return None;
        }

        let markers = self.0.preparation().steps.markers;
        let cells = predictors.into_iter().map(|predictor| {
            let (chromosome, position) = self.0.locus(predictor).unzip();
            let allele = markers
                .get(&predictor)
                .map(|marker| marker.alleles[0].to_string());
            (chromosome.map(String::from), position, allele)
        });
        Some(cells.collect())
    }

    /// The numbers of the plots of the findings along the predictors.
    fn overview<'py>(&self, py: Python<'py>) -> PyResult<AtlasParts<'py>> {
        let found = self.0.model.report().findings.as_ref();
        let found = found.ok_or_else(|| value_error("this model has no findings"))?;
        atlas_parts(py, regweave_embed::overview_of_findings(&self.0, found))
    }

    /// Predictor, response, value and standardised value.
    fn coefficients(&self) -> Vec<(usize, usize, f64, f64)> {
        let model = &self.0.model;
        let entries = model
            .coefficients()
            .iter()
            .zip(model.standardized_coefficients());
        entries
            .map(|(entry, &standardized)| {
                (entry.predictor, entry.response, entry.value, standardized)
            })
            .collect()
    }

    /// W, with a row for each predictor.
    fn coefficient_matrix<'py>(&self, py: Python<'py>) -> Matrix<'py> {
        to_numpy(py, self.0.model.coefficient_matrix().as_ref())
    }

    /// Row, column, value and partial correlation.
    fn edges(&self) -> Vec<(usize, usize, f64, f64)> {
        self.0
            .model
            .edges()
            .iter()
            .map(|edge| (edge.row, edge.column, edge.value, edge.partial_correlation))
            .collect()
    }

    fn precision<'py>(&self, py: Python<'py>) -> Matrix<'py> {
        to_numpy(py, self.0.model.precision())
    }

    /// The means, and the warnings about the new rows.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        x: Vec<Table<'py>>,
        fill: bool,
    ) -> PyResult<(Matrix<'py>, Vec<String>)> {
        let x = self.new_rows(py, &x, fill)?;
        let mean = detached(py, Some(1), || x.predict(&self.0.model))?
            .map_err(|error| gaps::in_prediction(error, &x))?;
        Ok((to_numpy(py, mean.as_ref()), warnings_about(&x)))
    }

    /// The means and deviations; with a level, the ends of the intervals. Then come the warnings.
    fn predict_given<'py>(
        &self,
        py: Python<'py>,
        x: Vec<Table<'py>>,
        fill: bool,
        known: Table<'py>,
        level: Option<f64>,
    ) -> PyResult<(Matrix<'py>, Matrix<'py>, Vec<String>)> {
        let x = self.new_rows(py, &x, fill)?;
        let mut known = known.frame("y_known")?;

        let prediction = detached(py, None, || {
            self.0.preparation().apply_to_y(&mut known)?;
            two_matrices(x.predict_given(&self.0.model, known.matrix())?, level)
        })?;
        let (first, second) = prediction.map_err(|error| gaps::in_prediction(error, &x))?;
        Ok((
            to_numpy(py, first.as_ref()),
            to_numpy(py, second.as_ref()),
            warnings_about(&x),
        ))
    }

    /// The same for the next rows of a series.
    fn forecast<'py>(
        &self,
        py: Python<'py>,
        history: Table<'py>,
        steps: usize,
        with_deviations: bool,
        level: Option<f64>,
    ) -> PyResult<(Matrix<'py>, Matrix<'py>, Vec<String>)> {
        if self.0.autoregression.is_none() {
            return Err(value_error("only a model from fit_series can forecast"));
        }

        let mut history = history.frame("history")?;
        let forecast = detached(py, Some(1), || {
            self.0
                .preparation()
                .forecast(&self.0.model, &mut history, steps, with_deviations)
        })?;
        let prediction = forecast.map_err(core_error)?.prediction;

        let (first, second) = two_matrices(prediction, level).map_err(core_error)?;
        Ok((
            to_numpy(py, first.as_ref()),
            to_numpy(py, second.as_ref()),
            warnings_about(&history),
        ))
    }
}

impl Fitted {
    /// The model's X for a table of new rows. With `fill`, gaps get their training means.
    fn new_rows<'t>(&self, py: Python<'_>, x: &'t [Table<'_>], fill: bool) -> PyResult<Frame<'t>> {
        let missing = if fill {
            MissingX::Mean
        } else {
            MissingX::Error
        };
        let (mut x, _) = joined(x)?;
        let preparation = self.0.preparation();
        detached(py, Some(1), || preparation.apply_to_x(&mut x, missing))?.map_err(core_error)?;
        Ok(x)
    }
}

fn warnings_about(table: &Frame<'_>) -> Vec<String> {
    let mut remarks = Remarks::default();
    remarks.absorb(table.origin(), table.remarks());
    remarks.warnings(&parameter)
}

/// The tables of a regression, a series or a network, ready to be fitted.
fn prepare<'t>(
    py: Python<'_>,
    x: &'t [Table<'_>],
    y: &'t Table<'_>,
    request: &Request,
) -> PyResult<Training<'t>> {
    let mut options = request.tables.clone();
    let training = match request.series {
        Some(series) if x.is_empty() => {
            let table = y.frame("the series")?;
            detached(py, Some(1), || Training::of_series(table, series, &options))?
        }
        _ if request.network => {
            let covariates = x
                .first()
                .map(|table| table.frame("covariates"))
                .transpose()?;
            let y = y.frame("Y")?;
            detached(py, None, || Training::of_network(y, covariates, &options))?
        }
        _ => {
            let (x, covariates) = joined(x)?;
            let y = y.frame("Y")?;
            options.keep.extend(covariates);
            detached(py, None, || Training::new(x, y, &options))?
        }
    };
    training.map_err(core_error)
}

/// X with the columns of any covariates after its own, and their names.
fn joined<'t>(tables: &'t [Table<'_>]) -> PyResult<(Frame<'t>, Vec<String>)> {
    let Some(predictors) = tables.first() else {
        return Err(value_error("X is needed"));
    };
    let mut x = predictors.frame("X")?;

    let names = match tables.get(1) {
        Some(covariates) => x
            .absorb(covariates.frame("covariates")?)
            .map_err(core_error)?,
        None => Vec::new(),
    };
    Ok((x, names))
}

/// The means and deviations; with a level, the ends of the intervals.
fn two_matrices(
    prediction: Prediction,
    level: Option<f64>,
) -> Result<(Mat<f64>, Mat<f64>), regweave::Error> {
    match level {
        Some(level) => prediction.interval(level),
        None => Ok((prediction.mean, prediction.deviation)),
    }
}
