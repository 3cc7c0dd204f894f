//! Normal scores: each value is replaced by the normal quantile of its rank.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erf_inv;

/// The score of each value. Tied values share the score of their middle rank, and NaN stays.
pub fn normal_scores(values: &[f64]) -> Vec<f64> {
    let mut rows: Vec<usize> = (0..values.len())
        .filter(|&row| !values[row].is_nan())
        .collect();
    rows.sort_by(|&a, &b| values[a].total_cmp(&values[b]));

    let mut scores = values.to_vec();
    let mut below = 0;
    for tied in rows.chunk_by(|&a, &b| values[a] == values[b]) {
        let score = SQRT_2 * erf_inv((2 * below + tied.len()) as f64 / rows.len() as f64 - 1.0);
        for &row in tied {
            scores[row] = score;
        }
        below += tied.len();
    }
    scores
}
