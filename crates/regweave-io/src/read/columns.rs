//! What each column of a file is for.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use regweave::{Remarks, suggestion};

use super::cell::Kind;
use super::header::{Content, Head, is_textual};
use super::layouts::{PEDIGREE, is_fam, reason_to_leave_out};
use super::names::{is_id_name, is_index_name, is_remark_name};
use super::{IdColumn, ReadOptions};
use crate::error::{Error, Result, listed, quoted};
use crate::table::Table;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Number,
    Id,
    Text,
    Ignored,
    /// Unnamed and empty, as after a trailing separator.
    Blank,
}

pub(super) struct Columns {
    /// Empty where the file gives none.
    pub names: Vec<String>,
    pub roles: Vec<Role>,
    pub is_named: bool,
    /// Whether a column of numbers could still be ids that nobody has pointed out.
    pub is_guessed: bool,
    /// Whether the ids were worked out, so that another table may show better ones.
    pub may_find_ids: bool,
    pub id: Option<usize>,
    /// The columns whose cells describe the rows, whatever their role.
    pub labels: Vec<usize>,
    pub blank: Vec<usize>,
    /// Whether it is a file of PLINK's phenotypes or covariates.
    pub is_plink: bool,
}

impl Columns {
    pub fn place(&self, line: usize, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("row {line}, column {} ({})", column + 1, quoted(name)),
            None => format!("row {line}, column {}", column + 1),
        }
    }

    /// A column as a flag would name it.
    pub fn name(&self, column: usize) -> String {
        if self.names[column].is_empty() {
            (column + 1).to_string()
        } else {
            quoted(&self.names[column])
        }
    }

    /// The number of cells in a whole row.
    pub fn width(&self) -> usize {
        self.roles.len() - self.blank.len()
    }

    /// The refusal of a column that could be ids. `numeric` has the file's place of each of the table's columns.
    pub fn doubt(&self, table: &Table, numeric: &[usize]) -> Option<Error> {
        let name = self.name(numeric[(0..numeric.len()).find(|&at| table.resembles_ids(at))?]);
        let cause = format!(
            "holds distinct whole numbers, like ids; add --id {name} if so, or --id none if it is data"
        );
        Some(Error::new(&table.path, cause).at(format_args!("column {name}")))
    }

    pub fn new(
        path: &Path,
        head: &Head,
        options: &ReadOptions,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let body = || {
            head.body
                .iter()
                .filter(|row| !row.is_comment || head.body.iter().all(|row| row.is_comment))
        };
        let is_label = |j: usize| {
            is_textual(body(), j)
                || body().all(|row| row.kind(j).number().is_none_or(|n| n.fract() == 0.0))
        };
        let mut names: Vec<String> = head
            .header
            .iter()
            .flat_map(|row| (0..row.filled()).map(|j| row.text(j)))
            .collect();
        let filled = body()
            .filter(|row| row.len() == head.width)
            .map(|row| row.filled())
            .max()
            .unwrap_or(0);
        if let Some(header) = head
            .header
            .as_ref()
            .filter(|row| names.len() + 1 == filled && row.len() < head.width)
        {
            if !is_label(0) && options.id == IdColumn::Detect {
                let cause = format!(
                    "has {} names, but the rows have {filled} cells; if the first is an id, add --id 1",
                    names.len()
                );
                return Err(Error::new(path, cause).at_row(header.line));
            }
            names.insert(0, String::new());
        }
        names.resize(names.len().max(head.width), String::new());
        let is_fam = !options.transpose && options.id == IdColumn::Detect && is_fam(path, head);
        for (j, name) in names.iter_mut().enumerate().filter(|_| is_fam) {
            *name = PEDIGREE
                .get(j)
                .map_or_else(|| format!("PHENOTYPE{}", j - 4), |&name| name.into());
        }
        let is_named = head.header.is_some() || is_fam;
        let holds_text =
            |j: usize| is_textual(body(), j) && head.contents.get(j) != Some(&Content::Genotypes);
        let is_blank = |j: usize| {
            names[j].is_empty()
                && body().all(|row| row.len() > head.width || row.cell(j).is_empty())
        };
        let mut roles: Vec<Role> = (0..names.len())
            .map(|j| {
                if is_blank(j) {
                    Role::Blank
                } else {
                    Role::Number
                }
            })
            .collect();
        for j in (0..names.len()).filter(|_| !options.transpose) {
            let is_text = options.text.contains(&names[j]) && is_textual(body(), j);
            roles[j] = if is_text || options.always_text.contains(&names[j]) {
                Role::Text
            } else {
                roles[j]
            };
        }
        let first = roles
            .iter()
            .position(|role| *role != Role::Blank)
            .unwrap_or(0);

        // With features in rows, `drop` and `only` name rows.
        let only: Option<HashSet<&String>> = options
            .only
            .as_ref()
            .filter(|_| is_named && !options.transpose)
            .map(|only| only.iter().collect());
        let is_wanted = |j: usize| {
            options.text.contains(&names[j])
                || only.as_ref().is_some_and(|only| only.contains(&names[j]))
        };
        let is_dropped = |j: usize| options.drop.contains(&names[j]);
        let is_group = |j: usize| !options.transpose && options.labels.contains(&names[j]);
        let is_remark = |j: usize| {
            let has_numbers =
                || !is_textual(body(), j) && body().any(|row| row.kind(j).number().is_some());
            j != first && is_remark_name(&names[j]) && !is_wanted(j) && !has_numbers()
        };
        let known = |j: usize| {
            reason_to_leave_out(head, &names, j, options)
                .filter(|_| !(is_wanted(j) || options.transpose && j == first))
        };
        let open = || {
            (0..names.len()).filter(|&j| {
                roles[j] == Role::Number
                    && !is_dropped(j)
                    && !is_wanted(j)
                    && !is_remark(j)
                    && !is_group(j)
            })
        };
        let is_index = |j: usize| j == first && is_named && is_index_name(&names[j]);
        let marked: Vec<usize> = open()
            .filter(|&j| is_index(j) || is_id_name(&names[j]) && is_label(j))
            .collect();
        let id = match &options.id {
            IdColumn::Absent => None,
            IdColumn::Named(name) => {
                let numbered = name
                    .parse::<usize>()
                    .ok()
                    .filter(|number| (1..=names.len()).contains(number));
                let found = names
                    .iter()
                    .position(|other| other == name)
                    .or(numbered.map(|number| number - 1));
                Some(found.ok_or_else(|| {
                    Error::new(
                        path,
                        format_args!(
                            "has no id column {}; it has {}{}",
                            quoted(name),
                            listed(&names),
                            suggestion(name, &names)
                        ),
                    )
                })?)
            }
            IdColumn::Detect => {
                let is_distinct = |j: usize| {
                    body().map(|row| row.cell(j)).collect::<HashSet<_>>().len() == body().count()
                };
                let is_text = |j: usize| {
                    holds_text(j)
                        && body().filter(|row| row.kind(j) == Kind::Text).count() * 2
                            > body().count()
                };
                let is_counter = |j: usize| is_index(j) && !is_text(j);
                let leads = |j: usize| j == first || j == first + 1 && is_counter(first);
                let labels: Vec<usize> = open()
                    .filter(|&j| {
                        marked.contains(&j) || is_text(j) && (leads(j) || body().count() >= 8)
                    })
                    .collect();
                let distinct = labels.iter().copied().filter(|&j| is_distinct(j));
                distinct
                    .min_by_key(|&j| {
                        (
                            is_counter(j),
                            names[j].eq_ignore_ascii_case("fid") || !is_named && j == 0,
                            known(j).is_some() && !marked.contains(&j),
                            !marked.contains(&j) && !leads(j),
                        )
                    })
                    .or(labels.first().copied().filter(|&j| j == first))
            }
        };
        let mut labels: Vec<usize> = (0..names.len()).filter(|&j| is_group(j)).collect();
        // The dates of a series repeat from one group to the next, so they cannot be its ids.
        let (id, time) = if options.is_series && !labels.is_empty() {
            (None, id)
        } else {
            (id, id.filter(|_| options.is_series))
        };
        for (j, role) in roles
            .iter_mut()
            .enumerate()
            .filter(|(_, role)| **role == Role::Number)
        {
            let is_family = !is_named
                && (j, id) == (0, Some(1))
                && is_label(0)
                && options.id == IdColumn::Detect;
            let is_spare =
                is_family || marked.contains(&j) && (is_index(j) || options.id == IdColumn::Detect);
            let column = || {
                if names[j].is_empty() {
                    format!("column {}", j + 1)
                } else {
                    format!("column {}", quoted(&names[j]))
                }
            };
            let reason = known(j)
                .or(is_spare.then_some("which holds ids too"))
                .or(is_remark(j).then_some("which holds remarks"));
            if Some(j) == id {
                *role = Role::Id;
            } else if Some(j) == time
                || is_group(j)
                || is_dropped(j)
                || only.is_some() && !is_wanted(j)
            {
                *role = Role::Ignored;
            } else if let Some(reason) = reason {
                *role = Role::Ignored;
                remarks.leave_out(column(), reason);
            } else if options.any_text && holds_text(j) {
                *role = Role::Text;
            }
            let describes_series = options.is_series && (is_dropped(j) || known(j).is_some());
            let is_other_id =
                *role == Role::Ignored && (is_spare && !is_dropped(j) || describes_series);
            labels.extend(
                (!options.transpose && !is_group(j) && (Some(j) == time || is_other_id))
                    .then_some(j),
            );
        }
        if let Some(j) = id.filter(|&j| {
            options.id == IdColumn::Detect
                && !is_index(j)
                && !is_textual(body(), j)
                && names[j] != "IID"
        }) {
            remarks.notes.push(format!(
                "read column {} as ids; if it is data, add --id none",
                quoted(&names[j])
            ));
        }
        let (may_find_ids, blank) = (
            options.id == IdColumn::Detect,
            (0..roles.len())
                .filter(|&j| roles[j] == Role::Blank)
                .collect(),
        );
        let is_guessed = may_find_ids && only.is_none() && id.or(time).is_none_or(is_index);
        let is_plink = names.starts_with(&["FID".into(), "IID".into()]);
        let columns = Self {
            names,
            roles,
            is_named,
            is_guessed,
            may_find_ids,
            id,
            labels,
            blank,
            is_plink,
        };
        head.header
            .as_ref()
            .map_or(Ok(()), |header| columns.check_names(path, header.line))?;
        Ok(columns)
    }

    fn check_names(&self, path: &Path, line: usize) -> Result<()> {
        let mut seen = HashMap::new();
        for (j, name) in self
            .names
            .iter()
            .enumerate()
            .filter(|(j, _)| matches!(self.roles[*j], Role::Number | Role::Text))
        {
            if name.is_empty() {
                return Err(Error::new(path, "the column has no name").at(self.place(line, j)));
            }
            if let Some(earlier) = seen.insert(name, j) {
                return Err(Error::new(
                    path,
                    format_args!("column {} has the same name", earlier + 1),
                )
                .at(self.place(line, j)));
            }
        }
        Ok(())
    }
}
