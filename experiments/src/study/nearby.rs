//! Known causes, planted near the genes of a real study whose own associations a shuffle has removed.

use std::ops::Range;

use anyhow::{Result, ensure};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use regweave::faer::linalg::solvers::SolveLstsq;
use regweave::faer::{ColRef, Mat, MatRef};
use regweave_map::{Study, Variant, Width, same_chromosome};
use regweave_math::ranks::normal_scores;

use super::known::Site;
use super::plant::read_markers;
use crate::planted::{LEAST_DEVIATION, standardize};

/// The chance that a gene has causes, and the most that it has.
const REGULATED: f64 = 0.5;
const MAX_CAUSES: usize = 2;
/// The chance that a gene's first cause is that of the gene before it, if that has one within reach.
const SHARED: f64 = 0.5;
/// A marker's chance of being a cause falls as 1 / (distance + this share of the reach).
const PLATEAU: f64 = 0.01;
/// The variance that a cause adds, as a share of what the covariates leave of its gene. It is uniform in its logarithm.
const SHARES: Range<f64> = 0.03..0.3;

/// Replaces each response by its normal scores, and adds causes within `reach` of half of them.
pub(super) fn plant_nearby(
    study: &mut Study<'_>,
    reach: Width,
    rng: &mut ChaCha8Rng,
) -> Result<Vec<Site>> {
    ensure!(
        study.sites.iter().any(Option::is_some),
        "causes can be planted only near traits that have positions"
    );
    ensure!(
        study.responses.is_all_finite(),
        "causes can be planted only in traits that have no gaps"
    );

    for response in 0..study.responses.ncols() {
        let values = study.responses.col_as_slice_mut(response);
        values.copy_from_slice(&normal_scores(values));
    }
    let spreads = residual_deviations(study.responses.as_ref(), study.covariates.as_ref());
    let markers = Markers::read(study)?;

    let mut causes = Vec::new();
    let mut previous = None;
    for (response, site) in study.sites.iter().enumerate() {
        let candidates = match site {
            Some(site) if rng.random_bool(REGULATED) => markers.near(site, reach.bases()),
            _ => Vec::new(),
        };
        let chosen = choose_causes(&candidates, previous, rng)?;
        previous = chosen.first().copied();

        for marker in chosen {
            let share = rng.random_range(SHARES.start.ln()..SHARES.end.ln()).exp();
            let sign = if rng.random() { 1.0 } else { -1.0 };
            let mut values = study.responses.col_mut(response);
            values += sign * share.sqrt() * spreads[response] * markers.values(marker);
            causes.push(Site::at(response, &markers.variants[marker]));
        }
    }
    Ok(causes)
}

/// A marker that can be a gene's cause.
struct Candidate {
    marker: usize,
    weight: f64,
}

/// `previous` is the first cause of the gene before this one.
fn choose_causes(
    candidates: &[Candidate],
    previous: Option<usize>,
    rng: &mut ChaCha8Rng,
) -> Result<Vec<usize>> {
    if candidates.is_empty() {
        return Ok(Vec::new());
    }

    let mut chosen = Vec::new();
    for _ in 0..rng.random_range(1..=MAX_CAUSES) {
        let candidate = candidates.choose_weighted(rng, |candidate| candidate.weight)?;
        chosen.push(candidate.marker);
    }
    if let Some(marker) = previous
        && candidates.iter().any(|other| other.marker == marker)
        && rng.random_bool(SHARED)
    {
        chosen[0] = marker;
    }
    chosen.dedup();
    Ok(chosen)
}

/// The standard deviation of what least squares on the covariates leaves of each response.
fn residual_deviations(responses: MatRef<'_, f64>, covariates: MatRef<'_, f64>) -> Vec<f64> {
    let mut design = Mat::ones(covariates.nrows(), 1 + covariates.ncols());
    design
        .subcols_mut(1, covariates.ncols())
        .copy_from(covariates);

    let mut residuals = responses - &design * design.qr().solve_lstsq(responses);
    standardize(&mut residuals)
}

/// All the markers, standardised, in the rows of a study.
struct Markers {
    variants: Vec<Variant>,
    standardised: Mat<f64>,
    deviations: Vec<f64>,
}

impl Markers {
    fn read(study: &Study<'_>) -> Result<Self> {
        let (variants, x) = read_markers(study.genotypes, &[])?;
        let mut standardised = Mat::from_fn(study.samples.len(), x.ncols(), |row, marker| {
            x[(study.samples[row], marker)]
        });
        Ok(Self {
            variants,
            deviations: standardize(&mut standardised),
            standardised,
        })
    }

    fn values(&self, marker: usize) -> ColRef<'_, f64> {
        self.standardised.col(marker)
    }

    fn near(&self, site: &regweave_map::Site, reach: u64) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for (marker, variant) in self.variants.iter().enumerate() {
            let distance = variant.position.abs_diff(site.position);
            if distance <= reach
                && self.deviations[marker] > LEAST_DEVIATION
                && same_chromosome(&variant.chromosome, &site.chromosome)
            {
                let weight = 1.0 / (distance as f64 + PLATEAU * reach as f64);
                candidates.push(Candidate { marker, weight });
            }
        }
        candidates
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use regweave_map::InMemory;

    use super::*;
    use crate::planted::standard_normal;

    #[test]
    fn only_the_listed_causes_act_and_they_lie_near_half_of_the_genes() {
        const ROWS: usize = 2000;
        const GENES: usize = 60;
        const SPACING: u64 = 100;
        const REACH: u64 = 3 * SPACING;
        /// Between the correlations of noise, which are within 0.09, and those of causes, which are about 0.15 or more.
        const NOTICEABLE: f64 = 0.1;

        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let x = standard_normal(ROWS, GENES, &mut rng);
        let positions = (1..=GENES as u64).map(|number| SPACING * number);
        let variants = positions
            .clone()
            .map(|position| Variant::new(String::new(), "1".into(), position, Default::default()))
            .collect();
        let genotypes = InMemory::new(variants, ROWS, |marker, values| {
            for (value, &own) in values.iter_mut().zip(x.col_as_slice(marker)) {
                *value = own as f32;
            }
        });
        let mut study = Study::new(&genotypes, standard_normal(ROWS, GENES, &mut rng));
        study.samples.reverse();
        study.sites = positions
            .clone()
            .map(|position| Some(regweave_map::Site::new("chr1", position)))
            .collect();

        let causes = plant_nearby(&mut study, Width::new(REACH), &mut rng).unwrap();
        let covariances = x.reverse_rows().transpose() * &study.responses / ROWS as f64;
        for (response, site) in positions.clone().enumerate() {
            for (marker, position) in positions.clone().enumerate() {
                let is_cause = causes.iter().any(|cause| {
                    cause.response == response && cause.region.contains("1", position)
                });
                assert_eq!(covariances[(marker, response)].abs() > NOTICEABLE, is_cause);
                assert!(!is_cause || position.abs_diff(site) <= REACH);
            }
        }

        let by_gene: Vec<_> = causes.chunk_by(|a, b| a.response == b.response).collect();
        assert!((20..=40).contains(&by_gene.len()));
        assert!(
            by_gene
                .windows(2)
                .any(|pair| pair[0][0].region == pair[1][0].region)
        );
    }
}
