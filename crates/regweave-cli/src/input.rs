//! The flags that say how to read a table.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use regweave::{Remarks, TableOptions, listed, quoted, suggestion};
use regweave_io::{IdColumn, ReadOptions, Table, name_list};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Side {
    X,
    Y,
    Both,
    C,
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
        let mut names = Vec::new();
        for value in values {
            let own = self
                .prefixes()
                .iter()
                .find_map(|prefix| value.strip_prefix(prefix));
            names.extend(own.map(String::from));
        }
        names.extend_from_slice(values);
        names
    }

    /// Every column of this file that these lists of names could mean.
    pub fn listed(self, lists: &[String]) -> Vec<String> {
        name_list::candidates(lists, self.prefixes())
    }

    /// The prefix that counts for a flag with one value to a file. A file of both X and Y goes by that of X.
    fn main_prefix(self) -> &'static str {
        self.prefixes()[0]
    }

    /// The one value of a flag that applies to this file: the last with its prefix, or else the last without any.
    fn value(self, values: &[String]) -> Option<&str> {
        let mut latest_first = values.iter().rev().map(String::as_str);
        let own = latest_first
            .clone()
            .find_map(|value| value.strip_prefix(self.main_prefix()));
        own.or_else(|| latest_first.find(|value| is_for_every_file(value)))
    }
}

fn is_for_every_file(value: &str) -> bool {
    unprefixed(value) == value
}

/// A value without the prefix of any file.
pub fn unprefixed(value: &str) -> &str {
    name_list::PREFIXES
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
    /// Features are in rows and samples in columns: of x, y, both of those, or c, the covariates
    #[arg(long, value_name = "WHICH", num_args = 0..=1, default_missing_value = "both")]
    transpose: Vec<Side>,
    /// The column of ids, by name or number, or "none"
    #[arg(long, value_name = "COLUMN", allow_hyphen_values = true)]
    id: Vec<String>,
    /// Pair the rows of X and Y in order, even if both have ids
    #[arg(long)]
    pub by_position: bool,
    /// Columns to leave out
    #[arg(long, value_name = "NAMES", allow_hyphen_values = true)]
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
            .filter(|code| is_for_every_file(code))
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
        let mut options = ReadOptions::default();
        options.transpose = self.is_transposed(part);
        options.id = part.value(&self.id).map_or(IdColumn::Detect, parse_id);
        options.header = part.value(&self.header).map(parse_header).transpose()?;
        options.delimiter = part
            .value(&self.delimiter)
            .map(parse_delimiter)
            .transpose()?;
        options.decimal = part.value(&self.decimal).map(parse_decimal).transpose()?;
        options.skip = part.value(&self.skip).map_or(Ok(0), parse_skip)?;
        options.sheet = part.value(&self.sheet).map(String::from);
        options.encoding = part.value(&self.encoding).map(String::from);

        options.drop = part.listed(&self.drop);
        options.prefix = part.main_prefix().trim_end_matches(':').into();
        options.compact = part != Part::Y;
        options.has_responses = matches!(part, Part::Y | Part::Both);

        options.missing_codes = part.names(&self.missing_code);
        options.pad_rows = self.pad_rows;
        options.allow_missing_levels = self.missing_x == Some(MissingX::Drop);
        options.allow_missing = part == Part::Y || self.missing_x.is_some();
        Ok(options)
    }

    /// The table that `read` gives. A name in `--drop` or `--group` can have several readings, of which the table
    /// may have more than one. The file is then read again with those alone that were meant.
    pub fn read_exactly<E>(
        &self,
        path: &Path,
        options: &ReadOptions,
        read: impl Fn(&Path, &ReadOptions) -> Result<Table, E>,
    ) -> Result<Table, E> {
        let table = read(path, options)?;
        let meant = name_list::resolve(&self.drop, table.dropped());
        let drops_too_much = table.dropped().iter().any(|name| !meant.contains(name));

        let labels = table.frame().labels().iter();
        let groups = labels.filter(|(name, _)| options.labels.contains(name));
        let has_two_groups = groups.count() > 1;
        if !(drops_too_much || has_two_groups) || !path.is_file() {
            return Ok(table);
        }

        let mut exact = options.clone();
        exact.drop.retain(|name| meant.contains(name));
        if has_two_groups {
            // The name as it was given comes last.
            exact.labels = exact.labels.pop().into_iter().collect();
        }
        drop(table);
        read(path, &exact)
    }

    fn is_transposed(&self, part: Part) -> bool {
        self.transpose.iter().any(|side| match part {
            Part::X => matches!(side, Side::X | Side::Both),
            Part::Y => matches!(side, Side::Y | Side::Both),
            Part::Both => *side != Side::C,
            Part::Covariates => *side == Side::C,
        })
    }

    /// Warns of the names in `--drop` that matched nothing, and lists the columns that it removed. The `remaining`
    /// columns are suggested for a name that matched nothing.
    pub fn account_for_drop(
        &self,
        dropped: &[String],
        remaining: &[String],
        remarks: &mut Remarks,
    ) {
        let meant = name_list::resolve(&self.drop, dropped);
        for name in meant.iter().filter(|name| !dropped.contains(name)) {
            let nearest = suggestion(name, remaining);
            let name = quoted(name);
            let text = format!("--drop names {name}, but no such column was found{nearest}");
            remarks.warn(text, None);
        }
        if let Some(name) = dropped.iter().find(|name| !meant.contains(name)) {
            let text = format!(
                "--drop could be read as naming {} too, so that was left out; to keep it, give each column a \
                 --drop of its own, and put a name that has a comma in double quotes",
                quoted(name)
            );
            remarks.warn(text, None);
        }

        let mut dropped = dropped.to_vec();
        dropped.dedup();
        if !dropped.is_empty() {
            remarks
                .left_out
                .push(format!("{} by --drop", listed(&dropped)));
        }
    }
}

fn parse_id(column: &str) -> IdColumn {
    match column {
        "none" => IdColumn::Absent,
        name => IdColumn::Named(name.into()),
    }
}

fn parse_header(answer: &str) -> Result<bool> {
    match answer {
        "yes" => Ok(true),
        "no" => Ok(false),
        _ => bail!("--header must be yes or no, not {answer:?}"),
    }
}

fn parse_delimiter(mark: &str) -> Result<u8> {
    match mark.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if byte != b'"' => Ok(byte),
        _ => bail!("--delimiter must be one character, tab or space, not {mark:?}"),
    }
}

fn parse_decimal(mark: &str) -> Result<u8> {
    match mark {
        "." => Ok(b'.'),
        "," => Ok(b','),
        _ => bail!("--decimal must be a point or a comma, not {mark:?}"),
    }
}

fn parse_skip(lines: &str) -> Result<usize> {
    lines.parse().context("--skip must be a number of lines")
}

/// The ids that the header of a table of covariates holds, if it has the covariates in rows.
pub fn samples_of<'a>(tables: impl IntoIterator<Item = &'a Table>) -> Vec<String> {
    let ids = tables.into_iter().find_map(|table| table.frame().ids());
    ids.unwrap_or_default().into()
}

/// Reads a table. Where its variables are in rows, those that the flags name may hold text.
pub fn read_table(path: &Path, options: &ReadOptions) -> Result<Table, regweave_io::Error> {
    let as_numbers = regweave_io::read_table(path, options);
    let named = [&options.text, &options.always_text, &options.labels];
    if !options.transpose || options.samples.is_some() || named.iter().all(|names| names.is_empty())
    {
        return as_numbers;
    }

    // Only the reader that is sure of the header's samples keeps text. The other knows more layouts.
    let mut by_variable = options.clone();
    by_variable.samples = Some(Vec::new());
    let lacks_named_rows = |table: &Table| {
        !options.always_text.is_empty()
            || !options.labels.is_empty()
            || options
                .text
                .iter()
                .any(|name| !table.names().contains(name))
    };
    match as_numbers {
        Ok(table) if lacks_named_rows(&table) => {
            let with_text = regweave_io::read_table(path, &by_variable).ok();
            Ok(with_text.filter(has_text).unwrap_or(table))
        }
        Err(error) if !error.is_missing_number() => regweave_io::read_table(path, &by_variable),
        settled => settled,
    }
}

fn has_text(table: &Table) -> bool {
    table.frame().has_text() || !table.frame().labels().is_empty()
}

/// Reads a table of predictors. If a value is missing, the error names the flag that allows that.
pub fn read_x(path: &Path, options: &ReadOptions) -> Result<Table> {
    read_table(path, options).map_err(|error| {
        if error.is_missing_number() {
            anyhow!("{error}; add --missing-x drop or --missing-x mean")
        } else {
            anyhow!("{error}")
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_files_own_value_beats_a_later_one_for_every_file() {
        let values = ["x:1", "x:2", "3", "4", "c:5"].map(String::from);
        assert_eq!(Part::X.value(&values), Some("2"));
        assert_eq!(Part::Y.value(&values), Some("4"));
        assert_eq!(Part::Y.value(&values[..2]), None);
    }

    #[test]
    fn a_name_stands_both_with_and_without_its_files_prefix() {
        let values = ["x:age", "y:sex"].map(String::from);
        assert_eq!(Part::X.names(&values), ["age", "x:age", "y:sex"]);
        assert_eq!(Part::Both.names(&values), ["age", "sex", "x:age", "y:sex"]);
    }

    #[test]
    fn a_delimiter_is_one_byte_other_than_a_quote() {
        for (mark, byte) in [("tab", b'\t'), ("\\t", b'\t'), ("space", b' '), (";", b';')] {
            assert_eq!(parse_delimiter(mark).unwrap(), byte);
        }
        for mark in ["", "\"", ";;", "§"] {
            assert!(parse_delimiter(mark).is_err(), "{mark}");
        }
    }
}
