//! What pandas records about a data frame that it saves.

use std::collections::HashMap;

use serde::Deserialize;

use super::meaning::Meaning;

/// The start of the name under which an unnamed level of an index is stored.
const UNNAMED_LEVEL: &str = "__index_level_";
const TIME: &str = "time";

#[derive(Default)]
pub(super) struct Pandas {
    pub index_columns: Vec<Level>,
    /// By their stored names.
    columns: HashMap<String, Column>,
}

/// The same as it is stored.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Record {
    index_columns: Vec<Level>,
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
    numpy_type: String,
}

impl Pandas {
    /// It is empty for a file of any other writer.
    pub fn parse(annotation: Option<&str>) -> Self {
        let parsed = annotation.and_then(|json| serde_json::from_str(json).ok());
        let record: Record = parsed.unwrap_or_default();

        let columns = record.columns.into_iter();
        let named = columns.filter_map(|column| Some((column.field_name.clone()?, column)));
        Self {
            index_columns: record.index_columns,
            columns: named.collect(),
        }
    }

    pub fn is_categorical(&self, stored_name: &str) -> bool {
        let column = self.columns.get(stored_name);
        column.is_some_and(|column| column.pandas_type == "categorical")
    }

    fn numpy_type(&self, stored_name: &str) -> &str {
        let column = self.columns.get(stored_name);
        column.map_or("", |column| &column.numpy_type)
    }

    /// What a column means, if it counts periods of the calendar.
    pub fn period(&self, stored_name: &str) -> Option<Meaning> {
        match self.numpy_type(stored_name).strip_prefix("period")? {
            "[D]" => Some(Meaning::DAYS),
            "[M]" => Some(Meaning::Months(1)),
            "[Q-DEC]" => Some(Meaning::Months(3)),
            "[Y-DEC]" | "[A-DEC]" => Some(Meaning::Months(12)),
            _ => None,
        }
    }

    /// The name of a column. The first level of an unnamed index has none, as in a CSV, unless only a name can show
    /// that its numbers are times.
    pub fn title(&self, stored_name: &str) -> String {
        let numpy_type = self.numpy_type(stored_name);
        let holds_times = numpy_type.starts_with("period") || numpy_type.starts_with("timedelta");
        match stored_name.strip_prefix(UNNAMED_LEVEL) {
            Some("0__") if holds_times && !self.columns.contains_key(TIME) => TIME.into(),
            Some("0__") => String::new(),
            Some(number) => format!("level_{}", number.trim_end_matches('_')),
            None => stored_name.into(),
        }
    }
}
