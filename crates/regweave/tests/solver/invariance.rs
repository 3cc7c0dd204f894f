//! What must not change a result: units, threads and memory order.

use regweave::Method;
use regweave::faer::Mat;
use serde_json::json;

use crate::common::*;

#[test]
fn rescaling_and_shifting_columns_keeps_the_support() {
    let (scales, shifts) = ([1.0, 1e-8, -3.0, 1e8, 1.0], [0.0, 1e-6, 40.0, -1e9, 1e9]);
    let moved = |a: &Mat<f64>| {
        Mat::from_fn(a.nrows(), a.ncols(), |i, j| {
            a[(i, j)] * scales[j % 5] + shifts[j % 5]
        })
    };
    for (&method, seed) in Method::ALL
        .iter()
        .flat_map(|method| [(method, 0), (method, 1), (method, 2)])
    {
        let problem = simulate(120, 80 + 60 * seed as usize, 5, 3, seed);
        let plain = fit(&problem.x, &problem.y, json!({"method": method}));
        let other = fit(
            &moved(&problem.x),
            &moved(&problem.y),
            json!({"method": method}),
        );
        assert!(plain.coefficients().len() >= 10);
        assert_eq!(
            (support(&plain), graph(&plain)),
            (support(&other), graph(&other)),
            "{method}, seed {seed}"
        );
        for (a, b) in plain.coefficients().iter().zip(other.coefficients()) {
            assert!(
                (b.value * scales[a.predictor % 5] / scales[a.response % 5] - a.value).abs() < 1e-4
            );
        }
    }
}

#[test]
fn the_number_of_threads_changes_no_bit() {
    let problem = simulate(150, 700, 9, 4, 5);
    for method in Method::ALL {
        let on = |threads: usize| {
            fit(
                &problem.x,
                &problem.y,
                json!({"method": method, "threads": threads}),
            )
        };
        let one = on(1);
        assert!(one == on(2) && one == on(7), "{method}");
    }
}

#[test]
fn memory_order_changes_no_choice() {
    let problem = simulate(250, 600, 4, 3, 1);
    let (by_rows, reversed) = (
        problem.x.transpose().to_owned(),
        problem.x.reverse_rows().to_owned(),
    );
    for method in Method::ALL {
        let settings = options(json!({"method": method}));
        let [plain, row_major, strided] = [
            problem.x.as_ref(),
            by_rows.transpose(),
            reversed.reverse_rows(),
        ]
        .map(|x| regweave::fit(x, problem.y.as_ref(), &settings).unwrap());
        assert_eq!(plain, strided);
        assert!(
            (plain.coefficient_matrix() - row_major.coefficient_matrix()).norm_max() < 1e-7,
            "{method}"
        );
    }
}
