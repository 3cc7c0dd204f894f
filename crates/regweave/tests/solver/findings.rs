//! `bayes` finds the causes that least squares sees plainly, and none in noise.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use regweave::faer::Mat;
use regweave::{CredibleSet, Finding, Model, Warning};
use serde_json::json;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::common::*;

/// The number of data sets that are drawn of each kind.
const SEEDS: u64 = 5;

fn bayes(x: &Mat<f64>, y: &Mat<f64>) -> Model {
    fit(x, y, json!({"method": "bayes"}))
}

fn sets(model: &Model) -> &[CredibleSet] {
    &model.report().findings.as_ref().unwrap().sets
}

/// The predictor's entry in a credible set. It may have no more than one.
fn finding(model: &Model, predictor: usize) -> Option<Finding> {
    let mut entries = sets(model)
        .iter()
        .flat_map(|set| &set.members)
        .filter(|member| member.predictor == predictor);
    let first = entries.next().copied();
    assert_eq!(entries.next(), None);
    first
}

fn normal(rows: usize, columns: usize, rng: &mut ChaCha8Rng) -> Mat<f64> {
    Mat::from_fn(rows, columns, |_, _| {
        Normal::standard().inverse_cdf(rng.random())
    })
}

/// The effects of these (predictor, effect) pairs, and standard normal noise.
fn response(x: &Mat<f64>, causes: &[(usize, f64)], rng: &mut ChaCha8Rng) -> Mat<f64> {
    let mut y = normal(x.nrows(), 1, rng);
    for &(j, effect) in causes {
        for i in 0..x.nrows() {
            y[(i, 0)] += effect * x[(i, j)];
        }
    }
    y
}

/// The number of the causes that are in a set. Each must have an `sd` within 25% of the standard error of
/// least squares on the causes, and an effect within one such error of its slope.
fn count_found(x: &Mat<f64>, y: &Mat<f64>, causes: &[usize]) -> usize {
    let design = centered(&Mat::from_fn(x.nrows(), causes.len(), |i, at| {
        x[(i, causes[at])]
    }));
    let unscaled = inverse((design.transpose() * &design).as_ref());
    let slopes = &unscaled * design.transpose() * y;
    let degrees = (x.nrows() - causes.len() - 1) as f64;
    let variance = (centered(y) - &design * &slopes).squared_norm_l2() / degrees;

    let model = bayes(x, y);
    let mut count = 0;
    for (at, &cause) in causes.iter().enumerate() {
        let Some(found) = finding(&model, cause) else {
            continue;
        };
        let slope = slopes[(at, 0)];
        let error = (variance * unscaled[(at, at)]).sqrt();
        assert!(
            (found.sd / error - 1.0).abs() < 0.25,
            "{found:?} against {error}"
        );
        assert!(
            (found.effect - slope).abs() < error,
            "{found:?} against {slope}"
        );
        count += 1;
    }
    count
}

#[test]
fn weight_explains_the_mileage_of_cars() {
    // These are `wt` and `mpg` of R's mtcars, from Motor Trend (1974).
    const WEIGHTS: [f64; 32] = [
        2.62, 2.875, 2.32, 3.215, 3.44, 3.46, 3.57, 3.19, 3.15, 3.44, 3.44, 4.07, 3.73, 3.78, 5.25,
        5.424, 5.345, 2.2, 1.615, 1.835, 2.465, 3.52, 3.435, 3.84, 3.845, 1.935, 2.14, 1.513, 3.17,
        2.77, 3.57, 2.78,
    ];
    const MILEAGES: [f64; 32] = [
        21.0, 21.0, 22.8, 21.4, 18.7, 18.1, 14.3, 24.4, 22.8, 19.2, 17.8, 16.4, 17.3, 15.2, 10.4,
        10.4, 14.7, 32.4, 30.4, 33.9, 21.5, 15.5, 15.2, 13.3, 19.2, 27.3, 26.0, 30.4, 15.8, 19.7,
        15.0, 21.4,
    ];

    let x = Mat::from_fn(WEIGHTS.len(), 1, |i, _| WEIGHTS[i]);
    let y = Mat::from_fn(MILEAGES.len(), 1, |i, _| MILEAGES[i]);
    assert_eq!(count_found(&x, &y, &[0]), 1);
}

#[test]
fn plain_causes_in_a_tall_table_are_found() {
    const T_VALUE: f64 = 7.0;

    for (rows, count, predictors) in [(100, 3, 5), (200, 10, 30), (400, 20, 100)] {
        let effect = T_VALUE / ((rows - count) as f64).sqrt();
        let causes: Vec<usize> = (0..count).collect();
        let effects: Vec<_> = (0..count)
            .zip([effect, -effect].into_iter().cycle())
            .collect();

        let mut found = 0;
        for seed in 0..SEEDS {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let x = normal(rows, predictors, &mut rng);
            found += count_found(&x, &response(&x, &effects, &mut rng), &causes);
        }
        let share = found as f64 / (count as f64 * SEEDS as f64);
        assert!(share >= 0.9, "{count} of {predictors}: {share}");
    }
}

const LINKED: [usize; 2] = [500, 501];

/// A wide X and its Y. The [`LINKED`] causes correlate by 0.9, and have t-values near 9 and −9.
fn linked_causes(seed: u64) -> (Mat<f64>, Mat<f64>) {
    const CORRELATION: f64 = 0.9;
    let [first, second] = LINKED;

    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut x = normal(300, 1000, &mut rng);
    let own_weight = (1.0 - CORRELATION.powi(2)).sqrt();
    for i in 0..x.nrows() {
        x[(i, second)] = CORRELATION * x[(i, first)] + own_weight * x[(i, second)];
    }

    let y = response(&x, &[(first, 1.2), (second, -1.2)], &mut rng);
    (x, y)
}

#[test]
fn linked_causes_with_opposite_signs_are_found_in_a_wide_table() {
    for seed in 0..SEEDS {
        let (x, y) = linked_causes(seed);
        assert_eq!(count_found(&x, &y, &LINKED), 2, "seed {seed}");
    }
}

#[test]
fn a_smaller_tolerance_takes_more_sweeps() {
    let (x, y) = linked_causes(0);
    let [loose, tight] = [1e-3, 1e-12].map(|tolerance| {
        let model = fit(&x, &y, json!({"method": "bayes", "tolerance": tolerance}));
        model.report().iterations
    });
    assert!(loose < tight, "{loose} and {tight}");
}

#[test]
fn a_cause_among_few_haplotypes_is_found_in_a_wide_table() {
    const ROWS: usize = 200;
    const MARKERS: usize = 600;
    const HAPLOTYPES: usize = 12;
    const CAUSE: usize = 2;

    for seed in 0..SEEDS {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let haplotypes = Mat::from_fn(HAPLOTYPES, MARKERS, |_, _| f64::from(rng.random_bool(0.5)));
        let pairs: Vec<[usize; 2]> = (0..ROWS)
            .map(|_| [(); 2].map(|()| rng.random_range(0..HAPLOTYPES)))
            .collect();
        let x = Mat::from_fn(ROWS, MARKERS, |i, j| {
            pairs[i]
                .iter()
                .map(|&haplotype| haplotypes[(haplotype, j)])
                .sum()
        });

        // The cause's t-value is near 10.
        let model = bayes(&x, &response(&x, &[(CAUSE, 1.0)], &mut rng));
        assert!(
            finding(&model, CAUSE).is_some(),
            "seed {seed}: {:?}",
            sets(&model)
        );
    }
}

/// 1,000 rows of 1,500 markers, whose frequencies are 0.1 to 1%.
fn rare_markers(rng: &mut ChaCha8Rng) -> Mat<f64> {
    let frequencies: Vec<f64> = (0..1500).map(|_| rng.random_range(0.001..0.01)).collect();
    Mat::from_fn(1000, frequencies.len(), |_, j| {
        f64::from(rng.random_bool(frequencies[j])) + f64::from(rng.random_bool(frequencies[j]))
    })
}

/// A Poisson count is the number of exponential waits that fit into its mean.
fn poisson(mean: f64, rng: &mut ChaCha8Rng) -> f64 {
    let mut left = mean;
    let mut count = 0.0;
    loop {
        left += rng.random::<f64>().ln();
        if left < 0.0 {
            return count;
        }
        count += 1.0;
    }
}

/// Student's t with two degrees of freedom, by the inverse of its distribution function.
fn student(rng: &mut ChaCha8Rng) -> f64 {
    let share: f64 = rng.random();
    (2.0 * share - 1.0) / (2.0 * share * (1.0 - share)).sqrt()
}

#[test]
fn rare_markers_make_hardly_any_sets_in_noise_that_is_not_normal() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let x = rare_markers(&mut rng);
    let y = Mat::from_fn(x.nrows(), 30, |_, k| match k % 3 {
        0 => f64::from(rng.random_bool(0.02)),
        1 => poisson(0.05, &mut rng),
        _ => student(&mut rng),
    });

    let model = bayes(&x, &y);
    assert!(sets(&model).len() <= 2, "{:?}", sets(&model));
}

#[test]
fn a_rare_effect_is_found_and_said_to_rest_on_few_rows() {
    const CARRIERS: usize = 6;
    const RARE: usize = 700;
    const COMMON: usize = 20;

    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut x = rare_markers(&mut rng);
    for i in 0..x.nrows() {
        x[(i, RARE)] = f64::from(i < CARRIERS);
        x[(i, COMMON)] = f64::from(rng.random_bool(0.5));
    }
    let model = bayes(&x, &response(&x, &[(RARE, 4.0), (COMMON, 0.6)], &mut rng));

    let few_rows = |cause| {
        let set = sets(&model)
            .iter()
            .find(|set| set.members[0].predictor == cause);
        set.expect("the cause leads a set").few_rows
    };
    assert!(matches!(few_rows(RARE), Some(1..=CARRIERS)));
    assert_eq!(few_rows(COMMON), None);

    let warning = Warning::FindingsFromFewRows(vec![(RARE, 0)]);
    assert!(model.report().warnings.contains(&warning));
}
