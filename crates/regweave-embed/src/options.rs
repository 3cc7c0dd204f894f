//! The options of a fit or of a mapping, from values of any type.

use regweave::{Method, suggestion};
use serde::Serialize;
use serde::de::DeserializeOwned;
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
pub fn options<T>(fields: Map<String, Value>, dialect: &Dialect) -> Result<T, Failure>
where
    T: Default + Serialize + DeserializeOwned,
{
    let Value::Object(defaults) = json!(T::default()) else {
        unreachable!("options are a struct")
    };

    // Each field is tried alone first, so that an error can name the one at fault.
    for (name, value) in &fields {
        let Some(default) = defaults.get(name) else {
            let nearest = suggestion(name, defaults.keys());
            let message = format!("there is no option named {name:?}{nearest}");
            return Err(Failure::Other(message));
        };

        if serde_json::from_value::<T>(json!({name: value})).is_err() {
            let option = (dialect.spell)(name);
            let wanted = wanted(name, value, default, dialect);
            let message = format!("{option} is {value}, but must be {wanted}");
            return Err(Failure::Other(message));
        }
    }

    serde_json::from_value(Value::Object(fields)).map_err(|error| Failure::Other(error.to_string()))
}

/// What the option of this name accepts, in the words that best set it apart from the `refused` value.
fn wanted(name: &str, refused: &Value, default: &Value, dialect: &Dialect) -> String {
    match name {
        _ if default.is_boolean() => dialect.switch.into(),
        "method" => {
            let methods: Vec<&str> = Method::ALL.iter().map(|method| method.name()).collect();
            format!("one of {}", methods.join(", "))
        }
        "region" => "written like \"22\" or \"22:1000-2000\"".into(),
        "window" => "a length such as \"1Mb\", \"50kb\" or 1000000".into(),
        "hidden" => "a whole number or \"auto\"".into(),
        _ if refused.is_array() => dialect.one_number.into(),
        _ if refused.is_number() => "a whole number that is not negative".into(),
        _ => "a number".into(),
    }
}
