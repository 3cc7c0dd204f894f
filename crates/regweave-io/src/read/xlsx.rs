//! A sheet of a workbook, cut into rows.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::ReadOptions;
use super::assemble::Assembler;
use super::row::Row;
use super::source::{expansion_limit, unreadable};
use crate::error::{Error, Result, listed, quoted};
use crate::memory::require_memory;
use crate::table::Table;

/// The format's own limit.
const MAX_COLUMNS: u32 = 16_384;

fn damaged<E: std::fmt::Display>(path: &Path) -> impl Fn(E) -> Error {
    move |error| Error::new(path, format_args!("is not a readable xlsx workbook: {error}"))
}

/// Measures the archive by expanding it, since the sizes that it states may be false.
fn check_size(path: &Path) -> Result<()> {
    let file = File::open(path).map_err(unreadable(path))?;
    let mut room = expansion_limit(file.metadata().map_err(unreadable(path))?.len());
    let mut archive = zip::ZipArchive::new(BufReader::new(file)).map_err(damaged(path))?;
    let mut held = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged(path))?;
        let is_streamed = part.name_raw().starts_with(b"xl/worksheets/");
        let size = io::copy(&mut part.take(room), &mut io::sink()).map_err(damaged(path))?;
        if size == room {
            return Err(Error::new(
                path,
                "expands more than 200 times; if it is a real table, save it as CSV",
            ));
        }
        room -= size;
        held += if is_streamed { size.min(64 << 20) } else { size };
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
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => write!(out, "{year}-{month:02}-{day:02}"),
            (year, month, day, h, m, s, _) => write!(out, "{year}-{month:02}-{day:02} {h:02}:{m:02}:{s:02}"),
        },
        DataRef::Error(error) => write!(out, "{error}"),
        DataRef::Empty => Ok(()),
    }
}

pub(super) fn read(path: &Path, options: &ReadOptions, mut assembler: Assembler<'_>) -> Result<Table> {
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
    for name in &sheets {
        let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged(path))?;
        let mut row = Row::default();
        while let Some(cell) = cells.next_cell().map_err(damaged(path))? {
            let (line, column) = (cell.get_position().0 as usize + 1, cell.get_position().1);
            if line <= options.skip || *cell.get_value() == DataRef::Empty {
                continue;
            }
            if line > row.line {
                assembler.push(&row)?;
                row.restart(line);
            }
            if line < row.line || (column as usize) < row.len() || column >= MAX_COLUMNS {
                return Err(damaged(path)("a cell is out of place").at_row(line));
            }
            row.cells.resize(column as usize, 0..0);
            let start = row.bytes.len();
            write_cell(cell.get_value(), &mut row.bytes).map_err(unreadable(path))?;
            row.close_cell(start);
            row.is_comment = row.cell(0).starts_with(b"#");
        }
        assembler.push(&row)?;
        if !assembler.is_empty() {
            let note =
                format!("read the sheet {} of {}; choose another with --sheet", quoted(name), sheets.len());
            assembler.notes.extend((sheets.len() > 1).then_some(note));
            break;
        }
    }
    assembler.finish().map_err(|error| {
        if sheets.len() > 1 { error.with_advice("choose a sheet with --sheet") } else { error }
    })
}
