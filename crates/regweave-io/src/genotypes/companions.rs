//! The lists of samples and of markers that lie beside PLINK's genotypes.
//!
//! PLINK 1 has a `.fam` and a `.bim` file, of six columns each. PLINK 2 has a `.psam` and a `.pvar` file, which
//! are the same unless a header names their columns. A list of markers without a header may lack the column of
//! centimorgans.

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::bytes::Parsed;
use super::markers::{Entry, MarkerList};
use crate::error::{Error, Result, quoted};
use crate::lines::Lines;
use crate::source::{self, GenotypeKind, Kind, decode, open_text, unreadable};
use crate::table::{Sample, Samples};

/// The columns of a `.bim` or `.fam` file.
const PLINK1_COLUMNS: usize = 6;
/// Where a column is that a list does not have.
const ABSENT: usize = usize::MAX;

/// The columns that are read from a list.
struct Layout<const N: usize> {
    /// The extension of the files that may have a header.
    extension: &'static str,
    /// The names that a header can start with.
    header_starts: &'static [&'static str],
    names: [&'static str; N],
    /// Those that a header may lack. Their cells are then empty.
    optional: &'static [&'static str],
    /// Where they are in a file without a header.
    default_columns: [usize; N],
    /// The same if its rows are one cell short, where PLINK allows that.
    short_columns: Option<[usize; N]>,
}

const SAMPLES: Layout<3> = Layout {
    extension: "psam",
    header_starts: &["#FID", "#IID"],
    names: ["FID", "IID", "SID"],
    optional: &["FID", "SID"],
    default_columns: [0, 1, ABSENT],
    short_columns: None,
};

const MARKERS: Layout<5> = Layout {
    extension: "pvar",
    header_starts: &["#CHROM"],
    names: ["CHROM", "ID", "POS", "ALT", "REF"],
    optional: &[],
    default_columns: [0, 1, 3, 4, 5],
    short_columns: Some([0, 1, 2, 3, 4]),
};

/// The two lists of one file of genotypes.
pub(super) struct Companions {
    pub samples: PathBuf,
    pub markers: PathBuf,
}

impl Companions {
    /// Those that go by the name of the genotypes. A `.pgen` file may also come with the lists of PLINK 1.
    pub fn of(path: &Path) -> Result<Self> {
        if extension(path) != "pgen" {
            return Ok(Self {
                samples: beside(path, "fam"),
                markers: beside(path, "bim"),
            });
        }

        let zstd = uncompressed(path).with_extension("pvar.zst");
        if zstd.exists() && !beside(path, "pvar").exists() {
            let cause = format!(
                "is compressed with zstd, which is not read; unpack it with: plink2 --zst-decompress {} {}",
                zstd.display(),
                beside(path, "pvar").display()
            );
            return Err(Error::new(&zstd, cause));
        }
        Ok(Self {
            samples: either_beside(path, "psam", "fam"),
            markers: either_beside(path, "pvar", "bim"),
        })
    }
}

/// The files whose contents make up the input at `path`: PLINK's three, from any one of them, or else that file alone.
///
/// # Errors
/// If it cannot be read, or is a pipe.
pub fn files_of_input(path: &Path) -> Result<Vec<PathBuf>> {
    let path = genotypes_of_list(path);
    if path.exists() && !path.is_file() {
        let cause = "is not a regular file, so it cannot be read more than once";
        return Err(Error::new(&path, cause));
    }
    let (Kind::Genotypes(GenotypeKind::Plink), _) = source::open(&path)? else {
        return Ok(vec![path]);
    };

    let Companions { samples, markers } = Companions::of(&path)?;
    Ok(vec![path, samples, markers])
}

/// A path without the extension of its compression.
fn uncompressed(path: &Path) -> PathBuf {
    match path.extension() {
        Some(last) if last == "gz" || last == "zst" => path.with_extension(""),
        _ => path.into(),
    }
}

/// A file's extension, apart from that of its compression.
pub(crate) fn extension(path: &Path) -> String {
    let plain = uncompressed(path);
    let extension = plain.extension().unwrap_or_default();
    extension.to_string_lossy().into()
}

/// What PLINK's commands call a set of files: their path without any extension.
pub(super) fn prefix(path: &Path) -> PathBuf {
    uncompressed(path).with_extension("")
}

/// The file beside another that has this extension, gzipped or not.
fn beside(path: &Path, extension: &str) -> PathBuf {
    let plain = uncompressed(path).with_extension(extension);
    let zipped = uncompressed(path).with_extension(format!("{extension}.gz"));
    if !plain.exists() && zipped.exists() {
        zipped
    } else {
        plain
    }
}

/// The same for the `usual` extension, unless only a file with the `other` exists.
fn either_beside(path: &Path, usual: &str, other: &str) -> PathBuf {
    let usual = beside(path, usual);
    let other = beside(path, other);
    if !usual.exists() && other.exists() {
        other
    } else {
        usual
    }
}

/// The genotypes beside a list of samples or of markers. Any other path is returned as it is.
pub(super) fn genotypes_of_list(path: &Path) -> PathBuf {
    let genotypes = match extension(path).as_str() {
        "bim" | "fam" => either_beside(path, "bed", "pgen"),
        "pvar" | "psam" => beside(path, "pgen"),
        _ => return path.into(),
    };
    if path.exists() && genotypes.exists() {
        genotypes
    } else {
        path.into()
    }
}

/// The same for a list of markers only. A list of samples can also be a table of phenotypes.
pub(crate) fn genotypes_of_marker_list(path: &Path) -> PathBuf {
    match extension(path).as_str() {
        "bim" | "pvar" => genotypes_of_list(path),
        _ => path.into(),
    }
}

/// The form of the lines of one list.
struct Form<const N: usize> {
    columns: [usize; N],
    width: usize,
    separator: Option<char>,
}

impl<const N: usize> Layout<N> {
    /// Passes these columns of each line of a list to `parse`.
    fn read(&self, path: &Path, mut parse: impl FnMut([&str; N]) -> Parsed<()>) -> Result<()> {
        let mut lines = Lines::new(open_text(path)?);
        let mut line = Vec::new();
        let allows_header = extension(path) == self.extension;
        let mut form = None;
        let mut has_header = false;

        while let Some(number) = lines.next(&mut line).map_err(unreadable(path))? {
            let at_line = |cause| Error::new(path, cause).at_row(number);
            let text = str::from_utf8(&line).map_or_else(|_| decode(&line).into(), Cow::Borrowed);
            let text = text.trim();
            if text.is_empty() {
                continue;
            }

            if allows_header && form.is_none() && text.starts_with('#') {
                form = self.form_of_header(text).map_err(at_line)?;
                has_header = form.is_some();
                continue;
            }

            let form = form.get_or_insert_with(|| self.form_of_first_row(text));
            let (cells, count) = pick(cells_of(text, form.separator), form);
            let is_short_form = !has_header && form.width < PLINK1_COLUMNS;
            if count < form.width || is_short_form && count > form.width {
                let mut cause = if is_short_form {
                    format!("does not have the {} cells of the first row", form.width)
                } else {
                    format!("has {count} cells, and PLINK writes {}", form.width)
                };
                if allows_header && !has_header {
                    let starts = self.header_starts.join(" or ");
                    cause +=
                        &format!(" unless a header that starts with {starts} names the columns");
                }
                return Err(at_line(cause));
            }
            parse(cells).map_err(at_line)?;
        }
        Ok(())
    }

    /// `None` for a comment that is not the header.
    fn form_of_header(&self, line: &str) -> Parsed<Option<Form<N>>> {
        let separator = separator_of(line);
        let header: Vec<String> = cells_of(line, separator).map(str::to_uppercase).collect();
        if !self.header_starts.contains(&header[0].as_str()) {
            return Ok(None);
        }

        let mut columns = [ABSENT; N];
        for (column, name) in columns.iter_mut().zip(self.names) {
            match header
                .iter()
                .position(|cell| cell.trim_start_matches('#') == name)
            {
                Some(found) => *column = found,
                None if self.optional.contains(&name) => {}
                None => return Err(format!("the header has no column {name}")),
            }
        }
        Ok(Some(Form {
            columns,
            width: header.len(),
            separator,
        }))
    }

    fn form_of_first_row(&self, line: &str) -> Form<N> {
        let separator = separator_of(line);
        let count = cells_of(line, separator).count();
        let (columns, width) = match self.short_columns {
            Some(columns) if count + 1 == PLINK1_COLUMNS => (columns, count),
            _ => (self.default_columns, PLINK1_COLUMNS),
        };
        Form {
            columns,
            width,
            separator,
        }
    }
}

/// The mark with which a spreadsheet has parted the cells of a line, if it has no spaces or tabs.
fn separator_of(line: &str) -> Option<char> {
    if line.contains(char::is_whitespace) {
        return None;
    }
    [';', ','].into_iter().find(|&mark| line.contains(mark))
}

fn cells_of(line: &str, separator: Option<char>) -> impl Iterator<Item = &str> {
    let is_separator = move |c: char| separator.map_or(c.is_whitespace(), |mark| c == mark);
    line.split(is_separator)
        .filter(move |cell| separator.is_some() || !cell.is_empty())
}

/// The cells in the columns of `form`, and the number of all cells, which stops at one too many.
fn pick<'a, const N: usize>(
    cells: impl Iterator<Item = &'a str>,
    form: &Form<N>,
) -> ([&'a str; N], usize) {
    let mut picked = [""; N];
    let mut count = 0;
    for cell in cells.take(form.width + 1) {
        if let Some(slot) = form.columns.iter().position(|&column| column == count) {
            picked[slot] = cell;
        }
        count += 1;
    }
    (picked, count)
}

pub(super) fn read_samples(path: &Path) -> Result<Samples> {
    let mut seen = HashSet::new();
    let mut list = Vec::new();
    SAMPLES.read(path, |[family, individual, source]| {
        if individual.is_empty() {
            return Err("the id is missing".into());
        }
        let sample = Sample::new(family, individual, source);
        if !seen.insert(sample.clone()) {
            return Err(format!("the id {} is repeated", sample.describe()));
        }
        list.push(sample);
        Ok(())
    })?;
    Ok(Samples::new(list))
}

pub(super) fn read_markers(path: &Path) -> Result<MarkerList> {
    let is_plink2 = extension(path) == MARKERS.extension;
    let mut markers = MarkerList::default();
    MARKERS.read(path, |[chromosome, id, position, counted, reference]| {
        let Some(position) = position
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
        else {
            return Err(format!("the position {} is not a number", quoted(position)));
        };
        if is_plink2 && counted.contains(',') {
            return Err(multiallelic(path));
        }

        if position < 0.0 {
            markers.excluded.push(markers.len());
        }
        markers.push(Entry {
            chromosome,
            position: position.max(0.0) as u64,
            id,
            counted,
            reference,
        });
        Ok(())
    })?;
    Ok(markers)
}

/// Why a marker of PLINK 2 with several ALT alleles is refused.
pub(super) fn multiallelic(path: &Path) -> String {
    let prefix = prefix(path);
    format!(
        "the marker is multi-allelic, which is read only from VCF and BCF; convert the files with: \
         plink2 --pfile {0} --export vcf bgz id-paste=iid vcf-dosage=DS --out {0}",
        prefix.display()
    )
}
