//! NumPy's array format.

use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use npyz::{DType, Deserialize, NpyFile, Order, TypeChar};

use regweave::Cells;

use super::ReadOptions;
use super::source::{Stream, unreadable};
use crate::error::{Error, Result, quoted};
use crate::memory::require_memory;
use crate::table::Table;

/// The longest header that is read. That of a table has about a hundred bytes.
const MAX_HEADER: usize = 1 << 10;

/// Opens the array. The header's length is checked first, because npyz trusts it.
fn open(mut stream: Stream) -> io::Result<NpyFile<impl Read>> {
    let mut start = [0; 12];
    stream.read_exact(&mut start)?;
    let length = start[8..if start[6] == 1 { 10 } else { 12 }].iter().rev();
    if length.fold(0, |sum, &byte| sum << 8 | usize::from(byte)) > MAX_HEADER {
        return Err(io::Error::other(
            "its header is too long for a table of numbers",
        ));
    }
    NpyFile::new(BufReader::with_capacity(
        1 << 16,
        Cursor::new(start).chain(stream),
    ))
}

/// Appends every value of the file, which must be of type `T`.
fn convert<T: Deserialize>(
    file: NpyFile<impl Read>,
    out: &mut Vec<f64>,
    to: impl Fn(T) -> f64,
) -> io::Result<()> {
    file.data::<T>()
        .map_err(io::Error::other)?
        .try_for_each(|value| value.map(|value| out.push(to(value))))
}

/// `None` if the values are of a type that is not a plain number.
fn read_values(file: NpyFile<impl Read>, out: &mut Vec<f64>) -> Option<io::Result<()>> {
    let DType::Plain(kind) = file.dtype() else {
        return None;
    };
    Some(match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => convert::<f64>(file, out, f64::from),
        (TypeChar::Float, 4) => convert::<f32>(file, out, f64::from),
        (TypeChar::Int, 8) => convert::<i64>(file, out, |value| value as f64),
        (TypeChar::Int, 4) => convert::<i32>(file, out, f64::from),
        (TypeChar::Int, 2) => convert::<i16>(file, out, f64::from),
        (TypeChar::Int, 1) => convert::<i8>(file, out, f64::from),
        (TypeChar::Uint, 8) => convert::<u64>(file, out, |value| value as f64),
        (TypeChar::Uint, 4) => convert::<u32>(file, out, f64::from),
        (TypeChar::Uint, 2) => convert::<u16>(file, out, f64::from),
        (TypeChar::Uint, 1) => convert::<u8>(file, out, f64::from),
        (TypeChar::Bool, 1) => convert::<bool>(file, out, f64::from),
        _ => return None,
    })
}

/// The values of a file of singles or bytes, as they are.
fn read_small(
    file: NpyFile<impl Read>,
    kind: TypeChar,
    by_columns: bool,
) -> io::Result<Cells<'static>> {
    Ok(match kind {
        TypeChar::Float => Cells::Singles(file.into_vec()?.into(), by_columns),
        TypeChar::Int => Cells::Signed(file.into_vec()?.into(), by_columns),
        TypeChar::Bool => Cells::Unsigned(
            file.into_vec::<bool>()?.into_iter().map(u8::from).collect(),
            by_columns,
        ),
        _ => Cells::Unsigned(file.into_vec()?.into(), by_columns),
    })
}

/// The table comes out transposed already, if the options ask for that.
pub(super) fn read(path: &Path, stream: Stream, options: &ReadOptions) -> Result<Table> {
    let fault = |cause: String| Error::new(path, cause);
    let file = open(stream).map_err(unreadable(path))?;
    let size = |size: u64| usize::try_from(size).unwrap_or(usize::MAX);
    let (rows, columns) = match *file.shape() {
        [rows] => (size(rows), 1),
        [rows, columns] => (size(rows), size(columns)),
        ref shape => {
            return Err(fault(format!(
                "has the shape {shape:?}, which is not that of a table"
            )));
        }
    };
    let what = format!("its shape of {rows} × {columns}");
    let count = rows.saturating_mul(columns);
    let names = if options.transpose {
        rows.saturating_add(columns)
    } else {
        columns
    };
    let small = match file.dtype() {
        DType::Plain(kind) if options.compact && count > 0 => {
            Some((kind.type_char(), kind.size_field()))
        }
        _ => None,
    };
    let small = small.filter(|kind| {
        matches!(
            kind,
            (TypeChar::Float, 4) | (TypeChar::Int | TypeChar::Uint | TypeChar::Bool, 1)
        )
    });
    let numbers = (count as u64).saturating_add(rows as u64);
    require_memory(
        &what,
        numbers
            .saturating_mul(small.map_or(8, |kind| kind.1))
            .saturating_add((names as u64).saturating_mul(64)),
    )
    .map_err(fault)?;

    let (mut values, by_columns, kind) = (
        Vec::new(),
        file.order() == Order::Fortran,
        file.dtype().descr(),
    );
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::UnexpectedEof => fault(format!("is too short for {what}")),
        _ => unreadable(path)(error),
    };
    let (shape, by_columns) = if options.transpose {
        ((columns, rows), !by_columns)
    } else {
        ((rows, columns), by_columns)
    };
    if let Some((kind, _)) = small {
        return Table::compact(
            path,
            &options.prefix,
            options.compact,
            read_small(file, kind, by_columns).map_err(failed)?,
            shape,
        );
    }
    values
        .try_reserve_exact(count)
        .map_err(|_| fault(format!("{what} does not fit in memory")))?;
    let unknown = || {
        let kind = quoted(kind.trim_matches('\''));
        fault(format!(
            "holds values of type {kind}; save it as float64, float32, integers or booleans"
        ))
    };
    read_values(file, &mut values)
        .ok_or_else(unknown)?
        .map_err(failed)?;
    // The place in the file, which the transposition has not changed.
    let place = |at: usize| {
        if by_columns != options.transpose {
            (at % rows, at / rows)
        } else {
            (at / columns, at % columns)
        }
    };
    let may_be_missing = |(row, column): (usize, usize)| {
        options.allow_missing
            || options.may_be_missing(&format!(
                "{}{}",
                options.prefix,
                1 + if options.transpose { row } else { column }
            ))
    };
    let is_bad = |(at, value): (usize, &f64)| {
        value.abs() > 1e100 || value.is_nan() && !may_be_missing(place(at))
    };
    if let Some(at) = values.iter().enumerate().position(is_bad) {
        let error = if values[at].is_nan() {
            Error::missing_number(path)
        } else {
            fault("the value is not finite, or is beyond 1e100".into())
        };
        return Err(error.at(format_args!(
            "row {}, column {}",
            place(at).0 + 1,
            place(at).1 + 1
        )));
    }
    Table::new(path, &options.prefix, values, shape, by_columns)
}
