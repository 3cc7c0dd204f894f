//! Autoregression.

use std::ops::ControlFlow;

use regweave::faer::{Mat, MatRef, mat};
use regweave::{
    Autoregression, Folds, Frame, Method, Model, Options, Prediction, Preparation, TableOptions,
    Training,
};
use serde_json::json;

use crate::common::*;
use crate::tables::frame;

#[test]
fn a_sparse_var_2_is_recovered_and_forecast() {
    let (m, mut series) = (8, simulate(1500, 1, 8, 0, 0).y);
    let next = |series: &Mat<f64>, t: usize, k: usize| {
        0.45 * series[(t - 1, k)] - 0.35 * series[(t - 2, (k + 3) % m)]
    };
    entries(series.as_ref())
        .filter(|&(t, _)| t >= 2)
        .for_each(|(t, k)| series[(t, k)] += next(&series, t, k));
    let var = Autoregression::new(3, false);
    let ((x, y), settings) = (
        var.tables(series.as_ref()).unwrap(),
        var.options(&Options::default()),
    );
    assert_eq!(settings.folds, Folds::TimeOrdered(5));
    let model = regweave::fit(x.as_ref(), y.as_ref(), &settings).unwrap();
    let expected = Mat::from_fn(3 * m, m, |j, k| {
        0.45 * f64::from(j == k) - 0.35 * f64::from(j == m + (k + 3) % m)
    });
    assert!(
        (model.coefficient_matrix() - expected).norm_max() < 0.1
            && model.coefficients().len() <= 2 * m + 1
    );

    let forecast = var.forecast(&model, series.as_ref(), 4).unwrap();
    series.resize_with(1504, m, |_, _| 0.0);
    let w = model.coefficient_matrix();
    for (step, k) in entries(forecast.as_ref()) {
        let past =
            |lag: usize, j: usize| w[((lag - 1) * m + j, k)] * series[(1500 + step - lag, j)];
        series[(1500 + step, k)] = model.intercept()[k]
            + (1..=3)
                .flat_map(|lag| (0..m).map(move |j| past(lag, j)))
                .sum::<f64>();
    }
    assert!((&forecast - series.subrows(1500, 4)).norm_max() < 1e-12 && forecast.norm_max() > 0.1);
}

/// The whole tuning curve equals that of splits written out by hand.
#[test]
fn tuning_in_time_order_trains_on_earlier_rows_only() {
    let problem = simulate(100, 20, 3, 2, 0);
    let blocks = (0..5).map(|i| json!({"train": (0..50 + 10 * i).collect::<Vec<_>>(), "test": (50 + 10 * i..60 + 10 * i).collect::<Vec<_>>()}));
    let by_hand = fit(
        &problem.x,
        &problem.y,
        json!({"folds": {"given": blocks.collect::<Vec<_>>()}}),
    );
    assert_eq!(
        fit(
            &problem.x,
            &problem.y,
            json!({"folds": {"time_ordered": 5}})
        ),
        by_hand
    );
}

#[test]
fn prices_become_log_returns() {
    let var = Autoregression::new(1, true);
    let (x, y) = var
        .tables(mat![[1.0], [2.0], [8.0], [4.0]].as_ref())
        .unwrap();
    assert!(
        (x / 2_f64.ln() - mat![[1.0], [2.0]]).norm_max() < 1e-12
            && (y / 2_f64.ln() - mat![[2.0], [-1.0]]).norm_max() < 1e-12
    );
    assert!(
        var.tables(mat![[1.0], [2.0], [0.0], [4.0]].as_ref())
            .unwrap_err()
            .to_string()
            .contains("row 3")
    );
    assert!(var.tables(mat![[1.0], [2.0]].as_ref()).is_err());
}

fn fit_levels(series: &Mat<f64>, lags: usize, method: Method) -> Model {
    let training = Training::of_series(
        frame("y", series),
        Autoregression::new(lags, false),
        &TableOptions::default(),
    );
    training
        .unwrap()
        .fit(&Options::new(method), |_| ControlFlow::Continue(()))
        .unwrap()
        .0
}

#[test]
fn a_trend_goes_on_beside_a_series_with_a_shock() {
    let series = Mat::from_fn(24, 2, |t, k| {
        if (t, k) == (20, 1) {
            9.0
        } else {
            [100.5 + t as f64, 5.0 + 0.02 * t as f64][k]
        }
    });
    for &method in Method::ALL {
        let forecast = Autoregression::new(1, false)
            .forecast(&fit_levels(&series, 1, method), series.as_ref(), 3)
            .unwrap();
        assert!(
            (0..3).all(|step| (forecast[(step, 0)] - 124.5 - step as f64).abs() < 1e-9),
            "{method}"
        );
    }
}

#[test]
fn walks_with_drift_are_forecast_far_better_than_by_their_last_value() {
    let mut errors = [0.0; 2];
    for seed in 0..12 {
        let noise = simulate(84, 90, 1, 0, seed).x;
        let mut series = Mat::from_fn(84, 9, |t, k| {
            noise[(t, 10 * k)]
                + if k == 0 {
                    30.0 * f64::from(t == 70)
                } else {
                    1.3
                }
        });
        entries(series.as_ref())
            .filter(|&(t, k)| t > 0 && k > 0)
            .for_each(|(t, k)| series[(t, k)] += series[(t - 1, k)]);
        let past = series.subrows(0, 80).to_owned();
        let forecast = Autoregression::new(2, false)
            .forecast(&fit_levels(&past, 2, Method::Iht), past.as_ref(), 4)
            .unwrap();
        for k in 1..9 {
            errors = [
                errors[0] + (forecast[(3, k)] - series[(83, k)]).powi(2),
                errors[1] + (past[(79, k)] - series[(83, k)]).powi(2),
            ];
        }
    }
    assert!(errors[0] < 0.25 * errors[1], "{errors:?}");
}

#[test]
fn time_order_with_groups_is_described_as_it_is_done() {
    let problem = simulate(48, 4, 2, 2, 0);
    let mut table_options = TableOptions::default();
    table_options.group = Some("subject".into());
    let settings = options(json!({"folds": {"time_ordered": 5}}));

    let describe = |subject_of: fn(usize) -> usize, has_lags: bool| {
        let mut y = frame("y", &problem.y);
        let subjects = (0..48).map(|row| format!("s{}", subject_of(row))).collect();
        y.add_label("subject".into(), subjects).unwrap();
        let training = if has_lags {
            Training::of_series(y, Autoregression::new(1, false), &table_options)
        } else {
            Training::new(frame("x", &problem.x), y, &table_options)
        };

        let training = training.unwrap();
        let observer = |_: regweave::Event<'_>| ControlFlow::Continue(());
        let (model, _) = training.fit(&settings, observer).unwrap();
        let folds = model.report().tuning.as_ref().unwrap().folds;
        (folds, training.describe_groups(&settings.folds).unwrap())
    };

    // Only two whole groups begin in the later half.
    let (folds, text) = describe(|row| row / 12, false);
    assert!(folds == 2 && text.contains("kept whole"), "{text}");
    let (folds, text) = describe(|row| row % 4, false);
    assert!(folds == 5 && text.contains("split"), "{text}");
    // Each series has seven rows with a lag, of which the last three are scored.
    let (folds, text) = describe(|row| row / 8, true);
    assert!(folds == 3 && text.contains("within each"), "{text}");
}

/// Four series with correlated noise, each of which follows its own past and that of the next.
fn linked_series(rows: usize) -> Mat<f64> {
    let noise = simulate(rows, 50, 1, 0, 4).x;
    let mut series = Mat::from_fn(rows, 4, |t, k| noise[(t, 10 * k)] + noise[(t, 45)]);
    for t in 2..rows {
        for k in 0..4 {
            series[(t, k)] += 0.6 * series[(t - 1, k)] - 0.3 * series[(t - 2, (k + 1) % 4)];
        }
    }
    series
}

/// Makes cells unknown. Each is given by its distance from the end, and its series.
fn without(series: &Mat<f64>, cells: &[(usize, usize)]) -> Mat<f64> {
    let mut ragged = series.clone();
    for &(back, k) in cells {
        ragged[(series.nrows() - back, k)] = f64::NAN;
    }
    ragged
}

/// The means and deviations of the next rows, from the joint normal distribution of those and the last ten.
fn dense_forecast(
    model: &Model,
    observations: MatRef<'_, f64>,
    steps: usize,
) -> (Mat<f64>, Mat<f64>) {
    const WINDOW: usize = 10;

    // All those cells together satisfy `system` × cells = `offsets` + noise.
    let width = observations.ncols();
    let first = observations.nrows() - WINDOW;
    let size = (WINDOW + steps) * width;
    let mut system = Mat::<f64>::identity(size, size);
    let mut offsets = Mat::from_fn(size, 1, |cell, _| model.intercept()[cell % width]);
    for t in 0..WINDOW + steps {
        for entry in model.coefficients() {
            let lag = 1 + entry.predictor / width;
            let source = entry.predictor % width;
            let cell = t * width + entry.response;
            match t.checked_sub(lag) {
                Some(earlier) => system[(cell, earlier * width + source)] -= entry.value,
                None => offsets[(cell, 0)] += entry.value * observations[(first + t - lag, source)],
            }
        }
    }
    let precision = model.precision();
    let of_noise = Mat::from_fn(size, size, |a, b| {
        f64::from(a / width == b / width) * precision[(a % width, b % width)]
    });
    let mut covariance = inverse((system.transpose() * &of_noise * &system).as_ref());
    let mut mean = &covariance * system.transpose() * &of_noise * offsets;

    for cell in 0..WINDOW * width {
        let value = observations[(first + cell / width, cell % width)];
        if !value.is_nan() {
            let shared = covariance.subcols(cell, 1).to_owned();
            let gain = &shared / shared[(cell, 0)];
            mean += &gain * (value - mean[(cell, 0)]);
            covariance -= gain * shared.transpose();
        }
    }

    let cell = |step: usize, k: usize| (WINDOW + step) * width + k;
    (
        Mat::from_fn(steps, width, |step, k| mean[(cell(step, k), 0)]),
        Mat::from_fn(steps, width, |step, k| {
            covariance[(cell(step, k), cell(step, k))].sqrt()
        }),
    )
}

/// A model with budgets, whose errors are those of its precision matrix.
fn fit_plainly(
    table: Frame<'_>,
    series: Autoregression,
    group: Option<&str>,
) -> (Model, Preparation) {
    let mut table_options = TableOptions::default();
    table_options.group = group.map(String::from);
    let settings =
        options(json!({"coefs": 4 * series.lags + 3, "edges": 5, "missing_responses": true}));
    let training = Training::of_series(table, series, &table_options).unwrap();
    let (model, preparation) = training
        .fit(&settings, |_| ControlFlow::Continue(()))
        .unwrap();
    (with_residual_errors(&model), preparation)
}

fn forecast_of(model: &Model, preparation: &Preparation, history: &Mat<f64>) -> Prediction {
    let forecast = preparation.forecast(model, &mut frame("y", history), 3, true);
    forecast.unwrap().prediction
}

#[test]
fn a_ragged_edge_is_forecast_as_the_joint_distribution_says() {
    let stationary = linked_series(200);
    let walks = Mat::from_fn(200, 4, |t, k| {
        stationary.col(k).subrows(0, t + 1).sum() + t as f64
    });
    let prices = Mat::from_fn(200, 4, |t, k| (0.01 * walks[(t, k)]).exp());
    let edges: [&[(usize, usize)]; 4] = [
        &[],
        &[(1, 1), (2, 1), (3, 1), (4, 1), (1, 3)],
        &[(1, 0), (1, 1), (1, 2), (1, 3), (2, 2)],
        &[(2, 0), (3, 1), (5, 1), (6, 2)],
    ];

    for (values, log_returns) in [(&stationary, false), (&walks, false), (&prices, true)] {
        for lags in 1..=3 {
            let (model, preparation) = fit_plainly(
                frame("y", values),
                Autoregression::new(lags, log_returns),
                None,
            );
            for edge in edges {
                let history = without(values, edge);
                let returns =
                    Mat::from_fn(199, 4, |t, k| (history[(t + 1, k)] / history[(t, k)]).ln());
                let observations = if log_returns { &returns } else { &history };

                let (mean, deviation) = dense_forecast(&model, observations.as_ref(), 3);
                let found = forecast_of(&model, &preparation, &history);
                let tolerance = 1e-5 * deviation.norm_max();
                assert!(
                    (found.mean - mean).norm_max() < tolerance,
                    "{lags} {edge:?}"
                );
                assert!(
                    (found.deviation - deviation).norm_max() < tolerance,
                    "{lags} {edge:?}"
                );
            }
        }
    }
}

#[test]
fn each_group_has_its_own_ragged_edge() {
    let history = without(&linked_series(200), &[(1, 0), (2, 0), (101, 2), (102, 3)]);
    let mut table = frame("y", &history);
    let subjects = (0..200).map(|row| format!("s{}", row / 100)).collect();
    table.add_label("subject".into(), subjects).unwrap();
    let (model, preparation) = fit_plainly(
        table.clone(),
        Autoregression::new(2, false),
        Some("subject"),
    );
    let found = preparation
        .forecast(&model, &mut table, 3, true)
        .unwrap()
        .prediction;

    for group in 0..2 {
        let own = history.subrows(100 * group, 100);
        let centers = regweave::observed_means(own);
        let centered = Mat::from_fn(100, 4, |t, k| own[(t, k)] - centers[k]);
        let (mean, deviation) = dense_forecast(&model, centered.as_ref(), 3);
        let mean = Mat::from_fn(3, 4, |step, k| mean[(step, k)] + centers[k]);
        assert!((found.mean.subrows(3 * group, 3) - mean).norm_max() < 1e-5);
        assert!((found.deviation.subrows(3 * group, 3) - deviation).norm_max() < 1e-5);
    }
}

#[test]
fn an_empty_last_row_is_one_more_step_ahead() {
    let series = linked_series(200);
    for normal_scores in [false, true] {
        let one_lag = Autoregression::new(1, false);
        let training =
            Training::of_series(frame("y", &series), one_lag, &TableOptions::default()).unwrap();
        let settings = options(json!({"normal_scores": normal_scores}));
        let (model, preparation) = training
            .fit(&settings, |_| ControlFlow::Continue(()))
            .unwrap();

        let ragged = forecast_of(
            &model,
            &preparation,
            &without(&series, &[(1, 0), (1, 1), (1, 2), (1, 3)]),
        );
        let shorter = forecast_of(&model, &preparation, &series.subrows(0, 199).to_owned());
        for k in 0..4 {
            assert!((ragged.mean[(0, k)] - shorter.mean[(1, k)]).abs() < 1e-5);
            assert!((ragged.deviation[(0, k)] / shorter.deviation[(1, k)] - 1.0).abs() < 0.02);
            assert!(ragged.deviation[(0, k)] > 1.05 * shorter.deviation[(0, k)]);
        }
    }
}

#[test]
fn constant_copied_and_absent_series_leave_a_forecast_finite() {
    let linked = linked_series(60);
    let series = Mat::from_fn(59, 4, |t, k| {
        [linked[(t + 1, 0)], linked[(t, 0)], 7.0, linked[(t, 1)]][k]
    });
    let (model, preparation) =
        fit_plainly(frame("y", &series), Autoregression::new(2, false), None);

    let mut history = without(&series, &[(1, 0), (2, 0), (1, 2), (3, 2)]);
    history.col_mut(3).fill(f64::NAN);
    let found = forecast_of(&model, &preparation, &history);
    assert!(found.mean.is_all_finite() && found.deviation.is_all_finite());
    assert!((found.mean[(0, 2)] - 7.0).abs() < 1e-9);
}

#[test]
fn a_level_that_is_missing_after_a_night_is_filled_from_the_evening() {
    let levels = Mat::from_fn(60, 2, |t, k| {
        if (t, k) == (54, 0) {
            f64::NAN
        } else {
            t as f64
        }
    });
    let mut table = frame("y", &levels);
    let times = (0..60).map(|t| format!("2021-03-{:02} {}:00", 1 + t / 6, 10 + t % 6));
    table.add_label("time".into(), times.collect()).unwrap();
    let one_lag = Autoregression::new(1, false);
    let training = Training::of_series(table, one_lag, &TableOptions::default()).unwrap();

    let (x, y) = training.matrices();
    assert!((x - y).col(0).iter().all(|change| change.abs() < 3.0));
}
