//! The scan of one chromosome: test every marker, and then search for each response's loci.

use faer::Mat;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::histogram::Histogram;
use crate::kept::{Kept, MOST_NORMS};
use crate::locus::{Candidates, describe, reach_to_flanks};
use crate::markers::{Markers, Names, Tile};
use crate::mixed::Model;
use crate::neighborhoods::TestedMarkers;
use crate::null::Peaks;
use crate::observer::Association;
use crate::options::MapOptions;
use crate::progress::Progress;
use crate::question::{Profile, Question, Round, Test, Tests};
use crate::region::Region;
use crate::responses::Response;
use crate::search::Search;
use crate::statistic::least_deviance;

/// A locus enters a search if noise gives so high a peak at most this many times as often as the
/// false discovery rate. Whether it is reported is decided later, from all the chromosomes.
const ENTRY_SLACK: f64 = 2.0;

/// A marker with a smaller deviance has no part in any locus.
const LEAST_DEVIANCE: f64 = 3.0;

/// What the scan of one chromosome found.
#[derive(Serialize, Deserialize)]
pub(crate) struct Scanned {
    pub candidates: Vec<Candidates>,
    pub peaks: Peaks,
    /// The position of each marker that was tested, in ascending order.
    pub positions: Vec<u64>,
    /// Their indices, which only the description of the loci needs.
    #[serde(skip)]
    indices: Vec<usize>,
    /// The numbers of markers that were left out, and of genotypes that were filled.
    pub left_out: usize,
    pub filled: u64,
}

pub(crate) struct Scanner<'a> {
    pub markers: Markers<'a>,
    pub region: Region,
    /// The number of markers on the whole chromosome.
    pub size: usize,
    pub model: &'a dyn Model,
    /// The model's subjects.
    pub responses: &'a [Response],
    /// Py of the null responses.
    pub null_responses: &'a Mat<f32>,
    pub options: &'a MapOptions,
}

/// What the first pass computes for one tile.
struct Tested {
    norms: Mat<f32>,
    peaks: Peaks,
    /// For each response.
    tests: Vec<Tests>,
}

impl<'a> Scanner<'a> {
    /// Every test of a response is counted in its entry of `histograms`.
    pub fn scan(
        &self,
        histograms: &mut [Histogram],
        progress: &mut Progress<'_>,
    ) -> Result<Scanned> {
        let mut searches: Vec<Search<'a>> = (0..self.responses.len())
            .map(|subject| Search::new(self.model, subject, &self.responses[subject]))
            .collect();

        let (mut scanned, kept) = self.test_all(&mut searches, histograms, progress)?;
        let entry = self.entry(&scanned.peaks);
        searches.retain(|search| !search.loci.is_empty());

        match kept {
            Some(kept) => self.complete(&mut searches, &kept, entry, progress)?,
            None => {
                for batch in searches.chunks_mut((MOST_NORMS / self.size).max(1)) {
                    let kept = self.measure_norms(batch, progress)?;
                    self.complete(batch, &kept, entry, progress)?;
                }
            }
        }

        let indices = std::mem::take(&mut scanned.indices);
        let tested = TestedMarkers {
            positions: &scanned.positions,
            indices: &indices,
        };
        scanned.candidates =
            describe(self.markers, &self.region, tested, self.responses, searches)?;
        let answers = scanned
            .candidates
            .iter_mut()
            .flat_map(|candidates| &mut candidates.answers);
        for locus in answers.flatten() {
            reach_to_flanks(locus, &scanned.positions);
        }
        Ok(scanned)
    }

    /// The χ² with which a locus enters a search.
    fn entry(&self, peaks: &Peaks) -> f64 {
        let share = ENTRY_SLACK * self.options.fdr.max(MapOptions::default().fdr);
        peaks.limit(share).max(LEAST_DEVIANCE)
    }

    /// The first pass, which tests every marker for every response and for the null ones. It gives
    /// each search its first answer, and keeps the norms if they are few enough.
    fn test_all(
        &self,
        searches: &mut [Search<'a>],
        histograms: &mut [Histogram],
        progress: &mut Progress<'_>,
    ) -> Result<(Scanned, Option<Kept>)> {
        let round = Round::new(
            searches
                .par_iter()
                .map(|search| search.question(self.model))
                .collect(),
        );
        let subjects: Vec<usize> = (0..searches.len()).collect();
        let reported = least_deviance(self.options.max_p);

        let compute = |tile: &Tile| {
            let norms = self.model.norms(&tile.values, &subjects);
            let norms_of = |subject: usize| norms.col_as_slice(subject);
            Tested {
                peaks: Peaks::of(tile, self.null_responses, norms_of(subjects.len())),
                tests: round.tests(tile, norms_of, reported.min(LEAST_DEVIANCE)),
                norms,
            }
        };

        let mut scanned = Scanned {
            candidates: Vec::new(),
            peaks: Peaks::none(),
            positions: Vec::new(),
            indices: Vec::new(),
            left_out: 0,
            filled: 0,
        };
        let mut profiles = vec![self.empty_profile(); searches.len()];
        let keeps_norms = self.size * subjects.len() <= MOST_NORMS;
        let mut kept = keeps_norms.then(|| self.keeper(&subjects));

        self.markers.pass(
            &self.region,
            |_| true,
            compute,
            |tile, names, tested| {
                self.report(&tile, names, &tested.tests, reported, progress)?;
                for (profile, tests) in profiles.iter_mut().zip(&tested.tests) {
                    profile.add(&tile, tests);
                }
                for (histogram, tests) in histograms.iter_mut().zip(&tested.tests) {
                    histogram.count(&tests.chi_squares);
                }

                scanned.peaks.merge(&tested.peaks);
                scanned
                    .positions
                    .extend(tile.markers.iter().map(|marker| marker.position));
                scanned
                    .indices
                    .extend(tile.markers.iter().map(|marker| marker.index));
                scanned.left_out += tile.left_out;
                scanned.filled += tile.filled;
                if let Some(kept) = &mut kept {
                    kept.add(tile, tested.norms);
                }
                progress.within_stage(
                    (scanned.positions.len() + scanned.left_out) as f64 / self.size as f64,
                )
            },
        )?;

        self.answer(
            searches.iter_mut().collect(),
            &round.questions,
            profiles,
            self.entry(&scanned.peaks),
        );
        Ok((scanned, kept))
    }

    /// Gives the observer a tile's tests that are strong enough, by marker and then by response.
    fn report(
        &self,
        tile: &Tile,
        names: Names<'_>,
        tests: &[Tests],
        least: f64,
        progress: &mut Progress<'_>,
    ) -> Result<()> {
        let mut strong: Vec<(usize, &Response, &Test)> = Vec::new();
        for (response, tests) in self.responses.iter().zip(tests) {
            let tests = tests
                .strong
                .iter()
                .filter(|(_, test)| test.deviance >= least);
            strong.extend(tests.map(|(j, test)| (*j, response, test)));
        }
        strong.sort_by_key(|&(j, ..)| j);

        let counts_alleles = self.markers.study.genotypes.counts_alleles();
        for (j, response, test) in strong {
            let p = test.p();
            if p > self.options.max_p {
                continue;
            }

            let per_allele = response.unit / test.marker.deviation;
            progress.observer.association(&Association {
                response: response.column,
                variant: names.of(&test.marker),
                frequency: counts_alleles
                    .then(|| response.frequency(&test.marker, tile.values.col_as_slice(j))),
                rows: response.rows(),
                effect: test.slope * per_allele,
                standard_error: test.error * per_allele,
                p,
            })?;
        }
        Ok(())
    }

    fn empty_profile(&self) -> Profile {
        Profile::new(self.responses.len())
    }

    fn keeper(&self, subjects: &[usize]) -> Kept {
        Kept::new(subjects, self.size * self.markers.study.samples.len())
    }

    fn measure_norms(&self, searches: &[Search<'_>], progress: &mut Progress<'_>) -> Result<Kept> {
        let subjects: Vec<usize> = searches.iter().map(|search| search.subject).collect();
        let compute = |tile: &Tile| self.model.norms(&tile.values, &subjects);

        let mut kept = self.keeper(&subjects);
        self.markers.pass(
            &self.region,
            |_| true,
            compute,
            |tile, _, of_tile| {
                kept.add(tile, of_tile);
                progress.poll()
            },
        )?;
        Ok(kept)
    }

    /// Answers a round's questions by reading the markers again.
    fn read_profiles(
        &self,
        round: &Round<'_>,
        kept: &Kept,
        progress: &mut Progress<'_>,
    ) -> Result<Vec<Profile>> {
        let compute =
            |tile: &Tile| round.tests(tile, |subject| kept.norms(tile, subject), LEAST_DEVIANCE);

        let mut profiles = vec![self.empty_profile(); round.questions.len()];
        self.markers.pass(
            &self.region,
            |_| true,
            compute,
            |tile, _, tests| {
                for (profile, tests) in profiles.iter_mut().zip(&tests) {
                    profile.add(&tile, tests);
                }
                progress.poll()
            },
        )?;
        Ok(profiles)
    }

    fn answer(
        &self,
        searches: Vec<&mut Search<'_>>,
        questions: &[Question<'_>],
        profiles: Vec<Profile>,
        entry: f64,
    ) {
        let answers = searches.into_par_iter().zip(questions).zip(profiles);
        answers.for_each(|((search, question), profile)| {
            search.answer(self.model, question, profile, entry);
        });
    }

    /// Makes a pass for each further question, until no search has one.
    fn complete(
        &self,
        searches: &mut [Search<'a>],
        kept: &Kept,
        entry: f64,
        progress: &mut Progress<'_>,
    ) -> Result<()> {
        loop {
            let open: Vec<_> = searches
                .iter_mut()
                .filter(|search| search.is_open())
                .collect();
            if open.is_empty() {
                return Ok(());
            }

            let round = Round::new(
                open.par_iter()
                    .map(|search| search.question(self.model))
                    .collect(),
            );
            let profiles = match kept.tiles() {
                Some(tiles) => round.profiles(
                    tiles,
                    |tile, subject| kept.norms(tile, subject),
                    LEAST_DEVIANCE,
                    &self.empty_profile(),
                ),
                None => self.read_profiles(&round, kept, progress)?,
            };
            progress.poll()?;
            self.answer(open, &round.questions, profiles, entry);
        }
    }
}
