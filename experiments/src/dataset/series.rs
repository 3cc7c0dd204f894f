//! Data from one window of a series of prices.

use std::path::Path;

use anyhow::Result;
use regweave::faer::{Mat, MatRef};
use regweave::{Autoregression, TableOptions, Training};
use regweave_io::{ReadOptions, read_table};

use super::{Dataset, rows_used};
use crate::config::Series;

/// The log-returns of one replication's window as Y, and those of the day before as X.
pub(super) fn window(
    series: &Series,
    path: &Path,
    test_rows: Option<usize>,
    replication: usize,
    replications: usize,
) -> Result<Dataset> {
    let prices = read_table(path, &ReadOptions::default())?;
    let responses = prices.names().into();
    let training = Training::of_series(
        prices.into_frame(),
        Autoregression::new(1, true),
        &TableOptions::default(),
    )?;
    let (x, y) = training.matrices();

    let rows = rows_used(series.train_rows, test_rows, x.nrows())?;
    let start = window_start(x.nrows() - rows, replication, replications);
    let x = without_jumps(x.subrows(start, rows), series.max_return);
    let y = without_jumps(y.subrows(start, rows), series.max_return);

    Ok(Dataset {
        responses,
        is_series: true,
        ..Dataset::plain(x, y, series.train_rows)
    })
}

/// The windows start at evenly spaced rows, from 0 to `last_start`. Replications count from 1.
fn window_start(last_start: usize, replication: usize, replications: usize) -> usize {
    last_start * (replication - 1) / (replications - 1).max(1)
}

/// A copy in which the returns beyond `max_return` in size are zero.
fn without_jumps(returns: MatRef<'_, f64>, max_return: Option<f64>) -> Mat<f64> {
    Mat::from_fn(returns.nrows(), returns.ncols(), |t, j| {
        let value = returns[(t, j)];
        let is_jump = max_return.is_some_and(|largest| value.abs() > largest);
        if is_jump { 0.0 } else { value }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_spread_from_the_first_row_to_the_last_start() {
        let starts = [1, 2, 3].map(|replication| window_start(100, replication, 3));
        assert_eq!(starts, [0, 50, 100]);
        assert_eq!(window_start(100, 1, 1), 0);
    }
}
