//! The names that a call may give its arguments.

use regweave::Options;
use regweave_embed::{Language, unknown_option};
use serde_json::json;

use crate::values::{Outcome, failure};

/// Refuses the first name that is not accepted, and says how R spells it.
pub fn check(given: &[String], mut accepted: Vec<String>, takes_options: bool) -> Outcome<()> {
    if takes_options && let Some(options) = json!(Options::default()).as_object() {
        accepted.extend(options.keys().cloned());
    }

    let Some(unknown) = given.iter().find(|name| !accepted.contains(name)) else {
        return Ok(());
    };
    // This one is accepted but has no effect, so it is never advised.
    accepted.retain(|name| name != "missing_responses");
    Err(failure(unknown_option(
        unknown,
        &accepted,
        &[],
        Language::R,
    )))
}
