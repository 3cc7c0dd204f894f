//! Finding the model's markers among the columns of a new table.

use std::collections::HashMap;

use crate::prepare::marker::Relation;
use crate::prepare::{Frame, Marker};

/// A marker that has a coefficient.
pub(super) struct Wanted<'a> {
    pub predictor: usize,
    pub name: &'a str,
    pub marker: &'a Marker,
}

impl Wanted<'_> {
    fn id(&self) -> &str {
        self.marker.shared_id.as_deref().unwrap_or(self.name)
    }
}

/// The column that holds a marker.
#[derive(Clone, Copy)]
pub(super) struct Match {
    pub column: usize,
    pub relation: Relation,
    /// Whether it has the marker's id, and another locus.
    pub has_moved: bool,
}

/// The match of a marker with one column, unless their alleles differ. Plain numbers are taken as they stand.
pub(super) fn match_with(wanted: &Wanted<'_>, table: &Frame<'_>, column: usize) -> Option<Match> {
    let Some(own) = table.marker(column) else {
        return Some(Match {
            column,
            relation: Relation::default(),
            has_moved: false,
        });
    };
    Some(Match {
        column,
        relation: own.relation_to(wanted.marker)?,
        has_moved: own.lies_at(wanted.marker) == Some(false),
    })
}

/// The columns of a table, each of which is given out once.
pub(super) struct Search<'a> {
    table: &'a Frame<'a>,
    by_name: HashMap<&'a str, usize>,
    by_shared_id: HashMap<&'a str, Vec<usize>>,
    is_taken: Vec<bool>,
}

/// Where else a marker could be, if the column of its name is absent or does not suit it.
struct Leads {
    /// Its index among the wanted markers.
    index: usize,
    by_locus: Vec<Match>,
    by_id: Option<Match>,
}

impl<'a> Search<'a> {
    pub fn new(table: &'a Frame<'a>) -> Self {
        let mut by_shared_id: HashMap<&str, Vec<usize>> = HashMap::new();
        for column in 0..table.names().len() {
            if let Some(id) = table
                .marker(column)
                .and_then(|own| own.shared_id.as_deref())
            {
                by_shared_id.entry(id).or_default().push(column);
            }
        }

        Self {
            table,
            by_name: table.names().iter().map(String::as_str).zip(0..).collect(),
            by_shared_id,
            is_taken: vec![false; table.names().len()],
        }
    }

    /// The column of this name, whether or not it is taken.
    pub fn named(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied()
    }

    /// Takes the column of this name, if it is still free.
    pub fn take_named(&mut self, name: &str) -> Option<usize> {
        self.named(name).filter(|&column| self.take(column))
    }

    /// Returns whether the column was free.
    fn take(&mut self, column: usize) -> bool {
        !std::mem::replace(&mut self.is_taken[column], true)
    }

    /// Takes a column for each marker that has one: by its name and locus together, or else by either.
    pub fn take_markers(&mut self, wanted: &[Wanted<'_>]) -> Vec<Option<Match>> {
        let mut matches = Vec::with_capacity(wanted.len());
        for marker in wanted {
            let named = self.named(marker.name);
            let found = named.and_then(|column| match_with(marker, self.table, column));
            matches.push(found.filter(|found| !found.has_moved && self.take(found.column)));
        }

        let all_leads = self.leads(wanted, &matches);
        let has_moved = |leads: &&Leads| leads.by_id.is_some_and(|found| found.has_moved);
        let has_locus = |leads: &&Leads| !leads.by_locus.is_empty();
        let in_place = wanted.len() - all_leads.len() + all_leads.iter().filter(has_locus).count();

        // In another build of the genome, a locus agrees only by chance. In the same build, an id that has moved
        // while its locus is still there shows that the ids only number the markers of each file.
        let is_other_build = all_leads.iter().filter(has_moved).count() > in_place;
        let is_renumbered = all_leads
            .iter()
            .filter(has_moved)
            .any(|leads| has_locus(&leads));

        if !is_other_build {
            for leads in &all_leads {
                let mut candidates = leads.by_locus.iter().copied();
                matches[leads.index] = candidates.find(|found| self.take(found.column));
            }
        }
        for leads in &all_leads {
            let is_own_id = wanted[leads.index].marker.shared_id.is_none();
            let may_move = is_other_build || (is_own_id && !is_renumbered);
            if matches[leads.index].is_none() {
                let allowed = leads.by_id.filter(|found| may_move || !found.has_moved);
                matches[leads.index] = allowed.filter(|found| self.take(found.column));
            }
        }
        matches
    }

    /// The leads on each marker that has no match yet.
    fn leads(&self, wanted: &[Wanted<'_>], matches: &[Option<Match>]) -> Vec<Leads> {
        let open: Vec<usize> = (0..wanted.len())
            .filter(|&index| matches[index].is_none())
            .collect();
        let positions = open.iter().filter_map(|&at| wanted[at].marker.position());
        let by_position = self.columns_at(positions);

        let mut all_leads = Vec::with_capacity(open.len());
        for index in open {
            let marker = &wanted[index];
            let position = marker.marker.position();
            let nearby = position.map_or(&[][..], |position| &by_position[&position]);
            let mut by_locus = self.plainest_first(marker, nearby.iter().copied());
            by_locus.retain(|found| !found.has_moved);

            all_leads.push(Leads {
                index,
                by_locus,
                by_id: self.by_id(marker),
            });
        }
        all_leads
    }

    /// The columns at each of these positions, on any chromosome.
    fn columns_at(&self, positions: impl Iterator<Item = u64>) -> HashMap<u64, Vec<usize>> {
        let mut columns: HashMap<u64, Vec<usize>> = positions.map(|at| (at, Vec::new())).collect();
        for column in 0..self.table.names().len() {
            let position = self.table.marker(column).and_then(Marker::position);
            if let Some(sharers) = position.and_then(|at| columns.get_mut(&at)) {
                sharers.push(column);
            }
        }
        columns
    }

    /// Of the columns with a marker's id, the one whose alleles suit it best, unless two suit it alike.
    fn by_id(&self, wanted: &Wanted<'_>) -> Option<Match> {
        let sharers = self.by_shared_id.get(wanted.id()).into_iter().flatten();
        let columns = sharers.copied().chain(self.named(wanted.id()));
        match self.plainest_first(wanted, columns)[..] {
            [best, next, ..] if best.relation == next.relation => None,
            [best, ..] => Some(best),
            [] => None,
        }
    }

    fn plainest_first(
        &self,
        wanted: &Wanted<'_>,
        columns: impl Iterator<Item = usize>,
    ) -> Vec<Match> {
        let mut matches: Vec<Match> = columns
            .filter_map(|column| match_with(wanted, self.table, column))
            .collect();
        matches.sort_by_key(|found| found.relation);
        matches
    }
}
