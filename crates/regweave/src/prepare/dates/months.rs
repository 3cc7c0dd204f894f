//! The names of the months.

/// How the names of each month begin, in English and in the other large languages of western Europe.
const MONTHS: [&str; 12] = [
    "jan ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
];

/// A word of more letters than this is not the name of a month.
const LONGEST_NAME: usize = 10;

/// The number, from 1, of the month that a word in lower case names.
pub(super) fn month_of(word: &str) -> Option<u32> {
    if word.chars().count() > LONGEST_NAME {
        return None;
    }
    let index = MONTHS
        .iter()
        .position(|starts| starts.split(' ').any(|start| word.starts_with(start)))?;
    Some(index as u32 + 1)
}
