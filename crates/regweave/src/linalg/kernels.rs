//! Vector kernels on columns that lie anywhere in memory, with instructions picked at run time.

use faer::Mat;
use pulp::{Arch, Simd, WithSimd};

/// Runs `body` compiled for the widest vector instructions at hand. It must be `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<T>(body: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(body)
}

/// `y += a * x`.
pub(crate) fn axpy(y: &mut [f64], a: f64, x: &[f64]) {
    vectorized(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x),
    );
}

/// `y += Σ a * x` over `terms`, four at a time so that `y` is read less often.
pub(crate) fn combine(y: &mut [f64], terms: &[(f64, &[f64])]) {
    let (fours, rest) = terms.as_chunks::<4>();
    for &[(a, p), (b, q), (c, r), (d, s)] in fours {
        let n = y.len();
        let (p, q, r, s) = (&p[..n], &q[..n], &r[..n], &s[..n]);
        vectorized(
            #[inline(always)]
            || {
                for ((((y, p), q), r), s) in y.iter_mut().zip(p).zip(q).zip(r).zip(s) {
                    *y += (a * p + b * q) + (c * r + d * s);
                }
            },
        );
    }
    for &(a, x) in rest {
        axpy(y, a, x);
    }
}

/// The largest value, or 0 if none is positive. Eight running maxima vectorise, and one does not.
pub(crate) fn largest(values: &[f64]) -> f64 {
    let (eights, rest) = values.as_chunks::<8>();
    let larger = |a: f64, b: f64| if b > a { b } else { a };
    let parts = eights.iter().fold([0.0; 8], |parts, next| {
        std::array::from_fn(|i| larger(parts[i], next[i]))
    });
    parts.iter().chain(rest).copied().fold(0.0, larger)
}

/// Replaces each value x by exp(x − `shift`). No value may exceed `shift`, and results below e⁻⁷⁰⁰
/// are raised to that. The loop has no call or branch, so it vectorises; its relative error is below
/// 10⁻¹³.
pub(crate) fn exponentiate(values: &mut [f64], shift: f64) {
    // Adding this rounds a number to an integer, which is left in the low bits.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    const TAYLOR: [f64; 12] = {
        let (mut terms, mut i) = ([1.0; 12], 1);
        while i < terms.len() {
            terms[i] = terms[i - 1] / i as f64;
            i += 1;
        }
        terms
    };
    vectorized(
        #[inline(always)]
        || {
            for value in values {
                let x = if *value - shift > -700.0 {
                    *value - shift
                } else {
                    -700.0
                };
                let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
                let r = x - (rounded - ROUNDER) * std::f64::consts::LN_2;
                // Estrin's scheme has a shorter chain of dependent operations than Horner's.
                let (r2, pair) = (r * r, |i: usize| TAYLOR[i] + TAYLOR[i + 1] * r);
                let (r4, four) = (r2 * r2, |i: usize| pair(i) + pair(i + 2) * r2);
                let series = four(0) + r4 * (four(4) + r4 * four(8));
                *value = f64::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 52));
            }
        },
    );
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);
    impl WithSimd for Dot<'_> {
        type Output = f64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let ((a, _), (b, _)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
            let (a, b) = (a.as_chunks::<4>().0, b.as_chunks::<4>().0);
            let mut sums = [simd.splat_f64s(0.0); 4];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..4 {
                    sums[lane] = simd.mul_add_e_f64s(a[lane], b[lane], sums[lane]);
                }
            }
            let total = simd.add_f64s(
                simd.add_f64s(sums[0], sums[1]),
                simd.add_f64s(sums[2], sums[3]),
            );
            let done = a.len() * 4 * S::F64_LANES;
            simd.reduce_sum_f64s(total) + scalar_dot(&self.0[done..], &self.1[done..])
        }
    }
    Arch::new().dispatch(Dot(a, b))
}

#[inline(always)]
fn scalar_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The inner product of every column of `left` with every column of `right`.
pub(crate) fn dots(left: &[&[f64]], right: &[&[f64]]) -> Mat<f64> {
    let mut out = Mat::zeros(left.len(), right.len());
    if right.len() == 1 {
        Arch::new().dispatch(Tiles::<1> {
            left,
            right,
            out: &mut out,
        });
    } else if Arch::new().dispatch(Registers) >= 32 {
        Arch::new().dispatch(Tiles::<4> {
            left,
            right,
            out: &mut out,
        });
    } else {
        Arch::new().dispatch(Tiles::<3> {
            left,
            right,
            out: &mut out,
        });
    }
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

/// Inner products in register tiles of 4 × `WIDTH` columns.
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
        // Short runs of rows keep a tile's columns in the first-level cache.
        let run = if WIDTH == 1 { n.max(1) } else { 1024 };
        for start in (0..n).step_by(run) {
            let rows = start..n.min(start + run);
            for (ti, left) in left.chunks(4).enumerate() {
                // A ragged tile repeats its last column; those products are thrown away.
                let a: [&[f64]; 4] =
                    std::array::from_fn(|i| &left[i.min(left.len() - 1)][rows.clone()]);
                for (tj, right) in right.chunks(WIDTH).enumerate() {
                    let b: [&[f64]; WIDTH] =
                        std::array::from_fn(|j| &right[j.min(right.len() - 1)][rows.clone()]);
                    let tile = tile(simd, a, b);
                    for (i, row) in tile.iter().enumerate().take(left.len()) {
                        for (j, value) in row.iter().enumerate().take(right.len()) {
                            out[(4 * ti + i, WIDTH * tj + j)] += value;
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn tile<S: Simd, const WIDTH: usize>(
    simd: S,
    a: [&[f64]; 4],
    b: [&[f64]; WIDTH],
) -> [[f64; WIDTH]; 4] {
    // Loops over constant ranges unroll into registers.
    let steps = a[0].len() / S::F64_LANES;
    let mut wide_a: [&[S::f64s]; 4] = [&[]; 4];
    let mut wide_b: [&[S::f64s]; WIDTH] = [&[]; WIDTH];
    for i in 0..4 {
        wide_a[i] = &S::as_simd_f64s(a[i]).0[..steps];
    }
    for j in 0..WIDTH {
        wide_b[j] = &S::as_simd_f64s(b[j]).0[..steps];
    }
    let mut sums = [[simd.splat_f64s(0.0); WIDTH]; 4];
    for step in 0..steps {
        for i in 0..4 {
            for j in 0..WIDTH {
                sums[i][j] = simd.mul_add_e_f64s(wide_a[i][step], wide_b[j][step], sums[i][j]);
            }
        }
    }
    let done = steps * S::F64_LANES;
    let mut out = [[0.0; WIDTH]; 4];
    for i in 0..4 {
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
    fn the_exponential_matches_the_standard_one() {
        let inputs: Vec<f64> = (0..70_001).map(|i| 3.0 - f64::from(i) / 100.0).collect();
        let mut values = inputs.clone();
        exponentiate(&mut values, 3.0);
        assert!(
            values
                .iter()
                .zip(&inputs)
                .all(|(value, x)| (value / (x - 3.0).exp() - 1.0).abs() < 1e-13)
        );
    }

    #[test]
    fn kernels_match_plain_loops_at_ragged_sizes() {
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
            let mut sum = vec![0.0; n];
            combine(
                &mut sum,
                &slices.iter().map(|x| (2.0, *x)).collect::<Vec<_>>(),
            );
            for (i, total) in sum.iter().enumerate() {
                assert!((total - 2.0 * slices.iter().map(|x| x[i]).sum::<f64>()).abs() < 1e-12);
            }
        }
    }
}
