//! Which column holds the ids of the rows.

use std::path::Path;

use regweave::{Remarks, suggestion};

use super::IdColumn;
use super::names::is_id_name;
use super::survey::{Column, Survey};
use crate::error::{Error, Result, listed, quoted};

/// In fewer rows, text that never repeats is taken for ids only if it leads the table.
const ROWS_TO_TRUST_TEXT: usize = 8;

/// The columns that tell the rows apart.
pub(super) struct Ids {
    pub id: Option<usize>,
    /// The column that dates the rows of a series.
    pub time: Option<usize>,
    /// The columns whose names mark them as ids, whether or not they were chosen.
    marked: Vec<usize>,
}

impl Ids {
    pub fn find(path: &Path, survey: &Survey) -> Result<Self> {
        let family = survey.head.plink.and_then(|layout| layout.family);
        let marked: Vec<usize> = survey
            .columns()
            .filter(|&column| is_unclaimed(column))
            .filter(|&column| is_marked(column) || family == Some(column.index))
            .map(|column| column.index)
            .collect();
        let chosen = match &survey.options.id {
            IdColumn::Absent => None,
            IdColumn::Named(name) => Some(look_up(path, &survey.names, name)?),
            IdColumn::Detect => plink_individual(survey).or_else(|| detect(survey, &marked)),
        };

        // The dates of a series repeat from one group to the next, so they cannot be its ids.
        let is_series = survey.options.is_series;
        let is_grouped_series = is_series && survey.columns().any(Column::is_group);
        Ok(Self {
            id: if is_grouped_series { None } else { chosen },
            time: if is_series { chosen } else { None },
            marked,
        })
    }

    /// Whether a column that was not chosen holds ids too.
    pub fn is_spare(&self, column: Column) -> bool {
        let survey = column.survey;
        let is_marked = self.marked.contains(&column.index);
        if !survey.detects_ids() {
            let is_family_of_ids = survey.head.plink.is_some_and(|layout| {
                layout.family == Some(column.index) && self.id == Some(layout.individual)
            });
            return is_marked && (column.is_saved_index() || is_family_of_ids);
        }

        // A file of PLINK's without a header starts with the family, and then the person.
        let precedes_the_ids = column.index == 0 && self.id == Some(1);
        is_marked || !survey.is_named && precedes_the_ids && column.could_be_ids()
    }

    /// Whether the real ids could be among the numbers, since nothing better than a saved index was found.
    pub fn may_be_elsewhere(&self, survey: &Survey) -> bool {
        let chosen = self.id.or(self.time);
        survey.detects_ids()
            && !survey.has_selection()
            && chosen.is_none_or(|index| survey.column(index).is_saved_index())
    }

    /// Says so if a column of numbers was taken for ids because of its name.
    pub fn note_a_guess(&self, survey: &Survey, remarks: &mut Remarks) {
        let Some(id) = self.id else { return };
        let column = survey.column(id);

        let is_plink = survey.head.plink.is_some();
        if is_plink && survey.detects_ids() && !survey.is_named {
            let note = "read the first two columns as PLINK's FID and IID; if only the first holds ids, add --id 1";
            remarks.notes.push(note.into());
        }

        let is_evident =
            column.is_saved_index() || column.is_textual() || column.name() == "IID" || is_plink;
        if survey.detects_ids() && !is_evident {
            let name = quoted(column.name());
            remarks.notes.push(format!(
                "read column {name} as ids; if it is data, add --id none"
            ));
        }
    }
}

/// The column of this name or, failing that, of this number, counted from 1.
fn look_up(path: &Path, names: &[String], name: &str) -> Result<usize> {
    if let Some(index) = names.iter().position(|other| other == name) {
        return Ok(index);
    }
    if let Ok(number) = name.parse::<usize>()
        && (1..=names.len()).contains(&number)
    {
        return Ok(number - 1);
    }

    let cause = format!(
        "has no id column {}; it has {}{}",
        quoted(name),
        listed(names),
        suggestion(name, names)
    );
    Err(Error::new(path, cause))
}

/// The column of IIDs in a table of PLINK's, unless the caller has another use for it.
fn plink_individual(survey: &Survey) -> Option<usize> {
    let index = survey.head.plink?.individual;
    let column = survey.columns().nth(index)?;
    is_unclaimed(column).then_some(index)
}

/// The best of the columns that look like ids and never repeat.
fn detect(survey: &Survey, marked: &[usize]) -> Option<usize> {
    let candidates: Vec<Column> = survey
        .columns()
        .filter(|&column| is_unclaimed(column))
        .filter(|&column| marked.contains(&column.index) || reads_like_ids(column))
        .collect();
    let best = candidates
        .iter()
        .filter(|column| column.is_distinct())
        .min_by_key(|column| Drawbacks::of(**column, marked.contains(&column.index)));

    // A first column that repeats is still taken, and the repetition is then reported as its fault.
    let leading = candidates.iter().take(1).find(|column| column.is_first());
    best.or(leading).map(|column| column.index)
}

/// What counts against a column as the ids. The order is derived, so an earlier field outweighs all later ones.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Drawbacks {
    only_counts_rows: bool,
    may_name_families: bool,
    has_another_purpose: bool,
    is_inconspicuous: bool,
}

impl Drawbacks {
    fn of(column: Column, is_marked: bool) -> Self {
        let starts_unnamed_table = !column.survey.is_named && column.index == 0;
        Self {
            only_counts_rows: is_counter(column),
            may_name_families: column.name().eq_ignore_ascii_case("fid") || starts_unnamed_table,
            has_another_purpose: !is_marked && column.purpose_in_layout().is_some(),
            is_inconspicuous: !is_marked && !leads(column),
        }
    }
}

/// Whether nothing else has a claim on a column.
fn is_unclaimed(column: Column) -> bool {
    let is_named_by_caller = column.is_asked_for_as_text()
        || column.is_dropped()
        || column.is_wanted()
        || column.is_group();
    !is_named_by_caller && !column.is_blank() && !column.holds_remarks()
}

/// Whether a column's name says that it holds ids, and its cells allow that.
fn is_marked(column: Column) -> bool {
    column.is_saved_index() || is_id_name(column.name()) && column.could_be_ids()
}

/// Whether a column's cells suggest ids, whatever its name.
fn reads_like_ids(column: Column) -> bool {
    column.is_full_of_words() && (leads(column) || column.survey.rows.len() >= ROWS_TO_TRUST_TEXT)
}

/// Whether a column is a saved index that numbers the rows and does not name them.
fn is_counter(column: Column) -> bool {
    column.is_saved_index() && !column.is_full_of_words()
}

/// Whether a column comes first, or just after a counter.
fn leads(column: Column) -> bool {
    let survey = column.survey;
    column.is_first() || column.index == survey.first + 1 && is_counter(survey.column(survey.first))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::ReadOptions;
    use crate::read::header::head_of;

    fn find(table: &str, options: &ReadOptions) -> Ids {
        let path = Path::new("t");
        Ids::find(path, &Survey::new(path, &head_of(table), options).unwrap()).unwrap()
    }

    fn detected(table: &str) -> Option<usize> {
        find(table, &ReadOptions::default()).id
    }

    #[test]
    fn a_name_wins_over_a_number() {
        let names = ["a", "1"].map(String::from);
        assert_eq!(look_up(Path::new("t"), &names, "1"), Ok(1));
        assert_eq!(look_up(Path::new("t"), &names, "2"), Ok(1));
        assert!(look_up(Path::new("t"), &names, "3").is_err());
    }

    #[test]
    fn a_name_marks_ids_only_over_text_or_whole_numbers() {
        assert_eq!(detected("a,id 1.5,7 2.5,9"), Some(1));
        assert_eq!(detected("a,id 1.5,7.5 2.5,9.5"), None);
    }

    #[test]
    fn text_in_few_rows_must_lead() {
        assert_eq!(detected("who,a ann,1.5 bob,2.5"), Some(0));
        assert_eq!(detected("a,who 1.5,ann 2.5,bob"), None);
    }

    #[test]
    fn counters_and_families_give_way() {
        assert_eq!(detected(",who,a 0,ann,1.5 1,bob,2.5"), Some(1));
        assert_eq!(detected("FID,IID,a f1,s1,1.5 f2,s2,2.5"), Some(1));
    }

    #[test]
    fn only_the_first_column_is_taken_though_it_repeats() {
        assert_eq!(detected("id,a s1,1.5 s1,2.5"), Some(0));
        assert_eq!(detected("a,id 1.5,s1 2.5,s1"), None);
    }

    #[test]
    fn a_series_in_groups_has_times_but_no_ids() {
        let options = ReadOptions {
            is_series: true,
            labels: vec!["firm".into()],
            ..ReadOptions::default()
        };
        let ids = find("date,firm,a d1,x,1.5 d1,y,2.5", &options);
        assert_eq!((ids.id, ids.time), (None, Some(0)));
    }
}
