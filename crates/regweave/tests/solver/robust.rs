//! One odd cell, one scarce response or one rare predictor must not decide the fit of the rest.

use regweave::faer::Mat;
use regweave::{Method, Model, Warning};
use regweave_datagen::{Problem, Recipe};
use serde_json::json;

use crate::common::*;

fn clear(rows: usize, seed: u64) -> Problem {
    let mut recipe = Recipe::new(rows, 300, 4);
    (recipe.coefs_per_response, recipe.min_coef) = (2, 0.8);
    recipe.generate(seed).unwrap()
}

/// Whether the model has a good part of each of these true coefficients.
fn keeps<'a>(model: &Model, mut truth: impl Iterator<Item = &'a (usize, usize, f64)>) -> bool {
    let w = model.coefficient_matrix();
    truth.all(|&(j, k, value)| w[(j, k)] / value > 0.3)
}

#[test]
fn a_wild_cell_is_named_and_leaves_the_other_responses_alone() {
    for (seed, value, in_x) in [
        (0, 9999.0, true),
        (1, -400.0, true),
        (2, 1e6, true),
        (3, -400.0, false),
        (4, 1e6, false),
    ] {
        let mut problem = clear(200, seed);
        let (j, k, _) = problem.coefficients[0];
        *if in_x {
            &mut problem.x[(17, j)]
        } else {
            &mut problem.y[(17, k)]
        } = value;
        for method in Method::ALL {
            let model = fit(&problem.x, &problem.y, json!({"method": method}));
            assert!(
                keeps(
                    &model,
                    problem
                        .coefficients
                        .iter()
                        .filter(|entry| entry.0 != j && entry.1 != k)
                ),
                "{method}, {value}"
            );
            let is_named = |warning: &Warning| matches!(warning, Warning::WildCells(cells) if cells.len() == 1 && (cells[0].row, cells[0].column) == (17, if in_x { j } else { k }));
            assert!(
                model.report().warnings.iter().any(is_named),
                "{method}, {value}"
            );
        }
    }
}

#[test]
fn a_response_seen_in_few_rows_keeps_its_coefficients() {
    for (seed, method) in
        (0..3).flat_map(|seed| ["iht", "lasso", "bayes", "blend"].map(|method| (seed, method)))
    {
        let mut problem = clear(500, seed);
        (60..500).for_each(|row| problem.y[(row, 2)] = f64::NAN);
        let model = fit(
            &problem.x,
            &problem.y,
            json!({"method": method, "missing_responses": true}),
        );
        assert!(
            keeps(&model, problem.coefficients.iter()),
            "{method}, {seed}"
        );
    }
}

#[test]
fn a_rare_predictor_with_a_large_effect_is_a_signal() {
    for (seed, carriers) in [(0, 2), (1, 3), (2, 3), (3, 5)] {
        let problem = simulate(400, 100, 3, 0, seed);
        let x = Mat::from_fn(400, 100, |i, j| {
            if j == 9 {
                f64::from(i % 61 == 0 && i / 61 < carriers)
            } else {
                problem.x[(i, j)]
            }
        });
        let effect = 10.0 * problem.y.col(0).norm_l2() / 20.0;
        let y = Mat::from_fn(400, 3, |i, k| {
            problem.y[(i, k)] + if k == 0 { effect * x[(i, 9)] } else { 0.0 }
        });
        for method in ["iht", "lasso", "bayes"] {
            assert!(
                keeps(
                    &fit(&x, &y, json!({"method": method})),
                    [(9, 0, effect)].iter()
                ),
                "{method}, {seed}"
            );
        }
    }
}

#[test]
fn kept_covariates_cost_degrees_of_freedom() {
    let problem = simulate(100, 60, 1, 0, 0);
    let y = simulate(100, 200, 1, 0, 1).x.subcols(0, 200).to_owned();
    let y = Mat::from_fn(100, 20, |i, k| y[(i, 10 * k)]);
    for method in Method::ALL {
        let model = fit(
            &problem.x,
            &y,
            json!({"method": method, "keep": (0..40).collect::<Vec<_>>()}),
        );
        let variance = inverse(model.precision()).diagonal().column_vector().sum() / 20.0;
        assert!((0.85..1.2).contains(&variance), "{method}: {variance}");
    }
}

#[test]
fn the_chosen_settings_reproduce_the_fit() {
    for (coefs, size, hidden) in [
        (3, 1.0, json!(0)),
        (60, 0.15, json!(0)),
        (0, 1.0, json!(0)),
        (3, 1.0, json!("auto")),
    ] {
        let mut recipe = Recipe::new(100, 150, 8);
        (recipe.coefs_per_response, recipe.max_coef) = (coefs, size);
        let problem = recipe.generate(1).unwrap();
        for method in Method::ALL {
            let settings = options(json!({"method": method, "hidden": hidden}));
            let model = regweave::fit(problem.x.as_ref(), problem.y.as_ref(), &settings).unwrap();
            let again = regweave::fit(
                problem.x.as_ref(),
                problem.y.as_ref(),
                &model.report().parameters.fill(&settings),
            )
            .unwrap();
            assert!(
                model.coefficients() == again.coefficients()
                    && model.precision() == again.precision(),
                "{method}, {coefs}"
            );
        }
    }
}

#[test]
fn intervals_keep_their_level_under_light_and_heavy_tails() {
    for (tail_degrees, method) in [None, Some(4)]
        .into_iter()
        .flat_map(|tail| ["iht", "bayes"].map(|m| (tail, m)))
    {
        let mut recipe = Recipe::new(4400, 30, 8);
        (recipe.coefs_per_response, recipe.tail_degrees) = (2, tail_degrees);
        let Problem { x, y, .. } = recipe.generate(0).unwrap();
        let model = fit(
            &x.subrows(0, 1400).to_owned(),
            &y.subrows(0, 1400).to_owned(),
            json!({"method": method}),
        );
        let (new, unknown) = (y.subrows(1400, 3000), Mat::full(3000, 8, f64::NAN));
        let prediction = model
            .predict_given(x.subrows(1400, 3000), unknown.as_ref())
            .unwrap();
        // Normal intervals of this level would hold 60% of the heavy-tailed values.
        let (lower, upper) = prediction.interval(0.5).unwrap();
        let held = entries(new)
            .filter(|&at| (lower[at]..=upper[at]).contains(&new[at]))
            .count();
        assert!(
            (held as f64 / 24_000.0 - 0.5).abs() < 0.035,
            "{method} {tail_degrees:?}: {held}"
        );
    }
}

#[test]
fn with_many_rows_a_known_twin_narrows_an_interval_as_far_as_it_should() {
    let mut recipe = Recipe::new(2000, 13, 1);
    recipe.correlation = 0.0;
    let normal = recipe.generate(0).unwrap().x;
    for own in [0.6_f64, 0.3] {
        let twin = |i: usize| (1.0 - own * own).sqrt() * normal[(i, 10)] + own * normal[(i, 11)];
        let y = Mat::from_fn(2000, 3, |i, k| {
            normal[(i, k)] + if k == 1 { twin(i) } else { normal[(i, 10 + k)] }
        });
        let model = fit(&normal.subcols(0, 10).to_owned(), &y, json!({}));
        let known = Mat::from_fn(1, 3, |_, k| if k == 0 { 0.0 } else { f64::NAN });
        let deviation = model
            .predict_given(normal.submatrix(0, 0, 1, 10), known.as_ref())
            .unwrap()
            .deviation;
        assert!(
            (deviation[(0, 1)] / own - 1.0).abs() < 0.1,
            "{own}: {deviation:?}"
        );
    }
}
