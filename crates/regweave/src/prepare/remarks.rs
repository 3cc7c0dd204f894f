//! What the user should hear about a table.

/// What was assumed, suspected or left out while a table was read and prepared.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remarks {
    /// What was assumed, oldest first.
    pub notes: Vec<String>,
    /// The rows and columns that were left out, as short phrases.
    pub left_out: Vec<String>,
    /// What may make the result wrong. Each text leads up to the name of an option, if it has one.
    warnings: Vec<(String, Option<&'static str>)>,
}

impl Remarks {
    /// Records a suspicion. `text` ends where the name of `option` should follow.
    pub fn warn(&mut self, text: String, option: Option<&'static str>) {
        self.warnings.push((text, option));
    }

    /// Records that something was left out, in a note that gives the reason.
    pub fn leave_out(&mut self, what: String, reason: &str) {
        self.notes.push(format!("left out {what}, {reason}"));
        self.left_out.push(what);
    }

    /// The warnings, with each option's name spelled by `spell`.
    pub fn warnings(&self, spell: &dyn Fn(&str) -> String) -> Vec<String> {
        let describe = |(text, option): &(String, Option<&str>)| {
            option.map_or(text.clone(), |name| format!("{text} {}", spell(name)))
        };
        self.warnings.iter().map(describe).collect()
    }

    /// Adds other remarks on the same table.
    pub fn extend(&mut self, other: Self) {
        self.notes.extend(other.notes);
        self.left_out.extend(other.left_out);
        self.warnings.extend(other.warnings);
    }

    /// Adds the remarks on another table, each after that table's name.
    pub fn absorb(&mut self, origin: &str, other: &Self) {
        self.notes
            .extend(other.notes.iter().map(|note| format!("{origin}: {note}")));
        self.left_out.extend(
            other
                .left_out
                .iter()
                .map(|what| format!("{what} of {origin}")),
        );
        self.warnings.extend(
            other
                .warnings
                .iter()
                .map(|(text, option)| (format!("{origin}: {text}"), *option)),
        );
    }
}
