//! Autoregression.

use regweave::faer::{Mat, mat};
use regweave::{Autoregression, Folds, Method, Model, Options, TableOptions, Training};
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
        .fit(&Options::new(method), |_| {
            std::ops::ControlFlow::Continue(())
        })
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
        let observer = |_: regweave::Event<'_>| std::ops::ControlFlow::Continue(());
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
