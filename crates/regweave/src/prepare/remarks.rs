//! What the user should hear about a table.

/// What was assumed, suspected or left out while a table was read and prepared.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remarks {
    /// What was assumed, oldest first.
    pub notes: Vec<String>,
    /// The rows and columns that were left out, as short phrases.
    pub left_out: Vec<String>,
    warnings: Vec<Suspicion>,
}

/// Something that may make the result wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Suspicion {
    /// It leads up to the name of the option, if there is one.
    text: String,
    option: Option<&'static str>,
}

impl Suspicion {
    fn describe(&self, spell: &dyn Fn(&str) -> String) -> String {
        match self.option {
            Some(name) => format!("{} {}", self.text, spell(name)),
            None => self.text.clone(),
        }
    }
}

impl Remarks {
    /// Records a suspicion. `text` ends where the name of `option` should follow.
    pub fn warn(&mut self, text: String, option: Option<&'static str>) {
        self.warnings.push(Suspicion { text, option });
    }

    /// Records that something was left out, in a note that gives the reason.
    pub fn leave_out(&mut self, what: String, reason: &str) {
        self.notes.push(format!("left out {what}, {reason}"));
        self.left_out.push(what);
    }

    /// The warnings, with each option's name spelled by `spell`.
    pub fn warnings(&self, spell: &dyn Fn(&str) -> String) -> Vec<String> {
        self.warnings
            .iter()
            .map(|warning| warning.describe(spell))
            .collect()
    }

    /// Adds other remarks on the same table.
    pub fn extend(&mut self, other: Self) {
        self.notes.extend(other.notes);
        self.left_out.extend(other.left_out);
        self.warnings.extend(other.warnings);
    }

    /// Adds the remarks on another table, each after that table's name.
    pub fn absorb(&mut self, origin: &str, other: &Self) {
        for note in &other.notes {
            self.notes.push(format!("{origin}: {note}"));
        }
        for what in &other.left_out {
            self.left_out.push(format!("{what} of {origin}"));
        }
        for warning in &other.warnings {
            self.warn(format!("{origin}: {}", warning.text), warning.option);
        }
    }
}
