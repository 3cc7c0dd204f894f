//! A compact estimate of the errors' correlation, which does not assume that it is sparse.

use faer::Mat;

use crate::linalg::{cross_product, dot, eigen, product};

/// The most directions that a model stores.
const MOST_DIRECTIONS: usize = 150;

/// With many responses it stores about this many numbers, and [`SPARE_DIRECTIONS`] more directions.
const MOST_NUMBERS: usize = 100_000;
const SPARE_DIRECTIONS: usize = 10;

/// A direction with a smaller eigenvalue is only rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// A shorter column is taken to be zero, because its square would underflow.
const SHORTEST: f64 = 1e-150;

/// With more rows than this for each response, the correlations are known well, and a factor model
/// would only blur them. Its share then falls from a half.
const AMPLE_ROWS: f64 = 5.0;

/// The identity always keeps this weight, so that the estimate can be inverted.
const LEAST_SHRINKAGE: f64 = 0.01;

/// Scales each column to a length of 1, unless it is zero.
pub(super) fn normalize_columns(values: &mut Mat<f64>) {
    for mut column in values.col_iter_mut() {
        let length = column.as_ref().norm_l2();
        column *= if length > SHORTEST { 1.0 / length } else { 0.0 };
    }
}

/// A matrix F such that FFᵀ, with its diagonal raised to 1, is a weighted mean of the shrunk
/// correlation of the errors and of a factor model's. Their columns must have a length of 1.
pub(super) fn directions(errors: &Mat<f64>) -> Mat<f64> {
    let (rows, responses) = errors.shape();
    let is_wide = responses > rows;
    let tall = if is_wide {
        errors.transpose()
    } else {
        errors.as_ref()
    };
    let (values, vectors) = match eigen(cross_product(tall, 1.0).as_ref()) {
        Some(decomposition) if responses > 1 => decomposition,
        _ => return Mat::zeros(responses, 0),
    };

    let most = MOST_DIRECTIONS.min(MOST_NUMBERS / responses + SPARE_DIRECTIONS);
    let count = values
        .iter()
        .take(most)
        .take_while(|&&value| value > NEGLIGIBLE)
        .count();
    let leading = vectors.subcols(0, count);
    let vectors = if is_wide {
        product(errors.transpose(), leading)
    } else {
        leading.to_owned()
    };

    let kept = 1.0 - shrinkage(errors, dot(&values, &values));
    let factor_share = (0.5 * AMPLE_ROWS * responses as f64 / rows as f64).min(0.5);
    let weights: Vec<f64> = (0..count)
        .map(|index| {
            let of_factor = factor_variance(&values, index, rows, responses);
            let variance = (1.0 - factor_share) * kept * values[index] + factor_share * of_factor;
            let squared_length = if is_wide { values[index] } else { 1.0 };
            (variance / squared_length).sqrt()
        })
        .collect();

    // A direction has no sign of its own, so its first entry is made positive.
    Mat::from_fn(responses, count, |k, index| {
        vectors[(k, index)] * weights[index] * vectors[(0, index)].signum()
    })
}

/// What a factor model keeps of an eigenvalue: the part above the noise of those after it.
fn factor_variance(values: &[f64], index: usize, rows: usize, responses: usize) -> f64 {
    let later = values[index + 1..].iter().sum::<f64>() / (responses - index - 1).max(1) as f64;
    let edge_of_noise = (1.0 + (responses as f64 / rows as f64).sqrt()).powi(2);

    let stands_out = values[index] > edge_of_noise * later && 2 * index < responses;
    if stands_out {
        values[index] - later * edge_of_noise.sqrt()
    } else {
        0.0
    }
}

/// Ledoit and Wolf's weight on the identity. `squares` is the sum of the squared entries of the
/// errors' correlation matrix.
fn shrinkage(errors: &Mat<f64>, squares: f64) -> f64 {
    let mut row_squares = vec![0.0; errors.nrows()];
    let mut fourth_powers = 0.0;
    for column in errors.col_iter() {
        for (sum, value) in row_squares.iter_mut().zip(column.iter()) {
            *sum += value * value;
        }
        fourth_powers += column.iter().map(|value| value.powi(4)).sum::<f64>();
    }

    let off_diagonal = (squares - row_squares.iter().sum::<f64>()).max(1e-12);
    let of_sampling =
        dot(&row_squares, &row_squares) - fourth_powers - off_diagonal / errors.nrows() as f64;
    (of_sampling / off_diagonal).clamp(LEAST_SHRINKAGE, 1.0)
}
