//! What a record measures.

use serde::{Deserialize, Serialize};

/// A quantity that a record can hold. Ŵ and Ω̂ are the estimates, and a star marks a true value. Metrics that
/// need the true values exist for simulated data only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Metric {
    /// The error of the coefficients, ‖Ŵ − W*‖_F.
    EstimationError,
    /// The error of the precision matrix, ‖Ω̂ − Ω*‖_F.
    PrecisionError,
    /// The squared test error, summed over responses and averaged over rows.
    PredictionError,
    /// The squared test error, averaged over both responses and rows.
    EntryError,
    /// The share of the selected coefficients that are true.
    SupportPrecision,
    /// The share of the true coefficients that were selected.
    SupportRecall,
    /// The number of non-zeros in Ŵ.
    Coefs,
    /// The number of edges in Ω̂.
    Edges,
    /// The number of edges in Ω̂ that are not in Ω*.
    FalseEdges,
    /// The number of predictors with at least one non-zero coefficient.
    Predictors,
    /// The number of training rows, n.
    Rows,
    /// The rescaled sample size for W, n / (s₁* log dm), where s₁* counts the non-zeros of W*.
    RowsPerCoef,
    /// The rescaled sample size for Ω, n / (s₂* log m), where s₂* counts the non-zeros of Ω*.
    RowsPerPrecisionEntry,
    /// The squared test error of the second, fourth and so on of the responses when the others are known,
    /// divided by their error when they are predicted from X alone.
    ConditionalRatio,
    /// The share of those conditionally predicted values that fall inside their 90% intervals.
    Coverage,
    /// The same error, divided by that of conditioning with Ledoit and Wolf's covariance of the training residuals.
    ConditionalToLedoitWolf,
    /// The share of all the test cells that fall inside their 90% intervals, with nothing known but X.
    PlainCoverage,
    /// The share of the selected edges that are true.
    EdgePrecision,
    /// The share of the true edges that were selected.
    EdgeRecall,
    /// The number of stable coefficients: those that at least 80% of the stability refits selected.
    StableCoefs,
    /// The share of the stable coefficients that are true.
    StablePrecision,
    /// The share of the training Y that was hidden.
    MissingShare,
    /// The number of findings: credible sets or, for a method that has none, non-zero coefficients.
    Findings,
    /// The share of the findings that are right. A set is right if it holds a cause, and a coefficient if its
    /// predictor has a correlation of at least 0.5 with a cause.
    TrueFindings,
    /// The number of causes that some finding points to, or that the interval of some locus holds.
    CausesFound,
    /// The share of the responses that have a finding.
    ResponsesWithFindings,
    /// The number of loci that a scan reports.
    Loci,
    /// The number of published loci that the interval of a locus of the same trait overlaps.
    PublishedLoci,
    /// The number of traits whose strongest locus lies on the chromosome where it is known to be.
    KnownChromosomes,
    /// The share of the loci whose interval holds a cause of their trait.
    LociWithCause,
    /// The share of the loci that lie on chromosomes that do not act.
    LociOnIdleChromosomes,
    /// The number of responses whose window is found at the false discovery rate.
    ResponsesFound,
    /// The share of those responses that have no cause.
    FalseResponses,
    /// The share of the windows' p-values that are below 0.05.
    SmallPValues,
    /// The number of credible sets in the windows.
    CredibleSets,
    /// The median number of markers in those sets.
    SetSize,
    /// The share of those sets that hold a cause of their response.
    SetsWithCause,
    /// The seconds taken by one fit at the chosen parameters, or by one scan.
    FitSeconds,
    /// The seconds taken by tuning and the final fit together.
    TuningSeconds,
}

impl Metric {
    /// Whether the metric is a running time, and so differs from run to run.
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
            Self::ConditionalToLedoitWolf => "Conditional error ÷ Ledoit-Wolf's",
            Self::PlainCoverage => "Coverage of 90% intervals from X",
            Self::EdgePrecision => "Edge precision",
            Self::EdgeRecall => "Edge recall",
            Self::StableCoefs => "Stable coefficients",
            Self::StablePrecision => "Share of them true",
            Self::MissingShare => "Share of Y missing",
            Self::Findings => "Findings",
            Self::TrueFindings => "Share that are right",
            Self::CausesFound => "Causes found",
            Self::ResponsesWithFindings => "Share of responses with any",
            Self::Loci => "Loci",
            Self::PublishedLoci => "Published loci found",
            Self::KnownChromosomes => "Traits on their known chromosome",
            Self::LociWithCause => "Share that hold a cause",
            Self::LociOnIdleChromosomes => "Share on idle chromosomes",
            Self::ResponsesFound => "Genes found",
            Self::FalseResponses => "Share of them false",
            Self::SmallPValues => "Share of p below 0.05",
            Self::CredibleSets => "Credible sets",
            Self::SetSize => "Median size",
            Self::SetsWithCause => "Share of sets with a cause",
            Self::FitSeconds => "Fit (s)",
            Self::TuningSeconds => "With tuning (s)",
        }
    }
}
