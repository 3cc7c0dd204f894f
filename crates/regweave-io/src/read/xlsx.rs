//! A sheet of a workbook, cut into rows.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::ReadOptions;
use super::assemble::Assembler;
use super::row::Row;
use super::source::unreadable;
use crate::error::{Error, Result, listed, quoted};
use crate::memory::{available_memory, require_memory};
use crate::table::Table;

/// The format's own limit.
const MAX_COLUMNS: u32 = 16_384;

fn damaged<E: std::fmt::Display>(path: &Path) -> impl Fn(E) -> Error {
    move |error| {
        Error::new(
            path,
            format_args!("is not a readable xlsx workbook: {error}"),
        )
    }
}

/// Measures the archive by expanding it, since the sizes that it states may be false.
fn check_size(path: &Path) -> Result<()> {
    let file = File::open(path).map_err(unreadable(path))?;
    // A cell takes several times as much room in XML as in a table.
    let mut room = available_memory().saturating_mul(4);
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged(path))?;
    let mut held = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged(path))?;
        let is_streamed = part.name_raw().starts_with(b"xl/worksheets/");
        let size = io::copy(&mut part.take(room), &mut io::sink()).map_err(damaged(path))?;
        if size == room {
            return Err(Error::new(
                path,
                "expands to more than the memory available",
            ));
        }
        room -= size;
        held += if is_streamed {
            size.min(64 << 20)
        } else {
            size
        };
    }
    require_memory("the workbook", 4 * held).map_err(|cause| Error::new(path, cause))
}

fn write_cell(value: &DataRef<'_>, out: &mut Vec<u8>) -> io::Result<()> {
    match value {
        DataRef::Int(number) => write!(out, "{number}"),
        DataRef::Float(number) => write!(out, "{number}"),
        DataRef::Bool(truth) => write!(out, "{truth}"),
        DataRef::SharedString(text) => write!(out, "{text}"),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            write!(out, "{text}")
        }
        DataRef::DateTime(time) if time.is_duration() || !(0.0..3e6).contains(&time.as_f64()) => {
            write!(out, "{}", time.as_f64())
        }
        DataRef::DateTime(time) => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            write!(out, "{year}-{month:02}-{day:02}")?;
            // calamine's own clock loses the milliseconds of some times.
            let clock = (time.as_f64().fract() * 864e5).round() as u32 % 86_400_000;
            if clock > 0 {
                write!(
                    out,
                    " {:02}:{:02}:{:02}",
                    clock / 3_600_000,
                    clock / 60_000 % 60,
                    clock / 1000 % 60
                )?;
            }
            if clock.is_multiple_of(1000) {
                Ok(())
            } else {
                write!(out, ".{:03}", clock % 1000)
            }
        }
        DataRef::Error(error) => write!(out, "{error}"),
        DataRef::Empty => Ok(()),
    }
}

pub(super) fn read(
    path: &Path,
    options: &ReadOptions,
    mut assembler: Assembler<'_>,
) -> Result<Table> {
    check_size(path)?;
    let mut workbook: Xlsx<_> = calamine::open_workbook(path).map_err(damaged(path))?;
    let all = workbook.sheet_names();
    let visible = workbook
        .sheets_metadata()
        .iter()
        .filter(|s| s.visible == SheetVisible::Visible && s.typ == SheetType::WorkSheet);
    let sheets: Vec<String> = match &options.sheet {
        Some(name) if all.contains(name) => vec![name.clone()],
        Some(name) => {
            return Err(Error::new(
                path,
                format_args!("has no sheet {}; it has {}", quoted(name), listed(&all)),
            ));
        }
        None => visible.map(|sheet| sheet.name.clone()).collect(),
    };
    let mut remarks = regweave::Remarks::default();
    for name in &sheets {
        let mut cells = workbook
            .worksheet_cells_reader(name)
            .map_err(damaged(path))?;
        let (mut row, mut formulas) = (Row::default(), [0_usize; 2]);
        while let Some(cell) = cells
            .next_cell_with_formula_metadata()
            .map_err(damaged(path))?
        {
            let (line, column) = (cell.pos.0 as usize + 1, cell.pos.1);
            if cell.formula.is_some() && line > options.skip {
                if cell.value == DataRef::Empty {
                    let cause = "the formula has no stored value; open the workbook in a spreadsheet program and save it";
                    return Err(Error::new(path, cause)
                        .at(format_args!("row {line}, column {}", column + 1)));
                }
                formulas[usize::from(cell.value == DataRef::Float(0.0))] += 1;
            }
            if line <= options.skip || cell.value == DataRef::Empty {
                continue;
            }
            if line > row.line {
                assembler.push(&row)?;
                for empty in (row.line + 1..line).take(1000) {
                    assembler.push(&Row {
                        line: empty,
                        ..Row::default()
                    })?;
                }
                row.restart(line);
            }
            if line < row.line || (column as usize) < row.len() || column >= MAX_COLUMNS {
                return Err(damaged(path)("a cell is out of place").at_row(line));
            }
            row.cells.resize(column as usize, 0..0);
            let start = row.bytes.len();
            write_cell(&cell.value, &mut row.bytes).map_err(unreadable(path))?;
            row.close_cell(start);
            row.is_comment |= column == 0
                && row.cell(0).starts_with(b"#")
                && !matches!(cell.value, DataRef::Error(_));
        }
        assembler.push(&row)?;
        if !assembler.is_empty() {
            let note = format!(
                "read the sheet {} of {}; choose another with --sheet",
                quoted(name),
                sheets.len()
            );
            remarks.notes.extend((sheets.len() > 1).then_some(note));
            // Some libraries store 0 for every formula, since they cannot compute it.
            if formulas[0] == 0 && formulas[1] > 1 {
                let text = "every formula has the stored value 0; if they were never computed, open the workbook in a spreadsheet program and save it";
                remarks.warn(text.into(), None);
            }
            break;
        }
    }
    let mut table = assembler.finish().map_err(|error| {
        if sheets.len() > 1 {
            error.with_advice("choose a sheet with --sheet")
        } else {
            error
        }
    })?;
    table.frame.remarks_mut().extend(remarks);
    if let Some(ids) = table.frame.ids().and_then(alike_in_precision) {
        table.frame.set_ids(ids)?;
    }
    Ok(table)
}

/// Timestamps that are all written as fully as the fullest, so that midnight has its time. `None` for other ids.
fn alike_in_precision(ids: &[String]) -> Option<Vec<String>> {
    const FULL: &str = "0000-00-00 00:00:00.000";
    let is_stamp = |id: &String| {
        [10, 19, 23].contains(&id.len())
            && id
                .bytes()
                .zip(FULL.bytes())
                .all(|(a, b)| a == b || a.is_ascii_digit() && b == b'0')
    };
    let longest = ids
        .iter()
        .map(String::len)
        .max()
        .filter(|_| ids.iter().all(is_stamp))?;
    Some(
        ids.iter()
            .map(|id| id.clone() + &FULL[id.len()..longest])
            .collect(),
    )
}
