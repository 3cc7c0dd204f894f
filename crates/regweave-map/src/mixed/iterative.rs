//! The mixed model for too many rows to decompose the kinship, after Loh and others (Nature
//! Genetics 47:284, 2015).
//!
//! Py is exact, by conjugate gradients. xᵀPx would need a solution for every marker, so it is taken
//! to be a constant times xᵀx. That constant, the *damping*, is measured on a sample of markers.

use faer::Mat;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use regweave_math::linalg::dot;

use super::conjugate::{Kernel, System};
use super::model::{Fit, Model, Subject};
use super::reml::best_ratio;
use crate::error::Result;
use crate::panel::Panel;
use crate::progress::Progress;
use crate::responses::Basis;
use crate::single::{multiply, side_by_side, subtract_squares, to_double};

/// The ρ at which the systems for the likelihood are solved. They serve well for any smaller one.
const TRIAL_RATIO: f64 = 4.0;

/// The random vectors from which the log-determinant is estimated.
const PROBES: usize = 8;

/// The markers on which the damping is measured.
const SAMPLED_MARKERS: usize = 32;

/// The subjects whose ρ and damping are estimated together.
const BATCH: usize = 16;

struct Part<'a> {
    fit: Fit,
    missing: &'a [usize],
    /// The shared covariates and its own, on its observed rows.
    basis: Basis<'a>,
    /// The same, as columns.
    columns: Mat<f32>,
}

pub(super) struct Iterative<'a> {
    parts: Vec<Part<'a>>,
    covariates: Mat<f32>,
}

/// What is estimated once, and then serves for every chromosome.
#[derive(Clone, Copy)]
struct Constants {
    ratio: f64,
    damping: f64,
}

impl<'a> Iterative<'a> {
    /// Without a `panel` there is no background, and the model is exactly least squares.
    pub fn new(
        panel: Option<&Panel>,
        left_out: Option<usize>,
        covariates: &[Vec<f64>],
        subjects: &[Subject<'a>],
        progress: &mut Progress<'_>,
    ) -> Result<Self> {
        let rows = covariates[0].len();
        let degrees = rows - covariates.len();
        let tiles = panel.map_or(Vec::new(), |panel| panel.tiles_without(left_out));
        let kernel = Kernel::new(tiles, degrees);

        let mut parts = Vec::new();
        for batch in subjects.chunks(BATCH) {
            let bases: Vec<Basis<'a>> = batch.iter().map(|own| basis(own, covariates)).collect();
            let constants = match (panel, earlier_constants(batch)) {
                (_, Some(constants)) => constants,
                (Some(panel), None) => {
                    let ratios = ratios(&kernel, batch, &bases, progress)?;
                    with_dampings(panel, degrees, &ratios, &bases, progress)?
                }
                (None, None) => vec![
                    Constants {
                        ratio: 0.0,
                        damping: 1.0
                    };
                    batch.len()
                ],
            };

            let fits = fits(&kernel, batch, &bases, &constants, progress)?;
            for ((fit, basis), subject) in fits.into_iter().zip(bases).zip(batch) {
                let columns = side_by_side(rows, &basis.vectors);
                parts.push(Part {
                    fit,
                    missing: &subject.response.missing,
                    basis,
                    columns,
                });
            }
        }
        Ok(Self {
            parts,
            covariates: side_by_side(rows, covariates),
        })
    }
}

fn basis<'a>(subject: &Subject<'a>, covariates: &[Vec<f64>]) -> Basis<'a> {
    let mut basis = Basis::of(covariates, &subject.response.missing);
    for marker in &subject.fixed {
        basis.add(to_double(marker));
    }
    basis
}

fn earlier_constants(subjects: &[Subject<'_>]) -> Option<Vec<Constants>> {
    let of_fit = |fit: &Fit| Constants {
        ratio: fit.ratio,
        damping: fit.damping,
    };
    subjects
        .iter()
        .map(|subject| subject.earlier.map(of_fit))
        .collect()
}

/// Each subject's ρ by restricted maximum likelihood, with a random estimate of the log-determinant.
fn ratios(
    kernel: &Kernel<'_>,
    subjects: &[Subject<'_>],
    bases: &[Basis<'_>],
    progress: &mut Progress<'_>,
) -> Result<Vec<f64>> {
    let mut systems = Vec::new();
    for (subject, basis) in subjects.iter().zip(bases) {
        let values = &subject.response.values;
        systems.push(System::new(basis, TRIAL_RATIO, values.clone()));

        let mut rng = ChaCha8Rng::seed_from_u64(0);
        for _ in 0..PROBES {
            let signs = values
                .iter()
                .map(|_| if rng.random() { 1.0 } else { -1.0 })
                .collect();
            systems.push(System::new(basis, TRIAL_RATIO, signs));
        }
    }
    kernel.solve(&mut systems, progress)?;

    let of_subject = |(systems, subject): (&[System<'_>], &Subject<'_>)| {
        let response = systems[0].quadrature();
        let probes: Vec<_> = systems[1..].iter().map(System::quadrature).collect();
        let total: f64 = systems[1..].iter().map(System::square).sum();

        best_ratio(1.0, |ratio| {
            let square = response.apply(|value| 1.0 / (1.0 + ratio * value));
            let logs: f64 = probes
                .iter()
                .map(|probe| probe.apply(|value| (ratio * value).ln_1p()))
                .sum();
            subject.response.degrees as f64 * (square.ln() + logs / total)
        })
    };
    Ok(systems
        .chunks(1 + PROBES)
        .zip(subjects)
        .map(of_subject)
        .collect())
}

/// Measures each subject's damping, on markers that are tested as those of the largest group will be.
fn with_dampings(
    panel: &Panel,
    degrees: usize,
    ratios: &[f64],
    bases: &[Basis<'_>],
    progress: &mut Progress<'_>,
) -> Result<Vec<Constants>> {
    let groups = 0..panel.groups.len();
    let largest = groups
        .max_by_key(|&group| panel.groups[group].tiles.len())
        .unwrap_or(0);
    let kernel = Kernel::new(
        panel.tiles_without((panel.groups.len() > 1).then_some(largest)),
        degrees,
    );

    let tiles = &panel.tiles[panel.groups[largest].tiles.clone()];
    let all: Vec<&[f32]> = tiles
        .iter()
        .flat_map(|tile| (0..tile.len()).map(|j| tile.values.col_as_slice(j)))
        .collect();
    let stride = all.len().div_ceil(SAMPLED_MARKERS);
    let markers: Vec<Vec<f64>> = all.into_iter().step_by(stride).map(to_double).collect();

    let mut systems = Vec::new();
    for (basis, &ratio) in bases.iter().zip(ratios) {
        systems.extend(
            markers
                .iter()
                .map(|marker| System::new(basis, ratio, marker.clone())),
        );
    }
    kernel.solve(&mut systems, progress)?;

    let of_subject = |(systems, &ratio): (&[System<'_>], &f64)| {
        let pairs = systems.iter().zip(&markers);
        let weighted: f64 = pairs
            .map(|(system, marker)| dot(&system.solution, marker))
            .sum();
        let plain: f64 = systems.iter().map(System::square).sum();
        Constants {
            ratio,
            damping: if plain > 0.0 { weighted / plain } else { 1.0 },
        }
    };
    Ok(systems
        .chunks(markers.len())
        .zip(ratios)
        .map(of_subject)
        .collect())
}

fn fits(
    kernel: &Kernel<'_>,
    subjects: &[Subject<'_>],
    bases: &[Basis<'_>],
    constants: &[Constants],
    progress: &mut Progress<'_>,
) -> Result<Vec<Fit>> {
    let mut systems: Vec<System<'_>> = (0..subjects.len())
        .map(|k| {
            System::new(
                &bases[k],
                constants[k].ratio,
                subjects[k].response.values.clone(),
            )
        })
        .collect();
    kernel.solve(&mut systems, progress)?;

    let fit = |(k, system): (usize, System<'_>)| {
        let response = subjects[k].response;
        Fit {
            ratio: constants[k].ratio,
            damping: constants[k].damping,
            square: dot(&system.solution, &response.values),
            degrees: (response.degrees - subjects[k].fixed.len()) as f64,
            weighted: system.solution,
        }
    };
    Ok(systems.into_iter().enumerate().map(fit).collect())
}

impl Model for Iterative<'_> {
    fn fit(&self, subject: usize) -> &Fit {
        &self.parts[subject].fit
    }

    fn weigh(&self, subject: usize, marker: &[f32]) -> Vec<f64> {
        let part = &self.parts[subject];
        let mut values = to_double(marker);
        part.basis.remove_from(&mut values);
        values
            .iter()
            .map(|value| part.fit.damping * value)
            .collect()
    }

    fn norms(&self, markers: &Mat<f32>, subjects: &[usize]) -> Mat<f32> {
        let squares: Vec<f32> = markers
            .col_iter()
            .map(|marker| marker.squared_norm_l2())
            .collect();
        let mut norms = Mat::from_fn(squares.len(), subjects.len() + 1, |j, _| squares[j]);

        for (column, &subject) in subjects.iter().enumerate() {
            let part = &self.parts[subject];
            let norms = norms.col_as_slice_mut(column);
            subtract_squares(norms, &multiply(markers.transpose(), part.columns.as_ref()));
            for (j, norm) in norms.iter_mut().enumerate() {
                let marker = markers.col_as_slice(j);
                let at_gaps: f32 = part.missing.iter().map(|&row| marker[row].powi(2)).sum();
                *norm = (*norm - at_gaps) * part.fit.damping as f32;
            }
        }

        let explained = multiply(markers.transpose(), self.covariates.as_ref());
        subtract_squares(norms.col_as_slice_mut(subjects.len()), &explained);
        norms
    }

    fn null_responses(&self, noise: &Mat<f32>) -> Mat<f32> {
        let slopes = multiply(self.covariates.transpose(), noise.as_ref());
        noise - multiply(self.covariates.as_ref(), slopes.as_ref())
    }
}
