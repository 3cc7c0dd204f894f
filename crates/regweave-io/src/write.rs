//! CSV that a spreadsheet opens as data, never as formulas.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, Write};

use regweave::Stability;
use regweave::faer::MatRef;

/// Whether a spreadsheet would evaluate `text`, after any apostrophes that guard it.
pub(crate) fn is_formula(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !bare.parse::<f64>().is_ok_and(f64::is_finite)
}

fn text_cell(text: &str) -> Cow<'_, str> {
    if is_formula(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub(crate) fn number_cell(number: f64) -> String {
    let mut cell = String::new();
    append_number(&mut cell, number);
    cell
}

fn append_number(cell: &mut String, number: f64) {
    if !number.is_nan() {
        write!(cell, "{number:?}").expect("a string takes any text");
    }
}

/// Keeps the kind of an I/O error, such as a broken pipe, which the csv crate's own conversion hides.
fn io_error(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), cause.to_string()),
        _ => error.into(),
    }
}

/// Writes rows of text followed by numbers.
pub struct CsvWriter<W: Write> {
    inner: csv::Writer<W>,
    /// These two buffers serve every row, since a dense W has millions.
    record: csv::ByteRecord,
    digits: String,
}

impl<W: Write> CsvWriter<W> {
    /// Starts a table with this header.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn new<'a>(out: W, header: impl IntoIterator<Item = &'a str>) -> io::Result<Self> {
        let mut writer = Self::with_delimiter(out, b',');
        writer.row(header, [])?;
        Ok(writer)
    }

    /// A writer of rows alone.
    pub(crate) fn with_delimiter(out: W, delimiter: u8) -> Self {
        // With the comment mark set, a name that holds it is quoted.
        let inner = csv::WriterBuilder::new()
            .comment(Some(b'#'))
            .delimiter(delimiter)
            .from_writer(out);
        Self {
            inner,
            record: csv::ByteRecord::new(),
            digits: String::new(),
        }
    }

    /// Numbers read back exactly, and NaN is an empty cell. Text that looks like a formula gets a
    /// leading apostrophe, which [`read_table`](crate::read_table) takes off again.
    ///
    /// # Errors
    /// If `out` fails, or the row is not as long as the header.
    pub fn row<'a>(
        &mut self,
        texts: impl IntoIterator<Item = &'a str>,
        numbers: impl IntoIterator<Item = f64>,
    ) -> io::Result<()> {
        self.record.clear();
        for text in texts {
            self.record.push_field(text_cell(text).as_bytes());
        }
        for number in numbers {
            self.digits.clear();
            append_number(&mut self.digits, number);
            self.record.push_field(self.digits.as_bytes());
        }
        self.inner.write_byte_record(&self.record).map_err(io_error)
    }

    /// Writes what is still buffered.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn finish(mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// Writes `values` under their column `names`, after a column of `ids` and its name if given.
///
/// # Errors
/// If `out` fails.
pub fn write_matrix(
    out: impl Write,
    ids: Option<(&str, &[String])>,
    names: &[String],
    values: MatRef<'_, f64>,
) -> io::Result<()> {
    let (id_name, ids) = ids.unzip();
    let header = id_name.into_iter().chain(names.iter().map(String::as_str));

    let mut writer = CsvWriter::new(out, header)?;
    for (i, row) in values.row_iter().enumerate() {
        let id = ids.map(|ids| ids[i].as_str());
        writer.row(id, row.iter().copied())?;
    }
    writer.finish()
}

/// Writes the non-zeros of a precision matrix on and above its diagonal, by name.
///
/// # Errors
/// If `out` fails.
pub fn write_precision(
    out: impl Write,
    names: &[String],
    omega: MatRef<'_, f64>,
    stability: Option<&Stability>,
) -> io::Result<()> {
    let mut entries = Vec::new();
    for j in 0..names.len() {
        for k in j..names.len() {
            if omega[(j, k)] != 0.0 {
                entries.push((j, k, omega[(j, k)]));
            }
        }
    }
    write_entries(out, names, &entries, stability)
}

/// [`write_precision`] from the non-zeros, each as (row, column, value).
pub(crate) fn write_entries(
    out: impl Write,
    names: &[String],
    entries: &[(usize, usize, f64)],
    stability: Option<&Stability>,
) -> io::Result<()> {
    let mut diagonal_roots = vec![0.0; names.len()];
    for &(j, k, value) in entries {
        if j == k {
            diagonal_roots[j] = value.sqrt();
        }
    }

    let mut header = vec!["row", "column", "value", "partial_correlation"];
    if stability.is_some() {
        header.push("stability");
    }

    let mut writer = CsvWriter::new(out, header)?;
    for &(j, k, value) in entries {
        let correlation = if j == k {
            1.0
        } else {
            -value / (diagonal_roots[j] * diagonal_roots[k])
        };
        let share = stability.map(|stability| if j == k { 1.0 } else { stability.of_edge(j, k) });
        let numbers = [value, correlation].into_iter().chain(share);
        writer.row([names[j].as_str(), names[k].as_str()], numbers)?;
    }
    writer.finish()
}
