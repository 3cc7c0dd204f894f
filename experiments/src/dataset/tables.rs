//! Data from two tables, whose rows are split at random into training and test rows.

use std::path::Path;

use anyhow::Result;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use regweave::faer::{ColRef, Mat, MatRef};
use regweave::{TableOptions, Training};
use regweave_io::{ReadOptions, Table, join, read_table};

use super::{Dataset, rows_used};
use crate::config::Files;
use crate::summary::mean;

pub(super) fn split(
    files: &Files,
    x_path: &Path,
    y_path: &Path,
    test_rows: Option<usize>,
    seed: u64,
) -> Result<Dataset> {
    let mut options = ReadOptions::default();
    options.transpose = files.transpose;
    let mut x = read_table(x_path, &options)?;
    let mut y = read_table(y_path, &options)?;
    join(&mut x, &mut y, false)?;

    if let Some(count) = files.top_predictors {
        keep_most_variable(&mut x, count);
    }
    if let Some(count) = files.top_responses {
        keep_most_variable(&mut y, count);
    }

    let responses = y.names().into();
    let training = Training::new(x.into_frame(), y.into_frame(), &TableOptions::default())?;
    let (x, y) = training.matrices();

    let mut rows: Vec<usize> = (0..x.nrows()).collect();
    rows.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    rows.truncate(rows_used(files.train_rows, test_rows, rows.len())?);
    let x = rows_of(x, &rows);
    let mut y = rows_of(y, &rows);

    if files.scale_responses {
        scale_by_training_rows(&mut y, files.train_rows);
    }
    Ok(Dataset {
        responses,
        ..Dataset::plain(x, y, files.train_rows)
    })
}

fn rows_of(matrix: MatRef<'_, f64>, rows: &[usize]) -> Mat<f64> {
    Mat::from_fn(rows.len(), matrix.ncols(), |i, j| matrix[(rows[i], j)])
}

/// Divides each column by its standard deviation on the training rows, unless that is zero.
fn scale_by_training_rows(y: &mut Mat<f64>, train_rows: usize) {
    for mut column in y.col_iter_mut() {
        let training: Vec<f64> = column.as_ref().iter().copied().take(train_rows).collect();
        let deviation = standard_deviation(&training);
        if deviation > 0.0 {
            column /= deviation;
        }
    }
}

fn standard_deviation(values: &[f64]) -> f64 {
    let center = mean(values);
    let squares: Vec<f64> = values
        .iter()
        .map(|value| (value - center).powi(2))
        .collect();
    mean(&squares).sqrt()
}

/// Keeps the columns of largest median absolute deviation.
fn keep_most_variable(table: &mut Table, count: usize) {
    let spreads: Vec<f64> = table
        .matrix()
        .col_iter()
        .map(median_absolute_deviation)
        .collect();

    let mut order: Vec<usize> = (0..spreads.len()).collect();
    order.sort_by(|&a, &b| spreads[b].total_cmp(&spreads[a]));
    order.truncate(count);
    table.keep_columns(&order);
}

fn median_absolute_deviation(column: ColRef<'_, f64>) -> f64 {
    let center = median(column.iter().copied().collect());
    median(column.iter().map(|value| (value - center).abs()).collect())
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    let lower = values[(values.len() - 1) / 2];
    let upper = values[values.len() / 2];
    (lower + upper) / 2.0
}

#[cfg(test)]
mod tests {
    use regweave::faer::mat;

    use super::*;

    #[test]
    fn the_median_of_an_even_count_lies_between_the_middle_two() {
        assert_eq!(median(vec![9.0, 1.0, 2.0]), 2.0);
        assert_eq!(median(vec![9.0, 1.0, 2.0, 4.0]), 3.0);
    }

    #[test]
    fn scaling_ignores_the_test_rows_and_spares_a_constant() {
        let mut y = mat![[-2.0, 5.0], [2.0, 5.0], [100.0, 7.0]];
        scale_by_training_rows(&mut y, 2);
        assert_eq!(y, mat![[-1.0, 5.0], [1.0, 5.0], [50.0, 7.0]]);
    }
}
