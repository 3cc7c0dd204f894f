//! Networks beside hidden factors and shared jumps.

use regweave::faer::{Mat, Side};
use regweave::{Model, Warning};
use serde_json::json;

use crate::common::*;

const M: usize = 60;

pub fn normal(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let mut recipe = regweave_datagen::Recipe::new(rows, columns, 1);
    (recipe.correlation, recipe.coefs_per_response) = (0.0, 0);
    recipe.generate(seed).unwrap().x
}

/// Noise on a ring, with this many factors and this many pairs of responses that jump together once.
fn ring(factors: usize, jumps: usize, seed: u64) -> (Mat<f64>, Mat<f64>) {
    let omega = Mat::from_fn(M, M, |j, k| {
        f64::from(j == k) + 0.35 * f64::from([1, M - 1].contains(&j.abs_diff(k)))
    });
    let mut y = normal(600, M, seed)
        * inverse(omega.as_ref())
            .llt(Side::Lower)
            .unwrap()
            .L()
            .transpose();
    if factors > 0 {
        y += normal(600, factors, seed + 10) * normal(factors, M, seed + 20) * 0.8;
    }
    for (jump, k) in (0..jumps).flat_map(|jump| [(jump, 7 * jump), (jump, 7 * jump + 20)]) {
        y[(50 * jump, k)] -= 40.0;
    }
    (normal(600, 20, seed + 30), y)
}

fn f1(model: &Model) -> f64 {
    let right = graph(model)
        .iter()
        .filter(|(j, k)| [1, M - 1].contains(&(k - j)))
        .count();
    2.0 * right as f64 / (M + model.edges().len()) as f64
}

#[test]
fn hidden_factors_and_normal_scores_uncover_the_ring() {
    for (seed, method) in [(0, "iht"), (1, "iht"), (2, "lasso"), (3, "bayes")] {
        let (x, y) = ring(3, 5, seed);
        let (plain, model) = (
            fit(&x, &y, json!({"method": method})),
            fit(
                &x,
                &y,
                json!({"method": method, "hidden": "auto", "normal_scores": true}),
            ),
        );
        assert!(
            f1(&model) >= 0.9 && f1(&plain) < 0.6 && model.loadings().ncols() == 3,
            "{method}: {}, {:?}",
            f1(&model),
            model.report().parameters
        );
        let warnings = &plain.report().warnings;
        assert!(
            warnings
                .iter()
                .any(|warning| matches!(warning, Warning::DominantFactor(_))),
            "{warnings:?}"
        );
        assert!(
            warnings.iter().any(
                |warning| matches!(warning, Warning::EdgesFromFewRows(edges) if edges.contains(&(7, 27)))
            ),
            "{warnings:?}"
        );
    }
}

#[test]
fn without_factors_none_are_suspected_or_found() {
    for seed in 0..3 {
        let (x, y) = ring(0, 0, seed);
        let plain = fit(&x, &y, json!({}));
        assert_eq!(plain.report().warnings, [Warning::NoSignal], "seed {seed}");

        let model = fit(&x, &y, json!({"hidden": "auto"}));
        assert_eq!(model.loadings().ncols(), 0, "seed {seed}");
        assert!(f1(&model) >= f1(&plain) - 0.03, "seed {seed}");
    }
}

#[test]
fn the_factors_and_the_network_together_give_the_covariance() {
    let (x, y) = ring(3, 0, 0);
    let (model, expected) = (fit(&x, &y, json!({"hidden": 3})), covariance(&y, &y));
    let whole = model.loadings() * model.loadings().transpose() + inverse(model.precision());
    assert!((whole - &expected).norm_l2() < 0.08 * expected.norm_l2());
}

#[test]
fn predictions_from_normal_scores_are_in_the_units_of_the_data() {
    let problem = simulate(2000, 20, 3, 2, 0);
    let y = Mat::from_fn(2000, 3, |i, k| 100.0 * (0.5 * problem.y[(i, k)]).exp());
    let ((x, new_x), (y, new_y)) = (problem.x.split_at_row(1000), y.split_at_row(1000));
    let [scored, plain] = [true, false].map(|scores| {
        fit(
            &x.to_owned(),
            &y.to_owned(),
            json!({"normal_scores": scores}),
        )
    });
    let error = |model: &Model| (model.predict(new_x).unwrap() - new_y).squared_norm_l2();
    let prediction = scored
        .predict_given(new_x, Mat::full(1000, 3, f64::NAN).as_ref())
        .unwrap();
    let (low, high) = prediction.interval(0.9).unwrap();
    let covered = entries(new_y)
        .filter(|&at| (low[at]..high[at]).contains(&new_y[at]))
        .count();
    assert!(
        error(&scored) < error(&plain)
            && (2620..2780).contains(&covered)
            && prediction.mean == scored.predict(new_x).unwrap()
    );
    assert_eq!(
        serde_json::from_value::<Model>(json!(scored)).unwrap(),
        scored
    );
}

#[test]
fn hidden_factors_make_the_coefficients_more_accurate() {
    let problem = simulate(150, 100, M, 2, 4);
    let y = &problem.y + normal(150, 3, 1) * normal(3, M, 2) * 1.5;
    let mut gapped = y.clone();
    for k in 0..M {
        gapped.col_as_slice_mut(k)[2 * k..2 * k + 15].fill(f64::NAN);
    }

    for method in ["iht", "lasso", "bayes", "blend"] {
        for y in [&y, &gapped] {
            let error = |hidden: usize| {
                let settings =
                    json!({"method": method, "hidden": hidden, "missing_responses": true});
                (fit(&problem.x, y, settings).coefficient_matrix() - truth(&problem)).norm_l2()
            };
            let [without, with] = [0, 3].map(error);
            assert!(with < without, "{method}: {with} against {without}");
        }
    }
}
