//! The Matrix Market format, which lists the non-zeros of a sparse matrix or all of a dense one.

use std::path::Path;

use regweave::Cells;

use super::ReadOptions;
use super::lines::Lines;
use super::source::{Stream, decode, unreadable};
use crate::error::{Error, Result, quoted};
use crate::memory::require_memory;
use crate::table::Table;

/// The numbers of the next line that is not a comment, with the line's number.
fn next_numbers(
    path: &Path,
    lines: &mut Lines,
    line: &mut Vec<u8>,
) -> Result<Option<(usize, Vec<f64>)>> {
    loop {
        line.clear();
        let Some(number) = lines.next(line).map_err(unreadable(path))? else {
            return Ok(None);
        };
        if !matches!(line.trim_ascii(), [] | [b'%', ..]) {
            let parse = |field: &[u8]| {
                let fault = || {
                    Error::new(
                        path,
                        format_args!("{} is not a number up to 1e100", quoted(&decode(field))),
                    )
                    .at_row(number)
                };
                fast_float2::parse(field)
                    .ok()
                    .filter(|value: &f64| value.abs() <= 1e100 || value.is_nan())
                    .ok_or_else(fault)
            };
            let fields = line
                .split(u8::is_ascii_whitespace)
                .filter(|field| !field.is_empty());
            return Ok(Some((number, fields.map(parse).collect::<Result<_>>()?)));
        }
    }
}

/// The table comes out transposed already, if the options ask for that.
pub(super) fn read(path: &Path, stream: Stream, options: &ReadOptions) -> Result<Table> {
    let (mut lines, mut line) = (Lines::new(stream), Vec::new());
    lines.next(&mut line).map_err(unreadable(path))?;
    let banner = decode(&line).to_lowercase();
    let (is_sparse, has_values, mirror) =
        match banner.split_whitespace().skip(1).collect::<Vec<_>>()[..] {
            [
                "matrix",
                "coordinate",
                field @ ("real" | "double" | "integer" | "pattern"),
                symmetry @ ("general" | "symmetric"),
            ] => (true, field != "pattern", symmetry == "symmetric"),
            ["matrix", "array", "real" | "double" | "integer", "general"] => (false, true, false),
            _ => {
                return Err(Error::new(
                    path,
                    "is a kind of Matrix Market file that is not read; save it as real and general",
                )
                .at_row(1));
            }
        };
    let index = |value: f64, most: usize| {
        (value.fract() == 0.0 && (1.0..=most as f64).contains(&value)).then_some(value as usize)
    };
    let (number, sizes) = next_numbers(path, &mut lines, &mut line)?.unwrap_or((1, Vec::new()));
    let shape = (sizes.len() == 2 + usize::from(is_sparse))
        .then(|| index(sizes[0], regweave::MAX_ROWS).zip(index(sizes[1], regweave::MAX_ROWS)));
    let shape = shape
        .flatten()
        .filter(|shape| !mirror || shape.0 == shape.1);
    let (height, width) = shape.ok_or_else(|| {
        Error::new(path, "does not give a possible size of the matrix").at_row(number)
    })?;
    let count = if is_sparse {
        sizes[2] as usize
    } else {
        height * width
    };
    let bytes = (count as u64)
        .saturating_mul(if mirror { 64 } else { 32 })
        .saturating_add(100 * (height + width) as u64);
    require_memory("the matrix", bytes).map_err(|cause| Error::new(path, cause))?;
    // Each entry's column, row and value.
    let (mut entries, mut seen) = (Vec::<(i32, i32, f64)>::new(), 0);
    while let Some((number, fields)) = next_numbers(path, &mut lines, &mut line)? {
        let entry = match fields[..] {
            _ if seen == count => None,
            [value] if !is_sparse => Some(((seen % height + 1, seen / height + 1), value)),
            [i, j] if is_sparse && !has_values => {
                index(i, height).zip(index(j, width)).map(|at| (at, 1.0))
            }
            [i, j, value] if is_sparse && has_values => {
                index(i, height).zip(index(j, width)).map(|at| (at, value))
            }
            _ => None,
        };
        let fault = || {
            Error::new(
                path,
                format_args!("is not one of the {count} entries of a {height} × {width} matrix"),
            )
            .at_row(number)
        };
        let ((i, j), value) = entry.ok_or_else(fault)?;
        let (i, j) = if options.transpose {
            (j as i32 - 1, i as i32 - 1)
        } else {
            (i as i32 - 1, j as i32 - 1)
        };
        entries.extend(
            [(j, i, value), (i, j, value)]
                .into_iter()
                .take(1 + usize::from(mirror && i != j)),
        );
        seen += 1;
    }
    if seen < count {
        return Err(Error::new(
            path,
            format_args!("ends after {seen} of its {count} entries"),
        ));
    }
    entries.sort_by_key(|entry| entry.0);
    let shape = if options.transpose {
        (width, height)
    } else {
        (height, width)
    };
    let starts = (0..=shape.1)
        .map(|j| entries.partition_point(|entry| (entry.0 as usize) < j))
        .collect();
    let (rows, values): (Vec<i32>, Vec<f64>) =
        entries.into_iter().map(|entry| (entry.1, entry.2)).unzip();
    Table::compact(
        path,
        &options.prefix,
        options.compact,
        Cells::Sparse {
            starts,
            rows: rows.into(),
            values: values.into(),
        },
        shape,
    )
}
