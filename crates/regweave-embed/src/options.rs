//! The solver's options, from values of any type.

use regweave::{Method, Options, suggestion};
use serde_json::{Map, Value, json};

use crate::failure::Failure;

/// The words of an interpreter's messages.
pub struct Dialect {
    /// Its name for one of the solver's options.
    pub spell: fn(&str) -> String,
    /// What a switch must be, such as "True or False".
    pub switch: &'static str,
    /// What to say where a list is given in place of a number.
    pub one_number: &'static str,
}

/// The options that these fields give, under the solver's own names. The others keep their defaults.
///
/// # Errors
/// If a name is unknown, or a value has the wrong type.
pub fn options(fields: Map<String, Value>, dialect: &Dialect) -> Result<Options, Failure> {
    let Value::Object(defaults) = json!(Options::default()) else {
        unreachable!("options are a struct")
    };
    for (name, value) in &fields {
        let Some(default) = defaults.get(name) else {
            let nearest = suggestion(name, defaults.keys());
            return Err(Failure::Other(format!(
                "there is no option named {name:?}{nearest}"
            )));
        };
        if serde_json::from_value::<Options>(json!({name: value})).is_ok() {
            continue;
        }
        let methods = Method::ALL
            .iter()
            .map(|method| method.name())
            .collect::<Vec<_>>()
            .join(", ");
        let wanted = match default {
            Value::Bool(_) => dialect.switch,
            _ if name == "method" => &format!("one of {methods}"),
            _ if name == "hidden" => "a whole number or \"auto\"",
            _ if value.is_array() => dialect.one_number,
            _ if value.is_number() => "a whole number that is not negative",
            _ => "a number",
        };
        return Err(Failure::Other(format!(
            "{} is {value}, but must be {wanted}",
            (dialect.spell)(name)
        )));
    }
    serde_json::from_value(Value::Object(fields)).map_err(|error| Failure::Other(error.to_string()))
}
