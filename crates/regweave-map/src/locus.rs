//! A locus's interval and credible set, from the profile of its markers.

use std::collections::{BTreeMap, BTreeSet};

use faer::Mat;
use rayon::prelude::*;
use regweave_math::effects::{CredibleColumns, Location, Regressions, purity};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::genotypes::Variant;
use crate::markers::Markers;
use crate::nearby::Neighbor;
use crate::neighborhoods::{Neighborhoods, TestedMarkers, Wishes};
use crate::question::Test;
use crate::region::Region;
use crate::responses::Response;
use crate::results::{Locus, Member};
use crate::search::{Found, Search, Stage};

/// One response's loci on one chromosome, before it is known how many of them are significant.
#[derive(Serialize, Deserialize)]
pub(crate) struct Candidates {
    /// The evidence for at least one locus, at least two, and so on, as a χ². It never rises.
    pub chi_squares: Vec<f64>,
    /// The answer with one locus, with two, and so on. Each has the strongest first.
    pub answers: Vec<Vec<Locus>>,
}

impl Candidates {
    /// The loci that are significant at the rate `fdr`, given the q-value of each χ².
    pub fn significant(mut self, q_values: &[f64], fdr: f64) -> Vec<Locus> {
        self.answers
            .truncate(q_values.partition_point(|&q| q <= fdr));
        let loci = self
            .answers
            .pop()
            .unwrap_or_default()
            .into_iter()
            .zip(q_values);
        loci.map(|(locus, &q)| Locus { q, ..locus }).collect()
    }
}

/// A marker in a credible set, before its name is known.
struct Credible {
    test: Test,
    /// Its size is in standard errors.
    location: Location,
}

/// The names and standardised values of some markers, by their indices.
type Fetched = BTreeMap<usize, (Variant, Vec<f32>)>;

/// Describes the loci of finished searches. Their markers are read once more, for their names, their
/// purity and their correlations with the leads.
pub(crate) fn describe(
    markers: Markers<'_>,
    region: &Region,
    tested: TestedMarkers<'_>,
    responses: &[Response],
    searches: Vec<Search<'_>>,
) -> Result<Vec<Candidates>> {
    let mut wanted = BTreeSet::new();
    let mut wishes = Wishes::new(tested, responses.len());
    let stages = searches.iter().flat_map(|search| &search.stages);
    for found in stages.flat_map(|stage| &stage.loci) {
        let set = credible_set(found);
        let members: Vec<usize> = set.iter().map(|member| member.test.marker.index).collect();
        wishes.add(found, &members);
        wanted.extend(members);
        wanted.insert(found.lead.test.marker.index);
    }

    let (fetched, neighborhoods) = fetch(markers, region, &wanted, &wishes)?;
    let of_search = |search: &Search<'_>| {
        let response = &responses[search.subject];
        candidates(&search.stages, |found| {
            locus(response, found, &fetched, neighborhoods.of(found))
        })
    };
    Ok(searches.par_iter().map(of_search).collect())
}

fn candidates(stages: &[Stage], describe: impl Fn(&Found) -> Locus) -> Candidates {
    let mut chi_squares = Vec::new();
    let mut answers = Vec::new();
    for (index, stage) in stages.iter().enumerate() {
        // A strong later step is evidence for the loci before it too, since they can hide each other.
        chi_squares.push(
            stages[index..]
                .iter()
                .map(|later| later.step)
                .fold(0.0, f64::max),
        );

        let mut loci: Vec<Locus> = stage.loci.iter().map(|found| describe(found)).collect();
        loci.sort_by(|a, b| a.p.total_cmp(&b.p));
        answers.push(loci);
    }
    Candidates {
        chi_squares,
        answers,
    }
}

fn fetch<'a>(
    markers: Markers<'_>,
    region: &Region,
    wanted: &BTreeSet<usize>,
    wishes: &'a Wishes<'a>,
) -> Result<(Fetched, Neighborhoods<'a>)> {
    let mut fetched = Fetched::new();
    let mut neighborhoods = Neighborhoods::new(wishes);
    if wanted.is_empty() {
        return Ok((fetched, neighborhoods));
    }

    markers.pass(
        region,
        |index| wanted.contains(&index) || wishes.has(index),
        |tile| wishes.granted_by(tile),
        |tile, names, granted| {
            neighborhoods.record(&tile, names, &granted);
            for (j, marker) in tile.markers.iter().enumerate() {
                if wanted.contains(&marker.index) {
                    let values = tile.values.col_as_slice(j).to_vec();
                    fetched.insert(marker.index, (names.of(marker).clone(), values));
                }
            }
            Ok(())
        },
    )?;

    if fetched.len() < wanted.len() {
        return Err(Error::Study(
            "the genotypes changed while they were being read".into(),
        ));
    }
    Ok((fetched, neighborhoods))
}

/// The credible set of one effect among the markers of a profile, the most probable first.
fn credible_set(found: &Found) -> Vec<Credible> {
    let tests = &found.profile.tests;
    let scores: Vec<f64> = tests.iter().map(|test| test.deviance.sqrt()).collect();
    let ones = vec![1.0; tests.len()];
    let regressions = Regressions {
        products: &scores,
        norms: &ones,
        counts: &ones,
        predictors: tests.len() as f64,
        noise: 1.0,
        discounts: &[],
    };

    // The prior variance is the one that suits the lead best.
    let effect = regressions.at_variance(found.lead.test.deviance - 1.0);
    let columns =
        CredibleColumns::of(&effect.locations, &ones).map_or(Vec::new(), |set| set.columns);
    let member = |column: usize| {
        let index = effect
            .locations
            .partition_point(|location| location.column < column);
        Credible {
            test: tests[column],
            location: effect.locations[index],
        }
    };
    columns.into_iter().map(member).collect()
}

fn locus(response: &Response, found: &Found, fetched: &Fetched, neighbors: Vec<Neighbor>) -> Locus {
    let set = credible_set(found);
    let lead = &found.lead.test;
    let per_allele = response.unit / lead.marker.deviation;

    let (start, end) = found.interval().into_inner();
    let indices: Vec<usize> = set.iter().map(|member| member.test.marker.index).collect();
    let members = set
        .iter()
        .map(|credible| member(response, credible, fetched));

    Locus {
        response: response.column,
        lead: fetched[&lead.marker.index].0.clone(),
        start,
        end,
        effect: lead.slope * per_allele,
        standard_error: lead.error * per_allele,
        p: lead.p(),
        q: 1.0,
        credible_set: if is_pure(&indices, |index| &fetched[&index].1) {
            members.collect()
        } else {
            Vec::new()
        },
        few_rows: found.few_rows,
        neighbors,
    }
}

fn member(response: &Response, credible: &Credible, fetched: &Fetched) -> Member {
    let Credible { test, location } = credible;
    let per_allele = response.unit / test.marker.deviation;

    // With a norm and a noise of 1, the posterior variance is also the share that the prior leaves
    // of the estimate.
    let kept = location.variance;
    Member {
        variant: fetched[&test.marker.index].0.clone(),
        probability: location.probability,
        effect: kept * test.slope * per_allele,
        sd: kept.sqrt() * test.error * per_allele,
    }
}

/// Whether these markers, whose centred values `values_of` gives, make a set that can be reported.
pub(crate) fn is_pure<'a>(markers: &[usize], values_of: impl Fn(usize) -> &'a [f32]) -> bool {
    let read = |markers: &[usize]| {
        let mut values = Mat::zeros(values_of(markers[0]).len(), markers.len());
        for (column, &marker) in markers.iter().enumerate() {
            let entries = values.col_as_slice_mut(column).iter_mut();
            for (entry, &value) in entries.zip(values_of(marker)) {
                *entry = f64::from(value);
            }
        }
        values
    };
    !markers.is_empty() && purity(markers, read).is_some()
}

/// A cause that was not typed lies between markers, so an interval reaches to the nearest marker
/// beyond each of its ends. `positions` are those of the chromosome's markers, where 0 is unknown.
pub(crate) fn reach_to_flanks(locus: &mut Locus, positions: &[u64]) {
    if locus.end == 0 {
        return;
    }

    let known = &positions[positions.partition_point(|&position| position == 0)..];
    let before = &known[..known.partition_point(|&position| position < locus.start)];
    let after = &known[known.partition_point(|&position| position <= locus.end)..];
    locus.start = before.last().copied().unwrap_or(locus.start);
    locus.end = after.first().copied().unwrap_or(locus.end);
}
