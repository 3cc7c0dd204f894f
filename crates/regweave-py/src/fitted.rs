//! A fitted model with its names: what `model.json` holds.

use std::path::{Path, PathBuf};

use numpy::{PyReadonlyArray2, PyReadwriteArray2};
use pyo3::exceptions::{PyMemoryError, PyOSError};
use pyo3::prelude::*;
use regweave::{Autoregression, Factor, Options, Warning};
use regweave_io::ModelFile;
use serde_json::json;

use crate::arrays::{Matrix, borrow, borrow_mut, to_numpy};
use crate::watch::{self, detached};
use crate::{parse, value_error};

/// What Python knows of the data beside its numbers.
#[derive(serde::Deserialize)]
struct Labels {
    predictors: Option<Vec<String>>,
    responses: Option<Vec<String>>,
    factors: Vec<Factor>,
    autoregression: Option<Autoregression>,
    one_dimensional: bool,
}

#[pyclass(frozen, module = "regweave._native")]
pub struct Fitted(ModelFile);

#[pymethods]
impl Fitted {
    #[new]
    fn new(text: &str) -> PyResult<Self> {
        ModelFile::from_json(text, Path::new("the pickled model")).map(Self).map_err(value_error)
    }

    /// So a pickle holds the text of `model.json`.
    fn __getnewargs__(&self) -> (String,) {
        (self.0.to_json(),)
    }

    #[staticmethod]
    fn fit(
        py: Python<'_>,
        x: PyReadonlyArray2<'_, f64>,
        y: PyReadonlyArray2<'_, f64>,
        options: &str,
        labels: &str,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let (x, y, options, labels): (_, _, Options, Labels) =
            (borrow(&x)?, borrow(&y)?, parse(options)?, parse(labels)?);
        let needed =
            regweave::memory_needed(x.nrows(), x.ncols(), y.ncols(), &options).map_err(value_error)?;
        regweave_io::require_memory("the fit", needed).map_err(PyMemoryError::new_err)?;
        let model = watch::fit(py, x, y, options, progress)?;
        let mut file = ModelFile::new(model, labels.predictors, labels.responses).map_err(value_error)?;
        (file.factors, file.one_dimensional) = (labels.factors, labels.one_dimensional);
        labels.autoregression.inspect(|&series| file.set_autoregression(series));
        py.detach(|| file.remember_means(x));
        Ok(Self(file))
    }

    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        std::fs::metadata(&path)
            .map_err(|error| std::io::Error::new(error.kind(), format!("{}: {error}", path.display())))?;
        ModelFile::load(&path).map(Self).map_err(value_error)
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        let path = if path.is_dir() || path.extension().is_none() { path.join("model.json") } else { path };
        regweave_io::write_file(&path, self.0.to_json())
            .map_err(|error| PyOSError::new_err(error.to_string()))
    }

    /// Everything but the matrices.
    fn describe(&self) -> String {
        let (file, model) = (&self.0, &self.0.model);
        let warning = |warning: &Warning| {
            (warning.describe(&file.predictors, &file.responses), matches!(warning, Warning::NotConverged(_)))
        };
        let description = json!({
            "predictors": file.predictors,
            "responses": file.responses,
            "named_predictors": file.named_predictors,
            "named_responses": file.named_responses,
            "factors": file.factors,
            "one_dimensional": file.one_dimensional && file.responses.len() == 1,
            "intercept": model.intercept(),
            "report": model.report(),
            "warnings": model.report().warnings.iter().map(warning).collect::<Vec<_>>(),
        });
        description.to_string()
    }

    /// Predictor, response, value and standardised value.
    fn coefficients(&self) -> Vec<(usize, usize, f64, f64)> {
        let entries = self.0.model.coefficients().iter().zip(self.0.model.standardized_coefficients());
        entries
            .map(|(entry, &standardized)| (entry.predictor, entry.response, entry.value, standardized))
            .collect()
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

    fn fill_gaps(&self, mut x: PyReadwriteArray2<'_, f64>) -> PyResult<usize> {
        self.0.fill_gaps(borrow_mut(&mut x)?).map_err(value_error)
    }

    fn predict<'py>(&self, py: Python<'py>, x: PyReadonlyArray2<'py, f64>) -> PyResult<Matrix<'py>> {
        let x = borrow(&x)?;
        Ok(to_numpy(py, detached(py, 1, || self.0.model.predict(x))?.as_ref()))
    }

    /// The means and deviations; with a level, the ends of the intervals.
    fn predict_given<'py>(
        &self,
        py: Python<'py>,
        x: PyReadonlyArray2<'py, f64>,
        known: PyReadonlyArray2<'py, f64>,
        level: Option<f64>,
    ) -> PyResult<(Matrix<'py>, Matrix<'py>)> {
        let (x, known) = (borrow(&x)?, borrow(&known)?);
        let (first, second) = detached(py, 0, || {
            let prediction = self.0.model.predict_given(x, known)?;
            level
                .map(|level| prediction.interval(level))
                .unwrap_or(Ok((prediction.mean, prediction.deviation)))
        })?;
        Ok((to_numpy(py, first.as_ref()), to_numpy(py, second.as_ref())))
    }

    fn forecast<'py>(
        &self,
        py: Python<'py>,
        history: PyReadonlyArray2<'py, f64>,
        steps: usize,
    ) -> PyResult<Matrix<'py>> {
        let series =
            self.0.autoregression.ok_or_else(|| value_error("only a model from fit_series can forecast"))?;
        let history = borrow(&history)?;
        Ok(to_numpy(py, detached(py, 1, || series.forecast(&self.0.model, history, steps))?.as_ref()))
    }
}
