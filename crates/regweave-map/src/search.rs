//! The search for one response's loci among some markers.
//!
//! Loci are added one at a time, each given the earlier ones. Then each is sought again given all
//! the others, because two linked loci put the first peak between them. Every step asks one
//! [`Question`], and costs a pass over the markers that all the responses share.

use crate::mixed::Model;
use crate::question::{Given, Lead, Profile, Question};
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
    /// P times the lead's values.
    weighted: Vec<f64>,
    /// Whether the other loci have changed since it was sought.
    is_stale: bool,
}

impl Found {
    fn index(&self) -> usize {
        self.lead.test.marker.index
    }
}

pub(crate) struct Search<'a> {
    pub subject: usize,
    response: &'a Response,
    pub loci: Vec<Found>,
    /// The χ² with which each locus was added.
    steps: Vec<f64>,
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
            steps: Vec::new(),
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
        let given: Vec<Given<'_>> = others
            .map(|(_, locus)| Given {
                values: &locus.lead.values,
                weighted: &locus.weighted,
            })
            .collect();
        Question::new(model, self.subject, self.response, &given)
    }

    /// Takes the answer to its [`question`](Self::question). A locus needs a χ² of `entry`.
    pub fn answer(
        &mut self,
        model: &dyn Model,
        question: &Question<'_>,
        mut profile: Profile,
        entry: f64,
    ) {
        let lead = profile
            .lead
            .take()
            .filter(|lead| lead.test.chi_square() >= entry);
        let found = lead.map(|lead| Found {
            few_rows: question.few_rows(&lead.values),
            weighted: self.weighted(model, &lead),
            lead,
            profile,
            is_stale: false,
        });

        match self.next_revised() {
            Some(index) => self.revise(index, found),
            None => self.grow(found),
        }
    }

    fn weighted(&self, model: &dyn Model, lead: &Lead) -> Vec<f64> {
        match self
            .loci
            .iter()
            .find(|locus| locus.index() == lead.test.marker.index)
        {
            Some(known) => known.weighted.clone(),
            None => model.weigh(self.subject, &lead.values),
        }
    }

    fn grow(&mut self, found: Option<Found>) {
        self.is_growing = found.is_some() && self.loci.len() + 1 < self.most_loci;
        if let Some(found) = found {
            self.mark_stale();
            self.steps.push(found.lead.test.chi_square());
            self.loci.push(found);
            self.revisions += MOST_REVISIONS;
        }
    }

    fn revise(&mut self, index: usize, found: Option<Found>) {
        self.revisions -= 1;
        let old = self.loci.remove(index);
        if found.as_ref().map(Found::index) != Some(old.index()) {
            self.mark_stale();
        }

        // At the end of the list, it waits until all the others have had their turn.
        self.loci.extend(found);
    }

    /// The loci from the strongest to the weakest, each with the χ² by which its significance is
    /// judged. Seeking loci again gives noise more chances than the null peaks allow for. So the
    /// k-th counts for no more than the best of the steps that added a k-th or a later locus.
    pub fn judged(&self) -> Vec<(&Found, f64)> {
        let mut loci: Vec<&Found> = self.loci.iter().collect();
        loci.sort_by(|a, b| {
            b.lead
                .test
                .chi_square()
                .total_cmp(&a.lead.test.chi_square())
        });

        let mut judged = Vec::new();
        for (rank, locus) in loci.into_iter().enumerate() {
            let best_step = self.steps[rank..].iter().copied().fold(0.0, f64::max);
            judged.push((locus, locus.lead.test.chi_square().min(best_step)));
        }
        judged
    }

    fn mark_stale(&mut self) {
        for locus in &mut self.loci {
            locus.is_stale = true;
        }
    }
}
