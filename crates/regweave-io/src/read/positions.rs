//! A table that says where each response lies in the genome.
//!
//! The column of names is the one that holds most of the responses' names. The others are known by their titles or,
//! failing that, by their order around the names.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::cell::{Kind, is_grouped, is_missing, is_spreadsheet_error, spelled};
use super::names::is_among;
use super::row::Row;
use crate::error::{Error, Result, listed, quoted};
use crate::table::StartSite;

/// Later cells are not kept, since a phenotype BED has one for each sample.
const MAX_COLUMNS: usize = 64;
/// No chromosome is this long, and every whole number up to it is exact as a double.
const MAX_POSITION: f64 = 1e15;
/// How many names a message needs as examples.
const EXAMPLES: usize = 3;

// Titles are compared without their spaces and punctuation.
const CHROMOSOME_TITLES: &str = "chr chrom chromosome chromosomename chromosomescaffoldname seqname seqnames seqid \
    contig scaffold genechr phenotypechr probechr";
const POSITION_TITLES: &str = "tss startsite transcriptionstartsite transcriptionstartsitetss pos position bp \
    posbp positionbp basepair genepos phenotypepos probebp";
const START_TITLES: &str = "start left s1 begin from startpos startposition startbp genestart genestartbp \
    chromstart txstart";
const END_TITLES: &str =
    "end right s2 stop to endpos endposition endbp geneend geneendbp chromend txend";
const STRAND_TITLES: &str = "strand strd str orientation";
/// UCSC's titles for a start that counts from 0.
const ZERO_BASED_TITLES: &str = "chromstart txstart";

const MINUS_STRANDS: &str = "- -1 -1.0 − minus reverse";
const OTHER_STRANDS: &str = "+ 1 +1 1.0 plus forward . * ? 0";

// The columns of a BED.
const BED_START: usize = 1;
const BED_END: usize = 2;
const BED_NAME: usize = 3;
const BED_STRAND: usize = 5;

/// The names, chromosomes and positions of the responses, as the user gave them.
pub struct Positions {
    path: PathBuf,
    /// Empty if there is no header.
    titles: Vec<String>,
    /// Whether the file's name, or a comment mark before its header, suggests a BED.
    may_be_bed: bool,
    rows: Vec<Row>,
}

/// What a table of positions says about some responses.
pub(crate) struct Placed {
    pub sites: HashMap<String, StartSite>,
    /// What was taken as the position.
    pub note: String,
}

/// The columns that place a response.
struct Layout {
    chromosome: usize,
    /// The position itself, or the lower end of a gene.
    start: usize,
    end: Option<usize>,
    strand: Option<usize>,
    starts_from_zero: bool,
}

impl Positions {
    /// A table in memory, as the title and the cells of each column. Messages call it `origin`.
    pub fn of_columns(origin: &str, columns: &[(String, Vec<String>)]) -> Self {
        let lengths = columns.iter().map(|(_, cells)| cells.len());
        let rows = (0..lengths.min().unwrap_or(0)).map(|row| {
            let cells: Vec<String> = columns.iter().map(|(_, of)| of[row].clone()).collect();
            Row::of(row + 1, &cells)
        });

        Self {
            path: origin.into(),
            titles: columns.iter().map(|(title, _)| title.clone()).collect(),
            may_be_bed: false,
            rows: rows.collect(),
        }
    }

    /// Reads delimited text, gzipped or not, or the first sheet of a workbook that has any cells.
    ///
    /// # Errors
    /// If the file cannot be read, or is of another kind.
    pub fn read(path: &Path) -> Result<Self> {
        let mut rows = Vec::new();
        super::each_row(path, |row| {
            let is_track_line = is_among("track browser", first_word(&row.text(0)));
            if row.filled() > 0 && !(is_track_line && rows.is_empty()) {
                rows.push(shortened(row));
            }
        })?;

        // The data start at the first row with a number, and any header comes before that.
        let first = rows.iter().position(|row| !row.is_comment && is_data(row));
        let Some(first) = first else {
            let cause = "has no row with a name, a chromosome and a position";
            return Err(Error::new(path, cause));
        };
        let header = rows[..first].iter().rposition(names_chromosomes);
        let mut data = rows.split_off(header.map_or(0, |header| header + 1));
        data.retain(|row| !row.is_comment);
        let header = rows.last();

        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_named_bed = file_name
            .split('.')
            .skip(1)
            .any(|part| is_among("bed", part));
        Ok(Self {
            path: path.into(),
            titles: header.map_or(Vec::new(), |header| titles_over(header, &data)),
            may_be_bed: is_named_bed || header.is_some_and(|header| header.is_comment),
            rows: data,
        })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The sites of those of the responses that have one. The rows of other names are not looked at.
    pub(crate) fn place(&self, responses: &[String]) -> Result<Placed> {
        let wanted: HashSet<&str> = responses.iter().map(String::as_str).collect();
        let Some(names) = self.column_of(&wanted) else {
            return Err(self.no_name_in_common(responses));
        };

        let rows = self
            .rows
            .iter()
            .filter(|row| wanted.contains(&*row.text(names)));
        let of_responses = Self {
            path: self.path.clone(),
            titles: self.titles.clone(),
            may_be_bed: self.may_be_bed,
            rows: rows.cloned().collect(),
        };
        of_responses.place_all(names)
    }

    /// The site of every name in the column `names`.
    fn place_all(&self, names: usize) -> Result<Placed> {
        let layout = if self.titles.is_empty() {
            self.layout_by_order(names)?
        } else {
            self.layout_by_titles()?
        };

        let mut sites: HashMap<String, (usize, StartSite)> = HashMap::new();
        for row in &self.rows {
            let Some(site) = self.site(row, &layout)? else {
                continue;
            };

            let (line, known) = sites
                .entry(row.text(names))
                .or_insert((row.line, site.clone()));
            if !known.is_same(&site) {
                let name = quoted(&row.text(names));
                let cause = format!("{name} lies at {site}, but at {known} in row {line}");
                return Err(Error::new(&self.path, cause).at_row(row.line));
            }
        }

        let sites = sites.into_iter().map(|(name, (_, site))| (name, site));
        Ok(Placed {
            sites: sites.collect(),
            note: self.describe(&layout),
        })
    }

    fn width(&self) -> usize {
        self.rows.iter().map(Row::filled).max().unwrap_or(0)
    }

    /// The first of the columns that hold most of these names, if any holds one.
    fn column_of(&self, names: &HashSet<&str>) -> Option<usize> {
        let mut best = None;
        let mut most = 0;
        for column in (0..self.width()).filter(|&column| !self.is_titled_as_place(column)) {
            let cells = self.rows.iter().map(|row| row.text(column));
            let shared: HashSet<&str> = cells
                .filter_map(|cell| names.get(&*cell).copied())
                .collect();
            if shared.len() > most {
                most = shared.len();
                best = Some(column);
            }
        }
        best
    }

    fn is_titled_as_place(&self, column: usize) -> bool {
        let lists = [CHROMOSOME_TITLES, POSITION_TITLES, START_TITLES, END_TITLES];
        let title = self.titles.get(column);
        title.is_some_and(|title| lists.iter().any(|list| is_among(list, &plain(title))))
    }

    fn no_name_in_common(&self, responses: &[String]) -> Error {
        let Some(row) = self.rows.iter().find(|row| is_data(row)) else {
            return Error::new(&self.path, "has no row with a position");
        };
        let cause = format!(
            "has none of the responses' names, such as {}; its row {} holds {}",
            listed(&responses[..responses.len().min(EXAMPLES)]),
            row.line,
            quoted(&texts(row).join(" "))
        );
        Error::new(&self.path, cause)
    }

    /// The column that has the earliest of the `known` titles.
    fn titled(&self, known: &str) -> Option<usize> {
        known.split_ascii_whitespace().find_map(|known| {
            let mut titles = self.titles.iter();
            titles.position(|title| plain(title) == known)
        })
    }

    fn layout_by_titles(&self) -> Result<Layout> {
        let lacks = |titles: &str| {
            let cause = format!(
                "has no column named {titles}; it has {}",
                listed(&self.titles)
            );
            Error::new(&self.path, cause)
        };
        let chromosome = self.titled(CHROMOSOME_TITLES);
        let chromosome = chromosome.ok_or_else(|| lacks("chromosome or chr"))?;
        if let Some(position) = self.titled(POSITION_TITLES) {
            return Ok(Layout::of_position(chromosome, position));
        }

        let start = self.titled(START_TITLES);
        let start = start.ok_or_else(|| lacks("position, tss or start"))?;
        let end = self.titled(END_TITLES);
        let is_bed = self.may_be_bed && start == BED_START && end == Some(BED_END);
        Ok(Layout {
            chromosome,
            start,
            end,
            strand: self.titled(STRAND_TITLES),
            starts_from_zero: is_bed || is_among(ZERO_BASED_TITLES, &plain(&self.titles[start])),
        })
    }

    fn layout_by_order(&self, names: usize) -> Result<Layout> {
        let width = self.width();
        match (names, width) {
            (0, 3) => Ok(Layout::of_position(1, 2)),
            (1, 3) => Ok(Layout::of_position(0, 2)),
            (2, 3) => Ok(Layout::of_position(0, 1)),
            (0, 4 | 5) => Ok(Layout {
                end: Some(3).filter(|&column| !self.holds_strands(column)),
                strand: Some(width - 1).filter(|&column| self.holds_strands(column)),
                ..Layout::of_position(1, 2)
            }),
            (BED_NAME, _) => Ok(Layout {
                end: Some(BED_END),
                strand: [BED_STRAND, BED_NAME + 1]
                    .into_iter()
                    .find(|&column| self.holds_strands(column)),
                starts_from_zero: true,
                ..Layout::of_position(0, BED_START)
            }),
            _ => {
                let cause = format!(
                    "has the responses' names in column {} of {width}, which is no known layout; give it a header \
                     that names the columns chromosome and position",
                    names + 1
                );
                Err(Error::new(&self.path, cause))
            }
        }
    }

    /// Whether any cell of a column without a title is a strand that cannot be anything else.
    fn holds_strands(&self, column: usize) -> bool {
        let mut cells = self.rows.iter().map(|row| row.text(column));
        cells.any(|cell| cell == "+" || is_among(MINUS_STRANDS, &cell))
    }

    /// `None` if the row leaves its chromosome or its position unknown.
    fn site(&self, row: &Row, layout: &Layout) -> Result<Option<StartSite>> {
        let needed = layout
            .end
            .unwrap_or(0)
            .max(layout.start)
            .max(layout.chromosome);
        if row.len() <= needed {
            let cause = format!("ends before {}", self.column_name(needed));
            return Err(Error::new(&self.path, cause).at_row(row.line));
        }

        if is_spreadsheet_error(row.cell(layout.chromosome)) {
            let cause = "is a spreadsheet's error, and no chromosome";
            return Err(self.fault(row, layout.chromosome, cause));
        }

        let start = self.coordinate(row, layout.start)?;
        let mut position = start.map(|start| start + u64::from(layout.starts_from_zero));
        if let Some(column) = layout.end {
            let end = self.coordinate(row, column)?;
            if self.is_on_minus_strand(row, layout)? {
                // Some tables give such a gene's ends in the order of its transcription.
                position = end.map(|end| end.max(position.unwrap_or(0)));
            }
        }

        let sited = chromosome(row, layout.chromosome).zip(position);
        Ok(sited.map(|(chromosome, position)| StartSite {
            chromosome,
            position,
        }))
    }

    fn coordinate(&self, row: &Row, column: usize) -> Result<Option<u64>> {
        let text = row.text(column);
        if is_missing(text.as_bytes()) {
            return Ok(None);
        }
        match base_pairs(&text) {
            Some(position) => Ok(Some(position)),
            None => Err(self.fault(row, column, "is not a position in whole base pairs")),
        }
    }

    fn is_on_minus_strand(&self, row: &Row, layout: &Layout) -> Result<bool> {
        let Some(column) = layout.strand else {
            return Ok(false);
        };
        match row.text(column) {
            text if is_among(MINUS_STRANDS, &text) => Ok(true),
            text if is_among(OTHER_STRANDS, &text) || is_missing(text.as_bytes()) => Ok(false),
            _ => Err(self.fault(row, column, "is not a strand, which is + or -")),
        }
    }

    fn fault(&self, row: &Row, column: usize, cause: &str) -> Error {
        let cell = quoted(&row.text(column));
        let place = format!("row {}, {}", row.line, self.column_name(column));
        Error::new(&self.path, format_args!("{cell} {cause}")).at(place)
    }

    fn column_name(&self, column: usize) -> String {
        match self.titles.get(column) {
            Some(title) => format!("column {}", quoted(title)),
            None => format!("column {}", column + 1),
        }
    }

    fn describe(&self, layout: &Layout) -> String {
        let mut note = format!(
            "{}: took each response's position from {}",
            self.path.display(),
            self.column_name(layout.start)
        );
        if layout.starts_from_zero {
            note += ", plus 1 since it counts from 0 as in a BED";
        }

        match (layout.end, layout.strand) {
            (Some(end), Some(_)) => {
                note + &format!(", and from {} on the minus strand", self.column_name(end))
            }
            (Some(_), None) => note + "; no column gives the strand",
            (None, _) => note,
        }
    }
}

impl Layout {
    fn of_position(chromosome: usize, position: usize) -> Self {
        Self {
            chromosome,
            start: position,
            end: None,
            strand: None,
            starts_from_zero: false,
        }
    }
}

fn first_word(text: &str) -> &str {
    text.split_ascii_whitespace().next().unwrap_or_default()
}

fn texts(row: &Row) -> Vec<String> {
    let kept = 0..row.len().min(MAX_COLUMNS);
    kept.map(|column| row.text(column)).collect()
}

fn shortened(row: &Row) -> Row {
    Row {
        is_comment: row.is_comment && !is_spreadsheet_error(row.cell(0)),
        ..Row::of(row.line, &texts(row))
    }
}

/// A title in lower case, with only its letters and digits.
fn plain(title: &str) -> String {
    let kept = title.chars().filter(char::is_ascii_alphanumeric);
    kept.map(|c| c.to_ascii_lowercase()).collect()
}

fn names_chromosomes(row: &Row) -> bool {
    let mut titles = (0..row.len()).map(|column| plain(&row.text(column)));
    row.filled() > 1 && titles.any(|title| is_among(CHROMOSOME_TITLES, &title))
}

/// The header of a phenotype BED can have numbers too, as the ids of its samples.
fn is_data(row: &Row) -> bool {
    let is_number = |cell: &[u8]| cell.first().is_some_and(u8::is_ascii_digit);
    row.filled() > 1 && !names_chromosomes(row) && row.trimmed_cells().any(is_number)
}

/// R writes no title over its row names.
fn titles_over(header: &Row, data: &[Row]) -> Vec<String> {
    let mut titles = texts(header);
    titles[0] = titles[0].trim_start_matches(['#', '%', ' ']).into();
    let longer = data.iter().filter(|row| row.filled() == titles.len() + 1);
    if 2 * longer.count() > data.len() {
        titles.insert(0, String::new());
    }
    titles
}

/// pandas writes the chromosome 1 as `1.0` if another is missing.
fn chromosome(row: &Row, column: usize) -> Option<String> {
    match row.kind(column) {
        Kind::Empty | Kind::Missing => None,
        Kind::Fraction(number) if number.fract() == 0.0 => Some(number.to_string()),
        _ => Some(row.text(column)),
    }
}

/// R writes a round position as `1e+05`, and a spreadsheet as `100,000`. `100.000` could be two different ones.
fn base_pairs(text: &str) -> Option<u64> {
    if is_grouped(text, '.') {
        return None;
    }
    let value = spelled(text.as_bytes(), b'.', true)?;
    ((0.0..=MAX_POSITION).contains(&value) && value.fract() == 0.0).then_some(value as u64)
}
