//! Requests that cannot be met: each breaks one thing in a sound one.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use regweave::{Error, Method, Model, Options};
use serde_json::json;

use crate::common::*;

#[test]
fn a_bad_option_is_named() {
    let problem = simulate(30, 8, 3, 2, 0);
    for (settings, expected) in [
        (json!({"lambda_w": -1.0}), "lambda_w"),
        (json!({"step_w": 0.1}), "step_w"),
        (json!({"tolerance": 0.0}), "tolerance"),
        (json!({"threads": 0}), "threads"),
        (json!({"folds": {"random": 1}}), "folds"),
        (
            json!({"folds": {"given": [{"train": [0, 1, 2], "test": [2]}]}}),
            "folds",
        ),
        (
            json!({"folds": {"given": [{"train": [0, 1, 2], "test": [30]}]}}),
            "folds",
        ),
        (json!({"method": "lasso", "coefs": 3}), "coefs"),
    ] {
        let error =
            regweave::fit(problem.x.as_ref(), problem.y.as_ref(), &options(settings)).unwrap_err();
        assert!(
            matches!(error, Error::Option { name, .. } if name == expected),
            "{error}"
        );
    }
}

#[test]
fn a_bad_value_is_located() {
    for (value, in_x) in [f64::NAN, f64::INFINITY, -1e200]
        .into_iter()
        .flat_map(|value| [(value, true), (value, false)])
    {
        let mut problem = simulate(30, 8, 3, 2, 0);
        (if in_x { &mut problem.x } else { &mut problem.y })[(17, 2)] = value;
        let by_rows = problem.x.transpose().to_owned();
        for x in [problem.x.as_ref(), by_rows.transpose()] {
            let error = regweave::fit(x, problem.y.as_ref(), &Options::default()).unwrap_err();
            assert!(
                matches!(error, Error::Value { matrix, row: 17, column: 2, .. } if (matrix == "X") == in_x)
            );
        }
    }
}

#[test]
fn shapes_must_agree() {
    let problem = simulate(30, 8, 3, 2, 0);
    let (x, y) = (problem.x.as_ref(), problem.y.as_ref());
    for (x, y) in [
        (x.subrows(0, 29), y),
        (x.subcols(0, 0), y),
        (x, y.subcols(0, 0)),
        (x.subrows(0, 1), y.subrows(0, 1)),
    ] {
        assert!(matches!(
            regweave::fit(x, y, &Options::default()),
            Err(Error::Shape(_))
        ));
    }
    assert!(matches!(
        fit(&problem.x, &problem.y, json!({})).predict(x.subcols(0, 7)),
        Err(Error::Shape(_))
    ));
}

#[test]
fn an_observer_can_cancel_at_any_point() {
    let problem = simulate(60, 40, 3, 2, 0);
    for &method in Method::ALL {
        let run = |last: usize| {
            let seen = AtomicUsize::new(0);
            let observer = |_: regweave::Event<'_>| {
                if seen.fetch_add(1, Ordering::Relaxed) == last {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            };
            (
                regweave::fit_observed(
                    problem.x.as_ref(),
                    problem.y.as_ref(),
                    &Options::new(method),
                    observer,
                ),
                seen.into_inner(),
            )
        };
        let events = run(usize::MAX).1;
        for last in [0, events / 3, events / 2, events * 9 / 10] {
            assert_eq!(run(last).0, Err(Error::Cancelled));
        }
    }
}

#[test]
fn a_serialised_model_is_checked_when_read() {
    let problem = simulate(60, 10, 3, 2, 0);
    let model = fit(&problem.x, &problem.y, json!({}));
    let sound = serde_json::to_value(&model).unwrap();
    assert_eq!(
        serde_json::from_value::<Model>(sound.clone()).unwrap(),
        model
    );
    for (place, value) in [
        ("/predictors", json!(1)),
        ("/predictors", json!(1_u64 << 50)),
        ("/intercept", json!([0.0])),
        ("/coefficients/0/1", json!(3)),
        ("/precision/0/2", json!(-1.0)),
        ("/report/tuning/chosen", json!(100_000)),
    ] {
        let mut damaged = sound.clone();
        *damaged.pointer_mut(place).unwrap() = value;
        assert!(serde_json::from_value::<Model>(damaged).is_err(), "{place}");
    }
}
