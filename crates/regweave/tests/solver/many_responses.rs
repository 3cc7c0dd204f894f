//! More responses than have their covariance matrix formed.

use regweave::faer::Mat;
use regweave::{Model, Warning};
use regweave_datagen::{Graph, Problem, Recipe};
use serde_json::json;

use crate::common::*;
use crate::networks::normal;

const ROWS: usize = 250;
const RESPONSES: usize = 560;

/// The responses form one chain, which no division into blocks would keep whole.
fn chain() -> Problem {
    let mut recipe = Recipe::new(ROWS, 40, RESPONSES);
    recipe.coefs_per_response = 2;
    recipe.min_coef = 0.7;
    recipe.graph = Graph::Band;
    recipe.generate(0).unwrap()
}

fn true_edges(model: &Model, problem: &Problem) -> usize {
    let edges = graph(model).into_iter();
    edges.filter(|&at| problem.precision[at] != 0.0).count()
}

fn relative_error(model: &Model, problem: &Problem) -> f64 {
    (model.coefficient_matrix() - truth(problem)).norm_l2() / truth(problem).norm_l2()
}

fn has_blocks(model: &Model) -> bool {
    let mut warnings = model.report().warnings.iter();
    warnings.any(|warning| matches!(warning, Warning::Blocks(_)))
}

#[test]
fn one_network_joins_them_all() {
    let problem = chain();
    for method in ["iht", "bayes", "blend"] {
        let model = fit(&problem.x, &problem.y, json!({"method": method}));
        let right = true_edges(&model, &problem);
        let edges = model.edges().len();
        assert!(!has_blocks(&model), "{method}");
        assert!(
            right > 540 && edges < right + 30,
            "{method}: {right} of {edges}"
        );
        assert!(relative_error(&model, &problem) < 0.15, "{method}");

        let misfit = (model.precision() - &problem.precision).norm_l2();
        assert!(misfit < 0.2 * problem.precision.norm_l2(), "{method}");
        assert!(is_precision(model.precision()), "{method}");
        assert_eq!(
            serde_json::from_value::<Model>(json!(model)).unwrap(),
            model
        );
    }
}

#[test]
fn the_chosen_settings_repeat_the_fit_on_one_thread() {
    let problem = chain();
    for method in ["iht", "lasso"] {
        let model = fit(&problem.x, &problem.y, json!({"method": method}));
        let plain = options(json!({"method": method, "threads": 1}));
        let settings = model.report().parameters.fill(&plain);
        let again = regweave::fit(problem.x.as_ref(), problem.y.as_ref(), &settings).unwrap();
        assert!(again.coefficients() == model.coefficients(), "{method}");
        assert!(
            again.precision_entries() == model.precision_entries(),
            "{method}"
        );
        assert!(true_edges(&model, &problem) > 540, "{method}");
    }
}

#[test]
fn factors_and_gaps_leave_the_chain_to_be_found() {
    let problem = chain();
    let mut y = &problem.y + normal(ROWS, 2, 1) * normal(2, RESPONSES, 2);
    for k in 0..RESPONSES {
        y.col_as_slice_mut(k)[7 * k % 230..][..15].fill(f64::NAN);
    }

    for mut settings in [
        json!({"threshold": 18.0, "hidden": "auto"}),
        json!({"method": "lasso", "hidden": 2}),
        json!({"method": "bayes", "hidden": 2}),
    ] {
        let method = settings.to_string();
        settings["missing_responses"] = true.into();
        let model = fit(&problem.x, &y, settings);
        let right = true_edges(&model, &problem);
        let edges = model.edges().len();
        assert_eq!(model.loadings().ncols(), 2, "{method}");
        assert!(
            right > 450 && edges < right + 40,
            "{method}: {right} of {edges}"
        );
    }
}

#[test]
fn copies_constants_and_few_rows_leave_it_positive_definite() {
    for rows in [6, 40] {
        let noise = normal(rows, RESPONSES, 3) * 0.2 + normal(rows, 3, 4) * normal(3, RESPONSES, 5);
        let y = Mat::from_fn(rows, RESPONSES, |row, k| match k {
            0 => 4.0,
            1..=5 => noise[(row, 5)] * 1e6,
            6 => noise[(row, 7)] + noise[(row, 8)],
            _ => noise[(row, k)],
        });

        for settings in [
            json!({"threshold": 12.0}),
            json!({"coefs": 50, "edges": 3000}),
            json!({"coefs": 50, "hidden": 8, "standardize": false}),
            json!({"method": "lasso", "lambda_w": 0.5, "lambda_omega": 0.3}),
            json!({"method": "bayes"}),
        ] {
            let model = fit(&normal(rows, 5, 6), &y, settings.clone());
            assert!(is_precision(model.precision()), "{rows}: {settings}");
        }
    }
}

#[test]
fn a_method_that_needs_dense_matrices_is_fitted_in_blocks() {
    let problem = chain();
    let settings = json!({"method": "mrce", "lambda_w": 0.1, "lambda_omega": 0.15});
    let model = fit(&problem.x, &problem.y, settings);
    assert!(has_blocks(&model));
    assert!(true_edges(&model, &problem) > 470);
}

#[test]
fn a_lasso_in_batches_is_the_lasso_of_each_response() {
    let mut recipe = Recipe::new(60, 600, RESPONSES);
    recipe.coefs_per_response = 4;
    let Problem { x, y, .. } = recipe.generate(0).unwrap();
    let settings = json!({"method": "lasso", "lambda_w": 0.15, "lambda_omega": 10.0});

    let all = fit(&x, &y, settings.clone()).coefficient_matrix();
    for first in [0, 185, RESPONSES - 4] {
        let few = fit(&x, &y.subcols(first, 4).to_owned(), settings.clone());
        assert!(few.coefficients().len() > 8);
        assert!((few.coefficient_matrix() - all.subcols(first, 4)).norm_max() < 1e-5);
    }
}
