//! Conditional prediction, against the textbook formulas in Σ.

use base64::prelude::{BASE64_STANDARD, Engine};
use proptest::prelude::*;
use regweave::Model;
use regweave::faer::Mat;
use serde_json::json;

use crate::common::*;

fn error_covariance(errors: &serde_json::Value, network: &Mat<f64>) -> Mat<f64> {
    let decode = |text: &serde_json::Value| BASE64_STANDARD.decode(text.as_str().unwrap()).unwrap();
    let directions: Vec<Vec<u8>> = errors["directions"]
        .as_array()
        .unwrap()
        .iter()
        .map(decode)
        .collect();
    let at = |bytes: &[u8], k: usize| f64::from_le_bytes(bytes.as_chunks().0[k]);
    let (share, deviation) = (errors["network_share"].as_f64().unwrap(), |k: usize| {
        errors["deviations"][k].as_f64().unwrap()
    });
    Mat::from_fn(network.nrows(), network.nrows(), |j, k| {
        let other: f64 = directions
            .iter()
            .map(|bytes| at(bytes, j) * at(bytes, k))
            .sum();
        let correlation = share * network[(j, k)] / (network[(j, j)] * network[(k, k)]).sqrt()
            + (1.0 - share) * other;
        deviation(j) * deviation(k) * if j == k { 1.0 } else { correlation }
    })
}

/// The model with errors that are normal, and of the same size in every row.
fn with_even_normal_errors(model: &Model) -> Model {
    let mut stored = json!(model);
    let errors = stored["errors"].as_object_mut().unwrap();
    errors.remove("leverage");
    errors.remove("tail_degrees");
    serde_json::from_value(stored).unwrap()
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn means_and_variances_are_the_gaussian_ones(problem in problems()) {
        let (x, y, m) = (&problem.x, &problem.y, problem.y.ncols());
        let model = fit(x, y, json!({"method": "lasso", "lambda_w": 0.1, "lambda_omega": 0.01}));
        let errors = json!(model)["errors"].take();
        let model = if m % 2 == 0 { with_residual_errors(&model) } else { with_even_normal_errors(&model) };
        let sigma = if m % 2 == 0 { inverse(model.precision()) } else { error_covariance(&errors, &inverse(model.precision())) };
        // The bits of a row's number say what it knows, from nothing to everything.
        let known = Mat::from_fn(y.nrows(), m, |i, k| if i >> k & 1 == 1 { y[(i, k)] } else { f64::NAN });
        let (found, expected) = (model.predict_given(x.as_ref(), known.as_ref())?, model.predict(x.as_ref())?);
        let (low, high) = found.interval(0.9)?;
        for (i, k) in entries(y.as_ref()) {
            let seen: Vec<usize> = (0..m).filter(|&l| !known[(i, l)].is_nan()).collect();
            let cross = Mat::from_fn(1, seen.len(), |_, a| sigma[(k, seen[a])]);
            let weights = &cross * inverse(Mat::from_fn(seen.len(), seen.len(), |a, b| sigma[(seen[a], seen[b])]).as_ref());
            let shift = &weights * Mat::from_fn(seen.len(), 1, |a, _| y[(i, seen[a])] - expected[(i, seen[a])]);
            prop_assert!((found.mean[(i, k)] - expected[(i, k)] - shift[(0, 0)]).abs() < 1e-9);
            prop_assert!((found.deviation[(i, k)].powi(2) - sigma[(k, k)] + (weights * cross.transpose())[(0, 0)]).abs() < 1e-9);
            prop_assert!((high[(i, k)] - low[(i, k)] - 2.0 * 1.644_853_626_951 * found.deviation[(i, k)]).abs() < 1e-9);
            prop_assert!(!seen.contains(&k) || found.mean[(i, k)] == y[(i, k)]);
        }
    }
}
