//! Prediction intervals away from the training rows, and from few of them.

use std::ops::ControlFlow;

use regweave::faer::{Mat, mat};
use regweave::{
    Autoregression, Folds, Frame, Method, Model, Options, Prediction, Split, TableOptions, Training,
};
use regweave_datagen::Recipe;
use serde_json::json;

use crate::common::*;

fn predict(model: &Model, x: &Mat<f64>) -> Prediction {
    let unknown = Mat::full(x.nrows(), model.response_count(), f64::NAN);
    model.predict_given(x.as_ref(), unknown.as_ref()).unwrap()
}

#[test]
fn intervals_are_near_those_of_least_squares() {
    let noise = simulate(32, 30, 1, 0, 1).x;
    let x = Mat::from_fn(32, 2, |i, j| noise[(i, 0)] + 0.6 * noise[(i, 10 + 10 * j)]);
    let y = Mat::from_fn(32, 1, |i, _| {
        x[(i, 0)] - 2.0 * x[(i, 1)] + 0.2 * noise[(i, 29)]
    });
    let model = fit(&x, &y, json!({"coefs": 2, "edges": 0}));

    // The last row is ordinary in each predictor, and far from the data in the two together.
    let new = mat![[0.0, 0.0], [9.0, 9.0], [-20.0, 3.0], [2.0, -2.0]];
    let (low, high) = predict(&model, &new).interval(0.9).unwrap();

    let with_constant = |x: &Mat<f64>| regweave::faer::concat![[Mat::<f64>::ones(x.nrows(), 1), x]];
    let design = with_constant(&x);
    let covariance = inverse((design.transpose() * &design).as_ref());
    let residuals = &y - &design * &covariance * design.transpose() * &y;
    let leverages = with_constant(&new) * &covariance * with_constant(&new).transpose();
    for i in 0..new.nrows() {
        // The 95% point of Student's t with 29 degrees of freedom is 1.699.
        let expected =
            1.699 * (residuals.squared_norm_l2() / 29.0 * (1.0 + leverages[(i, i)])).sqrt();
        let ratio = (high[(i, 0)] - low[(i, 0)]) / 2.0 / expected;
        assert!((0.97..1.05).contains(&ratio), "row {i}: {ratio}");
    }
}

#[test]
fn every_method_widens_far_from_the_data() {
    for predictors in [5, 300] {
        let problem = simulate(80, predictors, 3, 3, 2);
        let new = Mat::from_fn(2, predictors, |i, _| 30.0 * i as f64);
        let first_known = Mat::from_fn(2, 3, |_, k| if k == 0 { 0.0 } else { f64::NAN });

        for method in Method::ALL {
            let model = fit(&problem.x, &problem.y, json!({"method": method}));
            let conditional = model
                .predict_given(new.as_ref(), first_known.as_ref())
                .unwrap();
            for Prediction { deviation, .. } in [predict(&model, &new), conditional] {
                assert!(
                    deviation[(1, 1)] > 2.0 * deviation[(0, 1)],
                    "{method} {predictors}"
                );
            }
        }
    }
}

#[test]
fn a_forecast_from_an_unusual_history_is_wider_and_keeps_its_tails() {
    let mut series = simulate(40, 1, 1, 0, 3).x;
    for t in 1..series.nrows() {
        series[(t, 0)] -= 0.8 * series[(t - 1, 0)];
    }
    let frame =
        |values: &[f64]| Frame::new("y", "y", values.to_vec(), (values.len(), 1), true).unwrap();
    let one_lag = Autoregression::new(1, false);
    let training = Training::of_series(
        frame(series.col_as_slice(0)),
        one_lag,
        &TableOptions::default(),
    );
    let (model, preparation) = training
        .unwrap()
        .fit(&Options::default(), |_| ControlFlow::Continue(()))
        .unwrap();

    // One step ahead, a forecast is the prediction from the last value.
    let widths = [0.0, 50.0].map(|last| {
        let forecast = preparation
            .forecast(&model, &mut frame(&[0.0, last]), 1, true)
            .unwrap();
        let (low, high) = forecast.prediction.interval(0.99).unwrap();
        let (expected_low, _) = predict(&model, &mat![[last]]).interval(0.99).unwrap();
        assert!((&low - expected_low).norm_max() < 1e-9);
        high[(0, 0)] - low[(0, 0)]
    });
    assert!(widths[1] > 2.0 * widths[0], "{widths:?}");
}

#[test]
fn intervals_keep_their_level_with_few_rows_and_many_predictors() {
    for method in ["iht", "lasso", "bayes", "blend"] {
        let mut covered = 0;
        for seed in 0..8 {
            let problem = simulate(245, 1000, 5, 3, seed);
            let x = problem.x.subrows(0, 45).to_owned();
            let y = problem.y.subrows(0, 45).to_owned();
            let model = fit(&x, &y, json!({"method": method}));

            let new_y = problem.y.subrows(45, 200);
            let prediction = predict(&model, &problem.x.subrows(45, 200).to_owned());
            let (low, high) = prediction.interval(0.9).unwrap();
            covered += entries(new_y)
                .filter(|&at| (low[at]..high[at]).contains(&new_y[at]))
                .count();
        }
        let share = covered as f64 / 8000.0;
        assert!((0.87..0.94).contains(&share), "{method}: {share}");
    }
}

/// The held-out error of the candidate that tuning chose.
fn chosen_error(model: &Model) -> f64 {
    let tuning = model.report().tuning.as_ref().unwrap();
    tuning.curve[tuning.chosen.unwrap()].error.unwrap()
}

#[test]
fn a_distant_training_row_does_not_count_in_full_at_the_centre() {
    let noise = simulate(100, 30, 1, 0, 1).x;
    let mut x = Mat::from_fn(100, 2, |i, j| {
        noise[(i, 0)] + 0.07 * noise[(i, 10 + 10 * j)]
    });
    let mut y = Mat::from_fn(100, 1, |i, _| x[(i, 0)] + x[(i, 1)] + 0.1 * noise[(i, 29)]);
    // Each of these values is ordinary in its own column, so tuning scores the row.
    x.row_mut(0).copy_from(mat![[2.0, -2.0]].row(0));
    y[(0, 0)] = 4.0;
    let model = fit(&x, &y, json!({"lambda_w": 1e-3, "iterations": 0}));

    // That row has most of the held-out error, and a leverage near 1, which nearly doubles its variance.
    let held_out = chosen_error(&model) * covariance(&y, &y)[(0, 0)];
    let at_center = predict(&model, &mat![[0.0, 0.0]]).deviation[(0, 0)].powi(2);
    assert!(
        (0.5..0.8).contains(&(at_center / held_out)),
        "{at_center} and {held_out}"
    );
}

#[test]
fn held_out_errors_on_spectra_do_not_overstate_those_of_exact_fits() {
    const TRAINING: usize = 100;
    const TEST: usize = 50;
    const WAVELENGTHS: usize = 60;
    const WAVES: usize = 20;

    // Each wave is half as strong in X as the one before, and counts nearly as much in Y.
    let mut recipe = Recipe::new(TRAINING + TEST, WAVES + 1, 1);
    recipe.correlation = 0.0;
    let normal = recipe.generate(1).unwrap().x;
    let (scores, noise) = normal.split_at_col(WAVES);
    let waves = Mat::from_fn(WAVES, WAVELENGTHS, |wave, j| {
        0.5_f64.powi(wave as i32) * (3.0 * (wave * j) as f64 / WAVELENGTHS as f64).cos()
    });
    let x = scores * waves;
    let y = scores * Mat::from_fn(WAVES, 1, |wave, _| 0.8_f64.powi(wave as i32)) + noise * 0.1;

    let mut settings = Options::new(Method::Lasso);
    settings.folds = Folds::Given(vec![Split {
        train: (0..TRAINING).collect(),
        test: (TRAINING..TRAINING + TEST).collect(),
    }]);
    let tuned = regweave::fit(x.as_ref(), y.as_ref(), &settings).unwrap();

    let lambda = tuned.report().parameters.lambda_w;
    let exact = fit(
        &x.subrows(0, TRAINING).to_owned(),
        &y.subrows(0, TRAINING).to_owned(),
        json!({"method": "lasso", "lambda_w": lambda, "lambda_omega": 1.0}),
    );
    let errors = y.subrows(TRAINING, TEST) - exact.predict(x.subrows(TRAINING, TEST)).unwrap();
    let expected = errors.squared_norm_l2() / TEST as f64 / covariance(&y, &y)[(0, 0)];
    let error = chosen_error(&tuned);
    assert!(error < 1.15 * expected, "{error} and {expected}");
}
