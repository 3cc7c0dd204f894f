//! R's values as Rust's, and back.

use std::path::Path;

use extendr_api::prelude::*;
use regweave::Remarks;
use regweave::faer::MatRef;
use regweave_embed::{Dialect, Failure, in_arguments, in_warning};
use regweave_io::ModelFile;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

pub type Outcome<T> = std::result::Result<T, Failure>;

pub const DIALECT: Dialect = Dialect {
    spell: argument,
    switch: "TRUE or FALSE",
    one_number: "one number",
};

/// The R argument that stands for one of the solver's options.
pub fn argument(option: &str) -> String {
    match option {
        "missing_code" => "`missing_codes`".into(),
        // R has no such argument, since a column's class says what it is.
        "factor" => "factor(), as in factor(site)".into(),
        _ => format!("`{option}`"),
    }
}

pub fn failure(cause: impl ToString) -> Failure {
    Failure::Other(cause.to_string())
}

pub fn answer(outcome: Outcome<Robj>) -> Robj {
    outcome.unwrap_or_else(|cause| {
        let message = in_arguments(&cause.describe(&argument), argument);
        list!(failure = message).into()
    })
}

/// These notes or warnings, without the command's flags.
pub fn reworded(texts: &[String]) -> Vec<String> {
    texts
        .iter()
        .map(|text| in_arguments(text, argument))
        .collect()
}

/// Completes a reader's warnings, whose options are about files and have no arguments in R.
pub fn complete_warnings(remarks: &mut Remarks) {
    let of_reader = std::mem::take(remarks);
    for text in of_reader.warnings(&|option| in_warning(option, argument)) {
        remarks.warn(text, None);
    }
    remarks.notes = of_reader.notes;
    remarks.left_out = of_reader.left_out;
}

/// The element of this name, or `NULL`.
pub fn field(list: &List, name: &str) -> Robj {
    list.iter()
        .find(|(key, _)| *key == name)
        .map_or_else(|| ().into(), |(_, value)| value)
}

/// A vector of length one becomes a single value, and a list without names becomes an array of any length.
fn to_json(value: &Robj) -> Value {
    if let Some(list) = value.as_list() {
        let is_named = list.names().is_some();
        return if is_named {
            fields(&list).into()
        } else {
            list.values().map(|item| to_json(&item)).collect()
        };
    }

    let mut items = vector_to_json(value);
    if items.len() == 1 {
        items.remove(0)
    } else {
        items.into()
    }
}

/// The elements of an atomic vector. What JSON cannot hold becomes a word, which no option accepts.
fn vector_to_json(vector: &Robj) -> Vec<Value> {
    if let Some(flags) = vector.as_logical_slice() {
        flags.iter().map(flag_to_json).collect()
    } else if let Some(integers) = vector.as_integer_slice() {
        integers.iter().copied().map(integer_to_json).collect()
    } else if let Some(doubles) = vector.as_real_slice() {
        doubles.iter().copied().map(double_to_json).collect()
    } else {
        let texts = vector.as_string_vector().unwrap_or_default();
        texts.into_iter().map(Value::from).collect()
    }
}

fn flag_to_json(flag: &Rbool) -> Value {
    if flag.is_na() {
        json!("NA")
    } else {
        json!(flag.is_true())
    }
}

fn integer_to_json(integer: i32) -> Value {
    if integer.is_na() {
        json!("NA")
    } else {
        json!(integer)
    }
}

/// R writes whole numbers as doubles, so a double without a fraction becomes an integer.
fn double_to_json(double: f64) -> Value {
    /// A round number just under `i64::MAX`.
    const INTEGER_LIMIT: f64 = 9e18;

    if double.is_nan() {
        json!("NA")
    } else if double.is_infinite() {
        json!("Inf")
    } else if double.fract() == 0.0 && double.abs() < INTEGER_LIMIT {
        json!(double as i64)
    } else {
        json!(double)
    }
}

/// The elements of a list that are not `NULL`.
pub fn fields(list: &List) -> Map<String, Value> {
    list.iter()
        .filter(|(_, value)| !value.is_null())
        .map(|(name, value)| (name.into(), to_json(&value)))
        .collect()
}

pub fn parse<T: DeserializeOwned>(list: &List) -> Outcome<T> {
    serde_json::from_value(fields(list).into()).map_err(failure)
}

/// The reverse of `to_json`, with `NA` for a null among numbers.
pub fn from_json(value: &Value) -> Robj {
    match value {
        Value::Null => ().into(),
        Value::Bool(flag) => flag.into(),
        Value::Number(number) => number.as_f64().into(),
        Value::String(text) => text.into(),
        Value::Array(items) if items.iter().all(|item| item.is_number() || item.is_null()) => {
            items.iter().map(Value::as_f64).collect::<Vec<_>>().into()
        }
        Value::Array(items) if items.iter().all(Value::is_string) => items
            .iter()
            .filter_map(Value::as_str)
            .collect::<Vec<_>>()
            .into(),
        Value::Array(items) => List::from_values(items.iter().map(from_json)).into(),
        Value::Object(fields) => {
            let pairs: Vec<(&str, Robj)> = fields
                .iter()
                .map(|(name, value)| (&**name, from_json(value)))
                .collect();
            List::from_pairs(pairs).into()
        }
    }
}

pub fn matrix(values: MatRef<'_, f64>) -> Robj {
    RMatrix::new_matrix(values.nrows(), values.ncols(), |i, j| values[(i, j)]).into()
}

/// The notes and the warnings.
pub fn remarks(remarks: &Remarks) -> Robj {
    list!(
        notes = reworded(&remarks.notes),
        warnings = reworded(&remarks.warnings(&argument))
    )
    .into()
}

pub fn model_of(bytes: &Raw) -> Outcome<ModelFile> {
    let text = String::from_utf8_lossy(bytes.as_slice());
    Ok(ModelFile::from_json(&text, Path::new("the fit"))?)
}

pub fn bytes_of(file: &ModelFile) -> Robj {
    Raw::from_bytes(file.to_json().as_bytes()).into()
}
