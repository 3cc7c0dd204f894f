//! What pandas records about a data frame that it saves.

use serde::Deserialize;

/// The start of the name under which an unnamed level of an index is stored.
const UNNAMED_LEVEL: &str = "__index_level_";

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Pandas {
    pub index_columns: Vec<Level>,
    columns: Vec<Column>,
}

/// One level of the index.
#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum Level {
    /// The name of the column that holds it.
    Stored(String),
    /// Evenly spaced whole numbers, which are not stored.
    Range {
        name: Option<String>,
        start: i64,
        stop: i64,
        step: i64,
    },
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Column {
    field_name: Option<String>,
    pandas_type: String,
}

impl Pandas {
    /// It is empty for a file of any other writer.
    pub fn parse(annotation: Option<&str>) -> Self {
        let parsed = annotation.and_then(|json| serde_json::from_str(json).ok());
        parsed.unwrap_or_default()
    }

    pub fn categorical_names(&self) -> impl Iterator<Item = &String> {
        let columns = self.columns.iter();
        columns
            .filter(|column| column.pandas_type == "categorical")
            .filter_map(|column| column.field_name.as_ref())
    }
}

/// The name that `to_csv` would give a stored level, which is none for the first if it is unnamed.
pub(super) fn title(stored_name: &str) -> String {
    match stored_name.strip_prefix(UNNAMED_LEVEL) {
        Some("0__") => String::new(),
        Some(number) => format!("level_{}", number.trim_end_matches('_')),
        None => stored_name.into(),
    }
}
