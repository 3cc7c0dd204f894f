//! The peaks that pure noise makes, and the false discovery rate that follows from them.

use faer::Mat;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, StandardNormal};
use serde::{Deserialize, Serialize};

use crate::markers::Tile;
use crate::single::multiply;
use crate::statistic::chi_square_tail;

/// The null responses that are put through the markers of each chromosome.
pub(crate) const NULL_RESPONSES: usize = 200;

/// Beyond this many of the highest peaks, their share comes from a curve and not from a count.
const FEWEST_COUNTED: usize = 10;

/// A marker whose norm is below this for each row lies among the covariates.
const LEAST_NORM: f32 = 1e-6;

/// Independent standard normal noise, with a column for each null response. Each `stream` of a seed
/// gives other noise.
pub(crate) fn noise(rows: usize, columns: usize, seed: u64, stream: usize) -> Mat<f32> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(stream as u64);
    Mat::from_fn(rows, columns, |_, _| StandardNormal.sample(&mut rng))
}

/// The highest χ² of each null response on one chromosome.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Peaks(Vec<f64>);

impl Peaks {
    pub fn none() -> Self {
        Self(vec![0.0; NULL_RESPONSES])
    }

    /// The peaks within one tile, for null responses that are given as Py. `norms` are the markers'.
    pub fn of(tile: &Tile, null_responses: &Mat<f32>, norms: &[f32]) -> Self {
        let least = LEAST_NORM * tile.values.nrows() as f32;
        let inverses: Vec<f32> = norms
            .iter()
            .map(|&norm| if norm > least { 1.0 / norm } else { 0.0 })
            .collect();
        let scores = multiply(tile.values.transpose(), null_responses.as_ref());

        let peak = |column: usize| {
            let pairs = scores.col_as_slice(column).iter().zip(&inverses);
            f64::from(
                pairs
                    .map(|(score, inverse)| score * score * inverse)
                    .fold(0.0, f32::max),
            )
        };
        Self((0..NULL_RESPONSES).map(peak).collect())
    }

    pub fn merge(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = other.max(*own);
        }
    }

    /// The χ² that about this share of the peaks exceed.
    pub fn limit(&self, share: f64) -> f64 {
        let mut peaks = self.0.clone();
        peaks.sort_by(|a, b| b.total_cmp(a));
        peaks[((share * NULL_RESPONSES as f64) as usize).min(NULL_RESPONSES - 1)]
    }
}

/// The peaks of all the chromosomes together.
pub(crate) struct Null {
    /// The highest first.
    peaks: Vec<f64>,
    /// The mean number of markers on a chromosome.
    markers: f64,
}

impl Null {
    /// There must be a chromosome. `markers` is the number on all of them.
    pub fn new(chromosomes: &[Peaks], markers: usize) -> Self {
        let mut peaks: Vec<f64> = chromosomes
            .iter()
            .flat_map(|peaks| &peaks.0)
            .copied()
            .collect();
        peaks.sort_by(|a, b| b.total_cmp(a));
        Self {
            peaks,
            markers: markers as f64 / chromosomes.len() as f64,
        }
    }

    /// The probability that a search of one chromosome finds so high a peak in pure noise.
    fn tail(&self, chi_square: f64) -> f64 {
        let total = self.peaks.len() as f64;
        let above = self.peaks.partition_point(|&peak| peak >= chi_square);
        if above >= FEWEST_COUNTED {
            return above as f64 / total;
        }

        // Along a chromosome, the chance of a peak falls as χ² times its tail. It can never exceed
        // the chance that the markers would have if they were independent.
        let anchor = self.peaks[FEWEST_COUNTED - 1].max(1.0);
        let falloff = chi_square * chi_square_tail(chi_square) / (anchor * chi_square_tail(anchor));
        let along = FEWEST_COUNTED as f64 / total * falloff.min(1.0);
        along.min(self.markers * chi_square_tail(chi_square))
    }

    /// The q-value of each locus. There was one search for each response and chromosome, which is
    /// `first_searches`, and each locus that is reported led to one more.
    pub fn q_values(&self, chi_squares: &[f64], first_searches: usize) -> Vec<f64> {
        let mut order: Vec<usize> = (0..chi_squares.len()).collect();
        order.sort_by(|&a, &b| chi_squares[b].total_cmp(&chi_squares[a]));

        let mut q_values = vec![0.0; order.len()];
        let mut least: f64 = 1.0;
        for (rank, &locus) in order.iter().enumerate().rev() {
            let reported = (rank + 1) as f64;
            let expected_false = self.tail(chi_squares[locus]) * (first_searches as f64 + reported);
            least = least.min(expected_false / reported);
            q_values[locus] = least.max(f64::MIN_POSITIVE);
        }
        q_values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn q_values_count_every_search_and_fall_with_the_evidence() {
        let null = Null::new(
            &[Peaks(
                (1..=200).map(|rank| f64::from(rank) / 10.0).collect(),
            )],
            10_000_000,
        );
        let q = null.q_values(&[18.05, 40.0, 19.05, 60.0], 6);

        // 20 and 10 of the 200 peaks are higher than the two weaker loci.
        assert!((q[0] - 0.1 * (6.0 + 4.0) / 4.0).abs() < 1e-12);
        assert!((q[2] - 0.05 * (6.0 + 3.0) / 3.0).abs() < 1e-12);
        assert!(0.0 < q[3] && q[3] < q[1] && q[1] < 1e-4);
    }
}
