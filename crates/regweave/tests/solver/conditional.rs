//! Conditional prediction, against the textbook formulas in Σ.

use proptest::prelude::*;
use regweave::faer::Mat;
use serde_json::json;

use crate::common::*;

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn means_and_variances_are_the_gaussian_ones(problem in problems()) {
        let (x, y, m) = (&problem.x, &problem.y, problem.y.ncols());
        let model = fit(x, y, json!({"method": "lasso", "lambda_w": 0.1, "lambda_omega": 0.01}));
        // The bits of a row's number say what it knows, from nothing to everything.
        let known = Mat::from_fn(y.nrows(), m, |i, k| if i >> k & 1 == 1 { y[(i, k)] } else { f64::NAN });
        let (found, expected, sigma) = (model.predict_given(x.as_ref(), known.as_ref())?, model.predict(x.as_ref())?, inverse(model.precision()));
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
