//! Pairing PLINK's samples, which share their IIDs with those of other families.

use std::collections::{HashMap, HashSet};

use super::ids::{Partners, by_id, pair_count};
use crate::error::{Error, Result, quoted};
use crate::table::{EmptyRows, Parts, Sample, Samples, Table};

/// A table without a header is PLINK's if its first two columns name this share of its samples or of the other's.
const SHARE_TO_ADOPT: f64 = 0.8;
/// Fewer samples than this could match by chance.
const FEWEST_TO_ADOPT: usize = 5;

/// For each row of `x`, its row of `y`. Both tables have ids.
pub(super) fn by_sample(x: &Table, y: &Table) -> Result<Partners> {
    let x_ids = x.frame.ids().unwrap_or_default();
    let y_ids = y.frame.ids().unwrap_or_default();

    match (x.samples(), y.samples()) {
        (Some(of_x), Some(of_y)) => pair_rows(Side::new(x, of_x), Side::new(y, of_y)),
        (of_x, of_y) => {
            // The other table's ids may be ours, or those that PLINK writes in a VCF. Failing that, they are IIDs.
            let mut partners = by_id(x_ids, y_ids);
            if pair_count(&partners) == 0 {
                partners = by_id(&exported_ids(x), &exported_ids(y));
            }
            let own = of_x.or(of_y);
            if pair_count(&partners) > 0 || own.is_none_or(Samples::are_named_by_individual) {
                return Ok(partners);
            }

            let individuals = Samples::of_individuals(if of_x.is_some() { y_ids } else { x_ids });
            pair_rows(
                Side::new(x, of_x.unwrap_or(&individuals)),
                Side::new(y, of_y.unwrap_or(&individuals)),
            )
        }
    }
}

/// A table's ids. If it is one of PLINK's, they are `FID_IID`, as PLINK exports them.
fn exported_ids(table: &Table) -> Vec<String> {
    let mut ids = table.frame.ids().unwrap_or_default().to_vec();
    let Some(samples) = table.samples() else {
        return ids;
    };

    let side = Side::new(table, samples);
    let parts = Parts {
        family: true,
        ..side.parts
    };
    for (sample, row) in samples.list.iter().zip(side.rows()) {
        if let Some(row) = row {
            ids[row] = sample.join(parts, "_");
        }
    }
    ids
}

/// One of the two tables. Its samples are all those of its file, since one that an earlier join dropped still
/// makes its IID ambiguous.
#[derive(Clone, Copy)]
struct Side<'a> {
    table: &'a Table,
    samples: &'a Samples,
    parts: Parts,
}

impl<'a> Side<'a> {
    fn new(table: &'a Table, samples: &'a Samples) -> Self {
        Self {
            table,
            samples,
            parts: Parts::of(&samples.list),
        }
    }

    /// The table's row for each sample, if it still has one.
    fn rows(self) -> Vec<Option<usize>> {
        let ids = self.table.frame.ids().unwrap_or_default();
        let rows: HashMap<&String, usize> = ids.iter().zip(0..).collect();
        let ids = self.samples.ids.iter();
        ids.map(|id| rows.get(id).copied()).collect()
    }

    /// The samples that agree in their IIDs and in these parts.
    fn groups(self, parts: Parts) -> Groups {
        let mut groups = Groups::default();
        let mut numbers = HashMap::new();
        for (index, sample) in self.samples.list.iter().enumerate() {
            let key = sample.join(parts, "\t");
            let number = *numbers.entry(key).or_insert_with_key(|key| {
                groups.keys.push(key.clone());
                groups.members.push(Vec::new());
                groups.keys.len() - 1
            });
            groups.members[number].push(index);
        }
        groups
    }

    /// The one of these `members` that the `other` table means, though it lacks a part that tells them apart. As in
    /// PLINK 2, that is the one whose part is 0.
    fn meant_by(self, other: Self, members: &[usize]) -> Result<usize> {
        if let [only] = members {
            return Ok(*only);
        }

        let list = &self.samples.list;
        let meant = members.iter().find(|&&index| {
            (other.parts.family || !list[index].has_family())
                && (other.parts.source || !list[index].has_source())
        });
        meant.copied().ok_or_else(|| {
            let first = &list[members[0]];
            let is_one_family = members.iter().all(|&i| list[i].family == first.family);
            let header = match (self.parts.family, is_one_family) {
                (true, false) => "FID IID",
                (true, true) => "FID IID SID",
                (false, _) => "IID SID",
            };
            let cause = format!(
                "the id {} could be any of {} samples of {}; start each row with the ids that tell them apart, \
                 under the header {header}",
                quoted(&first.individual),
                members.len(),
                self.table.path.display()
            );
            Error::new(&other.table.path, cause)
        })
    }
}

#[derive(Default)]
struct Groups {
    keys: Vec<String>,
    members: Vec<Vec<usize>>,
}

fn pair_rows(x: Side, y: Side) -> Result<Partners> {
    let mut pairs = pair_samples(x, y, x.parts.shared_with(y.parts))?;
    if pairs.is_empty() {
        pairs = namesakes(x, y)?;
    }

    let x_rows = x.rows();
    let y_rows = y.rows();
    let mut partners = vec![None; x.table.frame.rows()];
    for (of_x, of_y) in pairs {
        if let Some(row) = x_rows[of_x] {
            partners[row] = y_rows[of_y];
        }
    }
    Ok(partners)
}

/// The indices of the samples that agree in their IIDs and in these parts.
fn pair_samples(x: Side, y: Side, parts: Parts) -> Result<Vec<(usize, usize)>> {
    let x_groups = x.groups(parts);
    let y_groups = y.groups(parts);
    let partners = by_id(&x_groups.keys, &y_groups.keys);

    let mut pairs = Vec::new();
    for (members, partner) in x_groups.members.iter().zip(partners) {
        if let Some(partner) = partner {
            let of_x = x.meant_by(y, members)?;
            let of_y = y.meant_by(x, &y_groups.members[partner])?;
            pairs.push((of_x, of_y));
        }
    }
    Ok(pairs)
}

/// The samples that share an IID, whatever their families. There are none if either file repeats an IID.
fn namesakes(x: Side, y: Side) -> Result<Vec<(usize, usize)>> {
    if x.samples.are_named_by_individual() && y.samples.are_named_by_individual() {
        pair_samples(x, y, Parts::NONE)
    } else {
        Ok(Vec::new())
    }
}

/// Settles what a table shows about the other's samples, and warns if the two put a sample in different families.
pub(crate) fn reconcile_samples(x: &mut Table, y: &mut Table) -> Result<()> {
    adopt_samples(y, x)?;
    adopt_samples(x, y)?;

    if let (Some(of_x), Some(of_y)) = (x.samples(), y.samples())
        && let Some(warning) = disagreement(Side::new(x, of_x), Side::new(y, of_y))
    {
        y.frame.remarks_mut().warn(warning, None);
    }
    Ok(())
}

/// The warning for `y`, if IIDs alone would pair more samples than the whole ids do.
fn disagreement(x: Side, y: Side) -> Option<String> {
    let namesakes = namesakes(x, y).ok()?;
    let pairs = pair_samples(x, y, x.parts.shared_with(y.parts)).ok()?;
    let pairs: HashSet<(usize, usize)> = pairs.into_iter().collect();
    let disputed: Vec<&(usize, usize)> = namesakes
        .iter()
        .filter(|pair| !pairs.contains(pair))
        .collect();

    let &&(of_x, of_y) = disputed.first()?;
    let outcome = if pairs.is_empty() {
        "none agrees, so they were paired by IID alone"
    } else {
        "they were taken for different samples, as PLINK takes them"
    };
    Some(format!(
        "{} of its IIDs have another FID or SID in {}, as with {} here and {} there; {outcome}",
        disputed.len(),
        x.table.path.display(),
        y.samples.list[of_y].describe(),
        x.samples.list[of_x].describe(),
    ))
}

/// Reads a table without a header as PLINK's, if its first two columns are the FIDs and IIDs of `other`. Where
/// those are numbers, nothing in the file itself shows it.
fn adopt_samples(table: &mut Table, other: &Table) -> Result<()> {
    let Some((list, id_columns)) = leading_samples(table) else {
        return Ok(());
    };
    let known = match (other.samples(), other.frame.ids()) {
        (Some(samples), _) => samples.list.clone(),
        (None, Some(ids)) => Samples::of_individuals(ids).list,
        (None, None) => return Ok(()),
    };

    let own: HashSet<&Sample> = list.iter().collect();
    let shared = known.iter().filter(|sample| own.contains(sample)).count();
    let share = shared as f64 / list.len().min(known.len()) as f64;
    if own.len() < list.len() || shared < FEWEST_TO_ADOPT || share < SHARE_TO_ADOPT {
        return Ok(());
    }

    let reason = format!("since they are those of {}", other.path.display());
    take_samples(table, list, id_columns, &reason)
}

/// Reads the first two columns of a table without a header as samples, as they were read in another like it.
pub(crate) fn restore_samples(table: &mut Table) -> Result<()> {
    let Some((list, id_columns)) = leading_samples(table) else {
        return Ok(());
    };
    if list.iter().collect::<HashSet<_>>().len() < list.len() {
        return Ok(());
    }
    take_samples(table, list, id_columns, "as for the fit")
}

/// Makes these the table's samples, in place of its first columns of numbers.
fn take_samples(
    table: &mut Table,
    list: Vec<Sample>,
    id_columns: usize,
    reason: &str,
) -> Result<()> {
    let data: Vec<usize> = (id_columns..table.names().len()).collect();
    table.keep_columns(&data);
    table.frame.renumber_columns();
    table.id_columns = (0..id_columns).collect();
    table.set_samples(Samples::new(list))?;
    table.doubt = None;
    table.empty = EmptyRows::default();
    table.frame.add_note(format!(
        "read the first two columns as PLINK's FID and IID, {reason}"
    ));

    let phenotypes = (0..data.len()).filter(|_| table.has_responses);
    table.apply_plink_codes(&phenotypes.collect::<Vec<usize>>());
    Ok(())
}

/// What the first two columns of a file without a header would be as samples, and how many of them are among the
/// table's numbers.
fn leading_samples(table: &Table) -> Option<(Vec<Sample>, usize)> {
    let is_open = table.may_find_ids && !table.is_named() && table.samples().is_none();
    if !is_open || table.empty.are_restored || table.frame.is_compact() {
        return None;
    }

    let ids = table.frame.ids();
    let id_columns = if ids.is_some() { 1 } else { 2 };
    let has_data = table.names().len() > id_columns || table.frame.has_text();
    if !has_data || table.names().len() < id_columns || !(0..id_columns).all(|j| table.is_whole(j))
    {
        return None;
    }

    let values = table.matrix();
    let samples = (0..values.nrows()).map(|row| {
        let family = ids.map_or_else(|| values[(row, 0)].to_string(), |ids| ids[row].clone());
        Sample::new(&family, &values[(row, id_columns - 1)].to_string(), "")
    });
    Some((samples.collect(), id_columns))
}
