//! Decoded columns as rows of text.

use std::io::Write;

use super::meaning::Cells;
use crate::read::row::Row;
use crate::read::typed::MISSING;

/// Makes `row` the row at this index, as a text file would hold it.
pub(super) fn write_row(columns: &[Cells], index: usize, row: &mut Row) {
    row.restart(index + 1);
    for cells in columns {
        let start = row.bytes.len();
        match cells {
            Cells::Numbers(numbers) => write_number(numbers[index], &mut row.bytes),
            Cells::Texts(texts) => {
                let text = texts[index]
                    .as_deref()
                    .filter(|text| !text.trim().is_empty());
                row.bytes.extend(text.unwrap_or(MISSING).as_bytes());
            }
        }
        row.close_cell(start);
    }
}

/// Writes the shortest text that gives the same number, without a point if it is whole.
fn write_number(number: f64, out: &mut Vec<u8>) {
    const WRITES: &str = "a vector takes any bytes";

    let whole = number as i64;
    if number.is_nan() {
        out.extend(MISSING.as_bytes());
    } else if number.is_infinite() {
        write!(out, "{number}").expect(WRITES);
    } else if (whole as f64).to_bits() == number.to_bits() {
        // JSON's writer is several times as fast as the standard one.
        serde_json::to_writer(out, &whole).expect(WRITES);
    } else {
        serde_json::to_writer(out, &number).expect(WRITES);
    }
}
