//! Templates that escape what they are given.

use minijinja::{Environment, Value};

use crate::error::{Error, Result};

/// Fills in a template. `name` must end in `.html` or `.xml`, because that is what turns escaping on.
pub(crate) fn render(name: &str, template: &str, context: impl Into<Value>) -> Result<String> {
    Environment::new()
        .render_named_str(name, template, context)
        .map(|text| text + "\n")
        .map_err(Error::new)
}
