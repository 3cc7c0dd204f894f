//! Which variant of `regweave::Error` each failure returns. The messages are free to change.

use std::fmt::Debug;
use std::ops::ControlFlow;

use regweave::faer::{Mat, mat};
use regweave::{
    Autoregression, Error, Factor, Folds, Method, Model, Options, Split, fit, graphical_lasso,
};
use regweave_datagen::Recipe;
use serde_json::{Value, json};

fn problem() -> (Mat<f64>, Mat<f64>) {
    let problem = Recipe::new(30, 12, 2).generate(1).unwrap();
    (problem.x, problem.y)
}

fn model() -> Model {
    let (x, y) = problem();
    fit(x.as_ref(), y.as_ref(), &options(json!({"coefs": 4}))).unwrap()
}

fn options(fields: Value) -> Options {
    serde_json::from_value(fields).unwrap()
}

fn with_entry(matrix: &Mat<f64>, at: (usize, usize), value: f64) -> Mat<f64> {
    let mut changed = matrix.clone();
    changed[at] = value;
    changed
}

#[track_caller]
fn assert_shape(result: Result<impl Debug, Error>) {
    assert!(matches!(result, Err(Error::Shape(_))), "{result:?}");
}

#[track_caller]
fn assert_option(result: Result<impl Debug, Error>, expected: &str) {
    assert!(
        matches!(result, Err(Error::Option { name, .. }) if name == expected),
        "{expected}: {result:?}"
    );
}

#[track_caller]
fn assert_value(result: Result<impl Debug, Error>, expected: (&str, usize, usize)) {
    let is_expected = matches!(result, Err(Error::Value { matrix, row, column, .. }) if (matrix, row, column) == expected);
    assert!(is_expected, "{expected:?}: {result:?}");
}

#[test]
fn matrices_of_the_wrong_size_are_shape_errors() {
    let ((x, y), model, defaults) = (problem(), model(), Options::default());
    assert_shape(fit(x.as_ref(), y.subrows(0, 29), &defaults));
    assert_shape(fit(x.subrows(0, 1), y.subrows(0, 1), &defaults));
    assert_shape(fit(x.subcols(0, 0), y.as_ref(), &defaults));
    assert_shape(fit(x.as_ref(), y.subcols(0, 0), &defaults));
    assert_shape(regweave::memory_needed(
        regweave::MAX_ROWS + 1,
        1,
        1,
        &defaults,
    ));
    assert_shape(model.predict(x.subcols(0, 11)));
    assert_shape(model.predict_given(x.as_ref(), y.subcols(0, 1)));
    assert_shape(Autoregression::new(6, false).forecast(&model, x.as_ref(), 1));
    assert_shape(Autoregression::new(6, false).forecast(&model, y.as_ref(), 0));
}

#[test]
fn a_response_with_one_observed_value_is_a_shape_error() {
    let (x, mut y) = problem();
    y.col_as_slice_mut(1)[1..].fill(f64::NAN);
    assert_shape(fit(
        x.as_ref(),
        y.as_ref(),
        &options(json!({"missing_responses": true})),
    ));
}

#[test]
fn an_unknown_level_is_a_shape_error_and_too_many_levels_an_option_error() {
    let factor = Factor::new("batch", &["a", "b", "a", "b"].map(String::from)).unwrap();
    assert_shape(factor.encode(&["z".into()]));
    assert_option(
        Factor::new("id", &["a", "b", "c", "d"].map(String::from)),
        "keep",
    );
}

#[test]
fn the_graphical_lasso_names_what_is_wrong() {
    let sound = mat![[1.0, 0.5], [0.5, 1.0]];
    assert_shape(graphical_lasso(sound.subcols(0, 1), 0.1, 1e-6));
    assert_shape(graphical_lasso(
        with_entry(&sound, (0, 1), 0.2).as_ref(),
        0.1,
        1e-6,
    ));
    assert_shape(graphical_lasso(
        with_entry(&sound, (0, 0), 0.1).as_ref(),
        0.1,
        1e-6,
    ));
    assert_value(
        graphical_lasso(with_entry(&sound, (1, 0), f64::NAN).as_ref(), 0.1, 1e-6),
        ("S", 1, 0),
    );
    assert_option(graphical_lasso(sound.as_ref(), -0.1, 1e-6), "lambda_omega");
    assert_option(graphical_lasso(sound.as_ref(), 0.1, 0.0), "tolerance");
}

#[test]
fn an_entry_that_is_not_an_ordinary_number_is_a_value_error() {
    let ((x, y), model, defaults) = (problem(), model(), Options::default());
    for value in [f64::NAN, f64::INFINITY, 1e101] {
        let (bad_x, bad_y) = (with_entry(&x, (4, 2), value), with_entry(&y, (3, 1), value));
        assert_value(fit(bad_x.as_ref(), y.as_ref(), &defaults), ("X", 4, 2));
        assert_value(fit(x.as_ref(), bad_y.as_ref(), &defaults), ("Y", 3, 1));
        assert_value(model.predict(bad_x.as_ref()), ("X", 4, 2));
        assert_value(
            Autoregression::new(1, false).tables(bad_y.as_ref()),
            ("the series", 3, 1),
        );
    }
    assert_value(
        model.predict_given(x.as_ref(), with_entry(&y, (3, 1), f64::INFINITY).as_ref()),
        ("Y", 3, 1),
    );
}

#[test]
fn too_few_rows_to_tune_is_a_tuning_error() {
    let (x, y) = problem();
    for method in [
        Method::Iht,
        Method::Lasso,
        Method::Mrce,
        Method::Scggm,
        Method::Amcr,
    ] {
        let result = fit(x.subrows(0, 2), y.subrows(0, 2), &Options::new(method));
        assert!(
            matches!(result, Err(Error::Tuning(_))),
            "{method}: {result:?}"
        );
    }
}

#[test]
fn a_bad_option_is_named() {
    let (x, y) = problem();
    for (name, fields) in [
        ("lambda_w", json!({"lambda_w": -1})),
        ("lambda_omega", json!({"lambda_omega": -1})),
        ("step_w", json!({"step_w": 0, "step_omega": 1})),
        ("step_omega", json!({"step_w": 1, "step_omega": 0})),
        ("step_w", json!({"step_omega": 1})),
        ("tolerance", json!({"tolerance": 0})),
        ("max_iterations", json!({"max_iterations": 0})),
        ("threads", json!({"threads": 0})),
        ("stability", json!({"stability": 100_001})),
        ("folds", json!({"folds": {"random": 1}})),
        ("folds", json!({"folds": {"time_ordered": 0}})),
        ("coefs", json!({"method": "lasso", "coefs": 1})),
        ("edges", json!({"method": "lasso", "edges": 1})),
        ("iterations", json!({"method": "lasso", "iterations": 1})),
        (
            "step_w",
            json!({"method": "lasso", "step_w": 1, "step_omega": 1}),
        ),
        ("resample", json!({"method": "lasso", "resample": true})),
        ("keep", json!({"keep": [12]})),
        ("iterations", json!({"resample": true, "iterations": 31})),
    ] {
        assert_option(fit(x.as_ref(), y.as_ref(), &options(fields)), name);
    }
    assert_option("ridge".parse::<Method>(), "method");
    assert_option(
        model()
            .predict_given(x.as_ref(), y.as_ref())
            .unwrap()
            .interval(1.0),
        "level",
    );
    assert_eq!(Recipe::new(0, 12, 2).generate(1).unwrap_err().name, "rows");
}

#[test]
fn an_option_that_does_not_suit_the_data_is_named() {
    let (x, y) = problem();
    let on_five_rows = |fields| fit(x.subrows(0, 5), y.subrows(0, 5), &options(fields));
    assert_option(
        on_five_rows(json!({"coefs": 1, "stability": 2})),
        "stability",
    );
    assert_option(
        on_five_rows(json!({"coefs": 1, "keep": [0, 1, 2, 3]})),
        "keep",
    );
    for test in [vec![], vec![0], vec![30]] {
        let mut options = Options::default();
        options.folds = Folds::Given(vec![Split {
            train: (0..20).collect(),
            test,
        }]);
        assert_option(fit(x.as_ref(), y.as_ref(), &options), "folds");
    }
    let (gaps, mrce) = (
        with_entry(&y, (3, 1), f64::NAN),
        json!({"method": "mrce", "missing_responses": true}),
    );
    assert_option(fit(x.as_ref(), gaps.as_ref(), &options(mrce)), "method");
}

#[test]
fn bad_lags_and_prices_are_option_errors() {
    let prices = Mat::from_fn(10, 2, |t, k| (1 + t + k) as f64);
    for lags in [0, 9] {
        assert_option(
            Autoregression::new(lags, false).tables(prices.as_ref()),
            "lags",
        );
    }
    for price in [0.0, -1.0] {
        assert_option(
            Autoregression::new(1, true).tables(with_entry(&prices, (4, 1), price).as_ref()),
            "log_returns",
        );
    }
}

#[test]
fn an_observer_that_breaks_cancels_the_fit() {
    let (x, y) = problem();
    let result = regweave::fit_observed(x.as_ref(), y.as_ref(), &Options::default(), |_| {
        ControlFlow::Break(())
    });
    assert_eq!(result, Err(Error::Cancelled));
}
