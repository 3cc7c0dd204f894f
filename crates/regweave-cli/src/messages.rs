//! What the command says on standard error.

use std::io::Write;

use anyhow::anyhow;
use regweave::{Error, Remarks};

/// Text without the control characters that would steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Writes a line to standard error, with no control characters from users' names.
pub fn tell(kind: &str, message: &str) {
    writeln!(std::io::stderr(), "{kind}: {}", printable(message)).ok();
}

/// Writes the notes, and then the warnings.
pub fn tell_remarks(remarks: &Remarks) {
    for note in &remarks.notes {
        tell("note", note);
    }
    for warning in remarks.warnings(&flag) {
        tell("warning", &warning);
    }
}

/// The flag that stands for one of the library's options.
pub fn flag(option: &str) -> String {
    match option {
        "level" => "--interval".into(),
        "background" => "--no-background".into(),
        "learn_prior" => "--no-prior".into(),
        "cleaning" => "--no-cleaning".into(),
        other => format!("--{}", other.replace('_', "-")),
    }
}

/// The library's error, with its options spelled as flags.
pub fn in_flags(error: Error) -> anyhow::Error {
    let advice = match &error {
        Error::InTable { cause, .. } if matches!(**cause, Error::TooFewValues { .. }) => {
            "; leave it out with --drop"
        }
        _ => "",
    };
    anyhow!("{}{advice}", error.describe(&flag))
}

/// The same for an error of a mapping.
pub fn map_in_flags(error: regweave_map::Error) -> anyhow::Error {
    match error {
        regweave_map::Error::Option { name, reason, .. } => anyhow!("{} {reason}", flag(name)),
        other => anyhow!("{other}"),
    }
}
