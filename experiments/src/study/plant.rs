//! Traits with known causes, for all the samples of a source of genotypes.

use std::ops::ControlFlow;

use anyhow::{Result, anyhow, ensure};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use regweave::faer::Mat;
use regweave_map::{Genotypes, Region, Variant};

use super::known::Site;
use crate::config::{PlantedStudy, Sizes};
use crate::planted::{LEAST_DEVIATION, standard_normal, standardize};

const MARKERS_PER_BLOCK: usize = 1024;

/// The traits, and their causes.
pub(super) fn plant(
    recipe: &PlantedStudy,
    genotypes: &dyn Genotypes,
    seed: u64,
) -> Result<(Mat<f64>, Vec<Site>)> {
    let (variants, mut x) = read_markers(genotypes, &recipe.chromosomes)?;
    let deviations = standardize(&mut x);
    let varying: Vec<usize> = (0..x.ncols())
        .filter(|&marker| deviations[marker] > LEAST_DEVIATION)
        .collect();
    ensure!(
        recipe.causes <= varying.len(),
        "only {} markers vary, too few for the causes",
        varying.len()
    );

    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut effects = Mat::<f64>::zeros(x.ncols(), recipe.responses);
    let mut causes = Vec::new();
    for response in 0..recipe.responses {
        for &marker in varying.sample(&mut rng, recipe.causes) {
            effects[(marker, response)] = draw_effect(recipe.sizes, &mut rng);
            causes.push(Site::at(response, &variants[marker]));
        }
    }

    let background = &x * standard_normal(x.ncols(), recipe.responses, &mut rng);
    let noise = standard_normal(x.nrows(), recipe.responses, &mut rng);
    let traits = with_variance(&x * effects, recipe.share)
        + with_variance(background, recipe.background)
        + with_variance(noise, 1.0 - recipe.share - recipe.background);
    Ok((traits, causes))
}

fn draw_effect(sizes: Sizes, rng: &mut ChaCha8Rng) -> f64 {
    match sizes {
        Sizes::Equal if rng.random() => 1.0,
        Sizes::Equal => -1.0,
        Sizes::Normal => rng.sample(StandardNormal),
    }
}

fn with_variance(mut columns: Mat<f64>, variance: f64) -> Mat<f64> {
    standardize(&mut columns);
    columns * variance.sqrt()
}

/// The markers of these chromosomes, or of all if none is named. A gap gets its marker's mean.
pub(super) fn read_markers(
    genotypes: &dyn Genotypes,
    named: &[String],
) -> Result<(Vec<Variant>, Mat<f64>)> {
    let all = genotypes.chromosomes();
    let chromosomes = if named.is_empty() { &all } else { named };

    let mut variants = Vec::new();
    let mut dosages = Vec::new();
    for chromosome in chromosomes {
        let earlier = variants.len();
        genotypes
            .read(
                &Region::whole(chromosome),
                MARKERS_PER_BLOCK,
                &mut |block| {
                    variants.extend_from_slice(&block.variants);
                    dosages.extend_from_slice(&block.dosages);
                    ControlFlow::Continue(())
                },
            )
            .map_err(|failure| anyhow!(failure))?;
        ensure!(
            variants.len() > earlier,
            "there are no markers on chromosome {chromosome:?}"
        );
    }

    let rows = genotypes.sample_count();
    let mut x = Mat::from_fn(rows, variants.len(), |row, marker| {
        f64::from(dosages[marker * rows + row])
    });
    let means = regweave::observed_means(x.as_ref());
    regweave::fill_missing(x.as_mut(), &means);
    Ok((variants, x))
}

#[cfg(test)]
mod tests {
    use regweave_map::InMemory;

    use super::*;

    #[test]
    fn equal_causes_divide_their_share_and_idle_chromosomes_explain_nothing() {
        const ROWS: usize = 4000;
        const MARKERS: usize = 8;

        let mut x = standard_normal(ROWS, MARKERS, &mut ChaCha8Rng::seed_from_u64(1));
        standardize(&mut x);
        let variants = (0..MARKERS as u64)
            .map(|j| {
                Variant::new(
                    String::new(),
                    (1 + j / 4).to_string(),
                    j,
                    Default::default(),
                )
            })
            .collect();
        let genotypes = InMemory::new(variants, ROWS, |marker, values| {
            for (row, value) in values.iter_mut().enumerate() {
                *value = x[(row, marker)] as f32;
            }
        });
        let text = "genotypes = ''\nresponses = 3\ncauses = 2\nshare = 0.5\nchromosomes = ['2']";
        let mut recipe: PlantedStudy = toml::from_str(text).unwrap();

        let (traits, causes) = plant(&recipe, &genotypes, 2).unwrap();
        assert!(causes.iter().all(|cause| cause.region.chromosome == "2"));
        for (response, values) in traits.col_iter().enumerate() {
            for marker in 0..MARKERS {
                let is_cause = causes.iter().any(|cause| {
                    cause.response == response && cause.region.contains("2", marker as u64)
                });
                let covariance = x.col(marker).transpose() * values / ROWS as f64;
                let expected = if is_cause { 0.25 } else { 0.0 };
                assert!((covariance.powi(2) - expected).abs() < 0.05, "{covariance}");
            }
        }

        recipe.chromosomes = vec!["3".into()];
        assert!(plant(&recipe, &genotypes, 2).is_err());
    }
}
