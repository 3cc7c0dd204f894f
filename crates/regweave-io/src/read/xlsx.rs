//! A sheet of a workbook, cut into rows.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use regweave::Remarks;

use super::ReadOptions;
use super::assemble::Assembler;
use super::row::Row;
use crate::error::{Error, Result, listed, quoted};
use crate::memory::{available_memory, require_memory};
use crate::source::unreadable;
use crate::table::Table;

/// The format's own limit.
const MAX_COLUMNS: u32 = 16_384;
/// A longer run of empty rows is cut to this length.
const MAX_EMPTY_ROWS: usize = 1000;

/// A cell takes several times as much room in XML as in a table, so the XML may be this many times the memory.
const MAX_XML_PER_MEMORY: u64 = 4;
/// A sheet is streamed, so no more than this much of it counts as being in memory.
const MAX_HELD_OF_SHEET: u64 = 64 << 20;
/// The memory that is allowed for each byte of XML that is held.
const MEMORY_PER_HELD_BYTE: u64 = 4;

/// A date is stored as a number of days. From this one on, some time after the year 9999, it is left a number.
const MAX_DAYS: f64 = 3e6;
/// Lengths of time, in milliseconds.
const SECOND: u32 = 1000;
const MINUTE: u32 = 60 * SECOND;
const HOUR: u32 = 60 * MINUTE;
const DAY: u32 = 24 * HOUR;
/// The forms in which a date is written, with 0 for any digit. Each is the start of the next.
const DATE: &str = "0000-00-00";
const TO_SECONDS: &str = "0000-00-00 00:00:00";
const TO_MILLISECONDS: &str = "0000-00-00 00:00:00.000";

type Workbook = Xlsx<BufReader<File>>;

pub(super) fn read(
    path: &Path,
    options: &ReadOptions,
    mut assembler: Assembler<'_>,
) -> Result<Table> {
    check_size(path)?;
    let mut workbook: Workbook = calamine::open_workbook(path).map_err(damaged(path))?;
    let sheets = sheets_to_try(path, &workbook, options)?;

    let mut remarks = Remarks::default();
    for name in &sheets {
        let push = |row: &Row| assembler.push(row);
        let formulas = read_sheet(path, &mut workbook, name, options.skip, push)?;
        if !assembler.is_empty() {
            remarks = sheet_remarks(name, sheets.len(), &formulas);
            break;
        }
    }

    let mut table = match assembler.finish() {
        Err(error) if sheets.len() > 1 => Err(error.with_advice("choose a sheet with --sheet")),
        outcome => outcome,
    }?;
    table.frame.remarks_mut().extend(remarks);
    if let Some(ids) = table.frame.ids().and_then(alike_in_precision) {
        table.frame.set_ids(ids)?;
    }
    Ok(table)
}

/// Shows `visit` every row of the first visible sheet that is not empty.
pub(super) fn each_row(path: &Path, mut visit: impl FnMut(&Row)) -> Result<()> {
    check_size(path)?;
    let mut workbook: Workbook = calamine::open_workbook(path).map_err(damaged(path))?;

    for name in sheets_to_try(path, &workbook, &ReadOptions::default())? {
        let mut has_cells = false;
        read_sheet(path, &mut workbook, &name, 0, |row| {
            has_cells |= row.filled() > 0;
            visit(row);
            Ok(())
        })?;
        if has_cells {
            break;
        }
    }
    Ok(())
}

fn damaged<E: std::fmt::Display>(path: &Path) -> impl Fn(E) -> Error {
    move |error| Error::new(path, format!("is not a readable xlsx workbook: {error}"))
}

/// Measures the archive by expanding it, since the sizes that it states may be false.
fn check_size(path: &Path) -> Result<()> {
    let file = File::open(path).map_err(unreadable(path))?;
    let mut room = available_memory().saturating_mul(MAX_XML_PER_MEMORY);
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged(path))?;

    let mut held = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged(path))?;
        let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
        let size = io::copy(&mut part.take(room), &mut io::sink()).map_err(damaged(path))?;
        if size == room {
            return Err(Error::new(
                path,
                "expands to more than the memory available",
            ));
        }

        room -= size;
        held += if is_sheet {
            size.min(MAX_HELD_OF_SHEET)
        } else {
            size
        };
    }

    require_memory("the workbook", MEMORY_PER_HELD_BYTE * held)
        .map_err(|cause| Error::new(path, cause))
}

/// The sheet that the options name, or else every visible worksheet.
fn sheets_to_try(path: &Path, workbook: &Workbook, options: &ReadOptions) -> Result<Vec<String>> {
    let Some(name) = &options.sheet else {
        let visible = workbook
            .sheets_metadata()
            .iter()
            .filter(|sheet| sheet.visible == SheetVisible::Visible)
            .filter(|sheet| sheet.typ == SheetType::WorkSheet);
        return Ok(visible.map(|sheet| sheet.name.clone()).collect());
    };

    let all = workbook.sheet_names();
    if !all.contains(name) {
        let cause = format!("has no sheet {}; it has {}", quoted(name), listed(&all));
        return Err(Error::new(path, cause));
    }
    Ok(vec![name.clone()])
}

/// A sheet's formulas, counted by their stored values.
#[derive(Default)]
struct Formulas {
    zeros: usize,
    others: usize,
}

impl Formulas {
    fn count(&mut self, value: &DataRef<'_>) {
        if *value == DataRef::Float(0.0) {
            self.zeros += 1;
        } else {
            self.others += 1;
        }
    }

    /// Some libraries store 0 for every formula, since they cannot compute it.
    fn seem_uncomputed(&self) -> bool {
        self.others == 0 && self.zeros > 1
    }
}

/// Passes each row of a sheet after the first `skip` to `push`.
fn read_sheet(
    path: &Path,
    workbook: &mut Workbook,
    name: &str,
    skip: usize,
    mut push: impl FnMut(&Row) -> Result<()>,
) -> Result<Formulas> {
    let mut cells = workbook
        .worksheet_cells_reader(name)
        .map_err(damaged(path))?;
    let mut row = Row::default();
    let mut formulas = Formulas::default();

    while let Some(cell) = cells
        .next_cell_with_formula_metadata()
        .map_err(damaged(path))?
    {
        let (row_index, column) = cell.pos;
        let line = row_index as usize + 1;
        if line <= skip {
            continue;
        }

        let is_empty = cell.value == DataRef::Empty;
        if cell.formula.is_some() {
            if is_empty {
                let cause = "the formula has no stored value; open the workbook in a spreadsheet program and save it";
                return Err(
                    Error::new(path, cause).at(format!("row {line}, column {}", column + 1))
                );
            }
            formulas.count(&cell.value);
        }
        if is_empty {
            continue;
        }

        if line > row.line {
            advance_to(line, &mut row, &mut push)?;
        }
        if line < row.line || (column as usize) < row.len() || column >= MAX_COLUMNS {
            return Err(damaged(path)("a cell is out of place").at_row(line));
        }
        add_cell(&mut row, column as usize, &cell.value).map_err(unreadable(path))?;
    }

    push(&row)?;
    Ok(formulas)
}

/// Passes on the finished `row` and the empty rows after it, and starts the row at `line`.
fn advance_to(line: usize, row: &mut Row, mut push: impl FnMut(&Row) -> Result<()>) -> Result<()> {
    push(row)?;
    for empty in (row.line + 1..line).take(MAX_EMPTY_ROWS) {
        push(&Row {
            line: empty,
            ..Row::default()
        })?;
    }
    row.restart(line);
    Ok(())
}

/// Adds a cell at `column`, after empty cells for the columns that the sheet passed over.
fn add_cell(row: &mut Row, column: usize, value: &DataRef<'_>) -> io::Result<()> {
    row.cells.resize(column, 0..0);
    let start = row.bytes.len();
    write_cell(value, &mut row.bytes)?;
    row.close_cell(start);

    // An error such as #N/A starts as a comment does.
    if column == 0 && row.cell(0).starts_with(b"#") && !matches!(value, DataRef::Error(_)) {
        row.is_comment = true;
    }
    Ok(())
}

fn sheet_remarks(name: &str, sheet_count: usize, formulas: &Formulas) -> Remarks {
    let mut remarks = Remarks::default();
    if sheet_count > 1 {
        let name = quoted(name);
        let note = format!("read the sheet {name} of {sheet_count}; choose another with --sheet");
        remarks.notes.push(note);
    }
    if formulas.seem_uncomputed() {
        let text = "every formula has the stored value 0; if they were never computed, open the workbook in a spreadsheet program and save it";
        remarks.warn(text.into(), None);
    }
    remarks
}

/// Writes a value as a text file would hold it.
fn write_cell(value: &DataRef<'_>, out: &mut Vec<u8>) -> io::Result<()> {
    match value {
        DataRef::Int(number) => write!(out, "{number}"),
        DataRef::Float(number) => write!(out, "{number}"),
        DataRef::Bool(truth) => write!(out, "{truth}"),
        DataRef::SharedString(text) => write!(out, "{text}"),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            write!(out, "{text}")
        }
        DataRef::DateTime(time) => write_time(time, out),
        DataRef::Error(error) => write!(out, "{error}"),
        DataRef::Empty => Ok(()),
    }
}

/// Writes a date in the shortest form that shows all of it, and a duration as a number of days.
fn write_time(time: &ExcelDateTime, out: &mut Vec<u8>) -> io::Result<()> {
    let days = time.as_f64();
    if time.is_duration() || !(0.0..MAX_DAYS).contains(&days) {
        return write!(out, "{days}");
    }

    let (year, month, day, ..) = time.to_ymd_hms_milli();
    write!(out, "{year}-{month:02}-{day:02}")?;

    // calamine's own clock loses the milliseconds of some times.
    let clock = (days.fract() * f64::from(DAY)).round() as u32 % DAY;
    if clock > 0 {
        let hours = clock / HOUR;
        let minutes = clock % HOUR / MINUTE;
        let seconds = clock % MINUTE / SECOND;
        write!(out, " {hours:02}:{minutes:02}:{seconds:02}")?;
    }

    let milliseconds = clock % SECOND;
    if milliseconds > 0 {
        write!(out, ".{milliseconds:03}")?;
    }
    Ok(())
}

/// Timestamps that are all written as fully as the fullest, so that midnight has its time. `None` for other ids.
fn alike_in_precision(ids: &[String]) -> Option<Vec<String>> {
    if !ids.iter().all(|id| is_timestamp(id)) {
        return None;
    }
    let longest = ids.iter().map(String::len).max()?;
    let padded = ids
        .iter()
        .map(|id| id.clone() + &TO_MILLISECONDS[id.len()..longest]);
    Some(padded.collect())
}

fn is_timestamp(id: &str) -> bool {
    [DATE, TO_SECONDS, TO_MILLISECONDS]
        .into_iter()
        .any(|form| has_form(id, form))
}

fn has_form(text: &str, form: &str) -> bool {
    let mut pairs = text.bytes().zip(form.bytes());
    text.len() == form.len()
        && pairs.all(|(byte, wanted)| byte == wanted || (wanted == b'0' && byte.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn midnight_gets_its_time_only_among_timestamps() {
        let stamps = ["2020-01-02", "2020-01-02 12:30:00"].map(String::from);
        assert_eq!(
            alike_in_precision(&stamps).unwrap()[0],
            "2020-01-02 00:00:00"
        );

        let others = ["2020-01-02", "2020-01-02 at the lake"].map(String::from);
        assert_eq!(alike_in_precision(&others), None);
    }
}
