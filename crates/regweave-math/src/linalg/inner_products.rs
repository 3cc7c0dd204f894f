//! Inner products of columns that lie anywhere in memory, with instructions picked at run time.

use std::ops::Range;

use faer::Mat;
use pulp::{Arch, Simd, WithSimd};

/// The columns of the left side that a register tile takes.
const HEIGHT: usize = 4;
/// The vector registers that a tile of 4 × 4 sums needs, with its operands. Otherwise it is 4 × 3.
const REGISTERS_FOR_WIDE_TILE: usize = 32;
/// Runs of this many rows keep a tile's columns in the first-level cache.
const RUN_LENGTH: usize = 1024;

#[inline]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    Arch::new().dispatch(Dot(a, b))
}

/// One inner product, as four vectors of partial sums that do not wait for each other.
struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self(a, b) = self;
        let (wide_a, _) = S::as_simd_f64s(a);
        let (wide_b, _) = S::as_simd_f64s(b);
        let (fours_a, _) = wide_a.as_chunks::<4>();
        let (fours_b, _) = wide_b.as_chunks::<4>();

        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in fours_a.iter().zip(fours_b) {
            for part in 0..4 {
                sums[part] = simd.mul_add_e_f64s(a[part], b[part], sums[part]);
            }
        }

        let total = simd.add_f64s(
            simd.add_f64s(sums[0], sums[1]),
            simd.add_f64s(sums[2], sums[3]),
        );
        let done = fours_a.len() * 4 * S::F64_LANES;
        simd.reduce_sum_f64s(total) + scalar_dot(&a[done..], &b[done..])
    }
}

#[inline(always)]
fn scalar_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The inner product of every column of `left` with every column of `right`.
pub fn dots(left: &[&[f64]], right: &[&[f64]]) -> Mat<f64> {
    if right.len() == 1 {
        tiled_dots::<1>(left, right)
    } else if Arch::new().dispatch(Registers) >= REGISTERS_FOR_WIDE_TILE {
        tiled_dots::<4>(left, right)
    } else {
        tiled_dots::<3>(left, right)
    }
}

fn tiled_dots<const WIDTH: usize>(left: &[&[f64]], right: &[&[f64]]) -> Mat<f64> {
    let mut out = Mat::zeros(left.len(), right.len());
    Arch::new().dispatch(Tiles::<WIDTH> {
        left,
        right,
        out: &mut out,
    });
    out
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
struct Tiles<'a, const WIDTH: usize> {
    left: &'a [&'a [f64]],
    right: &'a [&'a [f64]],
    out: &'a mut Mat<f64>,
}

impl<const WIDTH: usize> WithSimd for Tiles<'_, WIDTH> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { left, right, out } = self;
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
    std::array::from_fn(|i| &columns[i.min(columns.len() - 1)][rows.clone()])
}

/// The inner product of each of `a` with each of `b`. Loops over constant ranges unroll, so that
/// the sums stay in registers.
#[inline(always)]
fn tile<S: Simd, const WIDTH: usize>(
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
    let mut out = [[0.0; WIDTH]; HEIGHT];
    for i in 0..HEIGHT {
        for j in 0..WIDTH {
            out[i][j] = simd.reduce_sum_f64s(sums[i][j]) + scalar_dot(&a[i][done..], &b[j][done..]);
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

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
