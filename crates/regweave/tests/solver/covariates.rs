//! Covariates that always stay in.

use regweave::faer::Mat;
use regweave::{Factor, Method};
use regweave_datagen::{Graph, Recipe};
use serde_json::json;

use crate::common::*;

#[test]
fn a_confounder_makes_false_edges_unless_it_is_kept() {
    let mut recipe = Recipe::new(400, 50, 10);
    (recipe.graph, recipe.band_value, recipe.coefs_per_response) = (Graph::Band, 0.0, 0);
    let problem = recipe.generate(0).unwrap();
    let y = Mat::from_fn(400, 10, |i, k| problem.y[(i, k)] + 1.5 * problem.x[(i, 7)]);
    assert!(fit(&problem.x, &y, json!({"coefs": 0})).edges().len() >= 9);
    for settings in [json!({"coefs": 0, "keep": [7]}), json!({"keep": [7]})] {
        let model = fit(&problem.x, &y, settings);
        assert!(model.edges().len() <= 1 && model.coefficients().len() == 10);
        assert!(
            model
                .coefficients()
                .iter()
                .all(|entry| entry.predictor == 7 && (entry.value - 1.5).abs() < 0.2)
        );
    }
}

#[test]
fn no_method_penalises_them_or_counts_them() {
    let problem = simulate(80, 40, 4, 3, 2);
    // Column 9 repeats a covariate, and so has nothing to add.
    let (x, y) = (
        Mat::from_fn(80, 40, |i, j| {
            problem.x[(i, if j == 9 { 3 } else { j })] + 100.0
        }),
        &problem.y,
    );
    for method in Method::ALL {
        let model = fit(&x, y, json!({"method": method, "keep": [20, 3, 20]}));
        let errors = y - model.predict(x.as_ref()).unwrap();
        let pulls = covariance(&x, &errors);
        assert!(
            pulls.row(3).norm_max() < 1e-9
                && pulls.row(20).norm_max() < 1e-9
                && errors.sum().abs() < 1e-6,
            "{method}"
        );
        assert!(
            model.coefficients().len() > 8 && support(&model).iter().all(|entry| entry.0 != 9),
            "{method}"
        );
    }
    assert_eq!(
        fit(&x, y, json!({"coefs": 5, "keep": [3, 20]}))
            .coefficients()
            .len(),
        5 + 8
    );

    let model = fit(
        &x,
        y,
        json!({"method": "lasso", "lambda_w": 0.1, "lambda_omega": 0.1, "standardize": false, "keep": [3, 20]}),
    );
    let w = model.coefficient_matrix();
    assert!(
        violation(w.as_ref(), &-covariance(&x, &(y - &x * &w)), |j, _| {
            if j == 3 || j == 20 { 0.0 } else { 0.1 }
        }) < 1e-6
    );
}

#[test]
fn a_factor_refuses_a_level_that_it_never_saw() {
    let texts = |text: &str| text.split(' ').map(String::from).collect::<Vec<_>>();
    let factor = Factor::new("batch", &texts("b a c a b c")).unwrap();
    assert_eq!(factor.column_names(), texts("batch=b batch=c"));
    assert_eq!(
        factor.encode(&texts("c a")).unwrap(),
        regweave::faer::mat![[0.0, 1.0], [0.0, 0.0]]
    );
    assert!(
        factor
            .encode(&texts("a z"))
            .unwrap_err()
            .to_string()
            .contains("\"z\" in data row 2")
    );
}
