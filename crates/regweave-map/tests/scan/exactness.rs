//! The scan's tests against generalised least squares, written out densely on the observed rows.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat, Side};
use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::common::{Genome, every_test, noise};

/// P, and the restricted deviance of `y`, at one ρ.
fn restricted(kinship: &Mat<f64>, fixed: &Mat<f64>, y: &Col<f64>, ratio: f64) -> (Mat<f64>, f64) {
    let log_det = |matrix: &Mat<f64>| {
        let factor = matrix.llt(Side::Lower).unwrap();
        factor
            .L()
            .diagonal()
            .column_vector()
            .iter()
            .map(|value| 2.0 * value.ln())
            .sum::<f64>()
    };
    let inverse = |matrix: &Mat<f64>| matrix.llt(Side::Lower).unwrap().inverse();

    let covariance = kinship * ratio + Mat::<f64>::identity(y.nrows(), y.nrows());
    let weighted = inverse(&covariance) * fixed;
    let inner = fixed.transpose() * &weighted;
    let p = inverse(&covariance) - &weighted * inverse(&inner) * weighted.transpose();

    let degrees = (y.nrows() - fixed.ncols()) as f64;
    let deviance = degrees * (y.transpose() * &p * y).ln() + log_det(&covariance) + log_det(&inner);
    (p, deviance)
}

#[test]
fn each_response_gets_the_mixed_model_of_exactly_its_observed_rows() {
    const ROWS: usize = 120;
    let genome = Genome::new(ROWS, 300, 3);
    let markers = genome.standardized();
    let covariates = noise(ROWS, 2, 1);
    let complete =
        &markers * noise(300, 3, 2) * 0.04 + noise(ROWS, 3, 3) + &covariates * noise(2, 3, 4);
    let has_gap = |row: usize, k: usize| [false, row % 10 == 3, row % 5 < 2][k];
    let responses = Mat::from_fn(ROWS, 3, |row, k| {
        if has_gap(row, k) {
            f64::NAN
        } else {
            complete[(row, k)]
        }
    });

    let (_, tests) = genome
        .try_map(&responses, Some(&covariates), &every_test())
        .unwrap();
    assert!(tests.is_sorted_by_key(|test| (test.marker, test.response)));

    for k in 0..3 {
        let rows: Vec<usize> = (0..ROWS).filter(|&row| !has_gap(row, k)).collect();
        let y = Col::from_fn(rows.len(), |i| responses[(rows[i], k)]);
        let fixed = Mat::from_fn(rows.len(), 3, |i, j| {
            if j == 2 {
                1.0
            } else {
                covariates[(rows[i], j)]
            }
        });
        let others = Mat::from_fn(rows.len(), 200, |i, j| markers[(rows[i], 100 + j)]);
        let kinship = &others * others.transpose() / 200.0;

        let fits =
            (-60..30).map(|step| restricted(&kinship, &fixed, &y, (0.1 * f64::from(step)).exp()));
        let (p, _) = fits.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        let degrees = (rows.len() - 4) as f64;

        let own: Vec<_> = tests
            .iter()
            .filter(|test| test.response == k && test.marker < 100)
            .collect();
        assert!(own.len() > 80);
        for test in own {
            let x = Col::from_fn(rows.len(), |i| genome.dosages[(rows[i], test.marker)]);
            let norm = x.transpose() * &p * &x;
            let effect = x.transpose() * &p * &y / norm;
            let error =
                ((y.transpose() * &p * &y - effect * effect * norm) / degrees / norm).sqrt();
            let expected = 2.0
                * StudentsT::new(0.0, 1.0, degrees)
                    .unwrap()
                    .sf((effect / error).abs());

            assert!(
                (test.effect - effect).abs() < 0.05 * error,
                "{test:?}: {effect}"
            );
            assert!((test.error / error - 1.0).abs() < 0.02, "{test:?}: {error}");
            assert!(
                (test.p / expected).log10().abs() < 0.1,
                "{test:?}: {expected}"
            );
            assert!((test.frequency.unwrap() - x.sum() / (2 * rows.len()) as f64).abs() < 1e-5);
        }
    }
}

#[test]
fn threads_change_no_bit() {
    let genome = Genome::new(150, 1500, 2);
    let mut responses = genome.standardized().subcols(genome.common_from(400), 1) * noise(1, 20, 1);
    responses += noise(150, 20, 2);
    responses[(3, 4)] = f64::NAN;

    let [one, three] = [1, 3].map(|threads| {
        let mut options = every_test();
        options.threads = Some(threads);
        genome.map(&responses, &options)
    });
    assert!(!one.0.loci.is_empty() && one == three);
}

#[test]
fn a_region_has_the_tests_that_the_whole_genome_has_there() {
    let genome = Genome::new(100, 300, 3);
    let responses = noise(100, 2, 1);
    let (_, mut all) = genome.map(&responses, &every_test());
    all.retain(|test| (119..150).contains(&test.marker));

    let mut options = every_test();
    options.region = Some("chr1:120-150".parse().unwrap());
    let (_, some) = genome.map(&responses, &options);
    assert_eq!(some.len(), all.len());
    assert!(
        some.iter()
            .zip(&all)
            .all(|(a, b)| a.marker == b.marker && (a.p / b.p - 1.0).abs() < 1e-3)
    );
}
