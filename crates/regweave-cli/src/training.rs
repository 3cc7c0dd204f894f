//! From the files that `fit` names to X and Y.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail, ensure};
use regweave::faer::{Mat, MatRef};
use regweave::{Autoregression, Factor, Model, Options};
use regweave_io::{ModelFile, Table, read_table};

use crate::input::{self, MissingX, Reading, Side};
use crate::settings::in_flags;

#[derive(clap::Args)]
pub struct Sources {
    /// The predictors: CSV, TSV or other text, gzipped or not; xlsx; or npy
    #[arg(long, value_name = "FILE", required_unless_present = "lags")]
    x: Option<PathBuf>,
    /// The responses. Empty and NA cells are taken as missing at random
    #[arg(long, value_name = "FILE", required_unless_present = "responses")]
    y: Option<PathBuf>,
    /// The columns that are responses: of --y if given, or else of --x
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    responses: Vec<String>,
    /// Predictors that always stay in, outside any penalty or budget. A text column becomes a factor
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    keep: Vec<String>,
    /// Predict each row of --y from this many rows before it
    #[arg(long, value_name = "P", requires = "y", conflicts_with_all = ["x", "keep", "missing_x"])]
    lags: Option<usize>,
    /// With --lags: --y holds prices, and the model is of their log-returns
    #[arg(long, requires = "lags")]
    log_returns: bool,
}

enum Predictors {
    Table { x: Table, kept: Vec<usize>, factors: Vec<Factor> },
    Past { series: Autoregression, x: Mat<f64>, y: Mat<f64> },
}

pub struct Training {
    predictors: Predictors,
    y: Table,
    /// What was assumed or left out.
    pub notes: Vec<String>,
}

impl Sources {
    fn responses(&self, reading: &Reading) -> Result<Option<Table>> {
        let repeated =
            self.responses.iter().enumerate().find(|(i, name)| self.responses[..*i].contains(name));
        ensure!(repeated.is_none(), "--responses names {:?} twice", repeated.map_or("", |found| found.1));
        let Some(path) = &self.y else { return Ok(None) };
        let mut options = reading.options(Side::Y)?;
        (options.only, options.allow_missing) =
            ((!self.responses.is_empty()).then(|| self.responses.clone()), self.lags.is_none());
        let mut y = read_table(path, &options)?;
        if !self.responses.is_empty() {
            y.keep_columns(&y.positions(&self.responses)?);
        }
        Ok(Some(y))
    }

    pub fn read(&self, reading: &Reading) -> Result<Training> {
        let y = self.responses(reading)?;
        let Some(path) = &self.x else {
            let (lags, y) = self.lags.zip(y).context("--lags needs --y")?;
            return Training::lagged(Autoregression::new(lags, self.log_returns), y);
        };
        let mut options = reading.options(if y.is_some() { Side::X } else { Side::Both })?;
        options.text.clone_from(&self.keep);
        let mut x = input::read_x(path, &options)?;
        let mut y = match y {
            Some(mut y) => regweave_io::join(&mut x, &mut y, reading.by_position).map(|_| y)?,
            None => x.split_off(&x.positions(&self.responses)?),
        };
        let mut notes = input::notes([&x, &y]);
        match reading.missing_x {
            Some(MissingX::Drop) => notes.extend(input::drop_incomplete(&mut x, Some(&mut y))),
            Some(MissingX::Mean) => {
                let means = regweave::observed_means(x.matrix());
                let filled = regweave::fill_missing(x.matrix_mut(), &means);
                notes.extend((filled > 0).then(|| {
                    format!("{}: filled {filled} missing values with their columns' means", path.display())
                }));
            }
            // One file was read with its gaps, since those of the responses are allowed.
            None if self.y.is_none() && !x.matrix().is_all_finite() => {
                options.drop.extend(self.responses.iter().cloned());
                options.allow_missing = false;
                input::read_x(path, &options)?;
                bail!(
                    "{}: a predictor has a missing value; add --missing-x drop or --missing-x mean",
                    path.display()
                );
            }
            None => {}
        }
        input::check_observed(&y)?;
        let (mut names, mut factors) = (Vec::new(), Vec::new());
        for name in self
            .keep
            .iter()
            .enumerate()
            .filter(|(i, name)| !self.keep[..*i].contains(name))
            .map(|(_, name)| name)
        {
            let Some(cells) = x.take_text(name) else {
                names.push(name.clone());
                continue;
            };
            let factor = Factor::new(name, &cells).map_err(in_flags)?;
            input::encode(&mut x, &factor, &cells)?;
            names.extend(factor.column_names());
            factors.push(factor);
        }
        Ok(Training { predictors: Predictors::Table { kept: x.positions(&names)?, x, factors }, y, notes })
    }
}

impl Training {
    fn lagged(series: Autoregression, table: Table) -> Result<Self> {
        input::check_series(&table)?;
        let (rows, columns) = table.matrix().shape();
        let bytes = 8 * (rows as u64 * columns as u64).saturating_mul(series.lags.min(rows) as u64 + 2);
        regweave_io::require_memory("the lagged table", bytes).map_err(|cause| anyhow!(cause))?;
        let (x, y) = series
            .tables(table.matrix())
            .map_err(in_flags)
            .with_context(|| table.path().display().to_string())?;
        let mut notes = input::notes([&table]);
        if series.log_returns {
            notes.extend(input::note_jumps(table.path(), y.as_ref()));
        }
        Ok(Self { predictors: Predictors::Past { series, x, y }, notes, y: table })
    }

    /// X and Y.
    pub fn matrices(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        match &self.predictors {
            Predictors::Table { x, .. } => (x.matrix(), self.y.matrix()),
            Predictors::Past { x, y, .. } => (x.as_ref(), y.as_ref()),
        }
    }

    /// `options`, with what the data adds to them.
    pub fn options(&self, mut options: Options) -> Options {
        match &self.predictors {
            Predictors::Table { kept, .. } => options.keep.clone_from(kept),
            Predictors::Past { series, .. } => options = series.options(&options),
        }
        options
    }

    pub fn file(&self, model: Model) -> Result<ModelFile> {
        let mut file = ModelFile::new(model, None, None)?;
        (file.responses, file.named_responses) = (self.y.names().into(), self.y.is_named());
        match &self.predictors {
            Predictors::Table { x, factors, .. } => {
                (file.predictors, file.named_predictors, file.factors) =
                    (x.names().into(), x.is_named(), factors.clone());
            }
            Predictors::Past { series, .. } => file.set_autoregression(*series),
        }
        file.remember_means(self.matrices().0);
        Ok(file)
    }
}
