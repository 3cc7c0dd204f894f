//! The eigenvectors of XXᵀ, in which copies of a column count as often as they occur.

use std::ops::Range;

use faer::{Mat, MatRef};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::data::Standardized;
use crate::error::{Error, Result};
use crate::linalg::{
    add_outer_product, cross_product, eigen, product, product_single, to_double, to_single,
};

/// An eigenvalue below this share of the largest is lost in rounding.
const NEGLIGIBLE: f64 = 1e-11;

/// The columns that are added to XXᵀ at a time.
const KERNEL_BATCH: usize = 1024;

pub(super) struct Directions {
    /// The eigenvalues, largest first.
    pub values: Vec<f64>,
    /// Their eigenvectors, as columns.
    pub vectors: Mat<f64>,
}

/// Every direction that X spans. The smaller of XXᵀ and XᵀX is decomposed.
pub(super) fn all_directions(x: &Standardized<'_>) -> Result<Directions> {
    let rows = x.sample.train.len();
    if x.len() < rows {
        return left_singular(weighted_columns(x, 0..x.len()).as_ref());
    }

    let counted = |tile| scaled_by_copies(x, tile, |copies| copies);
    if let Some(kernel) = x.chained_combinations(rows, counted)? {
        return significant(kernel.as_ref());
    }

    let mut kernel = Mat::zeros(rows, rows);
    for start in (0..x.len()).step_by(KERNEL_BATCH) {
        x.sample.data.monitor.poll()?;
        let batch = weighted_columns(x, start..x.len().min(start + KERNEL_BATCH));
        add_outer_product(kernel.as_mut(), batch.as_ref());
    }
    significant(kernel.as_ref())
}

/// A factor that keeps the products of columns within the range of single precision, even if they
/// are not standardised.
fn safe_factor(x: &Standardized<'_>) -> f64 {
    x.sample.typical_spread() / x.sample.largest_spread()
}

/// Approximations to the leading `count` directions, by subspace iteration from a fixed random
/// start. The subspace is found in single precision, whose rounding is far below the error of the
/// iteration itself. Its basis and its eigenvalues are computed in double precision.
pub(super) fn leading_directions(x: &Standardized<'_>, count: usize) -> Result<Directions> {
    let first = span(x, count, &|start, tile| {
        let mut rng = ChaCha8Rng::seed_from_u64(start as u64);
        Mat::from_fn(tile.ncols(), count, |_, _| {
            (rng.random::<f64>() - 0.5) as f32
        })
    })?;
    let first = to_single(&first, 1.0);
    let basis = span(x, count, &|_, tile| {
        product_single(tile.transpose(), first.as_ref())
    })?;

    let size = basis.ncols();
    let kernel_in_basis = x.sum_over_tiles(x.len(), (size, size), |columns| {
        let projected = product(weighted_columns(x, columns).transpose(), basis.as_ref());
        cross_product(projected.as_ref(), 1.0)
    })?;
    let Directions {
        values,
        vectors: rotation,
    } = significant(kernel_in_basis.as_ref())?;

    Ok(Directions {
        values,
        vectors: product(basis.as_ref(), rotation.as_ref()),
    })
}

/// An orthonormal basis for XB, where B has at most `count` columns. `weights` gives the rows of B
/// for a tile of X, from the tile's first column and its values. B is never held whole, because it
/// can be far larger than X itself.
fn span(
    x: &Standardized<'_>,
    count: usize,
    weights: &(dyn Fn(usize, &Mat<f32>) -> Mat<f32> + Sync),
) -> Result<Mat<f64>> {
    let rows = x.sample.train.len();
    let factor = safe_factor(x);
    let mut vectors = x.sum_over_tiles(x.len(), (rows, count), |columns| {
        let tile = to_single(&weighted_columns(x, columns.clone()), factor);
        let mut part = product_single(tile.as_ref(), weights(columns.start, &tile).as_ref());
        part.resize_with(rows, count, |_, _| 0.0);
        to_double(&part)
    })?;

    // Rounding has let a little of the fixed directions in.
    let fixed = x.fixed.as_ref();
    vectors -= product(fixed, product(fixed.transpose(), vectors.as_ref()).as_ref());

    // Orthogonalising twice removes the rounding of the first time.
    let once = left_singular(vectors.as_ref())?.vectors;
    Ok(left_singular(once.as_ref())?.vectors)
}

/// These columns, each times the square root of the number of its copies.
pub(super) fn weighted_columns(x: &Standardized<'_>, columns: Range<usize>) -> Mat<f64> {
    scaled_by_copies(x, columns, f64::sqrt)
}

/// These columns, each times a function of the number of its copies, which must leave 1 as it is.
fn scaled_by_copies(
    x: &Standardized<'_>,
    columns: Range<usize>,
    weight_of: fn(f64) -> f64,
) -> Mat<f64> {
    let mut tile = x.columns(columns.clone());
    for (values, column) in tile.col_iter_mut().zip(columns) {
        let copies = x.copies(column).len();
        if copies > 1 {
            let weight = weight_of(copies as f64);
            for value in values.iter_mut() {
                *value *= weight;
            }
        }
    }
    tile
}

/// The eigenvectors of AAᵀ for a tall A, from those of AᵀA.
fn left_singular(tall: MatRef<'_, f64>) -> Result<Directions> {
    let Directions {
        values,
        vectors: mut right,
    } = significant(cross_product(tall, 1.0).as_ref())?;
    for (mut column, value) in right.col_iter_mut().zip(&values) {
        column /= value.sqrt();
    }

    Ok(Directions {
        values,
        vectors: product(tall, right.as_ref()),
    })
}

/// The directions of a symmetric matrix whose eigenvalues are not lost in rounding. Only its lower
/// triangle is read.
fn significant(matrix: MatRef<'_, f64>) -> Result<Directions> {
    let Some((mut values, mut vectors)) = eigen(matrix) else {
        let cause = "the products of the predictors overflow; rescale the columns";
        return Err(Error::Shape(cause.into()));
    };

    let count = values
        .iter()
        .take_while(|&&value| value > NEGLIGIBLE * values[0])
        .count();
    values.truncate(count);
    vectors.truncate(vectors.nrows(), count);
    Ok(Directions { values, vectors })
}
