//! Small simulated studies, and a way to see every test of a scan.

use faer::Mat;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use regweave_datagen::StudyRecipe;
use regweave_map::{
    Association, Error, Failure, Genotypes, InMemory, MapOptions, Mapping, Observer, Study, Variant,
};

/// Linked markers, divided evenly among chromosomes that are numbered from 0. A marker's position is
/// one more than its column.
pub struct Genome {
    pub dosages: Mat<f64>,
    pub chromosomes: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tested {
    pub response: usize,
    pub marker: usize,
    pub frequency: Option<f64>,
    pub effect: f64,
    pub error: f64,
    pub p: f64,
}

#[derive(Default)]
pub struct Collector(pub Vec<Tested>);

impl Observer for Collector {
    fn association(&mut self, test: &Association<'_>) -> Result<(), Failure> {
        self.0.push(Tested {
            response: test.response,
            marker: test.variant.position as usize - 1,
            frequency: test.frequency,
            effect: test.effect,
            error: test.standard_error,
            p: test.p,
        });
        Ok(())
    }
}

impl Genome {
    pub fn new(rows: usize, markers: usize, chromosomes: usize) -> Self {
        let mut recipe = StudyRecipe::new(rows, markers, 1);
        recipe.chromosomes = chromosomes;
        Self {
            dosages: recipe.genotypes(1).unwrap(),
            chromosomes,
        }
    }

    pub fn chromosome_of(&self, marker: usize) -> usize {
        marker * self.chromosomes / self.dosages.ncols()
    }

    pub fn source(&self) -> impl Genotypes {
        let variant = |j: usize| {
            let alleles = ["A".into(), "C".into()];
            Variant::new(
                format!("m{j}"),
                self.chromosome_of(j).to_string(),
                j as u64 + 1,
                alleles,
            )
        };
        let variants = (0..self.dosages.ncols()).map(variant).collect();
        InMemory::new(variants, self.dosages.nrows(), |j, values| {
            for (value, dosage) in values.iter_mut().zip(self.dosages.col_as_slice(j)) {
                *value = *dosage as f32;
            }
        })
    }

    /// The markers with a mean of 0 and a mean square of 1. One that does not vary is 0.
    pub fn standardized(&self) -> Mat<f64> {
        let mut values = self.dosages.clone();
        let rows = values.nrows() as f64;
        for j in 0..values.ncols() {
            let mean = values.col(j).sum() / rows;
            let spread = (values.col(j).squared_norm_l2() / rows - mean * mean)
                .max(0.0)
                .sqrt();
            for value in values.col_as_slice_mut(j) {
                *value = if spread > 1e-6 {
                    (*value - mean) / spread
                } else {
                    0.0
                };
            }
        }
        values
    }

    /// The first common marker from `start` on.
    pub fn common_from(&self, start: usize) -> usize {
        let mean = |j: usize| self.dosages.col(j).sum() / self.dosages.nrows() as f64;
        (start..).find(|&j| (0.6..1.4).contains(&mean(j))).unwrap()
    }

    pub fn try_map(
        &self,
        responses: &Mat<f64>,
        covariates: Option<&Mat<f64>>,
        options: &MapOptions,
    ) -> Result<(Mapping, Vec<Tested>), Error> {
        let source = self.source();
        let mut study = Study::new(&source, responses.clone());
        if let Some(covariates) = covariates {
            study.covariates = covariates.clone();
        }

        let mut collector = Collector::default();
        let mapping = regweave_map::map(&study, options, &mut collector)?;
        Ok((mapping, collector.0))
    }

    pub fn map(&self, responses: &Mat<f64>, options: &MapOptions) -> (Mapping, Vec<Tested>) {
        self.try_map(responses, None, options).unwrap()
    }
}

pub fn noise(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    Mat::from_fn(rows, columns, |_, _| StandardNormal.sample(&mut rng))
}

/// Every test is reported, in the responses' own units.
pub fn every_test() -> MapOptions {
    let mut options = MapOptions::default();
    options.max_p = 1.0;
    options.normal_scores = false;
    options
}

/// Checks the neighbours of a response's only locus against its tests, and against the genotypes.
pub fn assert_neighbors(genome: &Genome, locus: &regweave_map::Locus, tests: &[Tested]) {
    let markers = genome.standardized();
    let lead = locus.lead.position as usize - 1;
    assert_eq!(*locus.neighbors[0].id, locus.lead.id);

    let mut sides = [0, 0];
    for neighbor in &locus.neighbors {
        let marker = neighbor.position as usize - 1;
        assert_eq!(*neighbor.id, format!("m{marker}"));
        sides[usize::from(marker > lead)] += 1;

        let mut own = tests.iter().filter(|test| test.response == locus.response);
        let expected = -own.find(|test| test.marker == marker).unwrap().p.log10();
        let error = f64::from(neighbor.log_p) - expected;
        assert!(
            error.abs() < 0.02 + 0.01 * expected,
            "{neighbor:?}: {expected}"
        );

        let r = markers.col(lead).transpose() * markers.col(marker) / markers.nrows() as f64;
        assert!(
            (f64::from(neighbor.r_squared) - r * r).abs() < 1e-4,
            "{neighbor:?}: {r}"
        );
    }
    assert!(sides.iter().all(|&count| count >= 5), "{sides:?}");
}
