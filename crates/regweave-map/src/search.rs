//! The search for one response's loci among some markers.
//!
//! Loci are added one at a time, each given the earlier ones. After each addition the others are
//! sought again, because two linked loci put the first peak between them. Every step asks one
//! [`Question`], and costs a pass over the markers that all the responses share.
//!
//! How many loci are significant is known only once the whole genome has been scanned. A locus must
//! not be judged beside one that is not reported, which could have taken a part of its evidence. So
//! the search keeps its best answer for every number of loci.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::mixed::Model;
use crate::question::{Given, Lead, Profile, Question};
use crate::responses::Response;
use crate::statistic::INTERVAL_DROP;

/// The most loci that one search adds.
const MOST_LOCI: usize = 20;

/// A search may also use up no more than one in this many of a response's degrees of freedom.
const DEGREES_PER_LOCUS: f64 = 5.0;

/// After an addition, the loci are sought again at most this often each, which ends any circle of
/// moves.
const MOST_REVISIONS: usize = 2;

/// A locus that has been found.
pub(crate) struct Found {
    pub lead: Lead,
    pub profile: Profile,
    pub few_rows: Option<usize>,
    /// P times the lead's values.
    weighted: Vec<f64>,
}

impl Found {
    /// The positions of the markers that are within 1.5 LOD of the lead.
    pub fn interval(&self) -> RangeInclusive<u64> {
        let lead = &self.lead.test;
        let tests = self.profile.tests.iter();
        let near = tests.filter(|test| test.deviance >= lead.deviance - INTERVAL_DROP);
        let positions = near
            .map(|test| test.marker.position)
            .filter(|&position| position > 0);

        let start = positions.clone().min().unwrap_or(lead.marker.position);
        start..=positions.max().unwrap_or(lead.marker.position)
    }

    fn index(&self) -> usize {
        self.lead.test.marker.index
    }
}

/// The best answer with some number of loci.
pub(crate) struct Stage {
    /// The χ² with which that number was first reached. Seeking loci again gives noise more chances
    /// than the null peaks allow for, so significance is judged by this alone.
    pub step: f64,
    /// Each is given the others.
    pub loci: Vec<Arc<Found>>,
}

pub(crate) struct Search<'a> {
    pub subject: usize,
    response: &'a Response,
    /// The present loci. The first `stale` were last sought beside others than the present ones.
    pub loci: Vec<Arc<Found>>,
    stale: usize,
    /// The answers with one locus, with two, and so on.
    pub stages: Vec<Stage>,
    /// How many more loci may be added.
    additions: usize,
    /// How often each locus may be sought again after an addition, and how many such turns remain.
    revisions_each: usize,
    revisions: usize,
}

impl<'a> Search<'a> {
    pub fn new(model: &dyn Model, subject: usize, response: &'a Response) -> Self {
        let affordable = (model.fit(subject).degrees / DEGREES_PER_LOCUS) as usize;
        Self {
            subject,
            response,
            loci: Vec::new(),
            stale: 0,
            stages: Vec::new(),
            additions: affordable.clamp(1, MOST_LOCI),
            revisions_each: MOST_REVISIONS,
            revisions: 0,
        }
    }

    /// The same search, in which a locus stays where it was added.
    pub fn without_revisions(self) -> Self {
        Self {
            revisions_each: 0,
            ..self
        }
    }

    /// Whether it has another question.
    pub fn is_open(&self) -> bool {
        self.is_revising() || self.additions > 0
    }

    /// Whether the next question seeks the first locus again. Otherwise it seeks a new one.
    fn is_revising(&self) -> bool {
        self.stale > 0 && self.revisions > 0
    }

    pub fn question(&self, model: &dyn Model) -> Question<'a> {
        let others = &self.loci[usize::from(self.is_revising())..];
        let given: Vec<Given<'_>> = others
            .iter()
            .map(|locus| Given {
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
        profile.trail.close();
        let lead = profile
            .lead
            .take()
            .filter(|lead| lead.test.chi_square() >= entry);
        let found = lead.map(|lead| Found {
            few_rows: question.few_rows(&lead.values),
            weighted: self.weighted(model, &lead),
            lead,
            profile,
        });

        if self.is_revising() {
            self.revise(found);
        } else {
            self.grow(found);
        }

        self.stages.truncate(self.loci.len());
        let is_settled = !self.is_revising();
        if is_settled && let Some(stage) = self.stages.last_mut() {
            stage.loci.clone_from(&self.loci);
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
        let Some(found) = found else {
            self.additions = 0;
            return;
        };

        self.additions -= 1;
        self.stale = self.loci.len();
        self.stages.push(Stage {
            step: found.lead.test.chi_square(),
            loci: Vec::new(),
        });
        self.loci.push(Arc::new(found));
        self.revisions = self.revisions_each * self.loci.len();
    }

    fn revise(&mut self, found: Option<Found>) {
        let old = self.loci.remove(0);
        let has_moved = found.as_ref().map(Found::index) != Some(old.index());
        self.stale = if has_moved {
            self.loci.len()
        } else {
            self.stale - 1
        };
        self.revisions -= 1;

        // At the end of the list, it waits until all the others have had their turn.
        self.loci.extend(found.map(Arc::new));
    }
}
