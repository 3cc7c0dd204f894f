//! The right name for an option that was spelled as the command or the other language spells it.

use regweave::{quoted, suggestion};

use crate::advice::{READ_IT_YOURSELF, is_reading_option};

/// The names that one option has in the command, in Python and in R.
const SYNONYMS: [&[&str]; 17] = [
    &["coefs", "n_coefs"],
    &["edges", "n_edges"],
    &["effects", "n_effects"],
    &["iterations", "n_steps"],
    &["tolerance", "tol"],
    &["max_iterations", "max_iter"],
    &["folds", "cv"],
    &["threads", "n_jobs"],
    &["seed", "random_state"],
    &["group", "groups"],
    &["factor", "factors"],
    &["missing_code", "missing_codes"],
    &["missing_responses", "missing_y"],
    &["prior", "learn_prior"],
    &["interval", "level"],
    &["x", "newdata"],
    &["y", "y_known", "known", "history"],
];

/// The flags that say what the command writes and where it runs.
const OF_THE_COMMAND: [&str; 11] = [
    "account",
    "compare",
    "mem",
    "omit_background",
    "out",
    "partition",
    "shard",
    "shards",
    "slurm",
    "stage",
    "time",
];

/// The language in which an option was given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Language {
    /// Python.
    Python,
    /// R.
    R,
}

/// A function of a package, or a class.
#[derive(Clone, Debug, serde::Deserialize)]
pub struct Signature {
    /// What messages call it.
    pub name: String,
    /// The names that it accepts.
    pub arguments: Vec<String>,
}

/// The message for an option that is not among the `accepted` arguments of the function that was called. It says
/// what to write in its place, which may be an argument of one of the `related` functions.
pub fn unknown_option(
    name: &str,
    accepted: &[String],
    related: &[Signature],
    language: Language,
) -> String {
    let key = plain(name);
    let advice = respelled(&key, accepted, language)
        .or_else(|| in_related(&key, related, language))
        .or_else(|| without_argument(&key, language).map(String::from));

    let ending = match advice {
        Some(advice) => format!("; {advice}"),
        None => suggestion(name, accepted),
    };
    format!("there is no option named {}{ending}", quoted(name))
}

/// A name in lower case, with underscores between its words and no dashes before them.
fn plain(name: &str) -> String {
    let words = name.trim_start_matches('-');
    words.replace(['-', '.'], "_").to_lowercase()
}

/// The argument that has this name or one of its synonyms.
fn argument_for<'a>(key: &str, arguments: &'a [String]) -> Option<&'a String> {
    let synonyms = SYNONYMS.into_iter().find(|names| names.contains(&key));
    std::iter::once(key)
        .chain(synonyms.unwrap_or_default().iter().copied())
        .find_map(|name| arguments.iter().find(|argument| plain(argument) == name))
}

fn respelled(key: &str, arguments: &[String], language: Language) -> Option<String> {
    if let Some(argument) = argument_for(key, arguments) {
        return Some(match language {
            Language::Python => format!("use {argument}"),
            Language::R => format!("use `{argument}`"),
        });
    }

    let switch = argument_for(key.strip_prefix("no_")?, arguments)?;
    Some(match language {
        Language::Python => format!("use {switch}=False"),
        Language::R => format!("use `{switch} = FALSE`"),
    })
}

fn in_related(key: &str, related: &[Signature], language: Language) -> Option<String> {
    related.iter().find_map(|function| {
        let advice = respelled(key, &function.arguments, language)?;
        Some(format!("{advice}, an argument of {}", function.name))
    })
}

/// What to do about an option for which the language has no argument.
fn without_argument(key: &str, language: Language) -> Option<&'static str> {
    use Language::{Python, R};

    Some(match (key, language) {
        ("method", Python) => "each method of a fit is a class, such as BayesRegressor",
        ("time_ordered", Python) => "give the estimator cv=TimeSeriesSplit(), from scikit-learn",
        ("by_position", Python) => "to pair rows in order, pass arrays, which have no index",
        ("factor" | "factors", Python) => {
            "make the column a factor with astype(\"category\"), and keep it"
        }
        ("factor" | "factors", R) => "make the column a factor with factor()",
        ("missing_y", R) => "leave it out, since a missing response is always allowed",
        ("responses", _) => "pass only those columns as y",
        _ if is_reading_option(key) => READ_IT_YOURSELF,
        _ if OF_THE_COMMAND.contains(&key) => "only the regweave command has it",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn advice(name: &str, accepted: &[&str], language: Language) -> String {
        let accepted: Vec<String> = accepted.iter().map(|&name| name.into()).collect();
        let fit = Signature {
            name: "fit".into(),
            arguments: vec!["groups".into()],
        };
        let message = unknown_option(name, &accepted, &[fit], language);
        message.split_once("; ").unwrap().1.into()
    }

    #[test]
    fn r_is_told_its_own_spelling() {
        let accepted = ["coefs", "lambda_w", "learn_prior", "seed", "group"];
        for (name, expected) in [
            ("n_coefs", "use `coefs`"),
            ("random.state", "use `seed`"),
            ("--lambda-w", "use `lambda_w`"),
            ("no_prior", "use `learn_prior = FALSE`"),
            ("groups", "use `group`"),
            ("sead", "the nearest name is \"seed\""),
        ] {
            assert_eq!(advice(name, &accepted, Language::R), expected);
        }
    }

    #[test]
    fn python_is_told_its_own_spelling_and_where_it_belongs() {
        let accepted = ["n_jobs", "background", "X"];
        for (name, expected) in [
            ("threads", "use n_jobs"),
            ("x", "use X"),
            ("no_background", "use background=False"),
            ("group", "use groups, an argument of fit"),
            ("delimiter", READ_IT_YOURSELF),
        ] {
            assert_eq!(advice(name, &accepted, Language::Python), expected);
        }
    }
}
