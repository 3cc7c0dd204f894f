//! X as the differences between neighbouring columns.
//!
//! In a cross, a marker differs from the one before it only in the few samples that recombine between
//! them. The product of a vector with a column then follows from that with the previous column, in a
//! few operations where the whole column would take one for each row. The vectors are centred, so a
//! constant may be added to any column.

use std::ops::Range;

use faer::Mat;

use crate::linalg::vectorized;

/// A column that differs from the last in more than one row in this many starts afresh.
const ROWS_PER_DIFFERENCE: usize = 4;

/// So does one whose spread is this many times smaller than its own values, or than those of a column
/// that it would follow, whose rounding it would inherit.
const MOST_SHRINKAGE: f64 = 100.0;

/// The rows from which the usual difference between two columns is judged.
const JUDGED_ROWS: usize = 5;

/// A predictor as X has it, with the scaling that standardises it.
pub(super) struct RawColumn<'a> {
    pub values: &'a [f64],
    pub mean: f64,
    pub deviation: f64,
    pub factor: f64,
}

/// Some neighbouring columns.
#[derive(Default)]
pub(super) struct Chain {
    links: Vec<Link>,
    /// The (row, difference) pairs of all the links.
    entries: Vec<(usize, f64)>,
}

/// A column, as a multiple of the previous one plus some entries.
struct Link {
    /// It is −1 if the column counts the other allele, and 0 if it starts afresh.
    carry: f64,
    entries: Range<usize>,
    factor: f64,
}

impl Chain {
    pub fn of(columns: &[RawColumn<'_>]) -> Self {
        let mut chain = Self::default();
        let mut largest = 0.0;
        for (at, column) in columns.iter().enumerate() {
            let start = chain.entries.len();
            let size = column.deviation + column.mean.abs();
            let may_follow = at > 0 && MOST_SHRINKAGE * column.deviation > size.max(largest);
            let carry = [1.0, -1.0].into_iter().find(|&carry| {
                may_follow && chain.push_differences(column.values, carry, columns[at - 1].values)
            });

            if carry.is_none() {
                let centered = column.values.iter().map(|value| value - column.mean);
                chain.entries.extend(centered.enumerate());
                largest = 0.0;
            }
            largest = size.max(largest);
            chain.links.push(Link {
                carry: carry.unwrap_or(0.0),
                entries: start..chain.entries.len(),
                factor: column.factor,
            });
        }
        chain.entries.shrink_to_fit();
        chain
    }

    /// Adds the entries that turn `carry` times the `previous` column into `values`, up to a constant.
    /// Returns false, and adds nothing, if they are too many.
    fn push_differences(&mut self, values: &[f64], carry: f64, previous: &[f64]) -> bool {
        let difference = |row: usize| values[row] - carry * previous[row];
        let mut judged: [f64; JUDGED_ROWS] =
            std::array::from_fn(|at| difference(at * values.len() / JUDGED_ROWS));
        judged.sort_unstable_by(f64::total_cmp);
        let usual = judged[JUDGED_ROWS / 2];

        let start = self.entries.len();
        let limit = start + values.len() / ROWS_PER_DIFFERENCE;
        for row in (0..values.len()).filter(|&row| difference(row) != usual) {
            if self.entries.len() == limit {
                self.entries.truncate(start);
                return false;
            }
            self.entries.push((row, difference(row) - usual));
        }
        true
    }

    /// The number of its entries, to which the work of a product is proportional.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// The products of centred vectors, which are the rows of `vectors`, with the standardised columns.
    /// It has a row for each vector.
    pub fn products(&self, vectors: &Mat<f64>) -> Mat<f64> {
        let mut products = Mat::zeros(vectors.nrows(), self.links.len());
        match vectors.nrows() {
            32.. => self.multiply::<32>(vectors, &mut products),
            16.. => self.multiply::<16>(vectors, &mut products),
            8.. => self.multiply::<8>(vectors, &mut products),
            4.. => self.multiply::<4>(vectors, &mut products),
            2.. => self.multiply::<2>(vectors, &mut products),
            _ => self.multiply::<1>(vectors, &mut products),
        }
        products
    }

    /// Takes `WIDTH` vectors at a time, whose sums stay in registers. The last strip may overlap the
    /// one before it.
    fn multiply<const WIDTH: usize>(&self, vectors: &Mat<f64>, products: &mut Mat<f64>) {
        for start in (0..vectors.nrows()).step_by(WIDTH) {
            let first = start.min(vectors.nrows() - WIDTH);
            vectorized(
                #[inline(always)]
                || self.multiply_strip::<WIDTH>(vectors, first, products),
            );
        }
    }

    #[inline(always)]
    fn multiply_strip<const WIDTH: usize>(
        &self,
        vectors: &Mat<f64>,
        first: usize,
        products: &mut Mat<f64>,
    ) {
        let mut sums = [0.0; WIDTH];
        for (at, link) in self.links.iter().enumerate() {
            for sum in &mut sums {
                *sum *= link.carry;
            }
            for &(row, difference) in &self.entries[link.entries.clone()] {
                let values = &vectors.col_as_slice(row)[first..][..WIDTH];
                for lane in 0..WIDTH {
                    sums[lane] += difference * values[lane];
                }
            }

            let out = &mut products.col_as_slice_mut(at)[first..][..WIDTH];
            for lane in 0..WIDTH {
                out[lane] = link.factor * sums[lane];
            }
        }
    }

    /// Adds BXᵀ to `sum`, where X is the standardised columns, each with some constant added. This
    /// is [`products`](Self::products) run backwards.
    pub fn add_combinations(&self, b: &Mat<f64>, sum: &mut Mat<f64>) {
        let mut weights = vec![0.0; b.nrows()];
        vectorized(
            #[inline(always)]
            || {
                let mut carry = 0.0;
                for (at, link) in self.links.iter().enumerate().rev() {
                    for (weight, own) in weights.iter_mut().zip(b.col_as_slice(at)) {
                        *weight = carry * *weight + link.factor * own;
                    }
                    for &(row, difference) in &self.entries[link.entries.clone()] {
                        for (sum, weight) in sum.col_as_slice_mut(row).iter_mut().zip(&weights) {
                            *sum += difference * weight;
                        }
                    }
                    carry = link.carry;
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dot;

    const ROWS: usize = 40;

    #[test]
    fn products_are_those_of_the_columns_whatever_their_coding() {
        // Each marker differs from the last in one row.
        let marker = |j: usize, row: usize| f64::from((row * 7 + j) % ROWS < 17);
        let mut x = Mat::from_fn(ROWS, 12, |row, j| match j {
            3 | 4 => 1.0 - marker(j, row),
            6 => 1e17 + 64.0 * marker(j, row),
            7 => 1e-3 * marker(j, row),
            _ => marker(j, row),
        });
        x[(5, 9)] = 1e12;

        let columns: Vec<RawColumn<'_>> = (0..x.ncols())
            .map(|j| {
                let values = x.col_as_slice(j);
                let shifted: Vec<f64> = values.iter().map(|value| value - values[0]).collect();
                let shift = shifted.iter().sum::<f64>() / ROWS as f64;
                let deviation = (dot(&shifted, &shifted) / ROWS as f64 - shift * shift).sqrt();
                RawColumn {
                    values,
                    mean: values[0] + shift,
                    deviation,
                    factor: 1.0 / deviation,
                }
            })
            .collect();
        let chain = Chain::of(&columns);
        assert!(chain.size() < 6 * ROWS);

        let wave = |k: usize, row: usize| ((row * row + 3 * k) as f64).sin();
        let vectors = Mat::from_fn(37, ROWS, |k, row| wave(k, row) - wave(k, ROWS - 1 - row));
        let products = chain.products(&vectors);
        for count in [1, 3, 5, 11, 20] {
            let of_some = chain.products(&vectors.subrows(0, count).to_owned());
            assert_eq!(of_some, products.subrows(0, count));
        }
        for (j, column) in columns.iter().enumerate() {
            for k in 0..vectors.nrows() {
                let terms =
                    (0..ROWS).map(|row| vectors[(k, row)] * (column.values[row] - column.mean));
                let expected = terms.sum::<f64>() * column.factor;
                assert!((products[(k, j)] - expected).abs() < 1e-10, "{j}");
            }
        }
    }
}
