//! X in compact storages.

use std::ops::ControlFlow;

use regweave::faer::Mat;
use regweave::{Cells, Frame, Method, MissingX, Options, TableOptions, Training};
use serde_json::json;

use crate::common::*;
use crate::tables::frame;

/// Every storage of a matrix of 0, 1 and 2 that can hold it. Bytes cannot hold NaN.
fn storages(x: &Mat<f64>) -> Vec<Cells<'static>> {
    let by_rows = || entries(x.as_ref()).map(|at| x[at]);
    let by_columns = || x.col_iter().flat_map(|column| column.iter().copied());
    let code = |value: &f64| {
        if value.is_nan() {
            1
        } else {
            [3, 2, 0][*value as usize]
        }
    };
    let pack = |four: &[f64]| {
        four.iter()
            .rev()
            .fold(0, |byte, value| byte << 2 | code(value))
    };
    let listed: Vec<(usize, f64)> = by_columns()
        .enumerate()
        .filter(|entry| entry.1 != 0.0)
        .collect();
    let mut all = vec![
        Cells::Singles(by_rows().map(|value| value as f32).collect(), false),
        Cells::Singles(by_columns().map(|value| value as f32).collect(), true),
        Cells::Genotypes(
            (0..x.ncols())
                .flat_map(|j| x.col_as_slice(j).chunks(4).map(pack))
                .collect(),
        ),
        Cells::Sparse {
            starts: (0..=x.ncols())
                .map(|j| listed.partition_point(|entry| entry.0 < j * x.nrows()))
                .collect(),
            rows: listed
                .iter()
                .map(|entry| (entry.0 % x.nrows()) as i32)
                .collect(),
            values: listed.iter().map(|entry| entry.1).collect(),
        },
    ];
    if !x.has_nan() {
        all.extend([
            Cells::Signed(by_rows().map(|value| value as i8).collect(), false),
            Cells::Unsigned(by_columns().map(|value| value as u8).collect(), true),
        ]);
    }
    all
}

#[test]
fn every_storage_gives_the_model_and_predictions_of_doubles() {
    let problem = simulate(101, 70, 3, 2, 0);
    for missing in [MissingX::Error, MissingX::Mean, MissingX::Drop] {
        let is_gap = |i: usize, j: usize| {
            missing != MissingX::Error && i % 9 == 2 && (i + j).is_multiple_of(5)
        };
        let x = Mat::from_fn(101, 70, |i, j| {
            if is_gap(i, j) {
                f64::NAN
            } else {
                (problem.x[(i, j)] + 0.8).round().clamp(0.0, 2.0)
            }
        });
        let tables: TableOptions =
            serde_json::from_value(json!({"missing_x": missing, "keep": ["batch"]})).unwrap();
        let outcome = |mut table: Frame<'_>, method: Method| {
            table
                .set_names((0..70).map(|j| format!("x{j}")).collect())
                .unwrap();
            table
                .add_text(
                    "batch".into(),
                    (0..101).map(|i| ["a", "b"][i % 2].into()).collect(),
                )
                .unwrap();
            let training = Training::new(table.clone(), frame("y", &problem.y), &tables).unwrap();
            let (model, preparation) = training
                .fit(&Options::new(method), |_| ControlFlow::Continue(()))
                .unwrap();
            table.keep_columns(&(0..70).rev().collect::<Vec<_>>());
            preparation.apply_to_x(&mut table, missing).unwrap();
            (table.predict(&model).unwrap(), model, preparation)
        };
        for method in [Method::Iht, Method::Mrce, Method::Bayes] {
            let expected = outcome(frame("x", &x), method);
            for cells in storages(&x) {
                assert!(
                    outcome(Frame::compact("x", "", cells, x.shape()).unwrap(), method) == expected,
                    "{missing:?}, {method}"
                );
            }
        }
    }
}

#[test]
fn cells_that_do_not_suit_their_shape_are_refused() {
    let outside = Cells::Sparse {
        starts: vec![0, 1, 1],
        rows: vec![5].into(),
        values: vec![1.0].into(),
    };
    for cells in [
        outside,
        Cells::Genotypes(vec![0; 3].into()),
        Cells::Singles(vec![0.0; 9].into(), true),
    ] {
        assert!(Frame::compact("x", "", cells, (5, 2)).is_err());
    }
}
