//! The serialised form of a model, and the conversions to and from it.

use faer::Mat;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::checks::{check_errors, check_loadings, check_precision, check_report, require};
use super::doubles::{decode, encode};
use super::leverage::StoredLeverage;
use crate::limits::check_model_shape;
use crate::model::{Cached, Deviations, Errors, Model, Scaling, Scores};
use crate::precision::SparsePrecision;
use crate::report::{Coefficient, Report};

impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored::from(self).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Stored::deserialize(deserializer)?
            .try_into()
            .map_err(serde::de::Error::custom)
    }
}

/// A coefficient's predictor, response, value and standardised value.
type Listed = (usize, usize, f64, f64);

/// The serialised form. It is part of the model file's format: fields may be added, with defaults.
#[derive(Serialize, Deserialize)]
struct Stored {
    predictors: usize,
    intercept: Vec<f64>,
    /// Empty if W is dense.
    coefficients: Vec<Listed>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    dense: Option<Dense>,
    /// Row, column, value, for the diagonal and above.
    precision: Vec<(usize, usize, f64)>,
    /// The loadings of each hidden factor.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    loadings: Vec<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    errors: Option<StoredErrors>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    normal_scores: Option<Vec<Scores>>,
    report: Report,
}

impl From<&Model> for Stored {
    fn from(model: &Model) -> Self {
        let mut coefficients = Vec::new();
        let mut dense = None;
        match &model.scaling {
            Scaling::Listed(standardized) => coefficients = list(&model.coefficients, standardized),
            Scaling::Dense(deviations, _) => dense = Some(Dense::new(model, deviations)),
        }

        let loadings = model
            .loadings
            .col_iter()
            .map(|column| column.iter().copied().collect())
            .collect();
        Self {
            predictors: model.predictors,
            intercept: model.intercept.clone(),
            coefficients,
            dense,
            precision: model.network.entries.clone(),
            loadings,
            errors: model
                .errors
                .as_ref()
                .map(|errors| StoredErrors::new(errors, model)),
            normal_scores: model.scores.as_deref().map(Into::into),
            report: model.report.clone(),
        }
    }
}

impl TryFrom<Stored> for Model {
    type Error = String;

    fn try_from(stored: Stored) -> Result<Self, String> {
        let predictors = stored.predictors;
        let responses = stored.intercept.len();
        check_model_shape(stored.report.rows, predictors, responses)
            .map_err(|error| error.to_string())?;
        check_report(&stored.report, predictors, responses)?;

        let mut w = Coefficients::from_list(stored.coefficients, predictors, responses)?;
        if let Some(dense) = stored.dense {
            require(
                w.entries.is_empty(),
                "the coefficients are both listed and dense",
            )?;
            w = dense.read(predictors, responses)?;
        }
        let is_finite = w.is_finite() && stored.intercept.iter().all(|value| value.is_finite());
        require(is_finite, "a value is not finite")?;

        check_loadings(&stored.loadings, responses)?;
        if let Some(curves) = &stored.normal_scores {
            let is_sound = curves.len() == responses && curves.iter().all(Scores::is_sound);
            require(is_sound, "the normal scores are damaged")?;
        }

        let network = SparsePrecision {
            entries: stored.precision,
        };
        check_precision(&network, responses)?;
        let errors = stored
            .errors
            .map(|errors| errors.read(predictors, responses, &w.scaling))
            .transpose()?;

        Ok(Self {
            predictors,
            coefficients: w.entries,
            scaling: w.scaling,
            intercept: stored.intercept,
            network,
            dense_precision: Cached::default(),
            loadings: from_columns(&stored.loadings, responses),
            errors,
            scores: stored.normal_scores.map(Into::into),
            report: stored.report,
        })
    }
}

fn from_columns(columns: &[Vec<f64>], rows: usize) -> Mat<f64> {
    Mat::from_fn(rows, columns.len(), |row, column| columns[column][row])
}

fn list(entries: &[Coefficient], standardized: &[f64]) -> Vec<Listed> {
    entries
        .iter()
        .zip(standardized)
        .map(|(entry, &standardized)| (entry.predictor, entry.response, entry.value, standardized))
        .collect()
}

/// W, as a model holds it.
struct Coefficients {
    entries: Vec<Coefficient>,
    scaling: Scaling,
}

impl Coefficients {
    fn from_list(listed: Vec<Listed>, predictors: usize, responses: usize) -> Result<Self, String> {
        let (entries, standardized): (Vec<_>, Vec<_>) = listed
            .into_iter()
            .map(|(predictor, response, value, standardized)| {
                (
                    Coefficient {
                        predictor,
                        response,
                        value,
                    },
                    standardized,
                )
            })
            .unzip();

        require(
            entries
                .iter()
                .all(|entry| entry.predictor < predictors && entry.response < responses),
            "a coefficient lies outside W",
        )?;
        require(
            entries.is_sorted_by(|a, b| (a.response, a.predictor) < (b.response, b.predictor)),
            "the coefficients are out of order",
        )?;
        Ok(Self {
            entries,
            scaling: Scaling::Listed(standardized),
        })
    }

    fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.value.is_finite())
            && self.scaling.is_finite(&self.entries)
    }
}

/// A dense W. Each text holds doubles in Base64.
#[derive(Serialize, Deserialize)]
struct Dense {
    /// All of W, one response after another.
    coefficients: String,
    predictor_deviations: String,
    response_deviations: String,
}

impl Dense {
    fn new(model: &Model, deviations: &Deviations) -> Self {
        let w = model.coefficient_matrix();
        Self {
            coefficients: encode(w.col_iter().flat_map(|column| column.iter())),
            predictor_deviations: encode(&deviations.predictors),
            response_deviations: encode(&deviations.responses),
        }
    }

    fn read(self, predictors: usize, responses: usize) -> Result<Coefficients, String> {
        let deviations = Deviations {
            predictors: decode(&self.predictor_deviations, predictors)?,
            responses: decode(&self.response_deviations, responses)?,
        };

        let entries = decode(&self.coefficients, predictors * responses)?
            .into_iter()
            .enumerate()
            .filter(|&(_, value)| value != 0.0)
            .map(|(at, value)| Coefficient {
                predictor: at % predictors,
                response: at / predictors,
                value,
            })
            .collect();
        Ok(Coefficients {
            entries,
            scaling: Scaling::Dense(deviations, Cached::default()),
        })
    }
}

#[derive(Serialize, Deserialize)]
struct StoredErrors {
    deviations: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tail_degrees: Option<f64>,
    network_share: f64,
    /// Each direction, in Base64 as a dense W is.
    directions: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    leverage: Option<StoredLeverage>,
}

impl StoredErrors {
    fn new(errors: &Errors, model: &Model) -> Self {
        let write = |leverage| StoredLeverage::new(leverage, model.predictors, &model.scaling);
        Self {
            deviations: errors.deviations.clone(),
            tail_degrees: errors.tail_degrees,
            network_share: errors.network_share,
            directions: errors
                .directions
                .col_iter()
                .map(|column| encode(column.iter()))
                .collect(),
            leverage: errors.leverage.as_ref().map(write),
        }
    }

    fn read(
        self,
        predictors: usize,
        responses: usize,
        scaling: &Scaling,
    ) -> Result<Errors, String> {
        let directions: Vec<Vec<f64>> = self
            .directions
            .iter()
            .map(|text| decode(text, responses))
            .collect::<Result<_, _>>()?;
        let errors = Errors {
            deviations: self.deviations,
            tail_degrees: self.tail_degrees,
            network_share: self.network_share,
            directions: from_columns(&directions, responses),
            leverage: self
                .leverage
                .map(|stored| stored.read(predictors, responses, scaling))
                .transpose()?,
        };

        check_errors(&errors, responses)?;
        Ok(errors)
    }
}
