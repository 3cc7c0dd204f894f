//! Mapping by windows.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use regweave_map::stages::{self, Shard};
use regweave_map::{Error, Genotypes, MapOptions, Mapping, Note, Site, Study, Unobserved, Width};
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::common::{Collector, Genome, Tested, assert_neighbors, every_test, noise};

const ROWS: usize = 150;
const MARKERS: usize = 3_000;
const REACH: usize = 20;

/// Responses that lie evenly along a genome, in which a marker's position is one more than its column.
struct Genes {
    genome: Genome,
    values: Mat<f64>,
    covariates: Mat<f64>,
    sites: Vec<Option<Site>>,
}

impl Genes {
    fn of_noise(count: usize) -> Self {
        let genome = Genome::new(ROWS, MARKERS, 3);
        let site = |gene: usize| {
            let marker = centre(gene, count);
            let chromosome = format!("chr{}", genome.chromosome_of(marker));
            Some(Site::new(&chromosome, marker as u64 + 1))
        };
        Self {
            sites: (0..count).map(site).collect(),
            values: noise(ROWS, count, 5),
            covariates: noise(ROWS, 3, 6),
            genome,
        }
    }

    fn count(&self) -> usize {
        self.values.ncols()
    }

    /// Gives a gene an effect of the first common marker from its site on, and returns that marker.
    fn plant(&mut self, gene: usize, effect: f64) -> usize {
        let cause = self.genome.common_from(centre(gene, self.count()));
        for row in 0..ROWS {
            self.values[(row, gene)] += effect * self.genome.dosages[(row, cause)];
        }
        cause
    }

    fn add_factors(&mut self) {
        self.values += noise(ROWS, 4, 7) * noise(4, self.count(), 8);
    }

    fn study<'a>(&self, source: &'a dyn Genotypes) -> Study<'a> {
        let mut study = Study::new(source, self.values.clone());
        study.covariates = self.covariates.clone();
        study.sites = self.sites.clone();
        study
    }

    fn try_map(&self, options: &MapOptions) -> Result<(Mapping, Vec<Tested>), Error> {
        let source = self.genome.source();
        let mut collector = Collector::default();
        let mapping = regweave_map::map(&self.study(&source), options, &mut collector)?;
        Ok((mapping, collector.0))
    }

    fn map(&self, options: &MapOptions) -> Mapping {
        self.try_map(options).unwrap().0
    }
}

fn centre(gene: usize, count: usize) -> usize {
    gene * (MARKERS - 100) / count + 30
}

fn windowed(mut options: MapOptions) -> MapOptions {
    options.window = Some(Width::new(REACH as u64));
    options
}

fn plain(options: MapOptions) -> MapOptions {
    let mut options = windowed(options);
    options.learn_prior = false;
    options.cleaning = false;
    options
}

fn share_below(mapping: &Mapping, limit: f64, genes: impl Iterator<Item = usize>) -> f64 {
    let p_values: Vec<f64> = genes.filter_map(|k| mapping.responses[k].p).collect();
    p_values.iter().filter(|&&p| p < limit).count() as f64 / p_values.len() as f64
}

/// The slope of a marker, its standard error and its p-value, by least squares on the observed rows.
fn least_squares(genes: &Genes, gene: usize, marker: usize) -> [f64; 3] {
    let rows: Vec<usize> = (0..ROWS)
        .filter(|&row| !genes.values[(row, gene)].is_nan())
        .collect();
    let design = Mat::from_fn(rows.len(), 5, |i, j| match j {
        0 => genes.genome.dosages[(rows[i], marker)],
        1 => 1.0,
        _ => genes.covariates[(rows[i], j - 2)],
    });
    let y = Mat::from_fn(rows.len(), 1, |i, _| genes.values[(rows[i], gene)]);

    let inverse = (design.transpose() * &design).partial_piv_lu().inverse();
    let slopes = &inverse * design.transpose() * &y;
    let degrees = (rows.len() - 5) as f64;
    let variance = (&y - &design * &slopes).squared_norm_l2() / degrees;
    let error = (variance * inverse[(0, 0)]).sqrt();
    let student = StudentsT::new(0.0, 1.0, degrees).unwrap();
    let p = 2.0 * student.sf((slopes[(0, 0)] / error).abs());
    [slopes[(0, 0)], error, p]
}

#[test]
fn plain_tests_are_least_squares_on_the_observed_rows() {
    let mut genes = Genes::of_noise(6);
    genes.plant(1, 0.8);
    genes.values.col_as_slice_mut(1)[20..70].fill(f64::NAN);
    let (mapping, tests) = genes.try_map(&plain(every_test())).unwrap();

    let counted: usize = mapping.responses.iter().map(|gene| gene.markers).sum();
    assert!(tests.len() == counted && counted > 200);
    for test in tests {
        assert!(test.marker.abs_diff(centre(test.response, 6)) <= REACH);
        let [effect, error, p] = least_squares(&genes, test.response, test.marker);
        assert!((test.effect - effect).abs() < 1e-3 * error, "{test:?}");
        assert!((test.error / error - 1.0).abs() < 1e-3, "{test:?}");
        assert!((test.p / p - 1.0).abs() < 1e-2, "{test:?}");
    }
}

#[test]
fn overlapping_windows_count_each_marker_once_and_report_in_order() {
    let genes = Genes::of_noise(400);
    let (mapping, tests) = genes.try_map(&windowed(every_test())).unwrap();
    assert!(tests.is_sorted_by_key(|test| (test.marker, test.response)));

    let mut markers: Vec<usize> = tests.iter().map(|test| test.marker).collect();
    markers.dedup();
    assert_eq!(mapping.markers, markers.len());
}

#[test]
fn p_values_of_noise_are_uniform_with_factors_or_gaps() {
    for observed in [ROWS, 100, 25] {
        let mut genes = Genes::of_noise(1_200);
        genes.add_factors();
        for gene in (0..genes.count()).step_by(2) {
            for row in observed..ROWS {
                genes.values[((row + gene) % ROWS, gene)] = f64::NAN;
            }
        }

        let mapping = genes.map(&windowed(MapOptions::default()));
        assert!(mapping.loci.len() <= 1);
        for first in [0, 1] {
            let half = || (first..genes.count()).step_by(2);
            let small = share_below(&mapping, 0.05, half());
            let middle = share_below(&mapping, 0.5, half());
            assert!((0.02..0.075).contains(&small), "{observed}: {small}");
            assert!((0.4..0.57).contains(&middle), "{observed}: {middle}");
        }
    }
}

#[test]
fn skewed_responses_and_rare_markers_find_nothing_in_noise() {
    let mut genes = Genes::of_noise(600);
    genes.values = Mat::from_fn(ROWS, 600, |i, k| (1.5 * genes.values[(i, k)]).exp());
    let mut options = windowed(MapOptions::default());
    options.normal_scores = false;

    let mapping = genes.map(&options);
    assert!(mapping.loci.len() <= 1, "{}", mapping.loci.len());
}

#[test]
fn cleaning_finds_more_and_keeps_the_effects_units() {
    let mut genes = Genes::of_noise(400);
    genes.add_factors();
    let causes: Vec<usize> = (0..200).map(|k| genes.plant(2 * k, 0.8)).collect();

    let unclean = genes.map(&plain(every_test()));
    let (mapping, tests) = genes.try_map(&windowed(every_test())).unwrap();
    assert!(mapping.loci.len() > 2 * unclean.loci.len());
    assert!(share_below(&mapping, 0.05, (1..400).step_by(2)) < 0.1);

    let at_causes = tests
        .iter()
        .filter(|test| test.response % 2 == 0 && test.marker == causes[test.response / 2]);
    let effects: Vec<f64> = at_causes.map(|test| test.effect).collect();
    let mean = effects.iter().sum::<f64>() / effects.len() as f64;
    assert!((mean - 0.8).abs() < 0.05, "{mean}");
}

#[test]
fn two_causes_get_a_set_each_and_copies_stay_together() {
    let mut genes = Genes::of_noise(3);
    let first = genes.plant(0, 1.5);
    let second = genes.genome.common_from(centre(0, 3) - REACH);
    let copy = centre(0, 3) + REACH;
    for row in 0..ROWS {
        genes.values[(row, 0)] -= 1.2 * genes.genome.dosages[(row, second)];
        genes.genome.dosages[(row, copy)] = 2.0 - genes.genome.dosages[(row, first)];
    }

    let mapping = genes.map(&windowed(MapOptions::default()));
    let set_of = |marker: usize| {
        let id = format!("m{marker}");
        let mut loci = mapping.loci.iter();
        loci.position(|locus| locus.credible_set.iter().any(|m| m.variant.id == id))
    };
    assert_eq!(mapping.loci.len(), 2);
    let sets = [first, copy, second].map(|marker| set_of(marker).unwrap());
    assert!(sets[0] == sets[1] && sets[0] != sets[2], "{sets:?}");
}

#[test]
fn responses_that_cannot_be_tested_as_usual_are_named() {
    let mut genes = Genes::of_noise(8);
    genes.values.col_as_slice_mut(0).fill(2.0);
    genes.sites[1] = None;
    genes.sites[2] = Some(Site::new("0", u64::MAX));
    genes.sites[3] = Some(Site::new("Y", 500));
    genes.values[(7, 4)] = f64::NAN;

    let mapping = genes.map(&windowed(MapOptions::default()));
    for note in [
        Note::UntestedResponses(vec![0]),
        Note::UnplacedResponses(vec![1]),
        Note::EmptyWindows(vec![2, 3]),
        Note::ResponsesWithGaps(vec![4]),
        Note::TooFewForPrior(4),
    ] {
        assert!(mapping.notes.contains(&note), "{note:?}");
    }
    let is_tested = mapping.responses.iter().map(|gene| gene.q.is_some());
    assert!(is_tested.eq((0..8).map(|gene| gene >= 4)));

    genes.sites = vec![Some(Site::new("Y", 500)); 8];
    let error = genes.try_map(&windowed(MapOptions::default())).unwrap_err();
    assert!(error.to_string().contains("same chromosomes"), "{error}");
}

#[test]
fn a_copy_of_a_response_elsewhere_makes_no_finding() {
    let mut genes = Genes::of_noise(120);
    for gene in 0..60 {
        let values = genes.values.col(gene).to_owned();
        genes.values.col_mut(gene + 60).copy_from(values);
    }

    let mapping = genes.map(&windowed(MapOptions::default()));
    assert!(mapping.loci.is_empty());
    assert!(share_below(&mapping, 0.05, 0..120) < 0.12);
}

#[test]
fn shards_and_threads_change_no_bit() {
    let mut genes = Genes::of_noise(120);
    for gene in (0..120).step_by(3) {
        genes.plant(gene, 1.0);
    }
    let source = genes.genome.source();
    let study = genes.study(&source);

    for mut options in [MapOptions::default(), windowed(MapOptions::default())] {
        options.threads = Some(1);
        let whole = genes.map(&options);
        assert!(whole.loci.len() > 20);

        options.threads = Some(3);
        for count in [2, 9] {
            let shards = (0..count).map(|index| Shard { index, count });
            let fit = |shard| stages::fit(&study, &options, shard, &mut Unobserved).unwrap();
            let test = |shard| {
                let fitted = shards.clone().map(fit).collect();
                stages::test(&study, &options, fitted, shard, &mut Unobserved).unwrap()
            };
            let tested = shards.clone().map(test).collect();
            assert_eq!(stages::merge(&study, &options, tested).unwrap(), whole);
        }
    }
}

#[test]
fn a_lone_locus_has_the_tests_and_correlations_of_its_window() {
    let mut genes = Genes::of_noise(10);
    genes.plant(4, 1.5);

    let mut options = every_test();
    options.window = Some(Width::new(REACH as u64));
    let (mapping, tests) = genes.try_map(&options).unwrap();
    let own: Vec<_> = mapping
        .loci
        .iter()
        .filter(|locus| locus.response == 4)
        .collect();
    assert_eq!(own.len(), 1);
    assert_neighbors(&genes.genome, own[0], &tests);
}
