//! From the files that `fit` names to X and Y.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, ensure};
use regweave::{Autoregression, Remarks, TableOptions, Training, listed, quoted, suggestion};
use regweave_io::{ReadOptions, Table, read_table};

use crate::input::{self, Part, Reading, unprefixed};
use crate::messages::in_flags;
use crate::words::counted;

#[derive(clap::Args)]
pub struct Sources {
    /// The predictors: CSV, TSV or other text, gzipped or not; xlsx; ARFF; npy; Matrix Market; or PLINK's .bed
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
    /// A third table, such as of age, sex and batch. It is joined like the others, and all its columns are kept
    #[arg(long, value_name = "FILE", requires = "x")]
    covariates: Option<PathBuf>,
    /// A column of subjects or families. Folds keep each group whole, and a series is centred and lagged within it
    #[arg(long, value_name = "COLUMN")]
    group: Option<String>,
    /// Predict each row of --y from this many rows before it
    #[arg(long, value_name = "P", requires = "y", conflicts_with_all = ["x", "keep"])]
    lags: Option<usize>,
    /// With --lags: --y holds prices, and the model is of their log-returns
    #[arg(long, requires = "lags")]
    log_returns: bool,
}

/// The tables, ready to be fitted, and how they were read.
pub struct Prepared {
    pub training: Training<'static>,
    pub remarks: Remarks,
    /// Labelled lines for the summary.
    pub facts: Vec<(&'static str, String)>,
}

/// What is learned while the files are read.
#[derive(Default)]
struct Log {
    facts: Vec<(&'static str, String)>,
    remarks: Remarks,
    dropped: Vec<String>,
    names: Vec<String>,
}

impl Log {
    fn record(&mut self, label: &'static str, table: &Table, rows: usize, reading: &Reading) {
        let ids = table.ids().map_or("no ids".into(), |(name, ids)| {
            format!("ids in {} such as {}", quoted(name), quoted(&ids[0]))
        });
        let (rows, columns) = (counted(rows, "row"), counted(table.names().len(), "column"));
        self.facts.push((
            label,
            format!(
                "{}: {rows} and {columns} of numbers, {ids}",
                table.path().display()
            ),
        ));
        self.dropped.extend_from_slice(table.dropped());
        self.names.extend(
            table
                .names()
                .iter()
                .filter(|_| !reading.drop.is_empty())
                .cloned(),
        );
    }

    fn conclude(mut self, training: Training<'static>, reading: &Reading) -> Prepared {
        let mut remarks = training.remarks();
        remarks.extend(self.remarks);
        let is_known = |name: &&String| {
            self.dropped
                .iter()
                .any(|dropped| dropped == *name || dropped == unprefixed(name))
        };
        for name in reading.drop.iter().filter(|name| !is_known(name)) {
            let nearest = suggestion(unprefixed(name), &self.names);
            remarks.warn(
                format!(
                    "--drop names {}, but no such column was found{nearest}",
                    quoted(name)
                ),
                None,
            );
        }
        self.dropped.dedup();
        remarks.left_out.extend(
            (!self.dropped.is_empty()).then(|| format!("{} by --drop", listed(&self.dropped))),
        );
        self.facts.extend(
            training
                .time_range()
                .map(|(first, last)| ("Time", format!("from {first} to {last}"))),
        );
        let groups = training.groups().and_then(|groups| groups.iter().max());
        self.facts.extend(groups.map(|last| {
            (
                "Groups",
                format!("{}, each kept whole in the folds", last + 1),
            )
        }));
        let left_out = if remarks.left_out.is_empty() {
            "nothing".into()
        } else {
            remarks.left_out.join("; ")
        };
        self.facts.push(("Left out", left_out));
        Prepared {
            training,
            remarks,
            facts: self.facts,
        }
    }
}

/// The names of a flag as the table has them, which is without their prefix unless that is part of the name.
fn resolved(names: &[String], has: impl Fn(&String) -> bool) -> Vec<String> {
    names
        .iter()
        .map(|name| {
            if has(name) {
                name.clone()
            } else {
                unprefixed(name).into()
            }
        })
        .collect()
}

impl Sources {
    fn options(&self, reading: &Reading, part: Part) -> Result<ReadOptions> {
        let mut options = reading.options(part)?;
        options.labels = part.names(self.group.as_slice());
        options.will_reconcile =
            self.x.is_some() && (part != Part::Both || self.covariates.is_some());
        Ok(options)
    }

    fn response_columns(&self, table: &Table) -> Result<Vec<usize>> {
        let names = resolved(&self.responses, |name| table.names().contains(name));
        let repeated = names
            .iter()
            .enumerate()
            .find(|(i, name)| names[..*i].contains(name));
        ensure!(
            repeated.is_none(),
            "--responses names {:?} twice",
            repeated.map_or("", |found| found.1)
        );
        Ok(table.positions(&names)?)
    }

    fn responses(&self, reading: &Reading) -> Result<Option<Table>> {
        let Some(path) = &self.y else { return Ok(None) };
        let mut options = self.options(reading, Part::Y)?;
        options.only = (!self.responses.is_empty()).then(|| Part::Y.names(&self.responses));
        options.is_series = self.lags.is_some();
        let mut y = read_table(path, &options)?;
        if !self.responses.is_empty() {
            y.keep_columns(&self.response_columns(&y)?);
        }
        Ok(Some(y))
    }

    pub fn read(&self, reading: &Reading) -> Result<Prepared> {
        let (y, mut log, mut tables) = (
            self.responses(reading)?,
            Log::default(),
            reading.table_options(),
        );
        tables.group = self.group.as_deref().map(|name| unprefixed(name).into());
        let Some(path) = &self.x else {
            let (lags, y) = self.lags.zip(y).context("--lags needs --y")?;
            log.record("Y", &y, y.frame().rows(), reading);
            return Ok(log.conclude(
                lagged(Autoregression::new(lags, self.log_returns), y, &tables)?,
                reading,
            ));
        };
        let part = if y.is_some() { Part::X } else { Part::Both };
        let mut options = self.options(reading, part)?;
        options.text = part.names(&self.keep);
        if y.is_none() {
            options.allow_missing_in = part.names(&self.responses);
        }
        let mut x = input::read_x(path, &options)?;
        let rows = [x.frame().rows(), y.as_ref().map_or(0, |y| y.frame().rows())];
        let mut y = match y {
            Some(mut y) => {
                regweave_io::join(&mut x, &mut y, reading.by_position)?;
                log.record("X", &x, rows[0], reading);
                log.record("Y", &y, rows[1], reading);
                let way = if x.ids().is_some() && y.ids().is_some() && !reading.by_position {
                    "id"
                } else {
                    "position"
                };
                log.facts.push((
                    "Paired",
                    format!("{} by {way}", counted(x.frame().rows(), "row")),
                ));
                y
            }
            None => {
                log.record("X and Y", &x, rows[0], reading);
                x.split_off(&self.response_columns(&x)?)
            }
        };
        tables.keep = resolved(&self.keep, |name| x.names().contains(name));
        if let Some(path) = &self.covariates {
            let mut options = self.options(reading, Part::Covariates)?;
            (options.any_text, options.text) = (true, Part::Covariates.names(&self.keep));
            let mut covariates = input::read_x(path, &options)?;
            let rows = covariates.frame().rows();
            tables.keep.extend(regweave_io::join_covariates(
                &mut x,
                Some(&mut y),
                &mut covariates,
                reading.by_position,
            )?);
            log.record("Covariates", &covariates, rows, reading);
            log.remarks
                .absorb(covariates.frame().origin(), covariates.frame().remarks());
        }
        x.frame_mut().prefer_columns();
        Ok(log.conclude(
            Training::new(x.into_frame(), y.into_frame(), &tables).map_err(in_flags)?,
            reading,
        ))
    }
}

fn lagged(
    series: Autoregression,
    table: Table,
    options: &TableOptions,
) -> Result<Training<'static>> {
    let (rows, columns) = table.matrix().shape();
    let bytes =
        16 * (rows as u64 * columns as u64).saturating_mul(series.lags.min(rows) as u64 + 2);
    regweave_io::require_memory("the lagged table", bytes).map_err(|cause| anyhow!(cause))?;
    Training::of_series(table.into_frame(), series, options).map_err(in_flags)
}
