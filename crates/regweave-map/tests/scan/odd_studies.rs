//! Studies that are degenerate or wrong.

use std::ops::ControlFlow;

use faer::Mat;
use regweave_map::{Error, MapOptions, Note, Observer, Study};

use crate::common::{Genome, every_test, noise};

#[test]
fn degenerate_columns_are_named_and_the_rest_are_mapped() {
    let mut genome = Genome::new(80, 200, 2);
    let cause = genome.common_from(20);
    genome.dosages.col_mut(0).fill(f64::NAN);
    genome.dosages.col_mut(1).fill(2.0);
    let with_gap = genome.common_from(150);
    genome.dosages[(5, with_gap)] = f64::NAN;

    let random = noise(80, 2, 1);
    let covariates = Mat::from_fn(80, 3, |row, j| {
        [f64::from(row < 40), 7.0, f64::from(row >= 40)][j]
    });
    let responses = Mat::from_fn(80, 6, |row, k| match k {
        0 => 1e9,
        1 => f64::NAN,
        2 => covariates[(row, 0)],
        3 => genome.dosages[(row, cause)],
        // It is observed at one value of the covariate only.
        4 if row < 40 => f64::NAN,
        _ => 1e12 + 1e3 * random[(row, k - 4)],
    });

    let (mapping, tests) = genome
        .try_map(&responses, Some(&covariates), &every_test())
        .unwrap();
    for note in [
        Note::UntestedResponses(vec![0, 1, 2]),
        Note::AliasedCovariates(vec![1, 2]),
        Note::FilledGenotypes(1),
    ] {
        assert!(mapping.notes.contains(&note), "{:?}", mapping.notes);
    }
    assert!(
        tests.iter().all(|test| test.p > 0.0
            && test.p <= 1.0
            && test.effect.is_finite()
            && test.error > 0.0)
    );

    let [locus] = &mapping.loci[..] else {
        panic!("{:?}", mapping.loci)
    };
    assert!(locus.response == 3 && (locus.effect.abs() - 1.0).abs() < 1e-3);
}

#[test]
fn very_few_rows_or_markers_give_a_result_or_an_error() {
    for rows in 2..14 {
        for (markers, chromosomes) in [(1, 1), (2, 2), (40, 1), (40, 2)] {
            let genome = Genome::new(rows, markers, chromosomes);
            let response = noise(rows, 1, 1) * 0.01 + genome.dosages.subcols(0, 1);
            match genome.try_map(&response, None, &every_test()) {
                Ok((mapping, tests)) => {
                    assert!(
                        tests
                            .iter()
                            .all(|test| test.p > 0.0 && test.error.is_finite())
                    );
                    assert!(
                        mapping
                            .loci
                            .iter()
                            .all(|locus| locus.q > 0.0 && locus.effect.is_finite())
                    );
                }
                Err(error) => assert!(rows < 6 || markers < 40, "{rows}, {markers}: {error}"),
            }
        }
    }
}

#[test]
fn a_fault_is_named() {
    let genome = Genome::new(30, 40, 2);
    let message = |responses: &Mat<f64>, covariates: Option<&Mat<f64>>, options: &MapOptions| {
        genome
            .try_map(responses, covariates, options)
            .unwrap_err()
            .to_string()
    };
    let sound = noise(30, 2, 1);
    let mut options = MapOptions::default();

    let mut broken = sound.clone();
    broken[(4, 1)] = f64::INFINITY;
    assert!(message(&broken, None, &options).contains("row 5, column 2"));
    broken[(4, 1)] = f64::NAN;
    assert!(message(&sound, Some(&broken), &options).contains("covariates hold NaN at row 5"));
    assert!(message(&sound, Some(&noise(29, 1, 1)), &options).contains("29 rows"));

    options.region = Some("1:900-999".parse().unwrap());
    assert!(message(&sound, None, &options).contains("1:900-999 holds no markers"));
}

#[test]
fn an_observer_can_cancel() {
    struct Impatient;
    impl Observer for Impatient {
        fn progress(&mut self, share: f64) -> ControlFlow<()> {
            if share > 0.5 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        }
    }

    let genome = Genome::new(30, 40, 2);
    let source = genome.source();
    let study = Study::new(&source, noise(30, 1, 1));
    let result = regweave_map::map(&study, &MapOptions::default(), &mut Impatient);
    assert!(matches!(result, Err(Error::Cancelled)));
}
