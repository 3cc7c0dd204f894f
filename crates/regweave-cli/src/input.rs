//! The flags that say how to read a table.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use regweave::TableOptions;
use regweave_io::{IdColumn, ReadOptions, Table};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Side {
    X,
    Y,
    Both,
}

/// What a file is read for.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    X,
    Y,
    /// One file that holds X and Y.
    Both,
    Covariates,
}

impl Part {
    /// The prefixes that make a flag's value apply to this file alone.
    fn prefixes(self) -> &'static [&'static str] {
        match self {
            Self::X => &["x:"],
            Self::Y => &["y:"],
            Self::Both => &["x:", "y:"],
            Self::Covariates => &["c:"],
        }
    }

    /// The values that apply to this file, without their prefix. A name may itself begin like a prefix, so each
    /// value also stands as it was given.
    pub fn names(self, values: &[String]) -> Vec<String> {
        let own = values.iter().filter_map(|value| {
            self.prefixes()
                .iter()
                .find_map(|prefix| value.strip_prefix(prefix))
        });
        own.map(String::from)
            .chain(values.iter().cloned())
            .collect()
    }
}

/// A value without the prefix of any file.
pub fn unprefixed(value: &str) -> &str {
    ["x:", "y:", "c:"]
        .iter()
        .find_map(|prefix| value.strip_prefix(prefix))
        .unwrap_or(value)
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum MissingX {
    /// Leave those rows out
    Drop,
    /// Fill in the column's training mean
    Mean,
}

#[derive(clap::Args)]
#[command(
    next_help_heading = "Reading (worked out from the files; prefix a value with x:, y: or c: for one file only)"
)]
pub struct Reading {
    /// Features are in rows and samples in columns
    #[arg(long, value_name = "WHICH", num_args = 0..=1, default_missing_value = "both")]
    transpose: Option<Side>,
    /// The column of ids, by name or number, or "none"
    #[arg(long, value_name = "COLUMN")]
    id: Vec<String>,
    /// Pair the rows of X and Y in order, even if both have ids
    #[arg(long)]
    pub by_position: bool,
    /// Columns to leave out
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub drop: Vec<String>,
    /// What to do about missing values in X, which are otherwise an error
    #[arg(long, value_name = "HOW")]
    missing_x: Option<MissingX>,
    /// A number or word that stands for a missing value; may be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    missing_code: Vec<String>,
    /// Read the cells that a short row lacks as missing values
    #[arg(long)]
    pad_rows: bool,
    /// The order of day, month and year in a series' dates
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// Whether the first row holds names: yes or no
    #[arg(long, value_name = "ANSWER")]
    header: Vec<String>,
    /// Lines to pass over at the top
    #[arg(long, value_name = "N")]
    skip: Vec<String>,
    /// The column separator: one character, "tab" or "space"
    #[arg(long, value_name = "MARK")]
    delimiter: Vec<String>,
    /// The decimal mark: "." or ","
    #[arg(long, value_name = "MARK")]
    decimal: Vec<String>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Vec<String>,
    /// The text's encoding, such as windows-1251 or shift_jis
    #[arg(long, value_name = "LABEL")]
    encoding: Vec<String>,
}

impl Reading {
    pub fn missing_x(&self) -> regweave::MissingX {
        match self.missing_x {
            None => regweave::MissingX::Error,
            Some(MissingX::Drop) => regweave::MissingX::Drop,
            Some(MissingX::Mean) => regweave::MissingX::Mean,
        }
    }

    pub fn table_options(&self) -> TableOptions {
        let mut options = TableOptions::default();
        options.missing_x = self.missing_x();
        // A code with a prefix was applied as its file was read.
        options.missing_codes = self
            .missing_code
            .iter()
            .filter(|code| unprefixed(code) == *code)
            .cloned()
            .collect();
        options.date_order = self.date_order.map(|order| match order {
            DateOrder::Dmy => regweave::DateOrder::Dmy,
            DateOrder::Mdy => regweave::DateOrder::Mdy,
            DateOrder::Ymd => regweave::DateOrder::Ymd,
        });
        options
    }

    /// The options for one file.
    pub fn options(&self, part: Part) -> Result<ReadOptions> {
        let own = part.prefixes()[0];
        let value = |values: &[String]| {
            let scoped = values
                .iter()
                .rev()
                .find_map(|value| value.strip_prefix(own));
            scoped
                .or(values
                    .iter()
                    .rfind(|value| unprefixed(value) == *value)
                    .map(String::as_str))
                .map(String::from)
        };
        let mut options = ReadOptions::default();
        options.transpose = self.transpose.is_some_and(|which| match part {
            Part::X => which != Side::Y,
            Part::Y => which != Side::X,
            Part::Both => true,
            Part::Covariates => false,
        });
        options.id = value(&self.id).map_or(IdColumn::Detect, |id| {
            if id == "none" {
                IdColumn::Absent
            } else {
                IdColumn::Named(id)
            }
        });
        options.header = match value(&self.header).as_deref() {
            None => None,
            Some(answer @ ("yes" | "no")) => Some(answer == "yes"),
            Some(other) => bail!("--header must be yes or no, not {other:?}"),
        };
        options.delimiter = match value(&self.delimiter).as_deref() {
            None => None,
            Some("tab" | "\\t") => Some(b'\t'),
            Some("space") => Some(b' '),
            Some(mark) if mark.len() == 1 && mark != "\"" => Some(mark.as_bytes()[0]),
            Some(other) => bail!("--delimiter must be one character, tab or space, not {other:?}"),
        };
        options.decimal = match value(&self.decimal).as_deref() {
            None => None,
            Some(mark @ ("." | ",")) => Some(mark.as_bytes()[0]),
            Some(other) => bail!("--decimal must be a point or a comma, not {other:?}"),
        };
        options.skip = value(&self.skip)
            .map_or(Ok(0), |lines| lines.parse())
            .context("--skip must be a number of lines")?;
        (options.sheet, options.encoding) = (value(&self.sheet), value(&self.encoding));
        (options.drop, options.prefix) = (part.names(&self.drop), own[..1].into());
        (options.missing_codes, options.pad_rows) = (part.names(&self.missing_code), self.pad_rows);
        options.compact = part != Part::Y;
        options.allow_missing_levels = self.missing_x == Some(MissingX::Drop);
        options.allow_missing = part == Part::Y || self.missing_x.is_some();
        Ok(options)
    }
}

pub fn read_x(path: &Path, options: &ReadOptions) -> Result<Table> {
    let advised = |error: regweave_io::Error| {
        let advice = if error.is_missing_number() {
            "; add --missing-x drop or --missing-x mean"
        } else {
            ""
        };
        anyhow!("{error}{advice}")
    };
    regweave_io::read_table(path, options).map_err(advised)
}
