//! PLINK's text tables: phenotypes, covariates, `.fam`, `.psam`, `.eigenvec` and `.raw` files.
//!
//! Each row starts with a sample's family (FID), which may be absent, its own id (IID), and perhaps its source
//! (SID). A header names them. Without one, there are an FID and an IID. The number −9 and the level `NONE` are
//! missing values.

use std::collections::HashSet;
use std::path::Path;

use regweave::date_readings;

use super::cell::Kind;
use super::content::{Content, is_textual};
use super::names::{has_digit, is_among, is_index_name, shape};
use super::row::Row;
use super::{IdColumn, ReadOptions};
use crate::genotypes::extension;
use crate::table::{MISSING_NUMBER, Sample, Table};

/// The six leading columns of `.fam`, `.ped` and `.raw` files.
const PEDIGREE: [&str; 6] = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"];
/// The extensions that PLINK and the programs that follow it give to such tables.
const EXTENSIONS: &str = "fam psam pheno phen phe cov covar qcovar eigenvec";
/// The level that is missing. As in PLINK 2, `None` and `none` are levels like any other.
const MISSING_LEVEL: &[u8] = b"NONE";
/// The fewest rows from which a table is recognised by its cells alone.
const FEWEST_ROWS: usize = 8;

/// Where a table of PLINK's has the ids of its samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Layout {
    pub family: Option<usize>,
    pub individual: usize,
    source: Option<usize>,
    /// Whether it lists samples, as a `.psam` file does. Its column `SEX` is then no phenotype.
    is_sample_list: bool,
}

impl Layout {
    /// The layout of a table with this header and these first `rows`, if it is one of PLINK's.
    pub fn of(path: &Path, header: Option<&Row>, rows: &[&Row], is_spaced: bool) -> Option<Self> {
        let is_sample_list = is_among("fam psam", &extension(path));
        let Some(header) = header else {
            let is_plink = is_fam(path, rows) || starts_with_ids(path, rows, is_spaced);
            return is_plink.then_some(Self {
                family: Some(0),
                individual: 1,
                source: None,
                is_sample_list,
            });
        };

        // R writes no name over its column of row names.
        let has_row_names = rows.iter().all(|row| row.filled() > header.len());
        let shift = usize::from(has_row_names);
        let layout = Self::named_by(header)?;
        if layout.family.is_none() && holds_measurements(rows, layout.individual + shift) {
            return None;
        }
        Some(Self {
            family: layout.family.map(|column| column + shift),
            individual: layout.individual + shift,
            source: layout.source.map(|column| column + shift),
            is_sample_list,
        })
    }

    fn named_by(header: &Row) -> Option<Self> {
        let first = usize::from(is_index_name(&header.text(0)));
        let family = is_named(&header.text(first), "FID").then_some(first);
        let individual = family.map_or(first, |column| column + 1);
        let next = individual + 1;

        is_named(&header.text(individual), "IID").then(|| Self {
            family,
            individual,
            source: is_named(&header.text(next), "SID").then_some(next),
            is_sample_list: false,
        })
    }

    pub fn sample(&self, row: &Row) -> Sample {
        let [family, source] =
            [self.family, self.source].map(|column| column.map_or(String::new(), |j| row.text(j)));
        Sample::new(&family, &row.text(self.individual), &source)
    }

    /// Makes missing values of PLINK's codes, in a table that was read from columns of these `names`.
    pub fn apply_codes(&self, table: &mut Table, names: &[String], options: &ReadOptions) {
        let genotypes = if is_raw(names) {
            &names[PEDIGREE.len()..]
        } else {
            &[]
        };
        let genotypes: HashSet<&String> = genotypes.iter().collect();
        let chosen = &options.allow_missing_in;

        let mut phenotypes = Vec::new();
        let mut sex = None;
        for (column, name) in table.names().iter().enumerate() {
            let is_response = options.has_responses && (chosen.is_empty() || chosen.contains(name));
            if is_sex(Some(self), names, name) {
                sex = Some(column);
            } else if is_response && !genotypes.contains(name) {
                phenotypes.push(column);
            }
        }

        table.apply_plink_codes(&phenotypes);
        // A sex of 0 and 1 is not in PLINK's coding.
        if let Some(column) = sex
            && table.matrix().col(column).iter().any(|&code| code > 1.0)
            && table.mark_zeros_missing(column)
        {
            let note = "read a sex of 0 as a missing value, as PLINK does";
            table.frame.add_note(note.into());
        }
    }
}

/// Whether a row starts as the header of such a table does.
pub(super) fn is_header(row: &Row) -> bool {
    Layout::named_by(row).is_some()
}

/// Whether the caller's choice of ids leaves it open that a table without a header is PLINK's.
pub(super) fn allows_ids(choice: &IdColumn) -> bool {
    match choice {
        IdColumn::Detect => true,
        IdColumn::Named(column) => column == "2",
        IdColumn::Absent => false,
    }
}

/// Whether a cell of a factor is one of PLINK's codes for a missing value.
pub(super) fn is_missing_level(cell: &[u8]) -> bool {
    cell == MISSING_LEVEL || cell == MISSING_NUMBER.as_bytes()
}

/// R makes `X.FID` of `#FID`.
fn is_named(name: &str, wanted: &str) -> bool {
    let bare = name.strip_prefix("X.").unwrap_or(name);
    let bare = bare.trim_start_matches(['#', ' ']);
    bare.eq_ignore_ascii_case(wanted)
}

fn has_known_extension(path: &Path) -> bool {
    is_among(EXTENSIONS, &extension(path))
}

/// Whether these rows, which have no header, are those of a `.fam` file, by its name or by their cells.
pub(super) fn is_fam(path: &Path, rows: &[&Row]) -> bool {
    if !rows.iter().any(|row| row.len() >= PEDIGREE.len()) {
        return false;
    }
    let looks_like_one = rows.len() >= FEWEST_ROWS
        && rows.iter().all(|row| is_founder(row))
        && has_changing_ids(rows);
    is_among("fam psam", &extension(path)) || looks_like_one
}

/// Whether a row has parents of 0, and one of PLINK's codes for a sex.
fn is_founder(row: &Row) -> bool {
    row.cell(2) == b"0" && row.cell(3) == b"0" && matches!(row.cell(4), b"0" | b"1" | b"2" | b"-9")
}

fn has_changing_ids(rows: &[&Row]) -> bool {
    rows.windows(2).all(|pair| {
        let id = pair[0].cell(1);
        id != pair[1].cell(1) && !id.contains(&b'.')
    })
}

/// The names of the columns of a `.fam` file. Phenotypes after the first are numbered from 2.
pub(super) fn fam_names(width: usize) -> Vec<String> {
    let further = (2..).map(|number: usize| format!("PHENOTYPE{number}"));
    PEDIGREE
        .map(String::from)
        .into_iter()
        .chain(further)
        .take(width)
        .collect()
}

/// Whether rows without a header start with an FID and an IID. The less the file's name and separator suggest
/// that, the more its cells must.
fn starts_with_ids(path: &Path, rows: &[&Row], is_spaced: bool) -> bool {
    let has_data = rows.iter().any(|row| row.len() > 2);
    if !has_data || !could_be_ids(rows, 0) || !could_be_ids(rows, 1) {
        return false;
    }

    // An id followed by a factor or a count is no FID and IID, since the first column is enough.
    let has_distinct_iids = are_distinct(rows, &[1]);
    let needs_both = !are_distinct(rows, &[0]) && are_distinct(rows, &[0, 1]);
    if !has_distinct_iids && !needs_both {
        return false;
    }
    if has_known_extension(path) {
        return true;
    }

    let has_text_fids = is_textual(rows.iter().copied(), 0);
    let has_text_iids = is_textual(rows.iter().copied(), 1);
    let copies_iid = rows.iter().all(|row| row.cell(0) == row.cell(1));
    let lacks_families = has_text_iids && rows.iter().all(|row| row.cell(0) == b"0");
    let is_likely =
        is_spaced && !starts_with_dates(rows) && (has_text_iids || has_text_fids && needs_both);
    rows.len() >= FEWEST_ROWS && (copies_iid || lacks_families || is_likely)
}

/// A date and a time of day are two columns of text too.
fn starts_with_dates(rows: &[&Row]) -> bool {
    let cells: Vec<String> = rows.iter().map(|row| row.text(0)).collect();
    is_textual(rows.iter().copied(), 0) && !date_readings(&cells).is_empty()
}

/// Whether a column is full, and holds whole numbers or text other than genotypes.
fn could_be_ids(rows: &[&Row], column: usize) -> bool {
    match Content::of(rows, column) {
        Content::Text => rows.iter().all(|row| !row.cell(column).is_empty()),
        Content::Genotypes | Content::Decorated => false,
        Content::Numbers => rows.iter().all(|row| {
            let is_negative = row.cell(column).starts_with(b"-");
            matches!(row.kind(column), Kind::Integer(_) | Kind::Text) && !is_negative
        }),
    }
}

/// Whether a column holds numbers, of which some have fractions.
fn holds_measurements(rows: &[&Row], column: usize) -> bool {
    let mut numbers = rows.iter().filter_map(|row| row.kind(column).number());
    !is_textual(rows.iter().copied(), column) && numbers.any(|number| number.fract() != 0.0)
}

fn are_distinct(rows: &[&Row], columns: &[usize]) -> bool {
    let mut seen = HashSet::new();
    rows.iter().all(|row| {
        let cells: Vec<&[u8]> = columns.iter().map(|&column| row.cell(column)).collect();
        seen.insert(cells)
    })
}

/// Whether the first of these rows is a sample, in a file of nothing but ids and levels. No number then shows
/// where the data start, but a level recurs and a name does not.
pub(super) fn starts_with_levels(path: &Path, rows: &[&Row], is_spaced: bool) -> bool {
    let [first, below @ ..] = rows else {
        return false;
    };
    let is_level = |column: usize| {
        let cell = first.cell(column);
        let recurs = below.iter().any(|row| row.cell(column) == cell);
        is_textual(below.iter().copied(), column) && (recurs || is_missing_level(cell))
    };

    let individual = first.text(1);
    let has_usual_id = !has_digit(&individual)
        || below
            .iter()
            .any(|row| shape(&row.text(1)) == shape(&individual));
    (2..first.len()).all(is_level) && has_usual_id && starts_with_ids(path, rows, is_spaced)
}

/// A header for a table without one, if it has factors, since a model knows those by name.
pub(super) fn header_for_factors(
    path: &Path,
    rows: &[&Row],
    contents: &[Content],
    options: &ReadOptions,
) -> Option<Row> {
    let data = contents.get(2..)?;
    if options.id != IdColumn::Detect || !data.contains(&Content::Text) || is_fam(path, rows) {
        return None;
    }

    let width = rows.iter().map(|row| row.filled()).max()?;
    let ids = PEDIGREE[..2].iter().map(|&name| name.to_owned());
    let numbered = (1..).map(|number: usize| format!("{}{number}", options.prefix));
    let names: Vec<String> = ids.chain(numbered).take(width).collect();
    Some(Row::of(rows.first()?.line, &names))
}

/// Whether these rows, which were cut at tabs, are PLINK's and have spaces between some of their cells instead.
pub(super) fn mixes_spaces_with_tabs(path: &Path, rows: &[Row]) -> bool {
    let mut rows = rows.iter().filter(|row| row.quoted == 0).peekable();
    let Some(first) = rows.peek().map(|row| row.cut_at_spaces()) else {
        return false;
    };
    if !is_header(&first) && !has_known_extension(path) {
        return false;
    }

    // Within the ids, a space can only part cells. Further on, it may belong to a name or a level.
    let mut has_joined_ids = false;
    for row in rows {
        if row.cut_at_spaces().len() != first.len() {
            return false;
        }
        has_joined_ids |= row.cell(0).contains(&b' ') || row.cell(1).contains(&b' ');
    }
    has_joined_ids
}

/// Whether the column of this name is one that PLINK writes before the data.
pub(super) fn is_pedigree(
    layout: Option<&Layout>,
    names: &[String],
    name: &str,
    has_header: bool,
    options: &ReadOptions,
) -> bool {
    if is_among("PAT MAT SID", name) {
        // Without the rest of the layout, only the capitals show that these are PLINK's.
        let has_iid = leading(names).iter().any(|other| other == "IID");
        return layout.is_some() && leading(names).iter().any(|other| other == name)
            || has_iid && !name.contains(char::is_lowercase);
    }

    let is_unwanted_sex = is_sex(layout, names, name) && !options.any_text;
    let is_response = options.allow_missing_in.iter().any(|own| own == name);
    let is_beside_genotypes =
        has_header && is_named(name, "PHENOTYPE") && is_raw(names) && !is_response;
    (is_unwanted_sex || is_beside_genotypes) && !drops_part_of_pedigree(options)
}

fn leading(names: &[String]) -> &[String] {
    &names[..names.len().min(PEDIGREE.len())]
}

/// Whether the column of this name is the sex in a pedigree.
fn is_sex(layout: Option<&Layout>, names: &[String], name: &str) -> bool {
    let follows_parents = leading(names).iter().any(|other| match layout {
        Some(_) => is_named(other, "MAT"),
        None => other == "MAT" && name == "SEX",
    });
    is_named(name, "SEX") && (follows_parents || layout.is_some_and(|layout| layout.is_sample_list))
}

/// Whether these are the names of a `.raw` file, which has genotypes after a whole pedigree.
fn is_raw(names: &[String]) -> bool {
    let mut pedigree = names.iter().zip(PEDIGREE);
    let next = names.get(PEDIGREE.len());
    pedigree.all(|(name, wanted)| is_named(name, wanted))
        && next.is_some_and(|name| name != "PHENOTYPE2")
}

/// Someone who drops some of the columns after the ids by name has chosen to keep the others.
fn drops_part_of_pedigree(options: &ReadOptions) -> bool {
    let mut dropped = options.drop.iter();
    dropped.any(|name| PEDIGREE[2..].iter().any(|part| is_named(name, part)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::row::rows_of;

    /// Whether a file is PLINK's whose rows have no header and start as `start` says.
    fn is_recognised(name: &str, is_spaced: bool, start: fn(usize) -> String) -> bool {
        let lines: Vec<String> = (0..12).map(|i| format!("{},{i}.5", start(i))).collect();
        let rows = rows_of(&lines.join(" "));
        let rows: Vec<&Row> = rows.iter().collect();
        Layout::of(Path::new(name), None, &rows, is_spaced).is_some()
    }

    #[test]
    fn two_columns_of_ids_need_a_known_extension_or_spaces() {
        assert!(is_recognised("t.PHENO.gz", false, |i| format!("f{i},s{i}")));
        assert!(is_recognised("t.txt", true, |i| format!(
            "f{},{}",
            i / 3,
            i % 3
        )));
        assert!(!is_recognised("t.txt", true, |i| format!(
            "2020-03-01,{i}:30"
        )));
        assert!(!is_recognised("t.csv", false, |i| format!("f{i},s{i}")));
    }

    #[test]
    fn numbers_are_ids_by_their_cells_only_if_one_copies_the_other() {
        assert!(is_recognised("t.txt", true, |i| format!("{i},{i}")));
        assert!(!is_recognised("t.txt", true, |i| format!("{},{i}", 7 * i)));
    }

    #[test]
    fn an_id_before_a_factor_or_a_measurement_is_no_family() {
        assert!(!is_recognised("t.cov", true, |i| format!("s{i},{}", i % 2)));
        assert!(!is_recognised("t.cov", true, |i| format!("s{i},{i}.1")));
    }
}
