//! The advice in a message about a file, for a user who has arguments and no flags.

/// The command's flags that say how to parse a file. The packages have no such arguments.
const READING_FLAGS: [&str; 12] = [
    "--decimal",
    "--delimiter",
    "--drop",
    "--encoding",
    "--group",
    "--header",
    "--id",
    "--keep",
    "--missing-code",
    "--pad-rows",
    "--sheet",
    "--skip",
];
pub const READ_IT_YOURSELF: &str =
    "to read the file another way, load it as a data frame and pass that";

/// A message of the readers, with the arguments that `spell` names in place of the command's flags.
pub fn in_arguments(message: &str, spell: fn(&str) -> String) -> String {
    let mut clauses: Vec<&str> = Vec::new();
    for clause in message.split("; ") {
        if clauses.is_empty() || !names_reading_flag(clause) {
            clauses.push(clause);
        } else if !clauses.contains(&READ_IT_YOURSELF) {
            clauses.push(READ_IT_YOURSELF);
        }
    }

    let phrases = [
        ("add --transpose", "transpose the table".into()),
        ("add --by-position", format!("set {}", spell("by_position"))),
        ("add --window", format!("set {}", spell("window"))),
        (
            "--missing-x drop",
            format!("{} = \"drop\"", spell("missing_x")),
        ),
        (
            "with --positions",
            format!("with the argument {}", spell("positions")),
        ),
        (
            "--responses leaves",
            format!("the argument {} leaves", spell("responses")),
        ),
    ];
    let mut text = clauses.join("; ");
    for (of_command, of_package) in phrases {
        text = text.replace(of_command, &of_package);
    }
    text
}

/// What a warning calls an option: its argument or, if it has none, the flag that [`in_arguments`] then replaces.
pub fn in_warning(option: &str, spell: fn(&str) -> String) -> String {
    if READING_FLAGS.contains(&&*flag_of(option)) {
        flag_of(option)
    } else {
        spell(option)
    }
}

/// Whether an option says how to read a file.
pub fn is_reading_option(option: &str) -> bool {
    matches!(option, "date_order" | "transpose") || READING_FLAGS.contains(&&*flag_of(option))
}

fn flag_of(option: &str) -> String {
    format!("--{}", option.replace('_', "-"))
}

fn names_reading_flag(clause: &str) -> bool {
    let mut words = clause.split([' ', ',']);
    words.any(|word| READING_FLAGS.contains(&word))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reworded(message: &str) -> String {
        in_arguments(message, |option| format!("`{option}`"))
    }

    #[test]
    fn a_flag_becomes_an_argument_or_other_advice() {
        assert_eq!(
            reworded("y: has 3 rows; to pair rows in order, add --by-position"),
            "y: has 3 rows; to pair rows in order, set `by_position`"
        );
        assert_eq!(
            reworded("y: holds whole numbers; add --id a if so; or --id none"),
            format!("y: holds whole numbers; {READ_IT_YOURSELF}")
        );
    }

    #[test]
    fn the_flags_of_other_programs_stay() {
        let message = "x.tbi: is stale; make it again with: bcftools index --force --tbi x";
        assert_eq!(reworded(message), message);
    }
}
