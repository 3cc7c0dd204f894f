//! Inner products of columns that lie anywhere in memory, with instructions picked at run time.

use std::ops::Range;

use faer::{Mat, MatMut};
use pulp::{Arch, Simd, WithSimd};

/// The columns of the left side that a register tile takes.
const HEIGHT: usize = 4;
/// The same with one column on the right, which needs this many sums to keep the processor busy.
const COLUMN_HEIGHT: usize = 8;
/// The vector registers that a tile of 4 × 4 sums needs, with its operands. Otherwise it is 4 × 3.
const REGISTERS_FOR_WIDE_TILE: usize = 32;
/// Runs of this many rows keep a tile's columns in the first-level cache.
const RUN_LENGTH: usize = 1024;

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    Arch::new().dispatch(Dot::<false>(a, b))
}

/// The sum of the squares of the `values` at which `mask` is 1. It must be 0 at the others.
#[inline]
pub fn masked_squares(values: &[f64], mask: &[f64]) -> f64 {
    Arch::new().dispatch(Dot::<true>(values, mask))
}

/// The sum of the products of two columns, or of their squares, as four vectors of partial sums
/// that do not wait for each other.
struct Dot<'a, const SQUARED: bool>(&'a [f64], &'a [f64]);

impl<const SQUARED: bool> Dot<'_, SQUARED> {
    #[inline(always)]
    fn add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, sum: S::f64s) -> S::f64s {
        if SQUARED {
            let product = simd.mul_f64s(a, b);
            simd.mul_add_e_f64s(product, product, sum)
        } else {
            simd.mul_add_e_f64s(a, b, sum)
        }
    }
}

impl<const SQUARED: bool> WithSimd for Dot<'_, SQUARED> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let len = self.0.len().min(self.1.len());
        let (wide_a, last_a) = S::as_simd_f64s(&self.0[..len]);
        let (wide_b, last_b) = S::as_simd_f64s(&self.1[..len]);
        let (fours_a, rest_a) = wide_a.as_chunks::<4>();
        let (fours_b, rest_b) = wide_b.as_chunks::<4>();

        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in fours_a.iter().zip(fours_b) {
            for part in 0..4 {
                sums[part] = Self::add(simd, a[part], b[part], sums[part]);
            }
        }
        for (&a, &b) in rest_a.iter().zip(rest_b) {
            sums[0] = Self::add(simd, a, b, sums[0]);
        }
        if !last_a.is_empty() {
            let a = simd.partial_load_f64s(last_a);
            let b = simd.partial_load_f64s(last_b);
            sums[3] = Self::add(simd, a, b, sums[3]);
        }

        simd.reduce_sum_f64s(simd.add_f64s(
            simd.add_f64s(sums[0], sums[1]),
            simd.add_f64s(sums[2], sums[3]),
        ))
    }
}

/// The inner product of every column of `left` with every column of `right`.
pub fn dots(left: &[&[f64]], right: &[&[f64]]) -> Mat<f64> {
    let mut out = Mat::zeros(left.len(), right.len());
    add_dots(left, right, out.as_mut());
    out
}

/// Adds the same to `out`.
pub fn add_dots(left: &[&[f64]], right: &[&[f64]], out: MatMut<'_, f64>) {
    let arch = Arch::new();
    if right.len() == 1 {
        arch.dispatch(Tiles::<COLUMN_HEIGHT, 1> { left, right, out });
    } else if right.len() == 2 {
        arch.dispatch(Tiles::<HEIGHT, 2> { left, right, out });
    } else if arch.dispatch(Registers) >= REGISTERS_FOR_WIDE_TILE {
        arch.dispatch(Tiles::<HEIGHT, 4> { left, right, out });
    } else {
        arch.dispatch(Tiles::<HEIGHT, 3> { left, right, out });
    }
}

/// The number of vector registers, which a tile and its operands must fit in.
struct Registers;

impl WithSimd for Registers {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::REGISTER_COUNT
    }
}

/// Inner products in register tiles of `HEIGHT` × `WIDTH` columns.
struct Tiles<'a, 'o, const HEIGHT: usize, const WIDTH: usize> {
    left: &'a [&'a [f64]],
    right: &'a [&'a [f64]],
    out: MatMut<'o, f64>,
}

impl<const HEIGHT: usize, const WIDTH: usize> WithSimd for Tiles<'_, '_, HEIGHT, WIDTH> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            left,
            right,
            mut out,
        } = self;
        let n = left.first().map_or(0, |column| column.len());
        let run = if WIDTH == 1 { n.max(1) } else { RUN_LENGTH };

        for start in (0..n).step_by(run) {
            let rows = start..n.min(start + run);
            for (tile_row, left) in left.chunks(HEIGHT).enumerate() {
                let a = padded::<HEIGHT>(left, &rows);
                for (tile_column, right) in right.chunks(WIDTH).enumerate() {
                    let b = padded::<WIDTH>(right, &rows);
                    let products = tile(simd, a, b);
                    for (i, row) in products.iter().enumerate().take(left.len()) {
                        for (j, value) in row.iter().enumerate().take(right.len()) {
                            out[(HEIGHT * tile_row + i, WIDTH * tile_column + j)] += value;
                        }
                    }
                }
            }
        }
    }
}

/// These rows of exactly `COUNT` columns. If there are too few, the last is repeated, and its extra
/// products must be thrown away.
#[inline(always)]
fn padded<'a, const COUNT: usize>(
    columns: &[&'a [f64]],
    rows: &Range<usize>,
) -> [&'a [f64]; COUNT] {
    let mut padded: [&[f64]; COUNT] = [&[]; COUNT];
    for i in 0..COUNT {
        padded[i] = &columns[i.min(columns.len() - 1)][rows.clone()];
    }
    padded
}

/// The inner product of each of `a` with each of `b`. Loops over constant ranges unroll, so that
/// the sums stay in registers.
#[inline(always)]
fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
    simd: S,
    a: [&[f64]; HEIGHT],
    b: [&[f64]; WIDTH],
) -> [[f64; WIDTH]; HEIGHT] {
    let steps = a[0].len() / S::F64_LANES;
    let mut wide_a: [&[S::f64s]; HEIGHT] = [&[]; HEIGHT];
    let mut wide_b: [&[S::f64s]; WIDTH] = [&[]; WIDTH];
    for i in 0..HEIGHT {
        wide_a[i] = &S::as_simd_f64s(a[i]).0[..steps];
    }
    for j in 0..WIDTH {
        wide_b[j] = &S::as_simd_f64s(b[j]).0[..steps];
    }

    let mut sums = [[simd.splat_f64s(0.0); WIDTH]; HEIGHT];
    for step in 0..steps {
        for i in 0..HEIGHT {
            for j in 0..WIDTH {
                sums[i][j] = simd.mul_add_e_f64s(wide_a[i][step], wide_b[j][step], sums[i][j]);
            }
        }
    }

    let done = steps * S::F64_LANES;
    if done < a[0].len() {
        let mut last_b = [simd.splat_f64s(0.0); WIDTH];
        for j in 0..WIDTH {
            last_b[j] = simd.partial_load_f64s(&b[j][done..]);
        }
        for i in 0..HEIGHT {
            let last_a = simd.partial_load_f64s(&a[i][done..]);
            for j in 0..WIDTH {
                sums[i][j] = simd.mul_add_e_f64s(last_a, last_b[j], sums[i][j]);
            }
        }
    }

    let mut out = [[0.0; WIDTH]; HEIGHT];
    for i in 0..HEIGHT {
        for j in 0..WIDTH {
            out[i][j] = simd.reduce_sum_f64s(sums[i][j]);
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scalar_dot(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum()
    }

    #[test]
    fn masked_values_do_not_count_however_large_they_are() {
        let values: Vec<f64> = (0..45)
            .map(|i| if i % 3 == 0 { 2.0 } else { 1e300 })
            .collect();
        let mask: Vec<f64> = (0..45).map(|i| f64::from(i % 3 == 0)).collect();
        assert_eq!(masked_squares(&values, &mask), 60.0);
    }

    #[test]
    fn products_match_plain_loops_at_ragged_sizes() {
        for (n, count) in [(1, 1), (7, 3), (37, 5), (1100, 9)] {
            let columns: Vec<Vec<f64>> = (0..count)
                .map(|j| (0..n).map(|i| ((i * 7 + j * 13) as f64).sin()).collect())
                .collect();
            let slices: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();

            let products = dots(&slices, &slices);
            for (i, a) in slices.iter().enumerate() {
                for (j, b) in slices.iter().enumerate() {
                    assert!((products[(i, j)] - scalar_dot(a, b)).abs() < 1e-10);
                    assert!((dot(a, b) - scalar_dot(a, b)).abs() < 1e-10);
                }
            }
        }
    }
}
