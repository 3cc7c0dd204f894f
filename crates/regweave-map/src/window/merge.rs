//! The last stage: the shards' evidence becomes p-values, q-values and loci.

use super::layout::Layout;
use super::reel::Tally;
use super::significance::{NullEvidence, q_values};
use super::test::TestedWindows;
use crate::error::{Error, Result};
use crate::results::{Background, Locus, Mapping, Note, ResponseSummary};

/// `shards` are all of them, in order.
pub(crate) fn merge(layout: &Layout<'_>, shards: Vec<TestedWindows>) -> Result<Mapping> {
    let mut all = TestedWindows::default();
    for shard in shards {
        all.windows.extend(shard.windows);
        all.null.extend(shard.null);
        all.tally += shard.tally;
        all.bands = shard.bands;
    }
    if all.windows.is_empty() {
        return Err(no_windows(layout, all.tally));
    }

    all.windows.sort_by_key(|window| window.column);
    let null = NullEvidence::new(all.null);
    let evidence = all.windows.iter().map(|window| window.evidence);
    let p_values: Vec<f64> = evidence.map(|evidence| null.p_value(evidence)).collect();
    let q_values = q_values(&p_values);

    let mut responses = ResponseSummary::untested(layout.study);
    let mut loci = Vec::new();
    for ((window, &p), &q) in all.windows.into_iter().zip(&p_values).zip(&q_values) {
        let summary = &mut responses[window.column];
        summary.markers = window.markers;
        summary.p = Some(p);
        summary.q = Some(q);
        summary.noise_removed = window.noise_removed;
        if q <= layout.options.fdr {
            loci.extend(window.loci.into_iter().map(|locus| Locus { q, ..locus }));
        }
    }

    let mut notes = layout.prepared.notes.clone();
    notes.extend(notes_on_responses(layout, &responses));
    if layout.options.learn_prior && all.bands.is_empty() {
        notes.push(Note::TooFewForPrior(p_values.len()));
    }
    notes.extend(Note::of_markers(
        all.tally.filled,
        all.tally.left_out,
        &loci,
    ));

    Ok(Mapping {
        loci,
        responses,
        markers: all.tally.tested,
        background: Background::NotInWindows,
        bands: all.bands,
        notes,
    })
}

fn no_windows(layout: &Layout<'_>, tally: Tally) -> Error {
    match &layout.options.region {
        _ if layout.placed.is_empty() => {
            Error::Study("no response that can be tested has a position".into())
        }
        _ if tally.left_out > 0 && tally.tested == 0 => Error::all_too_rare(tally.left_out),
        Some(region) => Error::option(
            "region",
            format!("{region} holds no marker that is in the window of a response"),
        ),
        None => Error::option(
            "window",
            "holds no marker to test for any response; check that the responses and the genotypes \
             have the same chromosomes and genome build",
        ),
    }
}

fn notes_on_responses(layout: &Layout<'_>, summaries: &[ResponseSummary]) -> Vec<Note> {
    let mut unplaced = Vec::new();
    let mut empty = Vec::new();
    let mut with_gaps = Vec::new();
    for response in &layout.prepared.responses {
        let column = response.column;
        if layout.study.sites[column].is_none() {
            unplaced.push(column);
        } else if summaries[column].markers == 0 {
            empty.push(column);
        } else if !response.missing.is_empty() {
            with_gaps.push(column);
        }
    }

    let mut notes = Vec::new();
    if !unplaced.is_empty() {
        notes.push(Note::UnplacedResponses(unplaced));
    }
    if !empty.is_empty() {
        notes.push(Note::EmptyWindows(empty));
    }
    if !with_gaps.is_empty() {
        notes.push(Note::ResponsesWithGaps(with_gaps));
    }
    notes
}
