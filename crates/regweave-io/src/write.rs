//! CSV that a spreadsheet opens as data, never as formulas.

use std::io::{self, Write};

use regweave::faer::MatRef;

/// Whether a spreadsheet would evaluate `text`, after any apostrophes that guard it.
pub(crate) fn is_formula(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !bare.parse::<f64>().is_ok_and(f64::is_finite)
}

/// Writes rows of text followed by numbers.
pub struct CsvWriter<W: Write>(csv::Writer<W>);

impl<W: Write> CsvWriter<W> {
    /// Starts a table with this header.
    ///
    /// # Errors
    /// If `out` fails.
    pub fn new<'a>(out: W, header: impl IntoIterator<Item = &'a str>) -> io::Result<Self> {
        // With the comment mark set, a name that holds it is quoted.
        let mut writer = Self(
            csv::WriterBuilder::new()
                .comment(Some(b'#'))
                .from_writer(out),
        );
        writer.row(header, [])?;
        Ok(writer)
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
        let texts = texts.into_iter().map(|text| {
            if is_formula(text) {
                format!("'{text}")
            } else {
                text.into()
            }
        });
        let numbers = numbers.into_iter().map(|number| {
            if number.is_nan() {
                String::new()
            } else {
                format!("{number:?}")
            }
        });
        self.0
            .write_record(texts.chain(numbers))
            .map_err(|error| match error.kind() {
                csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), cause.to_string()),
                _ => error.into(),
            })
    }

    /// # Errors
    /// If `out` fails.
    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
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
    let mut writer = CsvWriter::new(
        out,
        ids.map(|ids| ids.0)
            .into_iter()
            .chain(names.iter().map(String::as_str)),
    )?;
    for (i, row) in values.row_iter().enumerate() {
        writer.row(ids.map(|ids| ids.1[i].as_str()), row.iter().copied())?;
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
    stability: Option<&regweave::Stability>,
) -> io::Result<()> {
    let all = (0..names.len()).flat_map(|j| (j..names.len()).map(move |k| (j, k, omega[(j, k)])));
    write_entries(
        out,
        names,
        &all.filter(|entry| entry.2 != 0.0).collect::<Vec<_>>(),
        stability,
    )
}

/// The same from those non-zeros.
pub(crate) fn write_entries(
    out: impl Write,
    names: &[String],
    entries: &[(usize, usize, f64)],
    stability: Option<&regweave::Stability>,
) -> io::Result<()> {
    let mut roots = vec![0.0; names.len()];
    entries
        .iter()
        .filter(|entry| entry.0 == entry.1)
        .for_each(|entry| roots[entry.0] = entry.2.sqrt());
    let mut writer = CsvWriter::new(
        out,
        ["row", "column", "value", "partial_correlation"]
            .into_iter()
            .chain(stability.map(|_| "stability")),
    )?;
    for &(j, k, value) in entries {
        let correlation = if j == k {
            1.0
        } else {
            -value / (roots[j] * roots[k])
        };
        let share = stability.map(|stability| if j == k { 1.0 } else { stability.of_edge(j, k) });
        writer.row(
            [&*names[j], &names[k]],
            [value, correlation].into_iter().chain(share),
        )?;
    }
    writer.finish()
}
