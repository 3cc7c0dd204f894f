//! How a model is serialised, and checked when it is read.

use base64::prelude::{BASE64_STANDARD, Engine};
use faer::Mat;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Deviations, Errors, Model, Scaling, Scores};
use crate::limits::check_shape;
use crate::precision::SparsePrecision;
use crate::report::{Coefficient, Report, Tuning};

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

/// The serialised form. It is part of the model file's format: fields may be added, with defaults.
#[derive(Serialize, Deserialize)]
struct Stored {
    predictors: usize,
    intercept: Vec<f64>,
    /// Predictor, response, value, standardised value. Empty if W is dense.
    coefficients: Vec<(usize, usize, f64, f64)>,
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

#[derive(Serialize, Deserialize)]
struct StoredErrors {
    deviations: Vec<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tail_degrees: Option<f64>,
    network_share: f64,
    /// Each direction, in Base64 as a dense W is.
    directions: Vec<String>,
}

impl StoredErrors {
    fn read(self, m: usize) -> Result<Errors, String> {
        let columns: Vec<Vec<f64>> = self
            .directions
            .iter()
            .map(|text| decode(text, m))
            .collect::<Result<_, _>>()?;
        let directions = Mat::from_fn(m, columns.len(), |k, at| columns[at][k]);
        let is_sound = self.deviations.len() == m
            && self.deviations.iter().all(|&deviation| deviation >= 0.0)
            && self
                .tail_degrees
                .is_none_or(|degrees| (3.0..=100.0).contains(&degrees))
            && (0.0..=1.0).contains(&self.network_share)
            && directions.row_iter().all(|row| row.norm_l2() <= 1.0 + 1e-9);
        require(is_sound, "the covariance of the errors is damaged")?;
        let Self {
            deviations,
            tail_degrees,
            network_share,
            ..
        } = self;
        Ok(Errors {
            deviations,
            tail_degrees,
            network_share,
            directions,
        })
    }
}

/// A dense W. Each text is the Base64 of little-endian doubles, which is several times smaller and
/// faster to read than decimal numbers.
#[derive(Serialize, Deserialize)]
struct Dense {
    /// All of W, one response after another.
    coefficients: String,
    predictor_deviations: String,
    response_deviations: String,
}

fn require(holds: bool, fault: &str) -> Result<(), String> {
    holds.then_some(()).ok_or_else(|| fault.to_owned())
}

fn encode<'a>(values: impl IntoIterator<Item = &'a f64>) -> String {
    let (mut text, mut values) = (String::new(), values.into_iter().peekable());
    while values.peek().is_some() {
        // A multiple of three bytes needs no padding, so the pieces can be joined.
        let bytes: Vec<u8> = values
            .by_ref()
            .take(3 << 10)
            .flat_map(|value| value.to_le_bytes())
            .collect();
        BASE64_STANDARD.encode_string(bytes, &mut text);
    }
    text
}

fn decode(text: &str, count: usize) -> Result<Vec<f64>, String> {
    let bytes = BASE64_STANDARD
        .decode(text)
        .map_err(|error| format!("the dense coefficients are damaged: {error}"))?;
    require(
        bytes.len() == 8 * count,
        "the dense coefficients do not have the model's shape",
    )?;
    Ok(bytes
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f64::from_le_bytes(bytes))
        .collect())
}

impl From<&Model> for Stored {
    fn from(model: &Model) -> Self {
        let (listed, deviations) = match &model.scaling {
            Scaling::Listed(values) => (&values[..], None),
            Scaling::Dense(deviations, _) => (&[][..], Some(deviations)),
        };
        let entries = model.coefficients.iter().zip(listed);
        let dense = deviations.map(|deviations| Dense {
            coefficients: encode(
                model
                    .coefficient_matrix()
                    .col_iter()
                    .flat_map(|column| column.iter()),
            ),
            predictor_deviations: encode(&deviations.predictors),
            response_deviations: encode(&deviations.responses),
        });
        Self {
            predictors: model.predictors,
            coefficients: entries
                .map(|(c, &unitless)| (c.predictor, c.response, c.value, unitless))
                .collect(),
            dense,
            precision: model.network.entries.clone(),
            loadings: model
                .loadings
                .col_iter()
                .map(|column| column.iter().copied().collect())
                .collect(),
            errors: model.errors.as_ref().map(|errors| StoredErrors {
                deviations: errors.deviations.clone(),
                tail_degrees: errors.tail_degrees,
                network_share: errors.network_share,
                directions: errors
                    .directions
                    .col_iter()
                    .map(|column| encode(column.iter()))
                    .collect(),
            }),
            normal_scores: model.scores.as_deref().map(Into::into),
            intercept: model.intercept.clone(),
            report: model.report.clone(),
        }
    }
}

impl TryFrom<Stored> for Model {
    type Error = String;

    fn try_from(stored: Stored) -> Result<Self, String> {
        let Stored {
            predictors,
            intercept,
            coefficients: listed,
            dense,
            precision,
            loadings,
            errors,
            normal_scores,
            report,
        } = stored;
        let m = intercept.len();
        check_shape(report.rows, predictors, m).map_err(|error| error.to_string())?;
        check_report(&report, predictors, m)?;
        require(
            listed.iter().all(|c| c.0 < predictors && c.1 < m),
            "a coefficient lies outside W",
        )?;
        require(
            listed.is_sorted_by(|a, b| (a.1, a.0) < (b.1, b.0)),
            "the coefficients are out of order",
        )?;
        let entry = |(predictor, response, value, unitless)| {
            (
                Coefficient {
                    predictor,
                    response,
                    value,
                },
                unitless,
            )
        };
        let (mut coefficients, standardized): (Vec<_>, Vec<_>) =
            listed.into_iter().map(entry).unzip();
        let mut scaling = Scaling::Listed(standardized);
        if let Some(dense) = dense {
            require(
                coefficients.is_empty(),
                "the coefficients are both listed and dense",
            )?;
            let deviations = Deviations {
                predictors: decode(&dense.predictor_deviations, predictors)?,
                responses: decode(&dense.response_deviations, m)?,
            };
            let values = decode(&dense.coefficients, predictors * m)?
                .into_iter()
                .enumerate();
            let entry = |(at, value)| Coefficient {
                predictor: at % predictors,
                response: at / predictors,
                value,
            };
            coefficients = values
                .filter(|(_, value)| *value != 0.0)
                .map(entry)
                .collect();
            scaling = Scaling::Dense(deviations, Default::default());
        }
        let mut values = coefficients
            .iter()
            .map(|entry| &entry.value)
            .chain(&intercept);
        require(
            values.all(|value| value.is_finite()) && scaling.is_finite(&coefficients),
            "a value is not finite",
        )?;
        require(
            loadings
                .iter()
                .all(|factor| factor.len() == m && factor.iter().all(|value| value.abs() < 1e150)),
            "a factor does not have one loading per response",
        )?;
        require(
            normal_scores
                .as_ref()
                .is_none_or(|curves| curves.len() == m && curves.iter().all(Scores::is_sound)),
            "the normal scores are damaged",
        )?;
        Ok(Self {
            predictors,
            coefficients,
            scaling,
            intercept,
            report,
            network: read_precision(precision, m)?,
            dense_precision: Default::default(),
            loadings: Mat::from_fn(m, loadings.len(), |k, at| loadings[at][k]),
            errors: errors.map(|errors| errors.read(m)).transpose()?,
            scores: normal_scores.map(Into::into),
        })
    }
}

fn read_precision(entries: Vec<(usize, usize, f64)>, m: usize) -> Result<SparsePrecision, String> {
    require(
        entries.iter().all(|e| e.0 <= e.1 && e.1 < m),
        "a precision entry lies outside its triangle",
    )?;
    require(
        entries.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)),
        "the precision entries are out of order",
    )?;
    require(
        entries.iter().filter(|e| e.0 == e.1).count() == m,
        "the precision's diagonal is incomplete",
    )?;
    let precision = SparsePrecision { entries };
    require(
        precision.is_positive_definite(),
        "the precision matrix is not positive definite",
    )?;
    Ok(precision)
}

/// Checks that every place that the report names exists, since front ends index by them.
fn check_report(report: &Report, predictors: usize, m: usize) -> Result<(), String> {
    require(
        report.r_squared.len() == m,
        "r_squared does not have one value per response",
    )?;
    require(
        [0, m].contains(&report.held_out_r_squared.len()),
        "held_out_r_squared does not have one value per response",
    )?;
    let chosen_exists = |tuning: &Tuning| tuning.chosen.is_none_or(|at| at < tuning.curve.len());
    require(
        report.tuning.as_ref().is_none_or(chosen_exists),
        "the chosen candidate does not exist",
    )?;
    let within = |entries: &[(usize, usize, f64)], rows: usize| {
        entries.iter().all(|entry| entry.0 < rows && entry.1 < m)
    };
    let of_stability = report
        .stability
        .as_ref()
        .is_none_or(|s| within(&s.coefficients, predictors) && within(&s.edges, m));
    let of_findings = report.findings.as_ref().is_none_or(|found| {
        let members = found.sets.iter().flat_map(|set| &set.members);
        within(&found.probabilities, predictors)
            && [&found.explained_by_sets, &found.explained_by_background]
                .iter()
                .all(|shares| shares.len() == m)
            && found
                .sets
                .iter()
                .all(|set| set.response < m && !set.members.is_empty())
            && members
                .into_iter()
                .all(|member| member.predictor < predictors)
    });
    let of_kept = report.kept.iter().all(|&j| j < predictors);
    require(
        of_stability && of_findings && of_kept,
        "the report names a column that does not exist",
    )
}
