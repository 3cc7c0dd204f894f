//! Making each marker count the allele that it counted in training, whichever strand the new file spells.
//!
//! The letters settle that for most markers. An A/T or C/G marker has the same letters on both strands, so it is
//! taken to be on the strand of the other markers, unless its frequency says otherwise.

use faer::ColRef;

use crate::error::listed;
use crate::prepare::Frame;
use crate::prepare::marker::Relation;

/// The odds that frequencies must give to overrule the other markers. They are multiplied by the number of
/// ambiguous markers, so that chance turns any of them in less than one of this many files.
const ODDS_TO_OVERRULE: f64 = 1e4;
/// The odds from which frequencies count as having settled a strand.
const ODDS_TO_SETTLE: f64 = 100.0;
/// Fewer samples than this could be one family, so their frequencies say nothing.
const MIN_SAMPLES: usize = 10;
/// The variance of a frequency p between two studies of one population, as a share of p(1 − p).
const DRIFT: f64 = 0.01;
/// A rarer allele counts as this common, so that a few carriers are weak evidence.
const LEAST_FREQUENCY: f64 = 0.05;
/// About this many markers show how far the new samples differ from those of training.
const COMPARED_MARKERS: usize = 1000;

/// A column of genotypes that has a coefficient.
pub(super) struct Genotypes {
    pub column: usize,
    pub relation: Relation,
    pub is_ambiguous: bool,
    /// That of the counted allele in training, if the model holds it.
    pub trained_frequency: Option<f64>,
}

/// The frequency of an allele among some samples.
struct Frequency {
    value: f64,
    samples: usize,
}

impl Frequency {
    fn of(counts: ColRef<'_, f64>) -> Self {
        let called = || counts.iter().filter(|count| !count.is_nan());
        let samples = called().count();
        let value = called().sum::<f64>() / (2 * samples.max(1)) as f64;
        Self { value, samples }
    }
}

/// What became of the ambiguous markers.
#[derive(Default)]
struct Verdicts {
    count: usize,
    turned: Vec<String>,
    unsettled: usize,
    /// The unsettled ones that there is a reason to doubt.
    doubtful: Vec<String>,
}

/// Aligns these columns with training, which had `trained_rows` samples, and says so in the table's remarks.
pub(super) fn align(table: &mut Frame<'_>, markers: &[Genotypes], trained_rows: usize) {
    for marker in markers.iter().filter(|marker| marker.relation.is_swapped) {
        table.values.flip(marker.column);
    }

    let (ambiguous, plain): (Vec<&Genotypes>, Vec<&Genotypes>) =
        markers.iter().partition(|marker| marker.is_ambiguous);
    let turned: Vec<&String> = plain
        .iter()
        .filter(|marker| marker.relation.is_turned)
        .map(|marker| &table.names()[marker.column])
        .collect();
    let turned_count = turned.len();
    if turned_count > 0 {
        table.add_note(format!(
            "turned {turned_count} of the model's markers, which are on the other strand here: {}",
            listed(&turned)
        ));
    }

    if !ambiguous.is_empty() {
        let evidence = Evidence {
            turned: turned_count,
            unturned: plain.len() - turned_count,
            ambiguous: ambiguous.len(),
            trained_rows,
            divergence: divergence(table, &plain),
        };
        let verdicts = turn_ambiguous(table, &ambiguous, &evidence);
        report(table, &verdicts);
    }
}

/// What the whole table shows about its ambiguous markers.
struct Evidence {
    /// The numbers of the other markers that are on the other strand, and on that of training.
    turned: usize,
    unturned: usize,
    ambiguous: usize,
    trained_rows: usize,
    /// The variance of the other markers' frequencies about those of training, as a share of p(1 − p).
    divergence: f64,
}

impl Evidence {
    /// The log of the odds that an ambiguous marker is on the other strand, before its frequency is seen.
    fn prior(&self) -> f64 {
        let decisive = (ODDS_TO_OVERRULE * self.ambiguous as f64).ln();
        if self.turned == 0 {
            return -decisive;
        }
        let odds = (self.turned + 1) as f64 / (self.unturned + 1) as f64;
        odds.ln().clamp(-decisive, decisive)
    }

    /// The log of the ratio by which a frequency is likelier on the other strand than on that of training.
    fn log_ratio(&self, observed: &Frequency, trained: Option<f64>) -> f64 {
        let Some(trained) = trained.filter(|_| observed.samples >= MIN_SAMPLES) else {
            return 0.0;
        };
        let trained = bounded(trained);

        // A sample counts as one allele and not two, as it must for an inbred line.
        let sampling = 1.0 / observed.samples as f64 + 1.0 / self.trained_rows.max(1) as f64;
        let independent_alleles = 1.0 / (sampling + DRIFT).max(self.divergence);
        independent_alleles * (2.0 * observed.value - 1.0) * ((1.0 - trained) / trained).ln()
    }
}

fn bounded(frequency: f64) -> f64 {
    frequency.clamp(LEAST_FREQUENCY, 1.0 - LEAST_FREQUENCY)
}

fn frequencies(table: &Frame<'_>, markers: &[&Genotypes]) -> Vec<Frequency> {
    let columns: Vec<usize> = markers.iter().map(|marker| marker.column).collect();
    table.values.map_columns(&columns, Frequency::of)
}

/// [`Evidence::divergence`], which is large for relatives or for another population.
fn divergence(table: &Frame<'_>, plain: &[&Genotypes]) -> f64 {
    let step = 1 + plain.len() / COMPARED_MARKERS;
    let compared: Vec<&Genotypes> = plain.iter().copied().step_by(step).collect();

    let mut squares = 0.0;
    let mut variances = 0.0;
    for (marker, observed) in compared.iter().zip(frequencies(table, &compared)) {
        if let Some(trained) = marker.trained_frequency
            && observed.samples >= MIN_SAMPLES
        {
            squares += (observed.value - trained).powi(2);
            variances += bounded(trained) * (1.0 - bounded(trained));
        }
    }
    if variances > 0.0 {
        squares / variances
    } else {
        0.0
    }
}

/// Turns each ambiguous marker that is likelier to be on the other strand.
fn turn_ambiguous(table: &mut Frame<'_>, markers: &[&Genotypes], evidence: &Evidence) -> Verdicts {
    let mut verdicts = Verdicts {
        count: markers.len(),
        ..Verdicts::default()
    };
    let settling = ODDS_TO_SETTLE.ln();

    for (marker, observed) in markers.iter().zip(frequencies(table, markers)) {
        let name = table.names()[marker.column].clone();
        let log_ratio = evidence.log_ratio(&observed, marker.trained_frequency);
        let is_turned = evidence.prior() + log_ratio > 0.0;
        if is_turned {
            table.values.flip(marker.column);
            verdicts.turned.push(name.clone());
        }

        let support = if is_turned { log_ratio } else { -log_ratio };
        if support >= settling {
            continue;
        }
        if marker.relation.is_swapped || evidence.turned > 0 || support <= -settling {
            verdicts.doubtful.push(name);
        }
        verdicts.unsettled += 1;
    }
    verdicts
}

fn ambiguous_markers(count: usize) -> String {
    let noun = if count == 1 { "marker" } else { "markers" };
    format!("{count} A/T or C/G {noun}")
}

fn report(table: &mut Frame<'_>, verdicts: &Verdicts) {
    let Verdicts {
        count,
        turned,
        unsettled,
        doubtful,
    } = verdicts;
    let outcome = match unsettled {
        0 => String::new(),
        _ => format!(", which left {unsettled} of them in doubt"),
    };
    table.add_note(format!(
        "checked the strand of {} against the frequencies in training{outcome}",
        ambiguous_markers(*count)
    ));

    if !turned.is_empty() {
        let text = format!(
            "turned {}, whose letters seem to be of the other strand here: {}",
            ambiguous_markers(turned.len()),
            listed(turned)
        );
        table.remarks_mut().warn(text, None);
    }
    if !doubtful.is_empty() {
        let text = format!(
            "frequencies cannot settle the strand of {}, whose effects may be reversed: {}; \
             make sure that this file has the strand of the training file",
            ambiguous_markers(doubtful.len()),
            listed(doubtful)
        );
        table.remarks_mut().warn(text, None);
    }
}
