//! The scan of a genome, as a list of steps.

use crate::chromosome::{Scanned, Scanner};
use crate::error::{Error, Result};
use crate::large::{LargeEffect, large_effects};
use crate::markers::Markers;
use crate::mixed::{Fit, Kinship, Model, Subject};
use crate::null::{Null, noise};
use crate::observer::Observer;
use crate::options::MapOptions;
use crate::panel::{Chromosome, Panel};
use crate::progress::Progress;
use crate::region::{Region, same_chromosome};
use crate::responses::{Prepared, Response, prepare};
use crate::results::{Background, Locus, Mapping, Note, ResponseSummary};
use crate::study::Study;

/// The shares of the work that are done once the panel is read, and once the large effects are known.
const AFTER_PANEL: f64 = 0.04;
const AFTER_LARGE_EFFECTS: f64 = 0.15;

/// Tests every marker against every response in a linear mixed model, and finds each response's loci.
///
/// ```
/// use faer::Mat;
/// use regweave_map::{InMemory, MapOptions, Study, Unobserved, Variant};
///
/// let wave = |a: usize, b: usize| ((a * a + 7 * a * b + b) as f64).sin();
/// let dosage = |row: usize, marker: usize| (1.0 + wave(row, marker)).round();
///
/// let variants = (0..60)
///     .map(|j| Variant::new(format!("m{j}"), (j / 20).to_string(), 1 + j, Default::default()))
///     .collect();
/// let genotypes = InMemory::new(variants, 200, |marker, values| {
///     for (row, value) in values.iter_mut().enumerate() {
///         *value = dosage(row, marker) as f32;
///     }
/// });
/// let traits = Mat::from_fn(200, 1, |row, _| dosage(row, 25) + wave(row, 99));
///
/// let study = Study::new(&genotypes, traits);
/// let mapping = regweave_map::map(&study, &MapOptions::default(), &mut Unobserved)?;
/// assert_eq!(mapping.loci[0].lead.id, "m25");
/// # Ok::<(), regweave_map::Error>(())
/// ```
///
/// # Errors
/// If an option is invalid, no response or no marker can be tested, the genotypes cannot be read, or
/// the observer fails or cancels.
pub fn map(
    study: &Study<'_>,
    options: &MapOptions,
    observer: &mut dyn Observer,
) -> Result<Mapping> {
    options.validate()?;
    let Some(threads) = options.threads else {
        // Entering the pool once makes the many small parallel sections cheap.
        return rayon::scope(|_| run(study, options, observer));
    };

    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| Error::option("threads", format!("could not be started: {error}")))?;
    pool.install(|| run(study, options, observer))
}

fn run(study: &Study<'_>, options: &MapOptions, observer: &mut dyn Observer) -> Result<Mapping> {
    let mut progress = Progress::new(observer);
    let prepared = prepare(study, options.normal_scores)?;

    progress.begin_stage(AFTER_PANEL)?;
    let panel = Panel::read(study, &prepared.covariates, &mut progress)?;

    progress.begin_stage(AFTER_LARGE_EFFECTS)?;
    let kinship = Kinship::new(&panel, &prepared.covariates);
    let scan = Scan {
        study,
        options,
        prepared: &prepared,
        panel: &panel,
        kinship: &kinship,
    };
    scan.run(&mut progress)
}

/// What the steps of a scan share.
struct Scan<'a> {
    study: &'a Study<'a>,
    options: &'a MapOptions,
    prepared: &'a Prepared,
    panel: &'a Panel,
    kinship: &'a Kinship<'a>,
}

impl Scan<'_> {
    fn run(&self, progress: &mut Progress<'_>) -> Result<Mapping> {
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

        if !matches!(self.kinship.background, Background::OtherChromosomes { .. }) {
            let mut scanned = Vec::new();
            for group in 0..self.panel.groups.len() {
                scanned.extend(self.scan_group(group, &*whole, progress)?);
            }
            return self.conclude(scanned, &fits);
        }

        let large = large_effects(self.panel, &*whole, responses, progress)?;
        drop(whole);

        let mut scanned = Vec::new();
        for group in (0..self.panel.groups.len()).filter(|&group| self.wanted(group).count() > 0) {
            let subjects = subjects_without(group, responses, &fits, &large);
            let model = self.kinship.model(Some(group), &subjects, progress)?;
            scanned.extend(self.scan_group(group, &*model, progress)?);
        }
        self.conclude(scanned, &fits)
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
        progress: &mut Progress<'_>,
    ) -> Result<Vec<Scanned>> {
        let markers_up_to = |end: usize| -> usize {
            (0..end)
                .flat_map(|group| self.wanted(group))
                .map(|chromosome| chromosome.markers)
                .sum()
        };
        let total = markers_up_to(self.panel.groups.len());
        let mut done = markers_up_to(group);

        let null_responses =
            model.null_responses(&noise(self.panel.rows, self.options.seed, group));
        let mut scanned = Vec::new();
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
            scanned.push(scanner.scan(progress)?);
        }
        Ok(scanned)
    }

    /// Gathers the chromosomes' results. `fits` are the responses' fits with the whole kinship.
    fn conclude(&self, mut scanned: Vec<Scanned>, fits: &[Fit]) -> Result<Mapping> {
        let markers: usize = scanned.iter().map(|part| part.positions.len()).sum();
        let left_out: usize = scanned.iter().map(|part| part.left_out).sum();
        let filled: u64 = scanned.iter().map(|part| part.filled).sum();
        if markers == 0 {
            return Err(self.no_markers(left_out));
        }

        scanned.retain(|part| !part.positions.is_empty());
        let loci = self.significant(scanned, markers);
        let fragile = loci.iter().filter(|locus| locus.few_rows.is_some()).count();

        let mut notes = self.prepared.notes.clone();
        if filled > 0 {
            notes.push(Note::FilledGenotypes(filled));
        }
        if left_out > 0 {
            notes.push(Note::RareMarkers(left_out));
        }
        if fragile > 0 {
            notes.push(Note::LociFromFewRows(fragile));
        }

        let responses = self.summaries(fits);
        Ok(Mapping {
            loci,
            responses,
            markers,
            background: self.kinship.background,
            bands: Vec::new(),
            notes,
        })
    }

    fn no_markers(&self, left_out: usize) -> Error {
        match &self.options.region {
            _ if left_out > 0 => Error::option(
                "min_maf",
                format!("leaves no marker to test: all {left_out} are too rare, or do not vary"),
            ),
            Some(region) => Error::option("region", format!("{region} holds no markers")),
            None => Error::Study("there are no markers".into()),
        }
    }

    /// The loci that pass the false discovery rate, with their q-values.
    fn significant(&self, scanned: Vec<Scanned>, markers: usize) -> Vec<Locus> {
        let peaks: Vec<_> = scanned.iter().map(|part| part.peaks.clone()).collect();
        let searches = scanned.len() * self.prepared.responses.len();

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
            loci.extend(candidates.significant(own, self.options.fdr));
            rest = later;
        }
        loci.sort_by(|a, b| a.response.cmp(&b.response).then(a.p.total_cmp(&b.p)));
        loci
    }

    fn summaries(&self, fits: &[Fit]) -> Vec<ResponseSummary> {
        let mut summaries: Vec<ResponseSummary> = self
            .study
            .responses
            .col_iter()
            .map(|values| values.iter().filter(|value| !value.is_nan()).count())
            .map(|rows| ResponseSummary {
                rows,
                ..ResponseSummary::default()
            })
            .collect();

        if self.kinship.background != Background::None {
            for (response, fit) in self.prepared.responses.iter().zip(fits) {
                summaries[response.column].heritability = Some(fit.ratio / (1.0 + fit.ratio));
            }
        }
        summaries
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
