//! The training and test rows of a cell, simulated or read from files.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use regweave::faer::{Mat, MatRef};
use regweave::{Autoregression, TableOptions, Training};
use regweave_io::{ReadOptions, Table, join, read_table};

use crate::cell::Cell;
use crate::config::{Config, DataEntry, Files, Planted, Series, Source};
use crate::planted::{plant, simulated_genotypes};
use crate::summary::mean;

pub(crate) struct Truth {
    /// (predictor, response, value).
    pub coefficients: Vec<(usize, usize, f64)>,
    pub precision: Mat<f64>,
}

/// The training rows come first.
pub(crate) struct Dataset {
    x: Mat<f64>,
    y: Mat<f64>,
    train_rows: usize,
    pub responses: Vec<String>,
    pub truth: Option<Truth>,
    /// Whether tuning must keep the rows' order.
    pub is_series: bool,
    /// Whether the truth is a few causes among standardised genotypes.
    pub is_planted: bool,
    /// Whether simulated genotypes stand in for a file that is absent.
    pub is_stand_in: bool,
}

/// The files that an entry reads.
pub(crate) fn inputs(config: &Config, entry: &DataEntry, data_dir: &Path) -> Vec<PathBuf> {
    match entry.source() {
        Source::Simulated(_) => Vec::new(),
        Source::Planted(planted) => planted
            .genotypes
            .iter()
            .map(|file| data_dir.join(file))
            .filter(|path| path.exists())
            .collect(),
        Source::Files(files) => vec![data_dir.join(&files.x), data_dir.join(&files.y)],
        Source::Series(series) => vec![config.path.with_file_name(&series.prices)],
    }
}

/// If the config needs files that are not there: which, in what layout, and from where.
pub fn missing_files(config: &Config, data_dir: &Path) -> Option<String> {
    config.data.iter().find_map(|entry| {
        let absent = inputs(config, entry, data_dir)
            .into_iter()
            .filter(|path| !path.exists());
        let absent: Vec<String> = absent.map(|path| path.display().to_string()).collect();
        let advice = entry.files.as_ref().map_or(String::new(), |files| {
            let layout = if files.transpose {
                "features in rows and samples in columns"
            } else {
                "samples in rows"
            };
            format!(
                " (set the folder with --data-dir), with {layout}. {}",
                files.source.trim()
            )
        });
        (!absent.is_empty()).then(|| format!("needs {}{advice}", absent.join(" and ")))
    })
}

/// A file of genotypes that the config names and that is absent, so that simulated ones stand in for it.
pub fn stand_ins(config: &Config, data_dir: &Path) -> Option<PathBuf> {
    let files = config
        .data
        .iter()
        .filter_map(|entry| entry.planted.as_ref()?.genotypes.as_ref());
    files
        .map(|file| data_dir.join(file))
        .find(|path| !path.exists())
}

/// About the most memory that a cell takes.
pub(crate) fn memory(config: &Config, cell: &Cell, data_dir: &Path) -> u64 {
    let entry = &cell.data.entry;
    let Source::Simulated(recipe) = entry.source() else {
        let size = |path: PathBuf| path.metadata().map_or(0, |metadata| metadata.len());
        return 100
            * inputs(config, entry, data_dir)
                .into_iter()
                .map(size)
                .sum::<u64>()
                .min(1 << 22);
    };
    let (n, d, m) = (recipe.rows, recipe.predictors, recipe.responses);
    let fit = regweave::memory_needed(n, d, m, &cell.method.entry.options).unwrap_or(0);
    fit + 8 * (n + entry.test_rows.unwrap_or(n)) as u64 * (d + m) as u64
}

fn rows_of(matrix: MatRef<'_, f64>, rows: &[usize]) -> Mat<f64> {
    Mat::from_fn(rows.len(), matrix.ncols(), |i, j| matrix[(rows[i], j)])
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// Keeps the columns of largest median absolute deviation.
fn keep_most_variable(table: &mut Table, count: usize) {
    let spread = |column: regweave::faer::ColRef<'_, f64>| {
        let center = median(column.iter().copied().collect());
        median(column.iter().map(|value| (value - center).abs()).collect())
    };
    let spreads: Vec<f64> = table.matrix().col_iter().map(spread).collect();
    let mut order: Vec<usize> = (0..spreads.len()).collect();
    order.sort_by(|&a, &b| spreads[b].total_cmp(&spreads[a]));
    order.truncate(count);
    table.keep_columns(&order);
}

/// The training and test rows together, given how many rows there are.
fn rows_used(train: usize, test: Option<usize>, available: usize) -> Result<usize> {
    let needed = train.saturating_add(test.unwrap_or(1));
    ensure!(
        needed <= available,
        "train_rows and test_rows need {needed} rows, and the data has {available}"
    );
    Ok(test.map_or(available, |_| needed))
}

impl Dataset {
    pub fn new(config: &Config, cell: &Cell, data_dir: &Path) -> Result<Self> {
        let (entry, paths) = (&cell.data.entry, inputs(config, &cell.data.entry, data_dir));
        match entry.source() {
            Source::Files(files) => Self::split(files, &paths, entry.test_rows, cell.seed),
            Source::Series(series) => Self::window(
                series,
                &paths[0],
                entry.test_rows,
                cell.replication,
                config.replications,
            ),
            Source::Planted(planted) => {
                Self::planted(planted, paths.first(), entry.test_rows, cell.seed)
            }
            Source::Simulated(recipe) => {
                let mut whole = recipe.clone();
                whole.rows += entry.test_rows.unwrap_or(recipe.rows);
                let problem = whole.generate(cell.seed)?;
                let truth = Some(Truth {
                    coefficients: problem.coefficients,
                    precision: problem.precision,
                });
                Ok(Self {
                    truth,
                    ..Self::of(problem.x, problem.y, recipe.rows)
                })
            }
        }
    }

    fn of(x: Mat<f64>, y: Mat<f64>, train_rows: usize) -> Self {
        let responses = (1..=y.ncols()).map(|k| format!("y{k}")).collect();
        Self {
            x,
            y,
            train_rows,
            responses,
            truth: None,
            is_series: false,
            is_planted: false,
            is_stand_in: false,
        }
    }

    fn planted(
        recipe: &Planted,
        path: Option<&PathBuf>,
        test_rows: Option<usize>,
        seed: u64,
    ) -> Result<Self> {
        let rows = recipe.rows + test_rows.unwrap_or(0);
        let (x, y, coefficients, precision) = match path {
            Some(path) => plant(
                recipe,
                read_table(path, &ReadOptions::default())?.matrix(),
                rows,
                seed,
            ),
            None => plant(recipe, simulated_genotypes(rows).as_ref(), rows, seed),
        }?;
        let (truth, is_stand_in) = (
            Some(Truth {
                coefficients,
                precision,
            }),
            path.is_none() && recipe.genotypes.is_some(),
        );
        Ok(Self {
            truth,
            is_planted: true,
            is_stand_in,
            ..Self::of(x, y, recipe.rows)
        })
    }

    fn split(
        files: &Files,
        paths: &[PathBuf],
        test_rows: Option<usize>,
        seed: u64,
    ) -> Result<Self> {
        let mut options = ReadOptions::default();
        options.transpose = files.transpose;
        let (mut x, mut y) = (
            read_table(&paths[0], &options)?,
            read_table(&paths[1], &options)?,
        );
        join(&mut x, &mut y, false)?;
        files
            .top_predictors
            .inspect(|&count| keep_most_variable(&mut x, count));
        files
            .top_responses
            .inspect(|&count| keep_most_variable(&mut y, count));
        let responses = y.names().into();
        let training = Training::new(x.into_frame(), y.into_frame(), &TableOptions::default())?;
        let (x, y) = training.matrices();
        let mut rows: Vec<usize> = (0..x.nrows()).collect();
        rows.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        rows.truncate(rows_used(files.train_rows, test_rows, rows.len())?);
        let mut y = rows_of(y, &rows);
        for mut column in y.col_iter_mut().filter(|_| files.scale_responses) {
            let values: Vec<f64> = column
                .as_ref()
                .iter()
                .copied()
                .take(files.train_rows)
                .collect();
            let center = mean(&values);
            let deviation = mean(
                &values
                    .iter()
                    .map(|value| (value - center).powi(2))
                    .collect::<Vec<_>>(),
            )
            .sqrt();
            column /= if deviation > 0.0 { deviation } else { 1.0 };
        }
        Ok(Self {
            responses,
            ..Self::of(rows_of(x, &rows), y, files.train_rows)
        })
    }

    fn window(
        series: &Series,
        path: &Path,
        test_rows: Option<usize>,
        number: usize,
        count: usize,
    ) -> Result<Self> {
        let table = read_table(path, &ReadOptions::default())?;
        let responses = table.names().into();
        let training = Training::of_series(
            table.into_frame(),
            Autoregression::new(1, true),
            &TableOptions::default(),
        )?;
        let (x, y) = training.matrices();
        let rows = rows_used(series.train_rows, test_rows, x.nrows())?;
        let start = (x.nrows() - rows) * (number - 1) / (count - 1).max(1);
        let is_jump = |value: f64| {
            series
                .max_return
                .is_some_and(|largest| value.abs() > largest)
        };
        let [x, y] = [x, y].map(|returns| {
            let window = returns.subrows(start, rows);
            Mat::from_fn(rows, window.ncols(), |t, j| {
                if is_jump(window[(t, j)]) {
                    0.0
                } else {
                    window[(t, j)]
                }
            })
        });
        Ok(Self {
            responses,
            is_series: true,
            ..Self::of(x, y, series.train_rows)
        })
    }

    /// X and Y of the training rows.
    pub fn train(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        (
            self.x.split_at_row(self.train_rows).0,
            self.y.split_at_row(self.train_rows).0,
        )
    }

    /// X and Y of the test rows.
    pub fn test(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        (
            self.x.split_at_row(self.train_rows).1,
            self.y.split_at_row(self.train_rows).1,
        )
    }
}
