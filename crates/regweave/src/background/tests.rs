//! The whitened algebra against the dense formulas that it stands for.

use std::ops::ControlFlow;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use regweave_datagen::Recipe;

pub(crate) use super::spectrum::Allowance;
use super::spectrum::{Spectrum, as_column};
use super::whitening::Whitening;
use crate::data::{Data, Predictors, Sample};
use crate::options::{Method, Options};
use crate::progress::{Control, Monitor};

pub(crate) fn with_sample(
    rows: usize,
    predictors: usize,
    keep: &[usize],
    test: impl Fn(&Sample<'_>, Control<'_>),
) {
    let mut recipe = Recipe::new(rows, predictors, 2);
    recipe.coefs_per_response = 3;
    let mut problem = recipe.generate(1).unwrap();
    let copy = problem.x.col(2) * -2.0;
    problem.x.col_mut(6).copy_from(copy);
    let options = Options {
        keep: keep.into(),
        ..Options::new(Method::Bayes)
    };
    let monitor = Monitor::new(&|_| ControlFlow::Continue(()));
    let data = Data::new(
        Predictors::Doubles(problem.x.as_ref()),
        problem.y.as_ref(),
        &options,
        &monitor,
    )
    .unwrap();
    let control = Control {
        tolerance: 1e-8,
        max_iterations: 200,
        is_exact: true,
        monitor: &monitor,
    };
    test(&data.samples(&[]).unwrap().0, control);
}

/// On these rows: the matrix P of the restricted likelihood, and the log-determinant that goes with it.
fn restricted(covariance: &Mat<f64>, fixed: &Mat<f64>, rows: &[usize]) -> (Mat<f64>, f64) {
    let log_det = |a: &Mat<f64>| {
        a.llt(Side::Lower)
            .unwrap()
            .L()
            .diagonal()
            .column_vector()
            .iter()
            .map(|v| 2.0 * v.ln())
            .sum::<f64>()
    };
    let inverse = |a: &Mat<f64>| a.llt(Side::Lower).unwrap().inverse();
    let v = Mat::from_fn(rows.len(), rows.len(), |i, j| {
        covariance[(rows[i], rows[j])]
    });
    let f = Mat::from_fn(rows.len(), fixed.ncols(), |i, j| fixed[(rows[i], j)]);
    let weighted = inverse(&v) * &f;
    let inner = f.transpose() * &weighted;
    (
        inverse(&v) - &weighted * inverse(&inner) * weighted.transpose(),
        log_det(&v) + log_det(&inner),
    )
}

#[test]
fn the_whitened_likelihood_norms_and_errors_are_the_dense_ones() {
    let many: Vec<usize> = (0..30).step_by(2).collect();
    for (predictors, keep, missing) in [
        (70, &[][..], &[][..]),
        (70, &[0, 1], &[3, 17, 18]),
        (9, &[4], &[]),
        (9, &[], &many),
    ] {
        with_sample(40, predictors, keep, |sample, _| {
            let spectrum = Spectrum::new(sample).unwrap();
            let (x, y) = (
                spectrum.x.columns(0..spectrum.x.len()),
                &sample.data.responses[0].copy,
            );
            let counted = Mat::from_fn(40, x.ncols(), |i, j| x[(i, j)] * spectrum.counts[j]);
            let kernel = counted * x.transpose() * spectrum.kernel_scale;
            let rows: Vec<usize> = (0..40).filter(|row| !missing.contains(row)).collect();
            let observed = |values: &[f64]| faer::Col::from_fn(rows.len(), |i| values[rows[i]]);
            let coordinates = spectrum.coordinates(as_column(y)).col_as_slice(0).to_vec();
            for level in [0, 5, 12, 20] {
                let whitening = Whitening::new(&spectrum, level, missing);
                let (p, log_det) = restricted(
                    &(&kernel * whitening.level.ratio + Mat::<f64>::identity(40, 40)),
                    &spectrum.x.fixed,
                    &rows,
                );
                let (pull, degrees) = (&p * observed(y), (rows.len() - 1 - keep.len()) as f64);
                let deviance = degrees * (observed(y).transpose() * &pull / degrees).ln() + log_det;
                assert!(
                    (whitening.deviance(&coordinates, 0.0) - deviance).abs() < 1e-6,
                    "{predictors}, {level}"
                );

                let norms = whitening
                    .norms_with_gaps()
                    .unwrap()
                    .unwrap_or(spectrum.norms.col_as_slice(level).into());
                for (j, norm) in norms.iter().enumerate() {
                    let column = observed(x.col_as_slice(j));
                    assert!((column.transpose() * &p * &column - norm).abs() < 1e-6);
                }
                let errors = observed(&whitening.leave_one_out(&whitening.whiten(&coordinates)));
                assert!((0..rows.len()).all(|i| (errors[i] - pull[i] / p[(i, i)]).abs() < 1e-6));
            }
        });
    }
}

#[test]
fn the_markers_of_a_cross_have_the_products_and_norms_of_their_columns() {
    const ROWS: usize = 90;
    // Each strain recombines every 100 markers or so, and every seventh marker counts the other allele.
    let x = Mat::from_fn(ROWS, 700, |i, j| {
        let parent = (j + 37 * i * i) / (70 + i) % 2;
        f64::from((parent == 1) != j.is_multiple_of(7))
    });
    let y = Mat::from_fn(ROWS, 1, |i, _| ((i * i) as f64).sin());
    let options = Options {
        keep: vec![5],
        ..Options::new(Method::Bayes)
    };
    let monitor = Monitor::new(&|_| ControlFlow::Continue(()));
    let data = Data::new(
        Predictors::Doubles(x.as_ref()),
        y.as_ref(),
        &options,
        &monitor,
    )
    .unwrap();
    let (sample, _) = data.samples(&[]).unwrap();
    let spectrum = Spectrum::new(&sample).unwrap();
    assert!(spectrum.x.is_chained());

    let columns = spectrum.coordinates(spectrum.x.columns(0..spectrum.x.len()).as_ref());
    let target = spectrum.coordinates(y.as_ref());
    let products = spectrum.products(&[target.col_as_slice(0).into()]).unwrap();
    assert!((products - columns.transpose() * &target).norm_max() < 1e-8);

    let whitening = Whitening::new(&spectrum, 12, &[2, 40, 41]);
    for (j, norm) in whitening
        .norms_with_gaps()
        .unwrap()
        .unwrap()
        .iter()
        .enumerate()
    {
        let whitened = whitening.whiten(columns.col_as_slice(j));
        assert!((as_column(&whitened).squared_norm_l2() - norm).abs() < 1e-7);
    }
}
