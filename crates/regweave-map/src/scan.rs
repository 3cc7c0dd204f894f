//! The scan of a genome, as a list of steps.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::chromosome::{Scanned, Scanner};
use crate::error::{Error, Result};
use crate::histogram::Histogram;
use crate::large::{LargeEffect, large_effects};
use crate::markers::Markers;
use crate::mixed::{Fit, Kinship, Model, Subject};
use crate::null::{NULL_RESPONSES, Null, noise};
use crate::options::MapOptions;
use crate::panel::{Chromosome, Panel};
use crate::progress::Progress;
use crate::region::{Region, same_chromosome};
use crate::responses::{Prepared, Response};
use crate::results::{Background, Locus, Mapping, Note, ResponseSummary};
use crate::shard::Shard;
use crate::study::Study;

/// The shares of the work that are done once the panel is read, and once the large effects are known.
const AFTER_PANEL: f64 = 0.04;
const AFTER_LARGE_EFFECTS: f64 = 0.15;

/// What the scan of some chromosomes found.
#[derive(Serialize, Deserialize)]
pub(crate) struct ScannedShard {
    findings: Findings,
    /// The last two fields are the same in every shard.
    background: Background,
    /// For each prepared response, the variance of its background over that of its noise.
    ratios: Vec<f64>,
}

/// What grows as the chromosomes are scanned.
#[derive(Serialize, Deserialize)]
struct Findings {
    chromosomes: Vec<Scanned>,
    /// The tests of each prepared response.
    histograms: Vec<Histogram>,
}

/// Tests every marker of a shard against every response. The kinship and the large effects come from
/// the whole genome, so every shard works them out for itself.
pub(crate) fn scan(
    study: &Study<'_>,
    options: &MapOptions,
    prepared: &Prepared,
    shard: Shard,
    progress: &mut Progress<'_>,
) -> Result<ScannedShard> {
    progress.begin_stage(AFTER_PANEL)?;
    let panel = Panel::read(study, &prepared.covariates, progress)?;

    progress.begin_stage(AFTER_LARGE_EFFECTS)?;
    let kinship = Kinship::new(&panel, &prepared.covariates);
    let scan = Scan {
        study,
        options,
        prepared,
        panel: &panel,
        kinship: &kinship,
        shard,
    };
    scan.run(progress)
}

/// What the steps of a scan share.
struct Scan<'a> {
    study: &'a Study<'a>,
    options: &'a MapOptions,
    prepared: &'a Prepared,
    panel: &'a Panel,
    kinship: &'a Kinship<'a>,
    shard: Shard,
}

impl Scan<'_> {
    fn run(&self, progress: &mut Progress<'_>) -> Result<ScannedShard> {
        let responses = &self.prepared.responses;
        let subjects: Vec<Subject<'_>> = responses
            .iter()
            .map(|response| Subject {
                response,
                fixed: Vec::new(),
                earlier: None,
            })
            .collect();
        let whole = self.kinship.model(None, &subjects, progress)?;
        let fits: Vec<Fit> = (0..responses.len()).map(|k| whole.fit(k).clone()).collect();

        let mut findings = Findings {
            chromosomes: Vec::new(),
            histograms: vec![Histogram::default(); responses.len()],
        };
        if !matches!(self.kinship.background, Background::OtherChromosomes { .. }) {
            for group in self.own_groups() {
                self.scan_group(group, &*whole, &mut findings, progress)?;
            }
            return Ok(self.conclude(findings, &fits));
        }

        let large = large_effects(self.panel, &*whole, responses, progress)?;
        drop(whole);

        for group in self
            .own_groups()
            .filter(|&group| self.wanted(group).count() > 0)
        {
            let subjects = subjects_without(group, responses, &fits, &large);
            let model = self.kinship.model(Some(group), &subjects, progress)?;
            self.scan_group(group, &*model, &mut findings, progress)?;
        }
        Ok(self.conclude(findings, &fits))
    }

    /// The groups of chromosomes that fall to this shard.
    fn own_groups(&self) -> Range<usize> {
        let groups = 0..self.panel.groups.len();
        let sizes: Vec<usize> = groups
            .map(|group| self.markers_in(group..group + 1))
            .collect();
        self.shard.part_of(&sizes)
    }

    fn markers_in(&self, groups: Range<usize>) -> usize {
        let chromosomes = groups.flat_map(|group| self.wanted(group));
        chromosomes.map(|chromosome| chromosome.markers).sum()
    }

    /// The chromosomes of a group that are to be tested.
    fn wanted(&self, group: usize) -> impl Iterator<Item = &Chromosome> {
        let region = self.options.region.as_ref();
        self.panel.groups[group]
            .chromosomes
            .iter()
            .filter(move |chromosome| {
                let is_asked = region
                    .is_none_or(|region| same_chromosome(&region.chromosome, &chromosome.name));
                is_asked && chromosome.markers > 0
            })
    }

    fn scan_group(
        &self,
        group: usize,
        model: &dyn Model,
        findings: &mut Findings,
        progress: &mut Progress<'_>,
    ) -> Result<()> {
        let own = self.own_groups();
        let mut done = self.markers_in(own.start..group);
        let total = self.markers_in(own);

        let noise = noise(self.panel.rows, NULL_RESPONSES, self.options.seed, group);
        let null_responses = model.null_responses(&noise);
        for chromosome in self.wanted(group) {
            done += chromosome.markers;
            let share = done as f64 / total as f64;
            progress.begin_stage(AFTER_LARGE_EFFECTS + (1.0 - AFTER_LARGE_EFFECTS) * share)?;

            let scanner = Scanner {
                markers: Markers {
                    study: self.study,
                    min_maf: self.options.min_maf,
                },
                region: self
                    .options
                    .region
                    .clone()
                    .unwrap_or(Region::whole(&chromosome.name)),
                size: chromosome.markers,
                model,
                responses: &self.prepared.responses,
                null_responses: &null_responses,
                options: self.options,
            };
            let scanned = scanner.scan(&mut findings.histograms, progress)?;
            findings.chromosomes.push(scanned);
        }
        Ok(())
    }

    /// `fits` are the responses' fits with the whole kinship.
    fn conclude(&self, findings: Findings, fits: &[Fit]) -> ScannedShard {
        ScannedShard {
            findings,
            background: self.kinship.background,
            ratios: fits.iter().map(|fit| fit.ratio).collect(),
        }
    }
}

/// The responses while a group is tested. Their large effects elsewhere are covariates.
fn subjects_without<'a>(
    group: usize,
    responses: &'a [Response],
    fits: &'a [Fit],
    large: &'a [Vec<LargeEffect>],
) -> Vec<Subject<'a>> {
    (0..responses.len())
        .map(|k| {
            let elsewhere = large[k].iter().filter(|effect| effect.group != group);
            Subject {
                response: &responses[k],
                fixed: elsewhere.map(|effect| &effect.values[..]).collect(),
                earlier: Some(&fits[k]),
            }
        })
        .collect()
}

/// Gathers the results of all the shards, which are in order.
pub(crate) fn merge(
    study: &Study<'_>,
    options: &MapOptions,
    prepared: &Prepared,
    shards: Vec<ScannedShard>,
) -> Result<Mapping> {
    let mut scanned = Vec::new();
    let mut background = Background::None;
    let mut ratios = Vec::new();
    let mut responses = ResponseSummary::untested(study);
    for shard in shards {
        for (response, tests) in prepared.responses.iter().zip(&shard.findings.histograms) {
            responses[response.column].tests.add(tests);
        }
        scanned.extend(shard.findings.chromosomes);
        background = shard.background;
        ratios = shard.ratios;
    }

    let markers: usize = scanned.iter().map(|part| part.positions.len()).sum();
    let left_out: usize = scanned.iter().map(|part| part.left_out).sum();
    let filled: u64 = scanned.iter().map(|part| part.filled).sum();
    if markers == 0 {
        return Err(no_markers(options, left_out));
    }

    scanned.retain(|part| !part.positions.is_empty());
    let loci = significant(scanned, markers, prepared.responses.len(), options.fdr);
    let mut notes = prepared.notes.clone();
    notes.extend(Note::of_markers(filled, left_out, &loci));

    if background != Background::None {
        for (response, ratio) in prepared.responses.iter().zip(ratios) {
            responses[response.column].heritability = Some(ratio / (1.0 + ratio));
        }
    }
    Ok(Mapping {
        loci,
        responses,
        markers,
        background,
        bands: Vec::new(),
        notes,
    })
}

fn no_markers(options: &MapOptions, left_out: usize) -> Error {
    match &options.region {
        _ if left_out > 0 => Error::all_too_rare(left_out),
        Some(region) => Error::option("region", format!("{region} holds no markers")),
        None => Error::Study("there are no markers".into()),
    }
}

/// The loci that pass the false discovery rate, with their q-values.
fn significant(scanned: Vec<Scanned>, markers: usize, responses: usize, fdr: f64) -> Vec<Locus> {
    let peaks: Vec<_> = scanned.iter().map(|part| part.peaks.clone()).collect();
    let searches = scanned.len() * responses;

    let all: Vec<_> = scanned
        .into_iter()
        .flat_map(|part| part.candidates)
        .collect();
    let chi_squares: Vec<f64> = all
        .iter()
        .flat_map(|own| &own.chi_squares)
        .copied()
        .collect();
    let q_values = Null::new(&peaks, markers).q_values(&chi_squares, searches);

    let mut loci = Vec::new();
    let mut rest = &q_values[..];
    for candidates in all {
        let (own, later) = rest.split_at(candidates.chi_squares.len());
        loci.extend(candidates.significant(own, fdr));
        rest = later;
    }
    loci.sort_by(|a, b| a.response.cmp(&b.response).then(a.p.total_cmp(&b.p)));
    loci
}
