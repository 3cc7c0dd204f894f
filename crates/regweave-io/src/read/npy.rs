//! NumPy's array format.

use std::io::{self, Read};
use std::path::Path;

use super::source::{Stream, unreadable};
use super::{ReadOptions, numbered};
use crate::error::{Error, Result, quoted};
use crate::memory::require_memory;
use crate::table::Table;

fn read_header(stream: &mut Stream) -> io::Result<String> {
    let (mut start, mut length) = ([0; 8], [0; 4]);
    stream.read_exact(&mut start)?;
    stream.read_exact(&mut length[..if start[6] == 1 { 2 } else { 4 }])?;
    let mut header = Vec::new();
    stream.take(u32::from_le_bytes(length).min(1 << 16).into()).read_to_end(&mut header)?;
    Ok(String::from_utf8_lossy(&header).replace(' ', "").replace('"', "'"))
}

/// Reads one value from its little-endian bytes, padded with zeros.
type Converter = fn([u8; 8]) -> f64;

/// The size of a value of this type, and its converter.
fn converter(code: &str) -> Option<(usize, Converter)> {
    Some(match code {
        "f8" => (8, f64::from_le_bytes),
        "f4" => (4, |b| f32::from_bits(u64::from_le_bytes(b) as u32).into()),
        "i8" => (8, |b| i64::from_le_bytes(b) as f64),
        "i4" => (4, |b| (i64::from_le_bytes(b) as i32).into()),
        "i2" => (2, |b| (i64::from_le_bytes(b) as i16).into()),
        "i1" => (1, |b| (b[0] as i8).into()),
        "u8" | "u4" | "u2" | "u1" | "b1" => (code[1..].parse().ok()?, |b| u64::from_le_bytes(b) as f64),
        _ => return None,
    })
}

pub(super) fn read(path: &Path, mut stream: Stream, options: &ReadOptions) -> Result<Table> {
    let fault = |cause: String| Error::new(path, cause);
    let header = read_header(&mut stream).map_err(unreadable(path))?;
    let field = |key: &str, end: char| Some(header.split_once(key)?.1.split_once(end)?.0);
    let descr = field("'descr':'", '\'').unwrap_or("record");
    let (size, convert) = descr.get(1..).and_then(converter).ok_or_else(|| {
        fault(format!(
            "holds values of type {}; save it as float64, float32, integers or booleans",
            quoted(descr)
        ))
    })?;
    let shape = field("'shape':(", ')').unwrap_or_default();
    let sizes: Option<Vec<usize>> =
        shape.split_terminator(',').map(|size| size.trim_end_matches('L').parse().ok()).collect();
    let (rows, columns) = match sizes.as_deref() {
        Some(&[rows]) => (rows, 1),
        Some(&[rows, columns]) => (rows, columns),
        _ => return Err(fault(format!("has the shape {}, which is not that of a table", quoted(shape)))),
    };
    let what = format!("its shape of {rows} × {columns}");
    let count = rows.saturating_mul(columns);
    let names = if options.transpose { rows.saturating_add(columns) } else { columns };
    require_memory(&what, (count as u64).saturating_mul(8).saturating_add((names as u64).saturating_mul(64)))
        .map_err(fault)?;

    let (mut values, mut chunk) = (Vec::new(), vec![0; size << 13]);
    values.try_reserve_exact(count).map_err(|_| fault(format!("{what} does not fit in memory")))?;
    while values.len() < count {
        let chunk = &mut chunk[..size * (count - values.len()).min(1 << 13)];
        stream.read_exact(chunk).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => fault(format!("is too short for {what}")),
            _ => unreadable(path)(error),
        })?;
        values.extend(chunk.chunks_exact_mut(size).map(|bytes| {
            if descr.starts_with('>') {
                bytes.reverse();
            }
            convert(std::array::from_fn(|i| bytes.get(i).copied().unwrap_or(0)))
        }));
    }
    let by_columns = header.contains("'fortran_order':True");
    if let Some(at) =
        values.iter().position(|value| value.abs() > 1e100 || value.is_nan() && !options.allow_missing)
    {
        let (row, column) = if by_columns { (at % rows, at / rows) } else { (at / columns, at % columns) };
        let cause = if values[at].is_nan() {
            "the value is missing"
        } else {
            "the value is not finite, or is beyond 1e100"
        };
        return Err(fault(cause.into()).at(format_args!("row {}, column {}", row + 1, column + 1)));
    }
    let names = numbered(&options.prefix, columns);
    Ok(Table {
        path: path.into(),
        names,
        is_named: false,
        ids: None,
        id_name: "id".into(),
        rows,
        values,
        by_columns,
        texts: Vec::new(),
        notes: Vec::new(),
    })
}
