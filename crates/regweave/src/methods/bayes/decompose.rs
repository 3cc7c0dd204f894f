//! The eigenvectors of XXᵀ, in which copies of a column count as often as they occur.

use std::ops::Range;

use faer::{Mat, MatRef};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::data::Standardized;
use crate::error::{Error, Result};
use crate::linalg::{cross_product, eigen, product};

/// An eigenvalue below this share of the largest is lost in rounding.
const NEGLIGIBLE: f64 = 1e-11;

/// Eigenvalues, largest first, and their eigenvectors on the training rows.
pub(super) type Directions = (Vec<f64>, Mat<f64>);

/// Every direction that X spans. The smaller of XXᵀ and XᵀX is decomposed.
pub(super) fn all_directions(x: &Standardized<'_>) -> Result<Directions> {
    let n = x.sample.train.len();
    if x.len() < n {
        return left_singular(weighted_columns(x, 0..x.len()).as_ref());
    }
    let mut kernel = Mat::zeros(n, n);
    for start in (0..x.len()).step_by(1024) {
        x.sample.data.monitor.poll()?;
        kernel += cross_product(
            weighted_columns(x, start..x.len().min(start + 1024)).transpose(),
            1.0,
        );
    }
    significant(kernel.as_ref())
}

/// Approximations to the leading `count` directions, by subspace iteration from a fixed random start.
pub(super) fn leading_directions(x: &Standardized<'_>, count: usize) -> Result<Directions> {
    let n = x.sample.train.len();
    // X is read a tile at a time, because `count` numbers for every predictor can be far more than X itself.
    let span = |weights: &(dyn Fn(usize, &Mat<f64>) -> Mat<f64> + Sync)| {
        let vectors = x.sum_over_tiles(x.len(), (n, count), |columns| {
            let tile = weighted_columns(x, columns.clone());
            let mut part = product(tile.as_ref(), weights(columns.start, &tile).as_ref());
            part.resize_with(n, count, |_, _| 0.0);
            part
        })?;
        // Orthogonalising twice removes the rounding of the first time.
        Ok::<_, Error>(left_singular(left_singular(vectors.as_ref())?.1.as_ref())?.1)
    };
    let first = span(&|start, tile| {
        let mut rng = ChaCha8Rng::seed_from_u64(start as u64);
        Mat::from_fn(tile.ncols(), count, |_, _| rng.random::<f64>() - 0.5)
    })?;
    let basis = span(&|_, tile| product(tile.transpose(), first.as_ref()))?;
    let squares = x.sum_over_tiles(x.len(), (basis.ncols(), basis.ncols()), |columns| {
        cross_product(
            product(weighted_columns(x, columns).transpose(), basis.as_ref()).as_ref(),
            1.0,
        )
    })?;
    let (values, rotation) = significant(squares.as_ref())?;
    Ok((values, product(basis.as_ref(), rotation.as_ref())))
}

fn weighted_columns(x: &Standardized<'_>, columns: Range<usize>) -> Mat<f64> {
    let mut tile = x.columns(columns.clone());
    for (column, j) in tile
        .col_iter_mut()
        .zip(columns)
        .filter(|(_, j)| x.copies(*j).len() > 1)
    {
        let weight = (x.copies(j).len() as f64).sqrt();
        column.iter_mut().for_each(|value| *value *= weight);
    }
    tile
}

/// The eigenvectors of AAᵀ for a tall A, from those of AᵀA.
fn left_singular(tall: MatRef<'_, f64>) -> Result<Directions> {
    let (values, mut right) = significant(cross_product(tall, 1.0).as_ref())?;
    right
        .col_iter_mut()
        .zip(&values)
        .for_each(|(mut column, value)| column /= value.sqrt());
    Ok((values, product(tall, right.as_ref())))
}

fn significant(matrix: MatRef<'_, f64>) -> Result<Directions> {
    let overflow =
        || Error::Shape("the products of the predictors overflow; rescale the columns".into());
    let (mut values, vectors) = eigen(matrix).ok_or_else(overflow)?;
    values.truncate(
        values
            .iter()
            .take_while(|&&value| value > NEGLIGIBLE * values[0])
            .count(),
    );
    let vectors = vectors.subcols(0, values.len()).to_owned();
    Ok((values, vectors))
}
