//! Vector kernels on columns that lie anywhere in memory, with instructions picked at run time.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::Arch;

/// Runs `body` compiled for the widest vector instructions at hand. It must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<T>(body: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(body)
}

/// `y += a * x`.
#[inline]
pub fn axpy(y: &mut [f64], a: f64, x: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (y, x) in y.iter_mut().zip(x) {
                *y += a * x;
            }
        },
    );
}

/// `y += Σ a * x` over `terms`, four at a time so that `y` is read less often.
pub fn combine(y: &mut [f64], terms: &[(f64, &[f64])]) {
    let (fours, rest) = terms.as_chunks::<4>();
    vectorized(
        #[inline(always)]
        || {
            for &[(a, p), (b, q), (c, r), (d, s)] in fours {
                for ((((y, p), q), r), s) in y.iter_mut().zip(p).zip(q).zip(r).zip(s) {
                    *y += (a * p + b * q) + (c * r + d * s);
                }
            }
        },
    );

    for &(a, x) in rest {
        axpy(y, a, x);
    }
}

/// The largest value, or 0 if none is positive. Eight running maxima vectorise, and one does not.
pub fn largest(values: &[f64]) -> f64 {
    let (eights, rest) = values.as_chunks::<8>();
    let parts = eights.iter().fold([0.0; 8], |parts, next| {
        std::array::from_fn(|i| larger(parts[i], next[i]))
    });
    parts.iter().chain(rest).copied().fold(0.0, larger)
}

/// The larger of two values. Unlike `f64::max` it need not skip a NaN in `a`, so it is one instruction.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The least exponent that [`exponentiate`] takes. Its exponential is still a normal double.
const LEAST_EXPONENT: f64 = -700.0;
/// The bits of a double that lie below its exponent.
const MANTISSA_BITS: u32 = 52;
/// Adding this rounds a number to an integer, which is left in the low bits.
const ROUNDER: f64 = 1.5 * (1_u64 << MANTISSA_BITS) as f64;
/// The first coefficients 1/i! of the exponential's series.
const TAYLOR: [f64; 12] = {
    let mut terms = [1.0; 12];
    let mut i = 1;
    while i < terms.len() {
        terms[i] = terms[i - 1] / i as f64;
        i += 1;
    }
    terms
};

/// Replaces each value x by exp(x − `shift`). No value may exceed `shift`, and results below e⁻⁷⁰⁰
/// are raised to that. The loop has no call or branch, so it vectorises; its relative error is below
/// 10⁻¹³.
pub fn exponentiate(values: &mut [f64], shift: f64) {
    vectorized(
        #[inline(always)]
        || {
            for value in values {
                *value = exp(larger(LEAST_EXPONENT, *value - shift));
            }
        },
    );
}

/// Computes eˣ as 2ᵏeʳ, where k is the integer nearest to x / ln 2.
#[inline(always)]
fn exp(x: f64) -> f64 {
    let rounded = x * LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let series = exp_near_zero(x - k * LN_2);

    // Adding k to the bits of the exponent multiplies by 2ᵏ.
    let k_as_exponent = rounded.to_bits() << MANTISSA_BITS;
    f64::from_bits(series.to_bits().wrapping_add(k_as_exponent))
}

/// The series of eʳ by Estrin's scheme, which has a shorter chain of dependent operations than Horner's.
#[inline(always)]
fn exp_near_zero(r: f64) -> f64 {
    let r2 = r * r;
    let r4 = r2 * r2;
    four_terms(0, r, r2) + r4 * (four_terms(4, r, r2) + r4 * four_terms(8, r, r2))
}

/// The cubic in `r` whose coefficients are those of the series from `first` on.
#[inline(always)]
fn four_terms(first: usize, r: f64, r2: f64) -> f64 {
    let low = TAYLOR[first] + TAYLOR[first + 1] * r;
    let high = TAYLOR[first + 2] + TAYLOR[first + 3] * r;
    low + high * r2
}

/// Replaces each value x by `factor` times ln x. The values must be positive and normal. The loop
/// vectorises, and its relative error is below 10⁻¹¹.
pub fn logarithm(values: &mut [f64], factor: f64) {
    vectorized(
        #[inline(always)]
        || {
            for value in values {
                *value = factor * ln(*value);
            }
        },
    );
}

/// Writes x as 2ᵏm, with m between √½ and √2. Then ln m is 2 artanh(s), where s = (m − 1)/(m + 1).
#[inline(always)]
fn ln(x: f64) -> f64 {
    const BIAS: u64 = 1023;
    let offset = 1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits();
    let biased_k = (x.to_bits() + offset) >> MANTISSA_BITS;
    let k = f64::from_bits(ROUNDER.to_bits() + biased_k) - (ROUNDER + BIAS as f64);
    let m = f64::from_bits(x.to_bits() + (BIAS << MANTISSA_BITS) - (biased_k << MANTISSA_BITS));

    let s = (m - 1.0) / (m + 1.0);
    let s2 = s * s;
    let s4 = s2 * s2;
    let low = (1.0 + s2 * (1.0 / 3.0)) + s4 * (1.0 / 5.0 + s2 * (1.0 / 7.0));
    let high = (1.0 / 9.0 + s2 * (1.0 / 11.0)) + s4 * (1.0 / 13.0);
    k * LN_2 + 2.0 * s * (low + s4 * s4 * high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponential_matches_the_standard_one() {
        let inputs: Vec<f64> = (0..70_001).map(|i| 3.0 - f64::from(i) / 100.0).collect();
        let mut values = inputs.clone();
        exponentiate(&mut values, 3.0);

        for (value, x) in values.iter().zip(&inputs) {
            assert!((value / (x - 3.0).exp() - 1.0).abs() < 1e-13);
        }
    }

    #[test]
    fn the_logarithm_matches_the_standard_one() {
        let inputs: Vec<f64> = (-9_000..9_000).map(|i| 1.003_f64.powi(i)).collect();
        let mut values = inputs.clone();
        logarithm(&mut values, -2.0);

        for (value, x) in values.iter().zip(&inputs) {
            assert!((value + 2.0 * x.ln()).abs() <= 2e-11 * x.ln().abs(), "{x}");
        }
    }

    #[test]
    fn combining_matches_a_plain_sum_at_ragged_sizes() {
        for (n, count) in [(1, 1), (7, 3), (37, 5), (1100, 9)] {
            let columns: Vec<Vec<f64>> = (0..count)
                .map(|j| (0..n).map(|i| ((i * 7 + j * 13) as f64).sin()).collect())
                .collect();
            let terms: Vec<(f64, &[f64])> = columns.iter().map(|x| (2.0, x.as_slice())).collect();

            let mut sum = vec![0.0; n];
            combine(&mut sum, &terms);
            for (i, total) in sum.iter().enumerate() {
                assert!((total - 2.0 * columns.iter().map(|x| x[i]).sum::<f64>()).abs() < 1e-12);
            }
        }
    }
}
