//! How many genes a program finds at the command's default false discovery rate.

use std::path::Path;

use anyhow::Result;
use regweave_map::MapOptions;
use serde::Deserialize;

/// The p-values above this are taken to be those of genes without a cause.
const NULL_ABOVE: f64 = 0.5;

#[derive(Deserialize)]
struct Response {
    q: Option<f64>,
}

/// The number in the results that the command wrote to `out`.
pub(super) fn found_by_us(out: &Path) -> Result<usize> {
    let rate = MapOptions::default().fdr;
    let mut found = 0;
    for row in csv::Reader::from_path(out.join("responses.csv"))?.deserialize() {
        let Response { q } = row?;
        found += usize::from(q.is_some_and(|q| q <= rate));
    }
    Ok(found)
}

/// The number by Storey's q-values. A p-value that is NaN is left out.
pub(super) fn found_among(mut p_values: Vec<f64>) -> usize {
    p_values.retain(|p| !p.is_nan());
    p_values.sort_by(f64::total_cmp);

    let large = p_values.iter().filter(|&&p| p > NULL_ABOVE).count();
    let nulls = (large.max(1) as f64 / (1.0 - NULL_ABOVE)).min(p_values.len() as f64);
    let rate = MapOptions::default().fdr;
    (1..=p_values.len())
        .rfind(|&found| nulls * p_values[found - 1] <= rate * found as f64)
        .unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_large_p_values_let_more_genes_pass() {
        // Two nulls are expected, so the fourth passes at 2 × 0.09 / 4, and takes the first along.
        assert_eq!(
            found_among(vec![0.09, 0.9, 0.03, f64::NAN, 0.04, 0.2, 0.05]),
            4
        );
        assert_eq!(found_among(vec![0.09, 0.9, 0.03, 0.8, 0.04, 0.7, 0.05]), 0);
    }
}
