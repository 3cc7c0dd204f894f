//! The search for one response's loci among some markers.
//!
//! Loci are added one at a time, each given the earlier ones. Then each is sought again given all
//! the others, because two linked loci put the first peak between them. Every step asks one
//! [`Question`], and costs a pass over the markers that all the responses share.

use crate::mixed::Model;
use crate::question::{Lead, Profile, Question};
use crate::responses::Response;

/// The most loci of one search.
const MOST_LOCI: usize = 20;

/// A search may also use up no more than one in this many of a response's degrees of freedom.
const DEGREES_PER_LOCUS: f64 = 5.0;

/// The loci are sought again at most this often each, which ends any circle of moves.
const MOST_REVISIONS: usize = 3;

/// A locus that has been found.
pub(crate) struct Found {
    pub lead: Lead,
    pub profile: Profile,
    pub few_rows: Option<usize>,
    /// Whether the other loci have changed since it was sought.
    is_stale: bool,
}

pub(crate) struct Search<'a> {
    pub subject: usize,
    response: &'a Response,
    pub loci: Vec<Found>,
    most_loci: usize,
    is_growing: bool,
    /// How many more times a locus may be sought again.
    revisions: usize,
}

impl<'a> Search<'a> {
    pub fn new(model: &dyn Model, subject: usize, response: &'a Response) -> Self {
        let affordable = (model.fit(subject).degrees / DEGREES_PER_LOCUS) as usize;
        Self {
            subject,
            response,
            loci: Vec::new(),
            most_loci: affordable.clamp(1, MOST_LOCI),
            is_growing: true,
            revisions: 0,
        }
    }

    pub fn is_growing(&self) -> bool {
        self.is_growing
    }

    pub fn is_open(&self) -> bool {
        self.is_growing || self.next_revised().is_some()
    }

    /// The locus that is to be sought again next.
    fn next_revised(&self) -> Option<usize> {
        if self.is_growing || self.revisions == 0 {
            return None;
        }
        self.loci.iter().position(|locus| locus.is_stale)
    }

    pub fn question(&self, model: &dyn Model) -> Question<'a> {
        let revised = self.next_revised();
        let others = self
            .loci
            .iter()
            .enumerate()
            .filter(|(index, _)| Some(*index) != revised);
        let given: Vec<&[f32]> = others.map(|(_, locus)| &locus.lead.values[..]).collect();
        Question::new(model, self.subject, self.response, &given)
    }

    /// Takes the answer to its [`question`](Self::question). A locus needs a χ² of `entry`.
    pub fn answer(&mut self, question: &Question<'_>, mut profile: Profile, entry: f64) {
        let lead = profile
            .lead
            .take()
            .filter(|lead| lead.test.chi_square() >= entry);
        let found = lead.map(|lead| Found {
            few_rows: question.few_rows(&lead.values),
            lead,
            profile,
            is_stale: false,
        });

        match self.next_revised() {
            Some(index) => self.revise(index, found),
            None => self.grow(found),
        }
    }

    fn grow(&mut self, found: Option<Found>) {
        self.is_growing = found.is_some() && self.loci.len() + 1 < self.most_loci;
        if let Some(found) = found {
            self.mark_stale();
            self.loci.push(found);
            self.revisions += MOST_REVISIONS;
        }
    }

    fn revise(&mut self, index: usize, found: Option<Found>) {
        self.revisions -= 1;
        let old = self.loci.remove(index);
        let marker_of = |locus: &Found| locus.lead.test.marker.index;
        if found.as_ref().map(marker_of) != Some(marker_of(&old)) {
            self.mark_stale();
        }

        // At the end of the list, it waits until all the others have had their turn.
        self.loci.extend(found);
    }

    fn mark_stale(&mut self) {
        for locus in &mut self.loci {
            locus.is_stale = true;
        }
    }
}
