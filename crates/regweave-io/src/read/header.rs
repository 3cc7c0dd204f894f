//! Finding where the table starts, and which row names the columns.

use std::path::Path;

use super::content::{Content, is_data};
use super::first_row::{names_all_but_first, names_columns};
use super::plink;
use super::row::Row;
use crate::error::{Error, Result};

/// The first rows of a file, sorted out.
pub(super) struct Head {
    pub header: Option<Row>,
    pub body: Vec<Row>,
    /// The usual number of cells in a row.
    pub width: usize,
    /// The last of the lines passed over as titles.
    pub last_title: Option<usize>,
    /// The row just above the header, which may name groups of columns.
    pub above: Option<Row>,
    pub contents: Vec<Content>,
    /// Where the ids are, if the table is one of PLINK's.
    pub plink: Option<plink::Layout>,
}

impl Head {
    /// The rows of the body that are not comments.
    pub fn plain_rows(&self) -> impl Iterator<Item = &Row> {
        self.body.iter().filter(|row| !row.is_comment)
    }

    pub fn holds(&self, column: usize, content: Content) -> bool {
        self.contents.get(column) == Some(&content)
    }
}

/// Sorts the first rows of a file into titles, a header and a body. `has_header` is the word of the caller or
/// of the format, and `codes` are the caller's words for a missing value.
pub(super) fn find(
    path: &Path,
    mut rows: Vec<Row>,
    has_header: Option<bool>,
    codes: &[String],
) -> Result<Head> {
    let search = Search::new(path, &rows, has_header, codes)?;
    let Start { header, body } = search.start()?;

    let top = header.unwrap_or(body);
    let last_title = search
        .plain
        .iter()
        .rfind(|&&i| i < top)
        .map(|&i| rows[i].line);
    let above = header.and_then(|header| rows[..header].last());
    Ok(Head {
        header: header.map(|header| rows[header].clone()),
        above: above.cloned(),
        last_title,
        width: search.usual.width,
        contents: search.usual.contents,
        body: rows.split_off(body),
        plink: None,
    })
}

/// What a row of data is like.
struct UsualRow {
    /// Its number of cells.
    width: usize,
    /// The same without trailing empty cells.
    filled: usize,
    /// Its number of leading empty cells.
    margin: usize,
    contents: Vec<Content>,
}

impl UsualRow {
    /// `None` if the rows have no cells.
    fn of(rows: &[&Row]) -> Option<Self> {
        let width = mode(rows.iter().map(|row| row.len()));
        if width == 0 {
            return None;
        }

        let whole_rows = rows.iter().filter(|row| row.len() == width);
        let filled = whole_rows.map(|row| row.filled()).max().unwrap_or(width);
        let margin = (0..width)
            .take_while(|&j| rows.iter().all(|row| row.cell(j).is_empty()))
            .count();
        let contents = (0..width).map(|j| Content::of(rows, j)).collect();
        Some(Self {
            width,
            filled,
            margin,
            contents,
        })
    }

    fn is_data(&self, row: &Row) -> bool {
        is_data(row, &self.contents)
    }

    /// Whether a row has enough names to be the header. R's is one cell short.
    fn is_spanned_by(&self, row: &Row) -> bool {
        row.filled() + 1 >= self.filled && 2 * count_names(row) >= self.filled - self.margin
    }

    /// Whether a row is a title, by its words and by whether it is the last above the data.
    fn is_title(&self, row: &Row, is_last: bool) -> bool {
        let is_lone_cell = count_names(row) == 1;
        let is_wide = self.filled - self.margin > 1;
        if is_last {
            is_lone_cell && is_wide && count_spaces(row) > 1 && row.quoted == 0
        } else {
            let is_prose = row.filled() > self.width;
            is_prose || is_lone_cell && (is_wide || count_spaces(row) > 0)
        }
    }

    /// Whether a row is a short one of numbers, or has too many names. Neither may pass for a header.
    fn is_misfit_header(&self, row: &Row) -> bool {
        let is_short = row.quoted == 0 && row.filled() < self.filled;
        is_short && is_data(row, &self.contents[1..]) || row.filled() > self.width
    }

    /// Whether a row looks like names or data, and so may not pass for a title.
    fn is_misfit_title(&self, row: &Row) -> bool {
        count_names(row) > 1 && count_spaces(row) == 0 || self.is_data(row)
    }

    /// Whether a comment holds the names of the columns.
    fn is_commented_header(&self, row: &Row) -> bool {
        let fits = row.filled() == self.filled && self.filled > 1;
        // A sentence can have as many commas as the table by chance, but it has more words than names do.
        let is_sentence = count_spaces(row) > 2 * self.filled;
        row.is_comment && fits && !is_sentence && !self.is_data(row)
    }
}

/// Where the table starts, as indices of rows.
struct Start {
    header: Option<usize>,
    body: usize,
}

impl Start {
    fn under(header: usize) -> Self {
        Self {
            header: Some(header),
            body: header + 1,
        }
    }

    fn without_header(body: usize) -> Self {
        Self { header: None, body }
    }
}

/// The search for the start of the table among the first rows of a file.
struct Search<'a> {
    path: &'a Path,
    rows: &'a [Row],
    has_header: Option<bool>,
    codes: &'a [String],
    /// The indices of the rows that are not comments, or of all if hardly any others exist.
    plain: Vec<usize>,
    usual: UsualRow,
}

impl<'a> Search<'a> {
    fn new(
        path: &'a Path,
        rows: &'a [Row],
        has_header: Option<bool>,
        codes: &'a [String],
    ) -> Result<Self> {
        let mut plain: Vec<usize> = (0..rows.len()).filter(|&i| !rows[i].is_comment).collect();
        if plain.len() < 2 && rows.len() > 2 {
            plain = (0..rows.len()).collect();
        }

        // The later rows are data, whatever stands above the table.
        let later: Vec<&Row> = plain[plain.len() / 2..].iter().map(|&i| &rows[i]).collect();
        let usual = UsualRow::of(&later).ok_or_else(|| Error::new(path, "holds no table"))?;
        Ok(Self {
            path,
            rows,
            has_header,
            codes,
            plain,
            usual,
        })
    }

    fn start(&self) -> Result<Start> {
        if let Some(header) = self.plink_header() {
            return Ok(Start::under(header));
        }

        let first_data = self.plain.iter().position(|&i| {
            let row = &self.rows[i];
            row.len() >= self.usual.filled && self.usual.is_data(row)
        });
        let above_data = &self.plain[..first_data.unwrap_or(1)];

        let header = self.header_among(above_data);
        self.refuse_misfits(header, above_data)?;

        let mut start = match header {
            Some(header) if self.has_header != Some(false) => Start::under(header),
            Some(comment) if self.rows[comment].is_comment => Start::without_header(comment + 1),
            Some(denied) => Start::without_header(denied),
            None => self.start_at_data(first_data.map_or(0, |first| self.plain[first]))?,
        };

        // Ids may begin with a comment mark, so such rows just above the first plain one are data too.
        if start.header.is_none() {
            let upwards = self.rows[..start.body].iter().rev();
            start.body -= upwards
                .take_while(|row| row.is_comment && self.usual.is_data(row))
                .count();
        }
        Ok(start)
    }

    /// PLINK's header is known by its first names, even if it is a comment or the other names are numbers.
    fn plink_header(&self) -> Option<usize> {
        if self.has_header == Some(false) {
            return None;
        }
        let candidates = &self.rows[..=self.plain[0]];
        candidates
            .iter()
            .rposition(|row| plink::is_header(row) && self.usual.is_spanned_by(row))
    }

    /// The first of the rows above the data that has a name for every column, or else the last that nearly has.
    fn header_among(&self, above_data: &[usize]) -> Option<usize> {
        let mut candidates = above_data.iter().copied().filter(|&i| {
            let is_last = above_data.last() == Some(&i);
            self.usual.is_spanned_by(&self.rows[i]) && !self.usual.is_title(&self.rows[i], is_last)
        });
        let complete = candidates
            .clone()
            .find(|&i| self.rows[i].filled() >= self.usual.filled);
        complete.or_else(|| candidates.next_back())
    }

    /// Fails if what would pass for the header or a title is more likely a damaged row.
    fn refuse_misfits(&self, header: Option<usize>, above_data: &[usize]) -> Result<()> {
        let misfit = match header {
            Some(_) if self.has_header == Some(true) => None,
            Some(header) if self.is_short_header_of_numbers(header) => None,
            Some(header) => Some(&self.rows[header]).filter(|row| self.usual.is_misfit_header(row)),
            None => above_data
                .iter()
                .map(|&i| &self.rows[i])
                .rfind(|row| self.usual.is_misfit_title(row)),
        };
        let Some(row) = misfit else { return Ok(()) };

        let cause = format!(
            "has {} cells, but the rows below have {}; if it is a title, use --skip",
            row.filled(),
            self.usual.filled
        );
        Err(Error::new(self.path, cause).at_row(row.line))
    }

    fn is_short_header_of_numbers(&self, index: usize) -> bool {
        let row = &self.rows[index];
        row.filled() + 1 == self.usual.filled
            && names_all_but_first(row, &self.rows[index + 1..], &self.usual.contents)
    }

    /// With no plain header above the data, the names may be in a comment, or be numbers in the first row.
    fn start_at_data(&self, first: usize) -> Result<Start> {
        if self.has_header == Some(false) {
            return Ok(Start::without_header(first));
        }
        if first > 0 && self.usual.is_commented_header(&self.rows[first - 1]) {
            return Ok(Start::under(first - 1));
        }

        let row = &self.rows[first];
        let below = &self.rows[first + 1..];
        match self
            .has_header
            .or_else(|| names_columns(row, below, &self.usual.contents, self.codes))
        {
            Some(true) => Ok(Start::under(first)),
            Some(false) => Ok(Start::without_header(first)),
            None => {
                let cause = "could be the columns' names or data; say which with --header yes or --header no";
                Err(Error::new(self.path, cause).at_row(row.line))
            }
        }
    }
}

fn count_names(row: &Row) -> usize {
    row.trimmed_cells().filter(|cell| !cell.is_empty()).count()
}

fn count_spaces(row: &Row) -> usize {
    row.bytes.iter().filter(|&&byte| byte == b' ').count()
}

/// The most frequent value, and the largest if several are. It is 0 if there are none.
fn mode(values: impl Iterator<Item = usize>) -> usize {
    let mut values: Vec<usize> = values.collect();
    values.sort_unstable();
    let longest_run = values.chunk_by(|a, b| a == b).max_by_key(|run| run.len());
    longest_run.map_or(0, |run| run[0])
}

/// The head of a table whose rows are parted by spaces, and whose cells are parted by commas.
#[cfg(test)]
pub(super) fn head_of(table: &str) -> Head {
    find(Path::new("t"), super::row::rows_of(table), None, &[]).unwrap()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_title_is_passed_over() {
        let head = head_of("Title a,b,c 1.5,2,3 2.5,3,4");
        assert_eq!(head.last_title, Some(1));
        assert_eq!(head.header.unwrap().line, 2);
        assert_eq!(head.body.len(), 2);
    }

    #[test]
    fn a_short_row_of_numbers_is_not_a_header() {
        let rows = crate::read::row::rows_of("1.5,2 1.5,2,3 2.5,3,4");
        assert!(find(Path::new("t"), rows, None, &[]).is_err());
    }
}
