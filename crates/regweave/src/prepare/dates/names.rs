//! What the name of a column says about the times in it.

/// The names of columns that usually hold the rows' times.
const TIME_NAMES: &str = "date dates time datetime timestamp timepoint day hour minute week month quarter year period \
    visit wave datum zeit fecha";
/// The names of columns that number the questionnaires of a diary.
const BEEP_NAMES: &str = "beep prompt occasion notification";
/// The same, for names that a measured series could have too.
const DOUBTFUL_BEEP_NAMES: &str =
    "signal ping trigger moment measurement assessment survey session obs observation";

/// Words that can stand before such a name and leave its meaning, as in `study_day`.
const PREFIXES: &str =
    "study diary ema esm daily day trade trading calendar data obs observation asof";
/// The same after it, as in `beepno`.
const SUFFIXES: &str = "no nr num number id idx index var ofstudy ofday inday";

/// Whether a name is one of these words, in any case and with any punctuation, prefix or suffix.
fn is_form_of(words: &str, name: &str) -> bool {
    let mut name = name.to_lowercase();
    name.retain(char::is_alphanumeric);
    let is_affix =
        |part: &str, list: &str| part.is_empty() || list.split(' ').any(|word| word == part);

    words.split(' ').any(|word| {
        name.split_once(word)
            .is_some_and(|(before, after)| is_affix(before, PREFIXES) && is_affix(after, SUFFIXES))
    })
}

/// Whether a column of this name usually holds the rows' times.
#[doc(hidden)]
pub fn is_time_name(name: &str) -> bool {
    is_form_of(TIME_NAMES, name) || is_beep_name(name)
}

/// Whether a column of this name holds a unit of time, which is given in lower case.
pub(in crate::prepare) fn names_unit(name: &str, unit: &str) -> bool {
    is_form_of(unit, name)
}

pub(in crate::prepare) fn is_beep_name(name: &str) -> bool {
    is_form_of(BEEP_NAMES, name)
}

/// Whether a column of this name numbers a diary's beeps, provided that its values count up.
pub(in crate::prepare) fn may_be_beep_name(name: &str) -> bool {
    is_form_of(DOUBTFUL_BEEP_NAMES, name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_some_words_leave_a_name_its_meaning() {
        for name in [
            "Date",
            "trade_date",
            "dayvar",
            "Study Day",
            "beep.nr",
            "DATE_TIME",
        ] {
            assert!(is_time_name(name), "{name}");
        }
        for name in [
            "reaction_time",
            "day_length",
            "update",
            "holiday",
            "signal",
            "",
        ] {
            assert!(!is_time_name(name), "{name}");
        }
    }
}
