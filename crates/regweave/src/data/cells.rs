//! The storages of X that are smaller than doubles, and the kernels that read their columns.

use std::borrow::Cow;

use crate::linalg::vectorized;

/// The entries of a matrix.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Cells<'a> {
    /// Single precision, and whether the values run column by column.
    Singles(Cow<'a, [f32]>, bool),
    /// Signed bytes, likewise.
    Signed(Cow<'a, [i8]>, bool),
    /// Unsigned bytes, likewise.
    Unsigned(Cow<'a, [u8]>, bool),
    /// Two bits a genotype, as in the body of a PLINK 1 `.bed` file. A genotype counts the first allele.
    Genotypes(Cow<'a, [u8]>),
    /// Compressed sparse columns. Entries at the same place add up.
    Sparse {
        /// Where each column's entries start, and where the last one's end.
        starts: Vec<usize>,
        /// The row of each entry.
        rows: Cow<'a, [i32]>,
        /// The value of each entry.
        values: Cow<'a, [f64]>,
    },
}

/// The count that each two-bit code of a genotype stands for.
pub(super) const COUNTS: [f64; 4] = [2.0, f64::NAN, 1.0, 0.0];

/// The four genotypes of each byte.
static GENOTYPES: [[f64; 4]; 256] = {
    let (mut table, mut at) = ([[0.0; 4]; 256], 0);
    while at < 1024 {
        table[at / 4][at % 4] = COUNTS[((at / 4) >> (2 * (at % 4))) & 3];
        at += 1;
    }
    table
};

/// A column of genotypes that is still at two bits each.
pub(super) struct Packed<'a> {
    pub bytes: &'a [u8],
    /// The value that each code is read as.
    pub levels: [f64; 4],
}

impl Packed<'_> {
    /// Writes what `convert` makes of each value from row `start` on, which must be a multiple of 4.
    #[inline(always)]
    pub fn unpack(&self, start: usize, convert: impl Fn(f64) -> f32, out: &mut [f32]) {
        let (bytes, levels) = (&self.bytes[start / 4..], self.levels.map(convert));
        let pairs: [[f32; 2]; 16] =
            std::array::from_fn(|codes| [levels[codes & 3], levels[codes >> 2]]);
        let (fours, rest) = out.as_chunks_mut::<4>();
        for (out, &byte) in fours.iter_mut().zip(bytes) {
            out[..2].copy_from_slice(&pairs[usize::from(byte & 15)]);
            out[2..].copy_from_slice(&pairs[usize::from(byte >> 4)]);
        }
        for (at, out) in rest.iter_mut().enumerate() {
            *out = levels[usize::from(bytes[fours.len()] >> (2 * at) & 3)];
        }
    }
}

fn widen<T: Copy + Into<f64>>(
    values: &[T],
    by_columns: bool,
    (rows, width): (usize, usize),
    columns: &[usize],
    out: &mut [&mut [f64]],
) {
    if by_columns {
        for (out, j) in out.iter_mut().zip(columns) {
            vectorized(
                #[inline(always)]
                || {
                    out.iter_mut()
                        .zip(&values[j * rows..][..rows])
                        .for_each(|(out, &value)| *out = value.into())
                },
            );
        }
        return;
    }
    // A few rows at a time stay in the cache while each column takes its values from them.
    for (block, lines) in values.chunks(16 * width).enumerate() {
        for (out, &j) in out.iter_mut().zip(columns) {
            out[16 * block..]
                .iter_mut()
                .zip(lines[j..].iter().step_by(width))
                .for_each(|(out, &value)| *out = value.into());
        }
    }
}

impl Cells<'_> {
    /// Whether they are those of a matrix of this shape.
    pub(super) fn suit(&self, (height, width): (usize, usize)) -> bool {
        match self {
            Self::Singles(values, _) => Some(values.len()) == height.checked_mul(width),
            Self::Signed(values, _) => Some(values.len()) == height.checked_mul(width),
            Self::Unsigned(values, _) => Some(values.len()) == height.checked_mul(width),
            Self::Genotypes(bytes) => Some(bytes.len()) == height.div_ceil(4).checked_mul(width),
            Self::Sparse {
                starts,
                rows,
                values,
            } => {
                starts.len() == width + 1
                    && starts.is_sorted()
                    && starts[width] <= rows.len().min(values.len())
                    && rows
                        .iter()
                        .all(|&row| usize::try_from(row).is_ok_and(|row| row < height))
            }
        }
    }

    /// Writes each of these columns to its slice of `out`.
    pub(super) fn read(&self, shape: (usize, usize), columns: &[usize], out: &mut [&mut [f64]]) {
        match self {
            Self::Singles(values, by_columns) => widen(values, *by_columns, shape, columns, out),
            Self::Signed(values, by_columns) => widen(values, *by_columns, shape, columns, out),
            Self::Unsigned(values, by_columns) => widen(values, *by_columns, shape, columns, out),
            Self::Genotypes(bytes) => {
                for (out, j) in out.iter_mut().zip(columns) {
                    let (bytes, (fours, rest)) = (
                        &bytes[j * shape.0.div_ceil(4)..][..shape.0.div_ceil(4)],
                        out.as_chunks_mut::<4>(),
                    );
                    rest.copy_from_slice(
                        &GENOTYPES[usize::from(bytes[bytes.len() - 1])][..rest.len()],
                    );
                    vectorized(
                        #[inline(always)]
                        || {
                            fours
                                .iter_mut()
                                .zip(bytes)
                                .for_each(|(out, &byte)| *out = GENOTYPES[usize::from(byte)])
                        },
                    );
                }
            }
            Self::Sparse {
                starts,
                rows,
                values,
            } => {
                for (out, &j) in out.iter_mut().zip(columns) {
                    out.fill(0.0);
                    (starts[j]..starts[j + 1]).for_each(|at| out[rows[at] as usize] += values[at]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unpacking_any_run_of_rows_matches_reading_the_column() {
        let bytes: Vec<u8> = (0..=255).collect();
        let mut column = vec![0.0; 1024];
        Cells::Genotypes((&bytes).into()).read((1024, 1), &[0], &mut [&mut column]);
        let convert = |count: f64| if count.is_nan() { -1.0 } else { count as f32 };
        for rows in [0..1024, 0..1, 8..110, 400..1023] {
            let mut out = vec![f32::NAN; rows.len()];
            Packed {
                bytes: &bytes,
                levels: COUNTS,
            }
            .unpack(rows.start, convert, &mut out);
            assert_eq!(
                out,
                column[rows]
                    .iter()
                    .copied()
                    .map(convert)
                    .collect::<Vec<_>>()
            );
        }
    }
}
