//! What each column of a file is for.
//!
//! [`judge`] lists the rules that decide it. They draw on `survey`, which knows a column's name and first
//! cells, and on `ids`, which chooses the one column that names the rows. `series` knows the columns that
//! date or count the rows of a series.

mod series;

use std::collections::HashMap;
use std::path::Path;

use regweave::{Remarks, is_time_name};

use super::ReadOptions;
use super::header::Head;
use super::ids::Ids;
use super::survey::{Column, Survey};
use crate::error::{Error, Result, quoted};

use series::Dated;

/// How the cells of a column are read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Number,
    Id,
    Text,
    Ignored,
    /// Unnamed and empty, as after a trailing separator.
    Blank,
}

/// The columns of a file, each with its role. They are counted from 0, in the file's order.
pub(super) struct Columns {
    /// A name is empty where the file gives none.
    pub names: Vec<String>,
    pub roles: Vec<Role>,
    pub id: Option<usize>,
    /// The columns whose cells describe the rows, whatever their role.
    pub labels: Vec<usize>,
    /// The columns whose role is [`Role::Blank`].
    pub blank: Vec<usize>,
    /// Whether the names come from a header or from a known layout.
    pub is_named: bool,
    /// Whether a column of numbers could still be ids that nobody has pointed out.
    pub may_hide_ids: bool,
    /// Whether the ids are the time stamps of a series. Those may repeat or be missing, which is warned of later.
    pub has_stamps: bool,
}

impl Columns {
    /// Gives each column a role, and tells `remarks` what was assumed or left out.
    pub fn new(
        path: &Path,
        head: &Head,
        options: &ReadOptions,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let survey = Survey::new(path, head, options)?;
        let dated = Dated::find(&survey);
        let mut ids = Ids::find(path, &survey)?;
        ids.id
            .take_if(|&mut id| dated.is_partial(survey.column(id)));

        let mut roles = Vec::new();
        let mut labels = Vec::new();
        for column in survey.columns() {
            let role = match judge(column, &ids, &dated) {
                Verdict::Is(role) => role,
                Verdict::LeftOut(reason) => {
                    remarks.leave_out(column.title(), reason);
                    Role::Ignored
                }
            };
            roles.push(role);
            if describes_the_rows(column, role, &ids, &dated) {
                labels.push(column.index);
            }
        }
        ids.note_a_guess(&survey, remarks);

        let columns = Self {
            id: ids.id,
            labels,
            blank: having_role(&roles, Role::Blank),
            roles,
            is_named: survey.is_named,
            may_hide_ids: dated.is_empty() && ids.may_be_elsewhere(&survey),
            has_stamps: ids.id.is_some_and(|id| dated.has_stamps(survey.column(id))),
            names: survey.names,
        };
        if let Some(header) = &head.header {
            columns.check_names(path, header.line)?;
        }
        Ok(columns)
    }

    /// The columns of numbers.
    pub fn numeric(&self) -> Vec<usize> {
        having_role(&self.roles, Role::Number)
    }

    /// The number of cells in a whole row.
    pub fn width(&self) -> usize {
        self.roles.len() - self.blank.len()
    }

    /// A column as a flag would name it: by its name, or else by its number.
    pub fn flag_value(&self, column: usize) -> String {
        match self.names[column].as_str() {
            "" => (column + 1).to_string(),
            name => quoted(name),
        }
    }

    /// Where a cell is, in the words of an error.
    pub fn place(&self, line: usize, column: usize) -> String {
        let number = column + 1;
        match self.names.get(column) {
            Some(name) if !name.is_empty() => {
                format!("row {line}, column {number} ({})", quoted(name))
            }
            _ => format!("row {line}, column {number}"),
        }
    }

    /// Requires a name of its own for each column of data.
    fn check_names(&self, path: &Path, header_line: usize) -> Result<()> {
        let mut seen = HashMap::new();
        for (column, name) in self.names.iter().enumerate() {
            if !matches!(self.roles[column], Role::Number | Role::Text) {
                continue;
            }
            let cause = if name.is_empty() {
                "the column has no name".into()
            } else if let Some(earlier) = seen.insert(name, column) {
                format!("column {} has the same name", earlier + 1)
            } else {
                continue;
            };
            return Err(Error::new(path, cause).at(self.place(header_line, column)));
        }
        Ok(())
    }
}

fn having_role(roles: &[Role], role: Role) -> Vec<usize> {
    (0..roles.len()).filter(|&j| roles[j] == role).collect()
}

/// What a rule says about a column.
enum Verdict {
    Is(Role),
    /// The column is ignored though the caller did not ask for that, so the caller is told this reason.
    LeftOut(&'static str),
}

/// The first rule that applies to a column decides it. A column to which none applies holds numbers.
fn judge(column: Column, ids: &Ids, dated: &Dated) -> Verdict {
    asked_for_as_text(column)
        .or_else(|| blank(column))
        .or_else(|| chosen_as_ids(column, ids))
        .or_else(|| set_aside_by_the_caller(column))
        .or_else(|| chosen_as_times(column, ids, dated))
        .or_else(|| part_of_a_known_layout(column))
        .or_else(|| dates_of_a_series(column, dated))
        .or_else(|| spare_ids(column, ids))
        .or_else(|| counter_of_a_series(column, dated))
        .or_else(|| free_remarks(column))
        .or_else(|| text_where_any_is_welcome(column))
        .unwrap_or(Verdict::Is(Role::Number))
}

/// A column that the caller names as text, such as a factor, is read as text.
fn asked_for_as_text(column: Column) -> Option<Verdict> {
    column
        .is_asked_for_as_text()
        .then_some(Verdict::Is(Role::Text))
}

/// A column without a name or any cells is no part of the table.
fn blank(column: Column) -> Option<Verdict> {
    column.is_blank().then_some(Verdict::Is(Role::Blank))
}

/// One column at most names the rows.
fn chosen_as_ids(column: Column, ids: &Ids) -> Option<Verdict> {
    let is_chosen = ids.id == Some(column.index);
    is_chosen.then_some(Verdict::Is(Role::Id))
}

/// A column that the options exclude, or give another use, is ignored without a remark.
fn set_aside_by_the_caller(column: Column) -> Option<Verdict> {
    let is_excluded = column.is_dropped() || column.is_not_selected();
    (is_excluded || column.is_group()).then_some(Verdict::Is(Role::Ignored))
}

/// What would be the ids of another table may date a series. Beside real dates, it only names the rows.
fn chosen_as_times(column: Column, ids: &Ids, dated: &Dated) -> Option<Verdict> {
    if ids.time != Some(column.index) {
        return None;
    }
    let is_spare = !dated.is_empty() && !dated.has(column) && !is_time_name(column.name());
    Some(if is_spare {
        Verdict::LeftOut("which holds ids")
    } else {
        Verdict::Is(Role::Ignored)
    })
}

/// Dates are never a series, whatever their column is called.
fn dates_of_a_series(column: Column, dated: &Dated) -> Option<Verdict> {
    dated
        .has(column)
        .then_some(Verdict::LeftOut("which holds times"))
}

/// Nor is a count of the rows, which would be fitted as a perfect trend.
fn counter_of_a_series(column: Column, dated: &Dated) -> Option<Verdict> {
    let reason = "which counts the rows; if it is a series, name it among the --responses";
    dated.is_counter(column).then_some(Verdict::LeftOut(reason))
}

/// Some layouts have columns that are not data, such as the parents in PLINK's files.
fn part_of_a_known_layout(column: Column) -> Option<Verdict> {
    column.purpose_in_layout().map(Verdict::LeftOut)
}

/// Ids other than the chosen ones, such as a family's beside a person's, are not data either.
fn spare_ids(column: Column, ids: &Ids) -> Option<Verdict> {
    ids.is_spare(column)
        .then_some(Verdict::LeftOut("which holds ids too"))
}

/// A column with a name such as `notes` is left out, unless it holds numbers.
fn free_remarks(column: Column) -> Option<Verdict> {
    column
        .holds_remarks()
        .then_some(Verdict::LeftOut("which holds remarks"))
}

/// Other text is read only if the caller takes any, since it could be misspelt numbers.
fn text_where_any_is_welcome(column: Column) -> Option<Verdict> {
    let is_welcome = column.options().any_text && column.holds_words();
    is_welcome.then_some(Verdict::Is(Role::Text))
}

/// Whether a column's cells are kept as labels of the rows: groups, times, spare ids, and what a series
/// leaves out by name, by layout or for what its cells show.
fn describes_the_rows(column: Column, role: Role, ids: &Ids, dated: &Dated) -> bool {
    let options = column.options();
    if options.transpose {
        return false;
    }
    if column.is_group() {
        return true;
    }

    let is_time = ids.time == Some(column.index);
    match role {
        Role::Id => is_time,
        Role::Ignored if is_time => true,
        Role::Ignored if column.is_dropped() => options.is_series,
        Role::Ignored if ids.is_spare(column) => true,
        Role::Ignored if options.is_series => {
            column.purpose_in_layout().is_some() || dated.may_time_the_rows(column)
        }
        Role::Ignored | Role::Number | Role::Text | Role::Blank => false,
    }
}

#[cfg(test)]
mod tests {
    use super::Role::{Blank, Id, Ignored, Number, Text};
    use super::*;
    use crate::read::header::head_of;

    /// The columns of a table whose rows are parted by spaces, and the notes on them.
    fn read(table: &str, set: fn(&mut ReadOptions)) -> Result<(Columns, Vec<String>)> {
        let mut options = ReadOptions::default();
        set(&mut options);
        let mut remarks = Remarks::default();
        let columns = Columns::new(Path::new("t"), &head_of(table), &options, &mut remarks)?;
        Ok((columns, remarks.notes))
    }

    fn roles(table: &str, set: fn(&mut ReadOptions)) -> Vec<Role> {
        read(table, set).unwrap().0.roles
    }

    fn labels(table: &str, set: fn(&mut ReadOptions)) -> Vec<usize> {
        read(table, set).unwrap().0.labels
    }

    fn notes(table: &str, set: fn(&mut ReadOptions)) -> Vec<String> {
        read(table, set).unwrap().1
    }

    fn defaults(_: &mut ReadOptions) {}

    fn list(name: &str) -> Vec<String> {
        vec![name.into()]
    }

    const PLAIN: &str = "id,a,b s1,1.5,2 s2,2.5,3 s3,0.5,4";
    const WITH_FACTOR: &str = "id,a,sex s1,1.5,f s2,2.5,m s3,0.5,f";

    #[test]
    fn a_column_asked_for_as_text_is_text() {
        assert_eq!(
            roles(WITH_FACTOR, |o| o.text = list("sex")),
            [Id, Number, Text]
        );
        assert_eq!(roles(PLAIN, |o| o.text = list("b")), [Id, Number, Number]);
        assert_eq!(
            roles(PLAIN, |o| o.always_text = list("b")),
            [Id, Number, Text]
        );
    }

    #[test]
    fn a_column_is_blank_only_without_a_name() {
        let table = "a,b,c, 1.5,2,, 2.5,3,, 0.5,4,1,";
        assert_eq!(roles(table, defaults), [Number, Number, Number, Blank]);
    }

    #[test]
    fn the_chosen_ids_win_over_being_set_aside() {
        assert_eq!(
            roles(PLAIN, |o| o.only = Some(list("a"))),
            [Id, Number, Ignored]
        );
    }

    #[test]
    fn what_the_caller_sets_aside_gets_no_note() {
        assert_eq!(roles(PLAIN, |o| o.drop = list("a")), [Id, Ignored, Number]);
        assert_eq!(
            roles(PLAIN, |o| o.labels = list("b")),
            [Id, Number, Ignored]
        );
        assert!(notes(PLAIN, |o| o.drop = list("a")).is_empty());
    }

    #[test]
    fn part_of_a_known_layout_is_left_out_unless_it_is_wanted() {
        let table = "IID,PAT,a s1,0,1.5 s2,0,2.5 s3,0,0.5";
        assert_eq!(
            notes(table, defaults),
            ["left out column \"PAT\", which is part of PLINK's pedigree"]
        );
        assert_eq!(roles(table, |o| o.text = list("PAT")), [Id, Number, Number]);
    }

    #[test]
    fn spare_ids_are_left_out_and_label_the_rows() {
        let table = "FID,IID,a f1,s1,1.5 f1,s2,2.5 f2,s3,0.5";
        assert_eq!(
            notes(table, defaults),
            ["left out column \"FID\", which holds ids too"]
        );
        assert_eq!(labels(table, defaults), [0]);
    }

    #[test]
    fn free_remarks_are_left_out_unless_they_are_numbers() {
        let words = "id,a,notes s1,1.5,ok s2,2.5,late s3,0.5,ok";
        let numbers = "id,a,notes s1,1.5,1 s2,2.5,2 s3,0.5,1";
        assert_eq!(roles(words, defaults), [Id, Number, Ignored]);
        assert_eq!(roles(numbers, defaults), [Id, Number, Number]);
    }

    #[test]
    fn other_text_is_read_only_where_any_is_welcome() {
        assert_eq!(roles(WITH_FACTOR, defaults), [Id, Number, Number]);
        assert_eq!(
            roles(WITH_FACTOR, |o| o.any_text = true),
            [Id, Number, Text]
        );
    }

    #[test]
    fn only_a_series_keeps_its_ids_and_dropped_columns_as_labels() {
        let as_series = |options: &mut ReadOptions| {
            options.is_series = true;
            options.drop = list("b");
        };
        assert_eq!(labels(PLAIN, as_series), [0, 2]);
        assert!(labels(PLAIN, |o| o.drop = list("b")).is_empty());
    }

    #[test]
    fn columns_of_data_need_names_of_their_own() {
        let error = read("a,b,a 1.5,2,3 2.5,3,4", defaults).err().unwrap();
        assert_eq!(
            error.to_string(),
            "t, row 1, column 3 (\"a\"): column 1 has the same name"
        );
    }
}
