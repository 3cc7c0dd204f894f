//! What the caller may say about a file.

/// Which column holds the rows' ids.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdColumn {
    /// Work it out.
    #[default]
    Detect,
    /// None does.
    Absent,
    /// The column of this name or, failing that, of this number, counted from 1.
    Named(String),
}

/// How to read a table. Whatever is `None` is worked out from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The file has features in rows and samples in columns.
    pub transpose: bool,
    /// Whether the table starts with a row of names.
    pub header: Option<bool>,
    /// The file's column of ids; of feature names, with `transpose`.
    pub id: IdColumn,
    /// The column separator. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The decimal mark, a point or a comma. The other may then group thousands.
    pub decimal: Option<u8>,
    /// The lines to pass over at the top.
    pub skip: usize,
    /// The sheet of a workbook; by default the first that is visible and not empty.
    pub sheet: Option<String>,
    /// The label of the text's encoding, such as `windows-1251`.
    pub encoding: Option<String>,
    /// Columns to leave out, whatever they hold.
    pub drop: Vec<String>,
    /// If given, named columns other than these are left out, whatever they hold.
    pub only: Option<Vec<String>>,
    /// Columns that may hold text, which then goes to [`Table::take_text`](crate::Table::take_text).
    pub text: Vec<String>,
    /// Columns to read as text even if they hold numbers.
    pub always_text: Vec<String>,
    /// Read a missing value as NaN instead of refusing it.
    pub allow_missing: bool,
    /// Columns in which a missing value is read as NaN even without `allow_missing`.
    pub allow_missing_in: Vec<String>,
    /// The table holds responses: the columns of `allow_missing_in`, or all if that is empty. In a table of PLINK's,
    /// a response of 0, 1 and 2 is then read as missing, control and case.
    pub has_responses: bool,
    /// The start of the names of unnamed columns, such as `x` for `x1`, `x2` and so on.
    pub prefix: String,
    /// Words and numbers that stand for a missing value, beside the usual ones such as `NA`.
    pub missing_codes: Vec<String>,
    /// Read a missing level of a column of text as an empty text, instead of refusing it.
    pub allow_missing_levels: bool,
    /// Read every column of text that is not an id as text, as if `text` named it.
    pub any_text: bool,
    /// Columns that describe the rows, such as their groups. They become the table's labels.
    pub labels: Vec<String>,
    /// The table is a series, so its ids, times and dropped columns become labels too.
    pub is_series: bool,
    /// Read the cells that a short row lacks as missing values.
    pub pad_rows: bool,
    /// The table will go through [`reconcile`](crate::reconcile), which may show that a column holds ids. Until
    /// then, a column that looks like ids is not refused.
    pub will_reconcile: bool,
    /// Keep genotypes, bytes, singles and sparse matrices in their own storage. [`Table::matrix`](crate::Table::matrix)
    /// then costs a copy, which fitting and predicting through the table's frame never make.
    pub compact: bool,
    /// The ids of the samples of another table. If the header of delimited text or of a workbook holds them, or
    /// `transpose` is set, each row is read as a variable, and may then hold text as a column could.
    pub samples: Option<Vec<String>>,
}

impl ReadOptions {
    /// Every column that the options name.
    pub(super) fn names(&self) -> impl Iterator<Item = &String> {
        let lists = [
            &self.drop,
            &self.text,
            &self.always_text,
            &self.allow_missing_in,
            &self.labels,
        ];
        lists.into_iter().chain(&self.only).flatten()
    }

    pub(super) fn may_be_missing(&self, column: &String) -> bool {
        self.allow_missing || self.allow_missing_in.contains(column)
    }
}
