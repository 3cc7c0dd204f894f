//! Self-tuning, in both of its regimes.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use regweave::faer::Mat;
use regweave::{Family, Model};
use regweave_datagen::Recipe;
use serde_json::json;

use crate::common::*;

fn family(model: &Model) -> Family {
    let tuning = model.report().tuning.as_ref().unwrap();
    tuning.curve[tuning.chosen.unwrap()].family
}

#[test]
fn sparse_data_get_a_converged_fit_on_the_true_support() {
    let mut recipe = Recipe::new(300, 500, 6);
    (recipe.coefs_per_response, recipe.min_coef) = (5, 0.4);
    let problem = recipe.generate(3).unwrap();
    let model = fit(&problem.x, &problem.y, json!({}));
    assert_eq!(
        support(&model),
        problem
            .coefficients
            .iter()
            .map(|entry| (entry.0, entry.1))
            .collect::<Vec<_>>()
    );
    assert_eq!(graph(&model), [(0, 1), (0, 2), (3, 4), (3, 5)]);
    assert_eq!(family(&model), Family::Converged);
}

#[test]
fn many_small_effects_get_a_fit_stopped_early() {
    let mut recipe = Recipe::new(100, 150, 8);
    (recipe.coefs_per_response, recipe.min_coef, recipe.max_coef) = (60, 0.05, 0.2);
    let problem = recipe.generate(1).unwrap();
    let [ours, lasso] =
        ["iht", "lasso"].map(|method| fit(&problem.x, &problem.y, json!({"method": method})));
    let error = |model: &Model| (model.coefficient_matrix() - truth(&problem)).norm_l2();
    assert_eq!(family(&ours), Family::EarlyStopped);
    assert!(error(&ours) < 1.05 * error(&lasso));
}

#[test]
fn a_strong_signal_in_few_rows_reaches_the_model() {
    for (rows, seed) in [12, 16, 20]
        .into_iter()
        .flat_map(|rows| (0..12).map(move |seed| (rows, seed)))
    {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let x = Mat::from_fn(rows, 2000, |_, _| rng.random::<f64>());
        let y = Mat::from_fn(rows, 2, |i, k| x[(i, k)] + 0.01 * rng.random::<f64>());
        let model = fit(&x, &y, json!({}));
        let tuning = model.report().tuning.as_ref().unwrap();
        let lasso = tuning.lasso_error().unwrap();
        // With so few rows, the lasso itself can miss the predictors in a fold.
        if lasso < 0.01 {
            let error = tuning.chosen.and_then(|at| tuning.curve[at].error);
            assert!(
                error.is_some_and(|error| error < 3.0 * lasso),
                "{rows} rows, seed {seed}: {error:?}"
            );
            let weights = model.coefficient_matrix();
            assert!(
                (0..2).all(|k| (weights[(k, k)] - 1.0).abs() < 0.1),
                "{rows} rows, seed {seed}"
            );
        }
    }
}

#[test]
fn what_is_given_is_kept_and_the_rest_is_chosen() {
    let problem = simulate(120, 60, 5, 3, 0);
    let chosen = |settings| fit(&problem.x, &problem.y, settings).report().parameters;
    assert!(
        matches!(chosen(json!({"coefs": 7})), p if p.coefs == Some(7) && p.edges.is_some() && p.iterations.is_none())
    );
    assert!(matches!(chosen(json!({"edges": 1})), p if p.edges == Some(1) && p.coefs > Some(7)));
    assert!(
        matches!(chosen(json!({"iterations": 3})), p if p.iterations == Some(3) && p.lambda_w.is_some())
    );
    assert!(
        matches!(chosen(json!({"method": "lasso", "lambda_w": 0.1})), p if p.lambda_w == Some(0.1) && p.lambda_omega.is_some())
    );
}

/// The score of a split must be that of a separate fit to its training rows, scaling included.
#[test]
fn a_fold_sees_nothing_of_its_held_out_rows() {
    let problem = simulate(90, 40, 3, 3, 2);
    let (x, y) = (
        Mat::from_fn(90, 40, |i, j| {
            problem.x[(i, j)] * if i < 60 { 1.0 } else { 1.0 + j as f64 / 40.0 }
        }),
        problem.y,
    );
    let split = json!({"given": [{"train": (0..60).collect::<Vec<_>>(), "test": (60..90).collect::<Vec<_>>()}]});
    let model = fit(&x, &y, json!({"method": "lasso", "folds": split}));
    let variances = covariance(&y, &y);
    for candidate in &model.report().tuning.as_ref().unwrap().curve {
        let settings = json!({"method": "lasso", "lambda_w": candidate.parameters.lambda_w, "lambda_omega": 0.1});
        let apart = fit(
            &x.subrows(0, 60).to_owned(),
            &y.subrows(0, 60).to_owned(),
            settings,
        );
        let errors = apart.predict(x.subrows(60, 30)).unwrap() - y.subrows(60, 30);
        let error: f64 = (0..3)
            .map(|k| errors.col(k).squared_norm_l2() / variances[(k, k)] / 90.0)
            .sum();
        assert!((candidate.error.unwrap() / error - 1.0).abs() < 0.01);
    }
}

/// Rows that a split neither trains on nor scores are held out like its test rows, so they must change no score.
#[test]
fn no_method_lets_a_fold_see_other_rows() {
    let problem = simulate(120, 40, 3, 3, 2);
    let split = json!({"given": [{"train": (0..60).collect::<Vec<_>>(), "test": (60..90).collect::<Vec<_>>()}]});
    // With standardisation, scores are in the spread of all of Y, so Y's other rows only change places.
    let x = Mat::from_fn(120, 40, |i, j| {
        if i < 90 {
            problem.x[(i, j)]
        } else {
            1.0 + problem.x[(i, j)] * (0.5 + j as f64 / 20.0)
        }
    });
    let y = Mat::from_fn(120, 3, |i, k| {
        problem.y[(if i < 90 { i } else { 90 + (i + 7 * k) % 30 }, k)]
    });
    for method in regweave::Method::ALL
        .iter()
        .filter(|&&method| method != regweave::Method::Bayes)
    {
        let errors = |x: &Mat<f64>, y: &Mat<f64>| -> Vec<f64> {
            let model = fit(x, y, json!({"method": method, "folds": split, "keep": [1]}));
            let tuned = model
                .report()
                .tuning
                .iter()
                .flat_map(|tuning| &tuning.curve)
                .filter_map(|candidate| candidate.error);
            // The members of a blend include `bayes`, which has no folds of its own.
            tuned
                .chain(
                    model
                        .report()
                        .blend
                        .iter()
                        .flat_map(|blend| &blend.members)
                        .map(|member| member.error),
                )
                .collect()
        };
        let (before, after) = (errors(&problem.x, &problem.y), errors(&x, &y));
        assert!(before.len() >= 3 && before.len() == after.len(), "{method}");
        assert!(
            before
                .iter()
                .zip(&after)
                .all(|(a, b)| (a / b - 1.0).abs() < 1e-6),
            "{method}: {before:?} {after:?}"
        );
    }
}
