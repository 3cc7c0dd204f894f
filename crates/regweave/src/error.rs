//! Why a request could not be met.

use std::fmt;

/// A message shows at most this many characters of a user's text.
const MAX_QUOTED: usize = 60;
/// A message shows at most this many items of a list.
const MAX_LISTED: usize = 3;

/// A request that cannot be met. How a run ended is not an error: see [`Status`](crate::Status).
///
/// Rows and columns count from 0 in the fields and from 1 in the messages. The functions that take
/// plain matrices return only the first five variants. [`Training`](crate::Training) and
/// [`Preparation`](crate::Preparation), which know the tables' names, also return the more specific
/// variants after those.
///
/// # Examples
/// ```
/// use regweave::{Error, Options};
///
/// let mut options = Options::default();
/// options.lambda_w = Some(-1.0);
/// let error = options.validate().unwrap_err();
/// assert!(matches!(error, Error::Option { name: "lambda_w", .. }));
///
/// let as_flag = |name: &str| format!("--{}", name.replace('_', "-"));
/// assert!(error.describe(&as_flag).starts_with("--lambda-w must be"));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The matrices do not fit each other or the model, or are too small or too large.
    Shape(String),
    /// An entry is not a finite number of ordinary size.
    Value {
        /// `"X"` or `"Y"`.
        matrix: &'static str,
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
        /// The entry.
        value: f64,
    },
    /// An option is out of range or does not go with the others.
    Option {
        /// The field of [`Options`](crate::Options).
        name: &'static str,
        /// What is wrong with it.
        reason: String,
    },
    /// The settings that were left out cannot be chosen from these rows.
    Tuning(String),
    /// The observer asked to stop.
    Cancelled,
    /// There are too few rows for cross-validation.
    #[non_exhaustive]
    TooFewRows {
        /// How many there are.
        rows: usize,
        /// How many are needed.
        needed: usize,
    },
    /// A response has fewer than two observed values.
    #[non_exhaustive]
    TooFewValues {
        /// Its column of Y.
        column: usize,
    },
    /// A price is zero or negative, so it has no log-return.
    #[non_exhaustive]
    PriceNotPositive {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
        /// The price.
        value: f64,
    },
    /// A factor has a level that the training rows did not have.
    #[non_exhaustive]
    UnknownLevel {
        /// The factor's name.
        factor: String,
        /// The new level.
        level: String,
        /// The first row that has a new level.
        row: usize,
        /// Some of the levels that the model knows.
        known: Vec<String>,
    },
    /// A table lacks some columns.
    #[non_exhaustive]
    AbsentColumns {
        /// The names that were asked for in vain.
        absent: Vec<String>,
        /// The names that the table has.
        present: Vec<String>,
    },
    /// Another error, placed in a table that has a name.
    #[non_exhaustive]
    InTable {
        /// The table's file or name.
        table: String,
        /// The row as its user counts it, such as the line of a file.
        row: Option<usize>,
        /// The column's name.
        column: Option<String>,
        /// What is wrong there.
        cause: Box<Error>,
    },
}

impl Error {
    pub(crate) fn option(name: &'static str, reason: impl Into<String>) -> Self {
        Self::Option {
            name,
            reason: reason.into(),
        }
    }

    /// The message, with each option's name spelled by `spell`. A command line would turn
    /// `lambda_w` into `--lambda-w`, for example.
    pub fn describe(&self, spell: &dyn Fn(&str) -> String) -> String {
        match self {
            Self::Shape(message) => message.clone(),
            Self::Value {
                matrix,
                row,
                column,
                value,
            } => format!(
                "{matrix} holds {value:e} at row {}, column {}: values must be finite and at most 1e100 in size",
                row + 1,
                column + 1
            ),
            Self::Option { name, reason } => format!("{} {reason}", spell(name)),
            Self::Tuning(reason) => format!("cannot tune: {reason}"),
            Self::Cancelled => "the fit was cancelled".into(),
            Self::TooFewRows { rows, needed } => {
                format!("cannot tune: {}", too_few_rows(*rows, *needed, spell))
            }
            Self::TooFewValues { column } => {
                format!(
                    "column {} of Y has fewer than two observed values",
                    column + 1
                )
            }
            Self::PriceNotPositive { .. } => self.clone().general().describe(spell),
            Self::UnknownLevel {
                factor,
                level,
                row,
                known,
            } => format!(
                "{factor:?} has the level {level:?} in data row {}, and the model saw only such as {known:?}",
                row + 1
            ),
            Self::AbsentColumns { absent, present } => {
                let nearest = absent
                    .first()
                    .map_or(String::new(), |name| suggestion(name, present));
                format!(
                    "has no column named {}; it has {}{nearest}",
                    listed(absent),
                    listed(present)
                )
            }
            Self::InTable {
                table,
                row,
                column,
                cause,
            } => {
                let location = location(table, *row, column.as_deref());
                format!("{location}: {}", cause.describe_in_table(spell))
            }
        }
    }

    /// The message without its own row and column, for use after a location in a table.
    fn describe_in_table(&self, spell: &dyn Fn(&str) -> String) -> String {
        match self {
            Self::TooFewValues { .. } => "has fewer than two values".into(),
            Self::PriceNotPositive { value, .. } => {
                format!(
                    "{} needs positive prices, and this is {value}",
                    spell("log_returns")
                )
            }
            other => other.describe(spell),
        }
    }

    /// The same error as one of the first five variants, which callers with plain matrices expect.
    pub(crate) fn general(self) -> Self {
        match self {
            Self::TooFewRows { rows, needed } => {
                Self::Tuning(too_few_rows(rows, needed, &str::to_owned))
            }
            Self::PriceNotPositive { row, column, value } => Self::option(
                "log_returns",
                format!(
                    "needs positive prices, but row {} of column {} holds {value}",
                    row + 1,
                    column + 1
                ),
            ),
            Self::TooFewValues { .. } | Self::UnknownLevel { .. } => Self::Shape(self.to_string()),
            other => other,
        }
    }
}

/// A table's name, with the row and the column if they are known.
fn location(table: &str, row: Option<usize>, column: Option<&str>) -> String {
    let mut text = table.to_owned();
    if let Some(row) = row {
        text += &format!(", row {row}");
    }
    if let Some(name) = column {
        text += &format!(", column {}", quoted(name));
    }
    text
}

fn too_few_rows(rows: usize, needed: usize, spell: &dyn Fn(&str) -> String) -> String {
    let [coefs, lambda_w, lambda_omega] = ["coefs", "lambda_w", "lambda_omega"].map(spell);
    format!(
        "cross-validation needs at least {needed} rows and there are {rows}; \
         give {coefs} (method iht) or both {lambda_w} and {lambda_omega} (the others)"
    )
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe(&str::to_owned))
    }
}

impl std::error::Error for Error {}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Users' text in a message: quoted, short, and without control characters.
#[doc(hidden)]
pub fn quoted(text: &str) -> String {
    let short = shortened(text);
    let ellipsis = if short.len() < text.len() { "…" } else { "" };
    format!("{short:?}{ellipsis}")
}

fn shortened(text: &str) -> String {
    text.chars().take(MAX_QUOTED).collect()
}

/// The first few of `items`, quoted.
#[doc(hidden)]
pub fn listed(items: &[impl AsRef<str>]) -> String {
    let shown: Vec<String> = items
        .iter()
        .take(MAX_LISTED)
        .map(|item| quoted(item.as_ref()))
        .collect();
    list_with_rest(&shown, items.len())
}

/// The `shown` items of a list, and the number of the others if it has more, `count` in all.
pub(crate) fn list_with_rest(shown: &[String], count: usize) -> String {
    let text = shown.join(", ");
    match count - shown.len() {
        0 => text,
        rest => format!("{text} and {rest} more"),
    }
}

/// The end of a message about an unknown name, which offers the nearest of `names`. It is empty if there is none.
#[doc(hidden)]
pub fn suggestion<'a>(name: &str, names: impl IntoIterator<Item = &'a String>) -> String {
    match names.into_iter().min_by_key(|other| distance(name, other)) {
        Some(nearest) => format!("; the nearest name is {}", quoted(nearest)),
        None => String::new(),
    }
}

/// The number of edits between two names, ignoring case, and then the difference of their lengths to break ties.
fn distance(a: &str, b: &str) -> (usize, usize) {
    let edits = strsim::osa_distance(&shortened(a).to_lowercase(), &shortened(b).to_lowercase());
    (edits, a.len().abs_diff(b.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_lists_and_texts_are_cut() {
        assert_eq!(listed(&["a", "b", "c"]), r#""a", "b", "c""#);
        assert_eq!(listed(&["a", "b", "c", "d"]), r#""a", "b", "c" and 1 more"#);
        assert!(quoted(&"é".repeat(MAX_QUOTED)).ends_with('"'));
        assert!(quoted(&"é".repeat(MAX_QUOTED + 1)).ends_with('…'));
    }

    #[test]
    fn the_nearest_name_ignores_case() {
        let names = ["ABC", "age"].map(String::from);
        assert_eq!(suggestion("AGE", &names), r#"; the nearest name is "age""#);
        assert_eq!(suggestion("AGE", &[]), "");
    }
}
