//! The training and test rows of a cell, simulated or read from files.

mod needs;
mod series;
mod tables;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use regweave::faer::{Mat, MatRef};
use regweave_datagen::Recipe;
use regweave_io::{ReadOptions, read_table};

pub(crate) use needs::{has_files, inputs, memory};
pub use needs::{missing_files, stand_ins};

use crate::cell::Cell;
use crate::config::{Config, Planted, Source};
use crate::planted::{independent_markers, plant, simulated_genotypes, usable_markers};

/// The W and Ω from which data were drawn.
pub(crate) struct Truth {
    /// (predictor, response, value).
    pub coefficients: Vec<(usize, usize, f64)>,
    pub precision: Mat<f64>,
}

/// The X and Y of one replication. The training rows come first, and the rest are the test rows.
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

impl Dataset {
    pub fn new(config: &Config, cell: &Cell, data_dir: &Path) -> Result<Self> {
        let entry = &cell.data.entry;
        let test_rows = entry.test_rows;
        let paths = inputs(config, entry, data_dir);

        match entry.source() {
            Source::Simulated(recipe) => Self::simulated(recipe, test_rows, cell.seed),
            Source::Planted(recipe) => Self::planted(recipe, paths.first(), test_rows, cell.seed),
            Source::Files(files) => {
                tables::split(files, &paths[0], &paths[1], test_rows, cell.seed)
            }
            Source::Series(series) => series::window(
                series,
                &paths[0],
                test_rows,
                cell.replication,
                config.replications,
            ),
            Source::Study(_) => bail!("a study has no training and test rows"),
        }
    }

    /// Data with numbered responses, of which nothing else is known.
    fn plain(x: Mat<f64>, y: Mat<f64>, train_rows: usize) -> Self {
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

    fn simulated(recipe: &Recipe, test_rows: Option<usize>, seed: u64) -> Result<Self> {
        let mut with_test_rows = recipe.clone();
        with_test_rows.rows += test_rows.unwrap_or(recipe.rows);
        let problem = with_test_rows.generate(seed)?;

        let truth = Truth {
            coefficients: problem.coefficients,
            precision: problem.precision,
        };
        Ok(Self {
            truth: Some(truth),
            ..Self::plain(problem.x, problem.y, recipe.rows)
        })
    }

    fn planted(
        recipe: &Planted,
        genotype_file: Option<&PathBuf>,
        test_rows: Option<usize>,
        seed: u64,
    ) -> Result<Self> {
        let rows = recipe.rows + test_rows.unwrap_or(0);
        let x = match (&recipe.markers, genotype_file) {
            (Some(markers), _) => independent_markers(markers, rows, seed),
            (None, Some(path)) => {
                let genotypes = read_table(path, &ReadOptions::default())?;
                usable_markers(genotypes.matrix(), rows)?
            }
            (None, None) => usable_markers(simulated_genotypes(rows)?.as_ref(), rows)?,
        };
        let planting = plant(recipe, x, seed)?;

        let truth = Truth {
            coefficients: planting.causes,
            precision: planting.precision,
        };
        Ok(Self {
            truth: Some(truth),
            is_planted: true,
            is_stand_in: genotype_file.is_none() && recipe.genotypes.is_some(),
            ..Self::plain(planting.x, planting.y, recipe.rows)
        })
    }

    /// X and Y of the training rows.
    pub fn train(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        let (x, _) = self.x.split_at_row(self.train_rows);
        let (y, _) = self.y.split_at_row(self.train_rows);
        (x, y)
    }

    /// X and Y of the test rows.
    pub fn test(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        let (_, x) = self.x.split_at_row(self.train_rows);
        let (_, y) = self.y.split_at_row(self.train_rows);
        (x, y)
    }
}

/// The number of training and test rows together. Without a number of test rows, all the rest are used, and
/// there must be at least one.
fn rows_used(train: usize, test: Option<usize>, available: usize) -> Result<usize> {
    let needed = train.saturating_add(test.unwrap_or(1));
    ensure!(
        needed <= available,
        "train_rows and test_rows need {needed} rows, and the data has {available}"
    );
    Ok(if test.is_some() { needed } else { available })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_test_rows_are_those_asked_for_or_all_the_rest() {
        assert_eq!(rows_used(6, Some(2), 10).unwrap(), 8);
        assert_eq!(rows_used(6, None, 10).unwrap(), 10);
        assert!(rows_used(6, Some(5), 10).is_err());
        assert!(rows_used(10, None, 10).is_err());
    }
}
