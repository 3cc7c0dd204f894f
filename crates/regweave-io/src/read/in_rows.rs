//! A table whose header is known to list the samples: a phenotype BED, or covariates in rows.
//!
//! Nothing about its layout has to be guessed, so a row of text can be a factor.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::Path;

use regweave::Remarks;

use super::content::is_textual_row;
use super::marks::SAMPLED_CELLS;
use super::names::is_remark_name;
use super::numbers::{Numbers, Value};
use super::phenotype_bed::Bed;
use super::row::Row;
use super::{IdColumn, ReadOptions};
use crate::error::{Error, Result, quoted};
use crate::memory::require_memory;
use crate::pairing::{are_samples, samples_among};
use crate::table::{StartSite, TURNED_NOTE, Table};

/// The memory is asked about whenever this many more values have been read.
const VALUES_PER_CHECK: usize = 1 << 20;
/// Only the first rows are seen, so this many ids in the first column outweigh any number in the header.
const TELLING_IDS: usize = 50;

/// Where such a table starts among the first rows of a file.
pub(super) struct Start {
    /// The index of the header.
    header: usize,
    bed: Option<Bed>,
}

impl Start {
    /// `None` for a table of any other kind.
    pub fn find(rows: &[Row], options: &ReadOptions) -> Option<Self> {
        if options.header == Some(false) {
            return None;
        }

        let width = rows.iter().rfind(|row| !row.is_comment)?.filled();
        for (header, row) in rows.iter().enumerate() {
            let below: Vec<&Row> = rows[header + 1..]
                .iter()
                .filter(|row| !row.is_comment)
                .collect();
            if below.is_empty() {
                break;
            }

            let bed = Bed::recognize(row, &below, options);
            // Titles and remarks above the header are shorter than the table.
            let is_wide = 2 * row.filled() > width && row.filled() > 1;
            if bed.is_some() || is_wide && lists_samples(row, &below, options) {
                return Some(Self { header, bed });
            }
            if is_wide && !row.is_comment && row.filled() + 1 >= width {
                break;
            }
        }
        None
    }
}

/// Whether a row holds the ids that the caller expects, and the first column `below` it does not hold them as well.
/// The caller may also say so.
fn lists_samples(row: &Row, below: &[&Row], options: &ReadOptions) -> bool {
    let Some(samples) = &options.samples else {
        return false;
    };
    if options.transpose {
        return true;
    }

    let cells: Vec<String> = (0..row.filled()).map(|column| row.text(column)).collect();
    if options.id != IdColumn::Detect || !are_samples(&cells, samples) {
        return false;
    }

    let first_cells: Vec<String> = below.iter().map(|row| row.text(0)).collect();
    let in_header = samples_among(&cells, samples).len();
    samples_among(&first_cells, samples).len() < in_header.min(TELLING_IDS)
}

/// Such a table while it is being read. Each row of the file becomes a column.
pub(super) struct InRows<'a> {
    path: &'a Path,
    options: &'a ReadOptions,
    bed: Option<Bed>,
    remarks: Remarks,
    dropped: Vec<String>,

    /// Each sample's column in the file, and its id.
    columns: Vec<usize>,
    ids: Vec<String>,
    /// The number of cells in a whole row.
    width: usize,
    /// Whether a short row is taken to end in missing values.
    pads_rows: bool,

    /// The line of each variable.
    lines: HashMap<String, usize>,
    numbers: Numbers,
    names: Vec<String>,
    /// The numbers, variable by variable.
    values: Vec<f64>,
    texts: Vec<(String, Vec<String>)>,
    start_sites: HashMap<String, StartSite>,
}

impl<'a> InRows<'a> {
    /// Starts the table with the first `rows` of a file. A workbook `has_ragged_rows`, without empty cells at their ends.
    pub fn new(
        path: &'a Path,
        options: &'a ReadOptions,
        start: Start,
        rows: &[Row],
        has_ragged_rows: bool,
        mut remarks: Remarks,
    ) -> Result<Self> {
        let header = &rows[start.header];
        let body = &rows[start.header + 1..];
        if let Some(title) = rows[..start.header].iter().rfind(|row| !row.is_comment) {
            let note = format!("passed over the title, down to row {}", title.line);
            remarks.notes.push(note);
        }
        match &start.bed {
            Some(bed) => bed.report(header, &mut remarks),
            None => remarks.notes.push(TURNED_NOTE.into()),
        }

        let mut titles: Vec<String> = (0..header.filled()).map(|j| header.text(j)).collect();
        if start.bed.is_none() && is_one_cell_short(header, body) {
            titles.insert(0, String::new());
        }
        let first_sample = start.bed.as_ref().map_or(1, |bed| bed.first_sample);
        let columns = sample_columns(&titles, first_sample, options, &mut remarks);
        check_ids(path, header.line, &titles, &columns, options)?;

        let cells = body
            .iter()
            .flat_map(|row| row.trimmed_cells().skip(first_sample));
        let mut table = Self {
            path,
            options,
            bed: start.bed,
            remarks,
            dropped: dropped_among(&titles, options),
            width: titles.len(),
            pads_rows: options.pad_rows || has_ragged_rows,
            ids: columns.iter().map(|&j| titles[j].clone()).collect(),
            columns,
            lines: HashMap::new(),
            numbers: Numbers::new(options, cells.take(SAMPLED_CELLS), false),
            names: Vec::new(),
            values: Vec::new(),
            texts: Vec::new(),
            start_sites: HashMap::new(),
        };
        for row in body {
            table.push(row)?;
        }
        Ok(table)
    }

    /// Adds a row of the file as a variable, unless the options leave it out.
    pub fn push(&mut self, row: &Row) -> Result<()> {
        let is_remark = row.is_comment && (self.bed.is_some() || row.len() < self.width);
        if is_remark || row.filled() == 0 {
            return Ok(());
        }
        self.check_length(row)?;

        let name = self.name_of(row)?;
        if self.options.drop.contains(&name) {
            self.dropped.push(name);
            return Ok(());
        }
        if let Some(bed) = &self.bed {
            let site = bed
                .start_site(row)
                .map_err(|(column, cause)| self.fault(row, column, cause))?;
            self.start_sites.insert(name.clone(), site);
        }

        let is_selected = self
            .options
            .only
            .as_ref()
            .is_none_or(|only| only.contains(&name));
        if self.is_text(row, &name) {
            self.take_text(row, name)
        } else if is_selected {
            self.take_numbers(row, name)
        } else {
            Ok(())
        }
    }

    fn check_length(&self, row: &Row) -> Result<()> {
        let is_short = row.len() < self.width && !self.pads_rows;
        if !is_short && row.filled() <= self.width {
            return Ok(());
        }

        let mut cause = format!("the row has {} cells, not {}", row.len(), self.width);
        if is_short {
            cause += "; if empty cells at its end were cut off, --pad-rows reads them as missing";
        }
        Err(Error::new(self.path, cause).at_row(row.line))
    }

    /// The name of a row's variable, which must be new.
    fn name_of(&mut self, row: &Row) -> Result<String> {
        let column = self.bed.as_ref().map_or(0, |bed| bed.names);
        let name = row.text(column);
        if name.is_empty() {
            return Err(self.fault(row, column, "the name is missing"));
        }

        match self.lines.insert(name.clone(), row.line) {
            None => Ok(name),
            Some(earlier) => {
                let cause = format!("the name {} is also in row {earlier}", quoted(&name));
                Err(self.fault(row, column, cause))
            }
        }
    }

    fn is_text(&self, row: &Row, name: &String) -> bool {
        let options = self.options;
        if options.always_text.contains(name) || options.labels.contains(name) {
            return true;
        }

        let may_be_text = options.any_text || options.text.contains(name);
        let columns = self.columns.iter().copied();
        let uncoded = columns.filter(|&column| !self.numbers.is_missing_code(row.cell(column)));
        may_be_text && is_textual_row(row, uncoded)
    }

    fn take_text(&mut self, row: &Row, name: String) -> Result<()> {
        let mut cells = Vec::with_capacity(self.columns.len());
        for &column in &self.columns {
            if !self.numbers.is_missing_level(row.cell(column)) {
                cells.push(row.text(column));
            } else if self.options.allow_missing_levels {
                cells.push(String::new());
            } else {
                let cause = "the level is missing; --missing-x drop leaves such samples out";
                return Err(self.fault(row, column, cause));
            }
        }
        self.texts.push((name, cells));
        Ok(())
    }

    fn take_numbers(&mut self, row: &Row, name: String) -> Result<()> {
        self.reserve()
            .map_err(|cause| Error::new(self.path, cause).at_row(row.line))?;

        let allows_gaps = self.options.may_be_missing(&name);
        let variable = self.names.len();
        for &column in &self.columns {
            match self.numbers.parse(row.cell(column), row.line, variable) {
                Ok(Value::Number(number)) if allows_gaps || !number.is_nan() => {
                    self.values.push(number);
                }
                Ok(_) => return Err(Error::missing_number(self.path).at(self.place(row, column))),
                Err(_) if is_textual_row(row, self.columns.iter().copied()) => {
                    let cause = format!(
                        "{} holds text; name it in --keep to make it a factor, or in --drop",
                        quoted(&name)
                    );
                    return Err(Error::new(self.path, cause).at_row(row.line));
                }
                Err(cause) => return Err(self.fault(row, column, cause)),
            }
        }
        self.names.push(name);
        Ok(())
    }

    /// Makes room for another variable, if the memory has it.
    fn reserve(&mut self) -> std::result::Result<(), String> {
        let samples = self.columns.len();
        if self.values.capacity() - self.values.len() >= samples {
            return Ok(());
        }

        let growth = (self.values.len() / 4).max(samples).max(VALUES_PER_CHECK);
        require_memory("reading further", (size_of::<f64>() * growth) as u64)?;
        self.values
            .try_reserve_exact(growth)
            .map_err(|_| "the table is too large for the memory available".into())
    }

    fn place(&self, row: &Row, column: usize) -> String {
        let place = format!("row {}, column {}", row.line, column + 1);
        match self.columns.binary_search(&column) {
            Ok(sample) => format!("{place} ({})", quoted(&self.ids[sample])),
            Err(_) => place,
        }
    }

    fn fault(&self, row: &Row, column: usize, cause: impl Display) -> Error {
        Error::new(self.path, cause).at(self.place(row, column))
    }

    /// The table, with a row for each sample. `delimiter` is the file's.
    pub fn finish(mut self, delimiter: Option<u8>) -> Result<Table> {
        self.numbers.refuse_doubtful_comma(self.path, delimiter)?;

        self.values.shrink_to_fit();
        let shape = (self.ids.len(), self.names.len());
        let mut table = Table::new(self.path, &self.options.prefix, self.values, shape, true)?;
        *table.frame.remarks_mut() = self.remarks;
        table.frame.set_names(self.names)?;
        table.frame.set_ids(self.ids)?;
        for (name, cells) in self.texts {
            if self.options.labels.contains(&name) {
                table.frame.add_label(name, cells)?;
            } else {
                table.frame.add_text(name, cells)?;
            }
        }

        self.numbers.units.report(&mut table, false);
        table.is_turned = true;
        table.start_sites = self.start_sites;
        table.dropped = self.dropped;
        Ok(table)
    }
}

/// R writes nothing above its column of row names.
fn is_one_cell_short(header: &Row, body: &[Row]) -> bool {
    let longest = body.iter().filter(|row| !row.is_comment).map(Row::filled);
    !header.cell(0).is_empty() && longest.max() == Some(header.filled() + 1)
}

fn dropped_among(titles: &[String], options: &ReadOptions) -> Vec<String> {
    let is_among_titles = |name: &&String| {
        let mut bare = titles.iter().map(|title| title.trim_start_matches('#'));
        bare.any(|title| title == name.trim_start_matches('#'))
    };
    options
        .drop
        .iter()
        .filter(is_among_titles)
        .cloned()
        .collect()
}

/// The columns from `first` on, less those that are dropped or hold remarks.
fn sample_columns(
    titles: &[String],
    first: usize,
    options: &ReadOptions,
    remarks: &mut Remarks,
) -> Vec<usize> {
    let mut columns = Vec::new();
    for (column, title) in titles.iter().enumerate().skip(first) {
        if options.drop.contains(title) {
            continue;
        }
        if is_remark_name(title) {
            remarks.leave_out(format!("column {}", quoted(title)), "which holds remarks");
        } else {
            columns.push(column);
        }
    }
    columns
}

/// Requires an id of its own above each sample, and none above the variables' names.
fn check_ids(
    path: &Path,
    line: usize,
    titles: &[String],
    columns: &[usize],
    options: &ReadOptions,
) -> Result<()> {
    if options.samples.iter().flatten().any(|id| *id == titles[0]) {
        let id = quoted(&titles[0]);
        let cause =
            format!("the first column must name the variables, but it is that of the sample {id}");
        return Err(Error::new(path, cause).at_row(line));
    }

    let mut seen = HashMap::new();
    for &column in columns {
        let id = &titles[column];
        let cause = if id.is_empty() {
            "the sample has no id".into()
        } else if let Some(earlier) = seen.insert(id, column) {
            format!("the id {} is also in column {}", quoted(id), earlier + 1)
        } else {
            continue;
        };
        return Err(Error::new(path, cause).at(format_args!("row {line}, column {}", column + 1)));
    }
    Ok(())
}
