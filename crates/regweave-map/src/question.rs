//! Testing markers for one response, given some of its loci.

use faer::Mat;
use rayon::prelude::*;
use regweave_math::effects::{OVERWHELMING, ScoreTails};
use regweave_math::linalg::{axpy, dot};

use crate::markers::{Marker, Tile};
use crate::mixed::Model;
use crate::nearby::most_neighbors;
use crate::responses::Response;
use crate::single::{multiply, side_by_side, to_double};
use crate::statistic::{LEAST_UNEXPLAINED, deviance, deviance_factor, p_value, small_deviance};
use crate::trail::Trail;

/// A marker is not tested if the given loci leave it less than this share of its weighted norm. It
/// then differs from them in few rows, and two such markers could fit those with opposite effects.
const LEAST_LEFT: f64 = 0.1;

/// Nor is it tested if the covariates and the gaps leave it a smaller norm than this for each row,
/// which would be mostly rounding.
const LEAST_NORM: f64 = 1e-5;

/// A given locus adds nothing if the others leave it less than this share of its norm.
const DETERMINED: f64 = 1e-4;

/// A marker whose deviance is this far below the best has no part in an interval or a credible set.
const FAR_BEHIND: f64 = 25.0;

/// A picture of a locus can reach this many times as many markers from the lead as it shows.
const REACH_PER_NEIGHBOR: usize = 4;

/// The tests of a tile for one question.
pub(crate) struct Tests {
    /// Those that may be strong enough, each with its column.
    pub strong: Vec<(usize, Test)>,
    /// The χ² of every marker. It is NaN for one that cannot be tested.
    pub chi_squares: Vec<f32>,
}

/// The test of one marker.
#[derive(Clone, Copy)]
pub(crate) struct Test {
    pub marker: Marker,
    /// The effect of the standardised marker on the standardised response, and its standard error.
    pub slope: f64,
    pub error: f64,
    /// The share of the response that it explains, lowered to the share that would be as unlikely by
    /// chance if the noise were normal.
    calibrated: f64,
    degrees: f64,
    /// Twice the log of its likelihood ratio, by which markers are compared. It is calibrated unless
    /// the evidence is overwhelming either way.
    pub deviance: f64,
}

impl Test {
    /// The two-sided p-value of Student's t, after calibration.
    pub fn p(&self) -> f64 {
        p_value(self.calibrated, self.degrees)
    }

    /// The calibrated deviance, which is χ² with one degree of freedom if there is no effect.
    pub fn chi_square(&self) -> f64 {
        deviance(self.calibrated, self.degrees)
    }
}

/// A marker that a question takes as known.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a> {
    pub values: &'a [f32],
    /// P times those values.
    pub weighted: &'a [f64],
}

/// A response, less what some given markers explain of it.
pub(crate) struct Question<'a> {
    /// Its index among the model's subjects.
    pub subject: usize,
    pub response: &'a Response,
    /// Py with the given markers projected out, and then a vector u for each of them, such that a
    /// marker x loses (xᵀu)² of its norm to it.
    probes: Vec<Vec<f64>>,
    /// What is left of yᵀPy.
    square: f64,
    /// The degrees of freedom that remain once a marker is fitted too.
    degrees: f64,
    tails: ScoreTails,
}

impl<'a> Question<'a> {
    pub fn new(
        model: &dyn Model,
        subject: usize,
        response: &'a Response,
        given: &[Given<'_>],
    ) -> Self {
        let fit = model.fit(subject);
        let mut probes = vec![fit.weighted.clone()];
        let mut square = fit.square;

        for marker in given {
            let values = to_double(marker.values);
            let mut probe = marker.weighted.to_vec();
            let whole = dot(&probe, &values);
            for earlier in &probes[1..] {
                axpy(&mut probe, -dot(earlier, &values), earlier);
            }

            let norm = dot(&probe, &values);
            if norm > DETERMINED * whole {
                let score = dot(&probes[0], &values);
                axpy(&mut probes[0], -score / norm, &probe);
                square -= score * score / norm;
                probes.push(probe.iter().map(|value| value / norm.sqrt()).collect());
            }
        }

        Self {
            subject,
            response,
            square: square.max(LEAST_UNEXPLAINED * fit.square),
            degrees: fit.degrees - probes.len() as f64,
            tails: ScoreTails::new(&response.observed(&probes[0])),
            probes,
        }
    }

    /// If a few rows carry nearly all of a marker's score, their number.
    pub fn few_rows(&self, marker: &[f32]) -> Option<usize> {
        self.tails.few_rows(&self.response.observed(marker))
    }

    /// Tests the markers of a tile, in full if their deviance is at least `least`. `products` are those of the
    /// tile with its probes, and `norms` are each marker's xᵀPx.
    fn tests(&self, tile: &Tile, products: &[&[f32]], norms: &[f32], least: f64) -> Tests {
        let least_explained = -(least / deviance_factor(self.degrees)).exp_m1();
        let least_norm = LEAST_NORM * tile.values.nrows() as f64;

        let mut strong = Vec::new();
        let mut chi_squares = vec![f32::NAN; tile.len()];
        for (j, &whole) in norms.iter().enumerate() {
            let lost: f32 = products[1..]
                .iter()
                .map(|products| products[j].powi(2))
                .sum();
            let norm = f64::from(whole - lost);
            let score = f64::from(products[0][j]);

            let can_be_tested = norm > least_norm.max(LEAST_LEFT * f64::from(whole));
            if !can_be_tested {
                continue;
            }

            let explained = score * score / (norm * self.square);
            let chi_square = if explained >= least_explained {
                let test = self.test(tile, j, score, norm);
                strong.push((j, test));
                test.chi_square()
            } else {
                small_deviance(explained, self.degrees)
            };
            chi_squares[j] = chi_square as f32;
        }
        Tests {
            strong,
            chi_squares,
        }
    }

    fn test(&self, tile: &Tile, j: usize, score: f64, norm: f64) -> Test {
        let marker = tile.markers[j];
        let explained = (score * score / (norm * self.square)).min(1.0 - LEAST_UNEXPLAINED);
        let noise = self.square * (1.0 - explained) / self.degrees;

        let z = (explained * self.degrees).sqrt();
        let values = tile.values.col_as_slice(j);
        let deflation = self.response.deflation(&self.tails, &marker, values, z);

        let calibrated = explained * deflation * deflation;
        let is_overwhelming = deviance(calibrated, self.degrees) > OVERWHELMING;
        Test {
            marker,
            slope: score / norm,
            error: (noise / norm).sqrt(),
            calibrated,
            degrees: self.degrees,
            deviance: deviance(
                if is_overwhelming {
                    explained
                } else {
                    calibrated
                },
                self.degrees,
            ),
        }
    }
}

/// Questions that share each pass over the markers.
pub(crate) struct Round<'a> {
    pub questions: Vec<Question<'a>>,
    /// The probes of all the questions, in their order.
    probes: Mat<f32>,
}

impl<'a> Round<'a> {
    /// There must be a question.
    pub fn new(questions: Vec<Question<'a>>) -> Self {
        let probes: Vec<&Vec<f64>> = questions
            .iter()
            .flat_map(|question| &question.probes)
            .collect();
        Self {
            probes: side_by_side(probes[0].len(), &probes),
            questions,
        }
    }

    /// For each question, the tests in a tile. They are strong if their deviance may be at least `least`.
    /// `norms_of` gives the tile's xᵀPx for a subject.
    pub fn tests<'n>(
        &self,
        tile: &Tile,
        norms_of: impl Fn(usize) -> &'n [f32],
        least: f64,
    ) -> Vec<Tests> {
        let products = multiply(tile.values.transpose(), self.probes.as_ref());
        let mut columns = (0..products.ncols()).map(|column| products.col_as_slice(column));

        self.questions
            .iter()
            .map(|question| {
                let own: Vec<&[f32]> = columns.by_ref().take(question.probes.len()).collect();
                question.tests(tile, &own, norms_of(question.subject), least)
            })
            .collect()
    }

    /// Each question's profile among tiles that are in memory. `norms_of` gives a tile's xᵀPx for a
    /// subject, and each profile starts as `empty`.
    pub fn profiles<'n>(
        &self,
        tiles: &[Tile],
        norms_of: impl Fn(&Tile, usize) -> &'n [f32] + Sync,
        least: f64,
        empty: &Profile,
    ) -> Vec<Profile> {
        let mut profiles = vec![empty.clone(); self.questions.len()];
        for batch in tiles.chunks(rayon::current_num_threads()) {
            let of_tiles: Vec<_> = batch
                .par_iter()
                .map(|tile| self.tests(tile, |subject| norms_of(tile, subject), least))
                .collect();

            for (tile, tests) in batch.iter().zip(of_tiles) {
                for (profile, tests) in profiles.iter_mut().zip(&tests) {
                    profile.add(tile, tests);
                }
            }
        }
        profiles
    }
}

/// The best markers for one question.
#[derive(Clone)]
pub(crate) struct Profile {
    /// The markers that are not far behind the best, in the order of the genome.
    pub tests: Vec<Test>,
    pub lead: Option<Lead>,
    pub trail: Trail,
}

/// The best marker for a question.
#[derive(Clone)]
pub(crate) struct Lead {
    pub test: Test,
    pub values: Vec<f32>,
}

impl Profile {
    /// Of markers that differ only by rounding, the first stays the lead.
    const TIE: f64 = 1e-5;

    /// An empty one, for a study of this many responses.
    pub fn new(responses: usize) -> Self {
        Self {
            trail: Trail::new(REACH_PER_NEIGHBOR * most_neighbors(responses)),
            ..Self::without_trail()
        }
    }

    /// An empty one whose locus will not be drawn.
    pub fn without_trail() -> Self {
        Self {
            tests: Vec::new(),
            lead: None,
            trail: Trail::new(0),
        }
    }

    pub fn add(&mut self, tile: &Tile, all: &Tests) {
        let tests = &all.strong;
        let mut best = self.lead.as_ref().map_or(0.0, |lead| lead.test.deviance);
        let mut new_lead = None;
        for (j, test) in tests {
            if test.deviance > best * (1.0 + Self::TIE) {
                best = test.deviance;
                new_lead = Some((*j, *test));
            }
        }

        self.trail.add(&all.chi_squares, new_lead.is_some());
        if let Some((j, test)) = new_lead {
            self.lead = Some(Lead {
                test,
                values: tile.values.col_as_slice(j).to_vec(),
            });
            self.tests.retain(|test| test.deviance > best - FAR_BEHIND);
        }
        let near = tests
            .iter()
            .filter(|(_, test)| test.deviance > best - FAR_BEHIND);
        self.tests.extend(near.map(|(_, test)| *test));
    }
}
