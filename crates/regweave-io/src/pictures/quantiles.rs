//! The QQ plot of a mapping by windows.

use regweave_map::Mapping;

/// Each point that is kept has a rank at least this many times that of the one before.
const RANK_RATIO: f64 = 1.01;

/// The expected and the observed −log₁₀ p of the responses' windows, from the strongest down. They are thinned where
/// they crowd.
pub fn quantiles_of_windows(mapping: &Mapping) -> Vec<(f64, f64)> {
    let mut p_values: Vec<f64> = mapping
        .responses
        .iter()
        .filter_map(|summary| summary.p)
        .collect();
    p_values.sort_by(f64::total_cmp);
    let count = p_values.len() as f64;

    let mut points = Vec::new();
    let mut next_rank = 0.0;
    for (index, p) in p_values.into_iter().enumerate() {
        let rank = index as f64 + 0.5;
        if rank >= next_rank {
            points.push((
                (count / rank).log10(),
                p.max(f64::MIN_POSITIVE).log10().abs(),
            ));
            next_rank = RANK_RATIO * rank;
        }
    }
    points
}
