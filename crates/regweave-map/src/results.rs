//! What a mapping found.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::genotypes::Variant;
use crate::histogram::Histogram;
use crate::nearby::Neighbor;
use crate::study::Study;

/// A note names at most this many columns.
const MAX_NAMED: usize = 5;

/// The result of [`map`](crate::map).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mapping {
    /// The loci whose q-value is at most [`fdr`](crate::MapOptions::fdr), by response and then from
    /// the strongest to the weakest.
    pub loci: Vec<Locus>,
    /// One for each column of the responses.
    pub responses: Vec<ResponseSummary>,
    /// The number of markers that were tested.
    pub markers: usize,
    /// The background that the tests allowed for.
    pub background: Background,
    /// How the chance of being a cause falls with the distance from a response, nearest first. It
    /// is empty unless a [prior was learned](crate::MapOptions::learn_prior).
    pub bands: Vec<Band>,
    /// What the user should know.
    pub notes: Vec<Note>,
}

/// The markers that lie at about one distance from a response.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Band {
    /// Its greatest distance, in base pairs. It begins where the band before it ends.
    pub reach: u64,
    /// How many times as likely to be a cause one of its markers is as the average marker of a
    /// window.
    pub weight: f64,
    /// The share of the causes that lie in it.
    pub share: f64,
}

/// A place that acts on a response, given the response's other loci.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Locus {
    /// The column of the responses.
    pub response: usize,
    /// The marker with the strongest evidence.
    pub lead: Variant,
    /// The start of its interval, which holds the markers within 1.5 LOD of the lead, and reaches to
    /// the next marker on each side.
    pub start: u64,
    /// The end of that interval.
    pub end: u64,
    /// The change in the response for each copy of the lead's effect allele.
    pub effect: f64,
    /// The standard error of `effect`.
    pub standard_error: f64,
    /// The lead's p-value. It is never 0.
    pub p: f64,
    /// The least false discovery rate at which the locus would be reported. With a window, it is
    /// that of its response.
    pub q: f64,
    /// The fewest markers that hold the cause with a probability of 95%, the most probable first. It
    /// is empty if two of those markers correlate by less than 0.5.
    pub credible_set: Vec<Member>,
    /// If nearly all the evidence comes from a few rows, their number.
    pub few_rows: Option<usize>,
    /// The lead, and then a few hundred markers around it at most, from the most to the least worth drawing.
    pub neighbors: Vec<Neighbor>,
}

/// A marker in a credible set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    /// The marker.
    pub variant: Variant,
    /// The probability that it is the cause, given that the locus has one.
    pub probability: f64,
    /// The change in the response for each copy of its effect allele, if it is the cause.
    pub effect: f64,
    /// The posterior standard deviation of `effect`.
    pub sd: f64,
}

/// How one response was analysed.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ResponseSummary {
    /// The number of rows at which it is observed.
    pub rows: usize,
    /// The share of its variance, after the covariates, that all the markers explain together. It is
    /// `None` if the response was not tested, or if there was no background.
    pub heritability: Option<f64>,
    /// The number of markers in its window. It is 0 in a scan, and if the response was not tested.
    pub markers: usize,
    /// The p-value of its window as a whole. It is `None` if no window was tested.
    pub p: Option<f64>,
    /// The least false discovery rate at which its window would be reported.
    pub q: Option<f64>,
    /// The share of its noise's variance that [cleaning](crate::MapOptions::cleaning) removed.
    pub noise_removed: Option<f64>,
    /// All its tests in a scan, each of one marker alone. It is empty with a window.
    pub tests: Histogram,
}

impl ResponseSummary {
    /// One for each column of a study's responses, with nothing but its rows.
    pub(crate) fn untested(study: &Study<'_>) -> Vec<Self> {
        let columns = study.responses.col_iter();
        columns
            .map(|values| Self {
                rows: values.iter().filter(|value| !value.is_nan()).count(),
                ..Self::default()
            })
            .collect()
    }
}

/// The background of tiny effects that stands for relatedness and population structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Background {
    /// For each chromosome, it came from the markers of the others.
    #[non_exhaustive]
    OtherChromosomes {
        /// The number of markers in the kinship, over all the chromosomes.
        markers: usize,
    },
    /// There was only one chromosome, or none was known, so it came from the tested markers
    /// themselves. That is safe, but it explains away a part of each locus.
    #[non_exhaustive]
    AllMarkers {
        /// The number of markers in the kinship.
        markers: usize,
    },
    /// There was only one chromosome, or none was known, and its markers were too few to show
    /// relatedness.
    None,
    /// Windows are tested without a background.
    NotInWindows,
}

impl fmt::Display for Background {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OtherChromosomes { markers } => {
                write!(
                    f,
                    "the kinship of {markers} markers, less those of the chromosome being tested"
                )
            }
            Self::AllMarkers { markers } => write!(
                f,
                "the kinship of {markers} markers, with those being tested, because there is no \
                 other chromosome; this is safe, but finds less"
            ),
            Self::None => f.write_str(
                "none, because there is no other chromosome, and the markers are too few to show \
                 relatedness",
            ),
            Self::NotInWindows => f.write_str(
                "none, as always with a window, so relatedness and population structure need \
                 covariates",
            ),
        }
    }
}

/// Something that the user should know about a mapping. Columns count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// This many missing genotypes were filled with their marker's mean.
    FilledGenotypes(u64),
    /// This many markers were left out, because they are rarer than
    /// [`min_maf`](crate::MapOptions::min_maf) or do not vary.
    RareMarkers(usize),
    /// These responses were not tested, because they have too few values, or the covariates leave
    /// nothing of them.
    UntestedResponses(Vec<usize>),
    /// These covariates were left out, because they are constant or the others determine them.
    AliasedCovariates(Vec<usize>),
    /// This many loci rest on a few rows.
    LociFromFewRows(usize),
    /// These responses were not tested, because their sites are unknown.
    UnplacedResponses(Vec<usize>),
    /// These responses were not tested, because their windows hold no marker that can be.
    EmptyWindows(Vec<usize>),
    /// These responses have gaps, so their windows were tested on fewer rows.
    ResponsesWithGaps(Vec<usize>),
    /// Only this many responses were tested, which is too few to learn a prior from.
    TooFewForPrior(usize),
}

impl Note {
    /// The notes on filled genotypes, on markers that were left out, and on fragile loci.
    pub(crate) fn of_markers(filled: u64, left_out: usize, loci: &[Locus]) -> Vec<Self> {
        let fragile = loci.iter().filter(|locus| locus.few_rows.is_some()).count();

        let mut notes = Vec::new();
        if filled > 0 {
            notes.push(Self::FilledGenotypes(filled));
        }
        if left_out > 0 {
            notes.push(Self::RareMarkers(left_out));
        }
        if fragile > 0 {
            notes.push(Self::LociFromFewRows(fragile));
        }
        notes
    }

    /// The message, with columns called by these names. A column past their end is called by number.
    pub fn describe(&self, responses: &[String], covariates: &[String]) -> String {
        match self {
            Self::FilledGenotypes(count) => {
                format!("missing genotypes were filled with their marker's mean: {count}")
            }
            Self::RareMarkers(count) => {
                format!("markers were left out because they are too rare or do not vary: {count}")
            }
            Self::UntestedResponses(columns) => format!(
                "responses were not tested, because they have too few values or do not vary beyond \
                 the covariates: {}",
                list(columns, responses)
            ),
            Self::AliasedCovariates(columns) => format!(
                "covariates were left out, because they are constant or the others determine them: {}",
                list(columns, covariates)
            ),
            Self::LociFromFewRows(count) => {
                format!(
                    "a few rows carry {count} of the loci, so check those rows before you trust them"
                )
            }
            Self::UnplacedResponses(columns) => format!(
                "responses were not tested, because their positions are unknown: {}",
                list(columns, responses)
            ),
            Self::EmptyWindows(columns) => format!(
                "responses were not tested, because their windows hold no marker to test: {}",
                list(columns, responses)
            ),
            Self::ResponsesWithGaps(columns) => format!(
                "responses have gaps, and were tested on the samples that have them: {}",
                list(columns, responses)
            ),
            Self::TooFewForPrior(count) => format!(
                "every marker of a window was taken to be as likely a cause as any other, because \
                 too few responses were tested to learn where causes lie: {count}"
            ),
        }
    }
}

fn list(columns: &[usize], names: &[String]) -> String {
    let name = |&column: &usize| match names.get(column) {
        Some(name) => name.clone(),
        None => format!("column {}", column + 1),
    };
    let shown = columns
        .iter()
        .take(MAX_NAMED)
        .map(name)
        .collect::<Vec<_>>()
        .join(", ");

    match columns.len().saturating_sub(MAX_NAMED) {
        0 => shown,
        rest => format!("{shown} and {rest} more"),
    }
}
