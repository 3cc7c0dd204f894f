//! One line of text, cut into cells.

use crate::read::row::{MAX_CELLS, Row};

pub(super) fn is_comment(line: &[u8]) -> bool {
    let has_mark = matches!(
        line.trim_ascii_start(),
        [b'#' | b'%' | b'!', ..] | [b'/', b'/', ..]
    );
    // A lone percent sign is the unit of the first column.
    let is_unit = matches!(line, [b'%', b',' | b';' | b'\t', ..]);
    has_mark && !is_unit
}

/// Cuts `line` into `row`. Returns false if a quote is still open at its end.
pub(super) fn split(line: &[u8], delimiter: u8, row: &mut Row) -> bool {
    let is_spaced = delimiter == b' ';
    let line = if is_spaced { line.trim_ascii() } else { line };
    row.is_comment = is_comment(line);

    if is_spaced || memchr::memchr(b'"', line).is_some() {
        split_cell_by_cell(line, delimiter, row)
    } else {
        split_at_every_delimiter(line, delimiter, row);
        true
    }
}

/// The fast way, for a line without quotes: it is copied whole, and only the cells' bounds are found.
fn split_at_every_delimiter(line: &[u8], delimiter: u8, row: &mut Row) {
    row.bytes.extend_from_slice(line);

    let ends = memchr::memchr_iter(delimiter, line).chain([line.len()]);
    let mut start = 0;
    for end in ends.take(MAX_CELLS + 1) {
        row.cells.push(start..end);
        start = end + 1;
    }
}

/// Returns false if a quote is still open at the end of the line.
fn split_cell_by_cell(line: &[u8], delimiter: u8, row: &mut Row) -> bool {
    let mut rest = line;
    while row.len() <= MAX_CELLS {
        let start = row.bytes.len();
        rest = skip_padding(rest, delimiter);

        if let [b'"', inside @ ..] = rest {
            row.quoted += 1;
            let Some(after) = copy_quoted(inside, delimiter, &mut row.bytes) else {
                row.close_cell(start);
                return false;
            };
            rest = after;
        }

        let end = rest.iter().position(|&byte| is_delimiter(byte, delimiter));
        row.bytes
            .extend_from_slice(&rest[..end.unwrap_or(rest.len())]);
        row.close_cell(start);

        let Some(end) = end else { break };
        rest = &rest[end + 1..];
    }
    true
}

/// Where the delimiter is a space, a tab is one too.
fn is_delimiter(byte: u8, delimiter: u8) -> bool {
    byte == delimiter || (delimiter == b' ' && byte == b'\t')
}

/// Passes over the spaces and tabs before a cell, but not over a tab that ends an empty one.
fn skip_padding(mut text: &[u8], delimiter: u8) -> &[u8] {
    while let [byte @ (b' ' | b'\t'), after @ ..] = text
        && (delimiter == b' ' || *byte != delimiter)
    {
        text = after;
    }
    text
}

/// Copies the text up to the closing quote into `out`. Returns what follows that quote, or `None` if there is none.
fn copy_quoted<'a>(mut text: &'a [u8], delimiter: u8, out: &mut Vec<u8>) -> Option<&'a [u8]> {
    loop {
        let (byte, after) = match text {
            [] => return None,
            [b'"', b'"', after @ ..] => (b'"', after),
            [b'\\', b'"', after @ ..] if is_escaped_quote(after, delimiter) => (b'"', after),
            [b'"', after @ ..] => return Some(after),
            [byte, after @ ..] => (*byte, after),
        };
        out.push(byte);
        text = after;
    }
}

/// R's `write.table` escapes a quote with a backslash, but other programs leave backslashes as they are.
/// The text `after` the two tells which is meant.
fn is_escaped_quote(after: &[u8], delimiter: u8) -> bool {
    if ends_cell(after, delimiter) {
        return false;
    }
    match after {
        [b'"', rest @ ..] => ends_cell(rest, delimiter),
        _ => true,
    }
}

fn ends_cell(rest: &[u8], delimiter: u8) -> bool {
    rest.first()
        .is_none_or(|&byte| is_delimiter(byte, delimiter))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(line: &str, delimiter: u8) -> Vec<String> {
        let mut row = Row::default();
        assert!(split(line.as_bytes(), delimiter, &mut row));
        (0..row.len())
            .map(|j| String::from_utf8_lossy(row.cell(j)).into())
            .collect()
    }

    #[test]
    fn a_run_of_spaces_is_one_delimiter_and_a_run_of_tabs_is_many() {
        assert_eq!(cells(" a  \t b ", b' '), ["a", "b"]);
        assert_eq!(cells("\"a\"\t\tb", b'\t'), ["a", "", "b"]);
    }

    #[test]
    fn a_quote_is_escaped_by_another_or_by_a_backslash() {
        assert_eq!(cells(r#""a""b","c\"d""#, b','), ["a\"b", "c\"d"]);
        assert_eq!(cells(r#""C:\",1"#, b','), ["C:\\", "1"]);
    }

    #[test]
    fn an_open_quote_is_reported() {
        assert!(!split(b"1,\"a", b',', &mut Row::default()));
    }
}
