//! Delimited text, cut into rows.
//!
//! The csv crate is not used here: it can neither part cells at runs of spaces nor pass over a
//! stray quote in a title, and both are common.

use std::collections::VecDeque;
use std::path::Path;

use super::assemble::Assembler;
use super::cell::Kind;
use super::lines::Lines;
use super::row::{MAX_CELLS, Row};
use super::source::{Stream, transcode, unreadable};
use super::{ReadOptions, arff, genotypes};
use crate::error::{Error, Result};
use crate::table::Table;

/// In order of preference, where they explain the file equally well.
const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
/// The delimiter of a file with one column.
const UNDELIMITED: u8 = b'\n';

fn is_comment(line: &[u8]) -> bool {
    // A lone percent sign is the unit of the first column.
    matches!(
        line.trim_ascii_start(),
        [b'#' | b'%' | b'!', ..] | [b'/', b'/', ..]
    ) && !matches!(line, [b'%', b',' | b';' | b'\t', ..])
}

/// Cuts `line` into `row`. Returns false if a quote is still open at its end.
fn split(line: &[u8], delimiter: u8, row: &mut Row) -> bool {
    let parts = |byte: u8| byte == delimiter || (delimiter == b' ' && byte == b'\t');
    let line = if delimiter == b' ' {
        line.trim_ascii()
    } else {
        line
    };
    row.is_comment = is_comment(line);
    if delimiter != b' ' && memchr::memchr(b'"', line).is_none() {
        row.bytes.extend_from_slice(line);
        let mut start = 0;
        for end in memchr::memchr_iter(delimiter, line)
            .chain([line.len()])
            .take(MAX_CELLS + 1)
        {
            row.cells.push(start..end);
            start = end + 1;
        }
        return true;
    }
    let mut rest = line;
    while row.len() <= MAX_CELLS {
        let start = row.bytes.len();
        while let [b' ' | b'\t', after @ ..] = rest
            && (delimiter == b' ' || !parts(rest[0]))
        {
            rest = after;
        }
        if let [b'"', after @ ..] = rest {
            (rest, row.quoted) = (after, row.quoted + 1);
            let ends_cell = |after: &[u8]| after.first().is_none_or(|&byte| parts(byte));
            loop {
                let (byte, after) = match rest {
                    [] => {
                        row.close_cell(start);
                        return false;
                    }
                    [b'"', b'"', after @ ..] => (b'"', after),
                    // R's write.table escapes a quote with a backslash.
                    [b'\\', b'"', after @ ..]
                        if !ends_cell(after) && (after[0] != b'"' || ends_cell(&after[1..])) =>
                    {
                        (b'"', after)
                    }
                    [b'"', after @ ..] => break rest = after,
                    [byte, after @ ..] => (*byte, after),
                };
                row.bytes.push(byte);
                rest = after;
            }
        }
        let end = rest.iter().position(|&byte| parts(byte));
        row.bytes
            .extend_from_slice(&rest[..end.unwrap_or(rest.len())]);
        row.close_cell(start);
        let Some(end) = end else { break };
        rest = &rest[end + 1..];
    }
    true
}

/// The delimiter that makes numbers of the largest share of the cells after the first.
fn sniff(lines: &[&[u8]]) -> u8 {
    let cut = |line: &[u8], delimiter: u8| {
        let mut row = Row::default();
        split(&line[..line.len().min(2000)], delimiter, &mut row);
        row
    };
    let body = &lines[lines.len().saturating_sub(20).max(lines.len() / 2)..];
    let merit = |delimiter: u8| {
        let rows: Vec<Row> = body
            .iter()
            .map(|line| cut(line, delimiter))
            .filter(|row| row.len() > 1)
            .collect();
        let is_value = |row: &Row, j: usize| {
            row.kind(j) != Kind::Text || genotypes::encode(row.cell(j)).is_some()
        };
        let kinds: Vec<bool> = rows
            .iter()
            .flat_map(|row| (1..row.len()).map(move |j| is_value(row, j)))
            .collect();
        let numbers = kinds.iter().filter(|&&is_value| is_value).count() as f64;
        // Spaces also part the words of a name, and may stand beside the real delimiter.
        let trust = if delimiter == b' ' { 0.6 } else { 1.0 };
        (2 * rows.len() > body.len()).then(|| trust * numbers / kinds.len() as f64)
    };
    let merits = DELIMITERS
        .into_iter()
        .filter_map(|delimiter| Some((delimiter, merit(delimiter)?)));
    let best = merits
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .map_or(UNDELIMITED, |best| best.0);

    // One column of decimal commas under a single name looks like two columns of integers.
    let whole: Vec<Kind> = lines
        .iter()
        .map(|line| cut(line, UNDELIMITED).kind(0))
        .collect();
    let first_number = whole
        .iter()
        .position(|kind| *kind != Kind::Text)
        .unwrap_or(0);
    let one_name = first_number
        .checked_sub(1)
        .map(|header| cut(lines[header], b',').len() == 1);
    let is_decimal = |line: &&[u8]| {
        line.starts_with(b"-0,")
            || line
                .windows(3)
                .any(|w| w[..2] == *b",0" && w[2].is_ascii_digit())
    };
    let single = whole[first_number..].iter().all(|kind| *kind != Kind::Text)
        && body
            .iter()
            .all(|line| cut(line, b',').len() <= 2 && !line.contains(&b'.'))
        && one_name.unwrap_or_else(|| lines.iter().any(is_decimal));
    if best == b',' && single {
        UNDELIMITED
    } else {
        best
    }
}

pub(super) fn read(
    path: &Path,
    stream: Stream,
    options: &ReadOptions,
    mut assembler: Assembler<'_>,
) -> Result<Table> {
    let mut lines = Lines::new(transcode(path, stream, options.encoding.as_deref())?);
    let (mut head, mut bytes, mut plain, mut delimiter) =
        (VecDeque::new(), 0, 0, options.delimiter);
    let mut line = Vec::new();
    while plain < 100 && (bytes < 1 << 20 || plain < 6) && bytes < lines.longest {
        line.clear();
        let Some(number) = lines.next(&mut line).map_err(unreadable(path))? else {
            break;
        };
        match line[..] {
            _ if number <= options.skip || line.trim_ascii().is_empty() && head.is_empty() => {}
            [b's', b'e', b'p', b'=', declared, ..] if number == 1 => {
                delimiter = delimiter.or(Some(declared))
            }
            _ => {
                bytes += line.len() + 32;
                plain += usize::from(!is_comment(&line) && !line.trim_ascii().is_empty());
                head.push_back((number, line.clone()));
            }
        }
    }
    let filled = head
        .iter()
        .map(|(_, line)| &line[..])
        .filter(|line| line.iter().any(u8::is_ascii_alphanumeric));
    let sample: Vec<&[u8]> = filled
        .filter(|line| plain < 2 || !is_comment(line))
        .collect();
    let is_arff = sample
        .first()
        .is_some_and(|line| arff::keyword(line, "@relation").is_some());
    let delimiter = delimiter.unwrap_or_else(|| sniff(&sample));
    lines.pending = head;
    if is_arff {
        return arff::read(path, lines, assembler);
    }
    assembler.delimiter = Some(delimiter);

    let mut row = Row::default();
    loop {
        line.clear();
        let Some(number) = lines
            .next(&mut line)
            .map_err(unreadable(path))?
            .filter(|_| !assembler.has_ended())
        else {
            return assembler.finish();
        };
        // A quoted cell may hold line breaks, but not so many that a stray quote swallows the file.
        for continued in 0.. {
            row.restart(number);
            // The Ctrl-Z that some DOS programs end a file with is no cell.
            if split(
                line.strip_suffix(b"\x1a").unwrap_or(&line),
                delimiter,
                &mut row,
            ) || row.is_comment
            {
                break;
            }
            line.push(b'\n');
            if continued == 1000 || lines.next(&mut line).map_err(unreadable(path))?.is_none() {
                return Err(Error::new(path, "a quote opens here and never closes").at_row(number));
            }
        }
        if delimiter == b' ' && matches!(row.cell(0), b"#" | b"%") {
            row.cells.remove(0);
        }
        assembler.push(&row)?;
    }
}
