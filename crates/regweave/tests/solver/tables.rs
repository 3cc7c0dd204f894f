//! Preparing tables, and replaying that preparation on new rows.

use std::ops::ControlFlow;

use regweave::faer::Mat;
use regweave::{
    Autoregression, Error, Frame, MissingX, Model, Preparation, TableOptions, Training,
};
use serde_json::{Value, json};

use crate::common::*;

pub fn frame(origin: &str, matrix: &Mat<f64>) -> Frame<'static> {
    let values: Vec<f64> = matrix
        .col_iter()
        .flat_map(|column| column.iter().copied())
        .collect();
    let mut frame = Frame::new(origin, "", values, matrix.shape(), true).unwrap();
    frame
        .set_names(
            (0..matrix.ncols())
                .map(|j| format!("{origin}{j}"))
                .collect(),
        )
        .unwrap();
    frame
}

pub fn train(
    x: Frame<'_>,
    y: Frame<'_>,
    tables: Value,
    settings: Value,
) -> Result<(Model, Preparation), Error> {
    let tables: TableOptions = serde_json::from_value(tables).unwrap();
    Training::new(x, y, &tables)?.fit(&options(settings), |_| ControlFlow::Continue(()))
}

#[test]
fn factors_are_built_from_the_rows_that_remain_and_replayed_by_name() {
    let mut problem = simulate(60, 6, 2, 2, 0);
    problem.x[(0, 3)] = f64::NAN;
    let with_batch = |first: &str| {
        let mut x = frame("x", &problem.x);
        let levels = (0..60).map(|i| if i == 0 { first } else { ["b", "c"][i % 2] }.into());
        x.add_text("batch".into(), levels.collect()).unwrap();
        x
    };
    let tables = json!({"keep": ["batch"], "missing_x": "drop"});
    let (model, preparation) =
        train(with_batch("a"), frame("y", &problem.y), tables, json!({})).unwrap();
    assert_eq!(
        (&preparation.predictors[5..], model.report().rows),
        (&["x5", "batch=c"].map(String::from)[..], 59)
    );

    let mut new = with_batch("c");
    new.keep_columns(&[5, 4, 3, 2, 1, 0]);
    assert_eq!(
        preparation.apply_to_x(&mut new, MissingX::Drop).unwrap(),
        (1..60).collect::<Vec<_>>()
    );
    let expected = Mat::from_fn(59, 7, |i, j| {
        if j < 6 {
            problem.x[(i + 1, j)]
        } else {
            ((i + 1) % 2) as f64
        }
    });
    assert_eq!(new.matrix(), expected);
    let unknown = preparation
        .apply_to_x(&mut with_batch("a"), MissingX::Mean)
        .unwrap_err();
    assert!(
        matches!(unknown, Error::InTable { cause, .. } if matches!(*cause, Error::UnknownLevel { row: 0, .. }))
    );
}

#[test]
fn given_folds_mean_the_callers_rows_after_some_are_dropped() {
    let mut problem = simulate(60, 8, 2, 2, 1);
    let split = |border: usize, end: usize| json!({"folds": {"given": [{"train": (0..border).collect::<Vec<_>>(), "test": (border..end).collect::<Vec<_>>()}]}});
    let expected = fit(
        &problem.x.subrows(5, 55).to_owned(),
        &problem.y.subrows(5, 55).to_owned(),
        split(35, 55),
    );
    (0..5).for_each(|row| problem.x[(row, row)] = f64::NAN);
    let dropping = |folds| {
        train(
            frame("x", &problem.x),
            frame("y", &problem.y),
            json!({"missing_x": "drop"}),
            folds,
        )
    };
    assert_eq!(dropping(split(40, 60)).unwrap().0, expected);
    assert!(matches!(
        dropping(split(40, 61)),
        Err(Error::Option { name: "folds", .. })
    ));
}

#[test]
fn errors_name_their_table_row_column_and_options() {
    let mut problem = simulate(30, 4, 3, 2, 0);
    let flags = |name: &str| format!("--{name}");
    let few = |matrix: &Mat<f64>| matrix.subrows(0, 3).to_owned();
    let error = train(
        frame("x", &few(&problem.x)),
        frame("y", &few(&problem.y)),
        json!({}),
        json!({}),
    )
    .unwrap_err();
    assert!(
        matches!(error, Error::TooFewRows { rows: 3, .. })
            && error.describe(&flags).contains("--coefs")
    );

    let mut prices = frame(
        "p",
        &Mat::from_fn(9, 2, |i, k| if (i, k) == (4, 1) { -1.0 } else { 2.0 }),
    );
    prices.set_row_numbers((11..20).collect()).unwrap();
    let error = Training::of_series(
        prices,
        Autoregression::new(1, true),
        &TableOptions::default(),
    )
    .unwrap_err();
    assert!(
        error
            .describe(&flags)
            .starts_with("p, row 15, column \"p1\": --log_returns needs positive")
    );

    (1..30).for_each(|row| problem.y[(row, 2)] = f64::NAN);
    let settings = json!({"missing_responses": true});
    let error = train(
        frame("x", &problem.x),
        frame("y", &problem.y),
        json!({}),
        settings,
    )
    .unwrap_err();
    assert!(matches!(error, Error::InTable { column: Some(name), .. } if name == "y2"));
}
