//! From the files that `fit` names to X and Y.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use regweave::{Autoregression, OwnCodes, Remarks, TableOptions, Training, quoted};
use regweave_io::layout::{Layout, Layouts};
use regweave_io::{ReadOptions, Table, name_list};

use crate::input::{self, Part, Reading, read_table, read_x, unprefixed};
use crate::messages::in_flags;
use crate::words::{Fact, counted};

#[derive(clap::Args)]
pub struct Sources {
    /// The predictors: CSV, TSV or other text, gzipped or not; xlsx; Parquet; ARFF; npy or npz; Matrix Market; VCF or BCF; HapMap; an R/qtl cross; or PLINK's .bed or .pgen
    #[arg(long, value_name = "FILE", required_unless_present_any = ["lags", "y"])]
    x: Option<PathBuf>,
    /// The responses. Empty and NA cells are taken as missing at random. Without --x or --lags, the fit is their network alone
    #[arg(long, value_name = "FILE", required_unless_present = "responses")]
    y: Option<PathBuf>,
    /// The columns that are responses: of --y if given, or else of --x
    #[arg(long, value_name = "NAMES", allow_hyphen_values = true)]
    responses: Vec<String>,
    /// Predictors that always stay in, outside any penalty or budget. A text column becomes a factor
    #[arg(long, value_name = "NAMES", allow_hyphen_values = true)]
    keep: Vec<String>,
    /// Columns of --x or --covariates whose numbers are codes, such as those of sites. Each becomes a factor, and is kept
    #[arg(
        long,
        value_name = "NAMES",
        allow_hyphen_values = true,
        conflicts_with = "lags"
    )]
    factor: Vec<String>,
    /// A third table, such as of age, sex and batch. It is joined like the others, and all its columns are kept
    #[arg(long, value_name = "FILE", conflicts_with = "lags")]
    covariates: Option<PathBuf>,
    /// A column of subjects or families. Folds keep each group whole, and a series is centred and lagged within it
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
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
    pub facts: Vec<Fact>,
    pub layouts: Layouts,
    pub own_codes: OwnCodes,
}

impl Sources {
    /// Whether the fit is of one table's network, with no predictors.
    pub fn is_network(&self) -> bool {
        self.x.is_none() && self.lags.is_none()
    }

    pub fn read(&self, reading: &Reading) -> Result<Prepared> {
        let y = self.read_responses(reading)?;
        let mut log = Log::new(reading);
        let mut table_options = reading.table_options();

        let Some(path) = &self.x else {
            let y = y.context("--y is needed")?;
            let Some(lags) = self.lags else {
                return self.read_network(y, table_options, reading, log);
            };
            log.record("Y", &y, y.frame().rows());
            log.remember_layout(Part::Y, &y)?;
            table_options.group = self.group_in(&[&y]);
            let series = Autoregression::new(lags, self.log_returns);
            return Ok(log.conclude(lagged(series, y, &table_options)?));
        };

        let mut tables = match y {
            Some(y) => self.read_x_beside(path, y, reading, &mut log)?,
            None => self.read_both(path, reading, &mut log)?,
        };
        let covariates = match &self.covariates {
            Some(path) => self.add_covariates(path, &mut tables, reading, &mut log)?,
            None => Vec::new(),
        };
        self.name_columns(&mut table_options, &tables.x, &tables.y);
        table_options.keep.extend(covariates);

        let Tables { mut x, y } = tables;
        x.frame_mut().prefer_columns();
        let training =
            Training::new(x.into_frame(), y.into_frame(), &table_options).map_err(in_flags)?;
        Ok(log.conclude(training))
    }

    /// Gives the options the columns that the flags name, as these tables spell them.
    fn name_columns(&self, options: &mut TableOptions, x: &Table, y: &Table) {
        let columns: Vec<String> = x.frame().all_names().cloned().collect();
        options.keep = name_list::resolve(&self.keep, &columns);
        options.factors = name_list::resolve(&self.factor, &columns);
        options.group = self.group_in(&[x, y]);
    }

    /// The label that `--group` names. It has no prefix, unless that is part of its name.
    fn group_in(&self, tables: &[&Table]) -> Option<String> {
        let group = self.group.as_ref()?;
        let mut labels = tables.iter().flat_map(|table| table.frame().labels());
        if labels.any(|(name, _)| name == group) {
            return Some(group.clone());
        }
        Some(unprefixed(group).into())
    }

    /// The columns of a file that `--keep` and `--factor` could name.
    fn kept_in(&self, part: Part) -> Vec<String> {
        [part.listed(&self.keep), part.listed(&self.factor)].concat()
    }

    fn options(&self, reading: &Reading, part: Part) -> Result<ReadOptions> {
        let mut options = reading.options(part)?;
        options.labels = part.names(self.group.as_slice());
        options.will_reconcile =
            self.covariates.is_some() || (self.x.is_some() && part != Part::Both);
        Ok(options)
    }

    /// Prepares `y` without predictors, on the rows that it shares with any covariates.
    fn read_network(
        &self,
        mut y: Table,
        mut options: TableOptions,
        reading: &Reading,
        mut log: Log<'_>,
    ) -> Result<Prepared> {
        let rows_of_y = y.frame().rows();
        let mut covariates = None;
        if let Some(path) = &self.covariates {
            let mut table = self.read_covariates(path, [&y], reading)?;
            let rows = table.frame().rows();
            let dropped = regweave_io::join(&mut y, &mut table, reading.by_position)?;

            log.record("Y", &y, samples_read(&y, &dropped.from_x, rows_of_y));
            log.record(
                "Covariates",
                &table,
                samples_read(&table, &dropped.from_y, rows),
            );
            log.record_pairing(&y, &table);
            log.remember_layout(Part::Covariates, &table)?;
            self.name_columns(&mut options, &table, &y);
            covariates = Some(table.into_frame());
        } else {
            ensure!(
                self.keep.is_empty() && self.factor.is_empty(),
                "--keep and --factor name columns of --x; to adjust the network of one table, give a file to --covariates"
            );
            log.record("Y", &y, rows_of_y);
            options.group = self.group_in(&[&y]);
        }

        log.remember_layout(Part::Y, &y)?;

        let training = Training::of_network(y.into_frame(), covariates, &options);
        Ok(log.conclude(training.map_err(in_flags)?))
    }

    /// Reads the covariates of the samples in these `tables`.
    fn read_covariates<'t>(
        &self,
        path: &Path,
        tables: impl IntoIterator<Item = &'t Table>,
        reading: &Reading,
    ) -> Result<Table> {
        let mut options = self.options(reading, Part::Covariates)?;
        options.any_text = true;
        options.samples = Some(input::samples_of(tables));
        options.text = self.kept_in(Part::Covariates);
        reading.read_exactly(path, &options, read_x)
    }

    /// The table of `--y`, if there is one.
    fn read_responses(&self, reading: &Reading) -> Result<Option<Table>> {
        let Some(path) = &self.y else { return Ok(None) };
        let mut options = self.options(reading, Part::Y)?;
        options.is_series = self.lags.is_some();
        if self.responses.is_empty() {
            return Ok(Some(reading.read_exactly(path, &options, read_table)?));
        }

        options.only = Some(Part::Y.listed(&self.responses));
        let mut y = reading.read_exactly(path, &options, read_table)?;
        y.keep_columns(&self.response_columns(&y)?);
        Ok(Some(y))
    }

    /// The columns that `--responses` names.
    fn response_columns(&self, table: &Table) -> Result<Vec<usize>> {
        let names = name_list::resolve(&self.responses, table.names());
        for (i, name) in names.iter().enumerate() {
            ensure!(
                !names[..i].contains(name),
                "--responses names {name:?} twice"
            );
        }
        Ok(table.positions(&names)?)
    }

    /// Reads X from a file of its own, and keeps the rows that it shares with Y.
    fn read_x_beside(
        &self,
        path: &Path,
        mut y: Table,
        reading: &Reading,
        log: &mut Log<'_>,
    ) -> Result<Tables> {
        let mut options = self.options(reading, Part::X)?;
        options.text = self.kept_in(Part::X);
        let mut x = reading.read_exactly(path, &options, read_x)?;

        let rows_of_x = x.frame().rows();
        let rows_of_y = y.frame().rows();
        let dropped = regweave_io::join(&mut x, &mut y, reading.by_position)?;

        log.record("X", &x, samples_read(&x, &dropped.from_x, rows_of_x));
        log.record("Y", &y, samples_read(&y, &dropped.from_y, rows_of_y));
        log.record_pairing(&x, &y);
        log.remember_layout(Part::X, &x)?;
        log.remember_layout(Part::Y, &y)?;
        Ok(Tables { x, y })
    }

    /// Reads one file, and splits it into X and the columns of `--responses`.
    fn read_both(&self, path: &Path, reading: &Reading, log: &mut Log<'_>) -> Result<Tables> {
        let mut options = self.options(reading, Part::Both)?;
        options.text = self.kept_in(Part::Both);
        options.allow_missing_in = Part::Both.listed(&self.responses);
        let mut x = reading.read_exactly(path, &options, read_x)?;

        log.record("X and Y", &x, x.frame().rows());
        log.remember_layout(Part::Both, &x)?;

        let y = x.split_off(&self.response_columns(&x)?);
        if let Some(layout) = &mut log.layouts.x {
            layout.leave_out(y.names());
        }
        Ok(Tables { x, y })
    }

    /// Joins the covariates to X, and returns their names.
    fn add_covariates(
        &self,
        path: &Path,
        tables: &mut Tables,
        reading: &Reading,
        log: &mut Log<'_>,
    ) -> Result<Vec<String>> {
        let mut covariates = self.read_covariates(path, [&tables.x, &tables.y], reading)?;

        let rows = covariates.frame().rows();
        let Tables { x, y } = tables;
        let names = regweave_io::join_covariates(x, Some(y), &mut covariates, reading.by_position)?;

        log.record("Covariates", &covariates, rows);
        log.remember_layout(Part::Covariates, &covariates)?;
        if let Some(layout) = &mut log.layouts.x {
            layout.learn(x);
        }

        let frame = covariates.frame();
        log.remarks.absorb(frame.origin(), frame.remarks());
        Ok(names)
    }
}

/// The number of samples in the file of a joined table. If it has ids, the join may have turned its `rows`.
fn samples_read(table: &Table, lost: &[String], rows: usize) -> usize {
    match table.ids() {
        Some(_) => table.frame().rows() + lost.len(),
        None => rows,
    }
}

/// X and Y, with the same rows in the same order.
struct Tables {
    x: Table,
    y: Table,
}

fn lagged(
    series: Autoregression,
    table: Table,
    options: &TableOptions,
) -> Result<Training<'static>> {
    /// Room for two doubles in each cell.
    const BYTES_PER_CELL: u64 = 16;
    /// The copies of the table that are allowed for beside one for each lag.
    const OTHER_COPIES: u64 = 2;

    let (rows, columns) = table.matrix().shape();
    let copies = series.lags.min(rows) as u64 + OTHER_COPIES;
    let bytes = BYTES_PER_CELL * (rows as u64 * columns as u64).saturating_mul(copies);
    regweave_io::require_memory("the lagged table", bytes).map_err(|cause| anyhow!(cause))?;

    Training::of_series(table.into_frame(), series, options).map_err(in_flags)
}

/// What is learned while the files are read.
struct Log<'a> {
    reading: &'a Reading,
    facts: Vec<Fact>,
    remarks: Remarks,
    layouts: Layouts,
    own_codes: OwnCodes,
    /// The columns that `--drop` removed.
    dropped: Vec<String>,
    /// The other columns, which are suggested for a name of `--drop` that matches nothing.
    remaining: Vec<String>,
}

impl<'a> Log<'a> {
    fn new(reading: &'a Reading) -> Self {
        Self {
            reading,
            facts: Vec::new(),
            remarks: Remarks::default(),
            layouts: Layouts::default(),
            own_codes: OwnCodes::default(),
            dropped: Vec::new(),
            remaining: Vec::new(),
        }
    }

    /// `rows` is the number that the file had, before it was joined to any other.
    fn record(&mut self, label: &'static str, table: &Table, rows: usize) {
        let path = table.path().display();
        let rows = counted(rows, "row");
        let columns = table.frame().describe_columns();
        let ids = match table.ids() {
            Some((name, ids)) => format!("ids in {} such as {}", quoted(name), quoted(&ids[0])),
            None => "no ids".into(),
        };
        let text = format!("{path}: {rows} and {columns}, {ids}");
        self.facts.push(Fact::new(label, text));

        self.dropped.extend_from_slice(table.dropped());
        if !self.reading.drop.is_empty() {
            self.remaining.extend_from_slice(table.names());
        }
    }

    /// Keeps, for `predict`, how a table was read and what its join showed.
    fn remember_layout(&mut self, part: Part, table: &Table) -> Result<()> {
        let mut options = self.reading.options(part)?;
        options.drop = table.dropped().into();
        let layout = Layout::new(table, &options);

        let common_codes = self.reading.table_options().missing_codes;
        let mut codes = options.missing_codes;
        codes.retain(|code| unprefixed(code) == code && !common_codes.contains(code));

        if matches!(part, Part::X | Part::Both) {
            self.layouts.x = Some(layout.clone());
            self.own_codes.x.clone_from(&codes);
        }
        if matches!(part, Part::Y | Part::Both) {
            self.layouts.y = Some(layout);
            self.own_codes.y = codes;
        } else if part == Part::Covariates {
            self.layouts.covariates = Some(layout);
            self.own_codes.covariates = codes;
            self.own_codes.covariate_names = table.frame().all_names().cloned().collect();
        }
        Ok(())
    }

    fn record_pairing(&mut self, x: &Table, y: &Table) {
        let is_by_id = x.ids().is_some() && y.ids().is_some() && !self.reading.by_position;
        let way = if is_by_id { "id" } else { "position" };
        let rows = counted(x.frame().rows(), "row");
        self.facts
            .push(Fact::new("Paired", format!("{rows} by {way}")));
    }

    fn conclude(mut self, training: Training<'static>) -> Prepared {
        self.reading
            .account_for_drop(&self.dropped, &self.remaining, &mut self.remarks);
        let mut remarks = training.remarks();
        remarks.extend(self.remarks);

        let mut facts = self.facts;
        if let Some((first, last)) = training.time_range() {
            facts.push(Fact::new("Time", format!("from {first} to {last}")));
        }
        if remarks.left_out.is_empty() {
            facts.push(Fact::new("Left out", "nothing"));
        } else {
            facts.push(Fact::new("Left out", remarks.left_out.join("; ")));
        }

        Prepared {
            training,
            remarks,
            facts,
            layouts: self.layouts,
            own_codes: self.own_codes,
        }
    }
}
