//! What a record measures.

use serde::{Deserialize, Serialize};

/// A number in a record. Those that need the truth exist for simulated data only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    /// ‖Ŵ − W*‖_F.
    EstimationError,
    /// ‖Ω̂ − Ω*‖_F.
    PrecisionError,
    /// The squared test error, summed over responses and averaged over rows.
    PredictionError,
    /// The squared test error per entry.
    EntryError,
    /// The share of the selected coefficients that are true.
    SupportPrecision,
    /// The share of the true coefficients that were selected.
    SupportRecall,
    /// The non-zeros of Ŵ.
    Coefs,
    /// The edges of Ω̂.
    Edges,
    /// Those of them that Ω* lacks.
    FalseEdges,
    /// The predictors with any non-zero.
    Predictors,
    /// n, the training rows.
    Rows,
    /// n / (s₁* log dm).
    RowsPerCoef,
    /// n / (s₂* log m).
    RowsPerPrecisionEntry,
    /// With every other response known, the error on the rest, as a share of that from X alone.
    ConditionalRatio,
    /// The share of those responses inside their 90% intervals.
    Coverage,
    /// The coefficients that at least 80% of the refits selected.
    StableCoefs,
    /// The share of those that are true.
    StablePrecision,
    /// The share of the training Y that was hidden.
    MissingShare,
    /// One fit at the chosen parameters.
    FitSeconds,
    /// The whole self-tuned fit.
    TuningSeconds,
}

impl Metric {
    /// Whether it differs from run to run.
    pub fn is_time(self) -> bool {
        matches!(self, Self::FitSeconds | Self::TuningSeconds)
    }

    pub(crate) fn key(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().into()
    }

    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::EstimationError => "Error of W",
            Self::PrecisionError => "Error of Ω",
            Self::PredictionError => "Prediction error",
            Self::EntryError => "Prediction error per entry",
            Self::SupportPrecision => "Precision",
            Self::SupportRecall => "Recall",
            Self::Coefs => "Coefficients",
            Self::Edges => "Edges",
            Self::FalseEdges => "False edges",
            Self::Predictors => "Predictors selected",
            Self::Rows => "Training rows n",
            Self::RowsPerCoef => "n / (s₁* log dm)",
            Self::RowsPerPrecisionEntry => "n / (s₂* log m)",
            Self::ConditionalRatio => "Conditional ÷ plain error",
            Self::Coverage => "Coverage of 90% intervals",
            Self::StableCoefs => "Stable coefficients",
            Self::StablePrecision => "Share of them true",
            Self::MissingShare => "Share of Y missing",
            Self::FitSeconds => "Fit (s)",
            Self::TuningSeconds => "With tuning (s)",
        }
    }
}
