//! The predictors that a pass proposes, and the list that keeps only the best of them.

use std::cmp::Ordering;

/// A predictor that a pass proposes for a working set.
#[derive(Clone, Copy)]
pub(crate) struct Proposal {
    pub predictor: usize,
    /// An upper bound on the size of its gradient.
    pub bound: f64,
}

/// The best proposals so far. Their order is total, so they do not depend on how work was split.
#[derive(Clone)]
pub(super) struct BestProposals {
    entries: Vec<Proposal>,
    /// A bound below this cannot be among the best.
    floor: f64,
    limit: usize,
}

impl BestProposals {
    /// A list of at most `limit` proposals, whose bounds are positive and reach `threshold`.
    pub fn new(threshold: f64, limit: usize) -> Self {
        Self {
            entries: Vec::new(),
            floor: threshold.max(f64::MIN_POSITIVE),
            limit,
        }
    }

    /// The least bound with which a proposal is worth pushing.
    #[inline]
    pub fn floor(&self) -> f64 {
        self.floor
    }

    pub fn push(&mut self, proposal: Proposal) {
        self.entries.push(proposal);
        // Letting the list grow to twice its limit makes pruning rare.
        if self.entries.len() >= 2 * self.limit {
            self.prune();
        }
    }

    /// The best of these proposals and of the `others`, with the largest bound first.
    pub fn merge<'a>(mut self, others: impl Iterator<Item = &'a Self>) -> Vec<Proposal> {
        self.entries.extend(others.flat_map(|other| &other.entries));
        self.prune();
        self.entries.sort_unstable_by(best_first);
        self.entries.shrink_to_fit();
        self.entries
    }

    /// Drops all but the best, in no particular order.
    fn prune(&mut self) {
        if self.limit == 0 {
            self.entries.clear();
        } else if self.entries.len() >= self.limit {
            let (_, last, _) = self
                .entries
                .select_nth_unstable_by(self.limit - 1, best_first);
            self.floor = last.bound;
            self.entries.truncate(self.limit);
        }
    }
}

fn best_first(a: &Proposal, b: &Proposal) -> Ordering {
    let by_bound = b.bound.total_cmp(&a.bound);
    by_bound.then(a.predictor.cmp(&b.predictor))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_do_not_depend_on_how_the_proposals_were_shared() {
        let bounds = [3.0, 5.0, 0.5, 3.0, 2.0, 3.0, 1.5];
        for threads in 1..4 {
            let mut lists = vec![BestProposals::new(1.0, 2); threads];
            for (predictor, &bound) in bounds.iter().enumerate().rev() {
                let list = &mut lists[predictor % threads];
                if bound >= list.floor() {
                    list.push(Proposal { predictor, bound });
                }
            }

            let best = BestProposals::new(1.0, 2).merge(lists.iter());
            let predictors: Vec<usize> = best.iter().map(|best| best.predictor).collect();
            assert_eq!(predictors, [1, 0]);
        }
    }
}
