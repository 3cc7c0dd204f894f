//! The search that every tuner uses: it moves along a grid, starting each fit from the last, until
//! the score begins to rise.
//!
//! The search begins at index 0, which the tuner places where the data suggest, so no range is fixed
//! in advance. Higher indices stand for models with more parameters.

use std::ops::RangeInclusive;

use super::score::Score;
use crate::error::Result;

/// A point counts as progress if it lowers the best error by more than this share.
const MIN_PROGRESS: f64 = 1e-4;
/// The first point without progress ends a walk if it is this many standard errors behind the best.
const RISE_AT_FIRST_MISS: f64 = 3.0;
/// The same for later points without progress.
const RISE_AT_LATER_MISS: f64 = 1.0;

/// The best point of a search.
pub(crate) struct Best<S, T> {
    pub index: i32,
    /// What `visit` returned there.
    pub outcome: T,
    /// The state as `visit` left it there.
    pub state: S,
}

impl<S, T: AsRef<Score>> Best<S, T> {
    fn score(&self) -> &Score {
        self.outcome.as_ref()
    }
}

pub(crate) struct GridSearch {
    pub range: RangeInclusive<i32>,
    /// How many points in a row may fail to improve. A clear rise ends the search sooner.
    pub patience: usize,
}

/// The way along the grid, as the step from one index to the next.
#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Denser = 1,
    Sparser = -1,
}

impl GridSearch {
    /// The best point, or `None` if all failed. `visit` moves the state to an index, and returns
    /// something that holds its score, or `None` if the fit fails there.
    pub fn run<S: Clone, T: AsRef<Score>>(
        &self,
        start: S,
        visit: impl FnMut(&mut S, i32) -> Result<Option<T>>,
    ) -> Result<Option<Best<S, T>>> {
        self.run_keeping(start, visit, S::clone)
    }

    /// The same without the state at the best point, which takes memory.
    pub fn find<S: Clone, T: AsRef<Score>>(
        &self,
        start: S,
        visit: impl FnMut(&mut S, i32) -> Result<Option<T>>,
    ) -> Result<Option<Best<(), T>>> {
        self.run_keeping(start, visit, |_| ())
    }

    /// `keep` takes what is wanted of the best state. A state is copied only if the search may come back to it.
    fn run_keeping<S: Clone, K, T: AsRef<Score>>(
        &self,
        mut origin: S,
        mut visit: impl FnMut(&mut S, i32) -> Result<Option<T>>,
        keep: fn(&S) -> K,
    ) -> Result<Option<Best<K, T>>> {
        let mut best = try_visit(&mut origin, 0, &mut visit)?.map(|outcome| Best {
            index: 0,
            outcome,
            state: keep(&origin),
        });
        let starts_empty = best.as_ref().is_some_and(|best| best.score().size == 0.0);
        let way_back = (!starts_empty && self.range.contains(&-1)).then(|| origin.clone());

        self.walk(Direction::Denser, origin, &mut best, &mut visit, keep)?;

        let prefers_denser = best.as_ref().is_some_and(|best| best.index > 1);
        if let Some(origin) = way_back
            && !prefers_denser
        {
            self.walk(Direction::Sparser, origin, &mut best, &mut visit, keep)?;
        }
        Ok(best)
    }

    /// Visits the points on one side of index 0 until the score rises, and keeps `best` up to date.
    fn walk<S: Clone, K, T: AsRef<Score>>(
        &self,
        direction: Direction,
        mut state: S,
        best: &mut Option<Best<K, T>>,
        visit: &mut impl FnMut(&mut S, i32) -> Result<Option<T>>,
        keep: fn(&S) -> K,
    ) -> Result<()> {
        let indices = (1..)
            .map(|distance| distance * direction as i32)
            .take_while(|index| self.range.contains(index));
        let mut misses = 0;
        let mut failures = 0;

        for index in indices {
            let outcome = match direction {
                Direction::Denser => visit(&mut state, index)?,
                Direction::Sparser => try_visit(&mut state, index, visit)?,
            };
            let Some(outcome) = outcome else {
                failures += 1;
                let is_out_of_patience = best.is_some() && failures >= self.patience;
                // Fits fail by overfitting, so only sparser ones are worth trying after a failure.
                if direction == Direction::Denser || is_out_of_patience {
                    break;
                }
                continue;
            };

            let score = outcome.as_ref();
            let is_empty = score.size == 0.0;
            let mut has_turned = false;
            if let Some(best) = best {
                let is_yet_to_begin = is_empty && direction == Direction::Denser;
                if is_yet_to_begin || is_progress(score, best.score()) {
                    misses = 0;
                } else {
                    misses += 1;
                }
                has_turned = misses >= self.patience || is_clear_rise(score, best.score(), misses);
            }

            if best
                .as_ref()
                .is_none_or(|best| score.beats(best.score(), 0.0))
            {
                *best = Some(Best {
                    index,
                    outcome,
                    state: keep(&state),
                });
            }
            if has_turned || (is_empty && direction == Direction::Sparser) {
                break;
            }
        }
        Ok(())
    }

    /// Whether the search reached the end of its range while it was still improving.
    pub fn is_edge(&self, index: i32) -> bool {
        index != 0 && (index == *self.range.start() || index == *self.range.end())
    }
}

/// Visits `index`, but leaves `state` as it was if that fails. A fit that failed is no place to start from.
fn try_visit<S: Clone, T>(
    state: &mut S,
    index: i32,
    visit: &mut impl FnMut(&mut S, i32) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let mut next = state.clone();
    let outcome = visit(&mut next, index)?;
    if outcome.is_some() {
        *state = next;
    }
    Ok(outcome)
}

fn is_progress(score: &Score, best: &Score) -> bool {
    score.mean < best.mean - MIN_PROGRESS * best.mean.abs()
}

/// Whether `score` is clearly worse than `best`, after `misses` points in a row without progress.
fn is_clear_rise(score: &Score, best: &Score, misses: usize) -> bool {
    let rise = if misses > 1 {
        RISE_AT_LATER_MISS
    } else {
        RISE_AT_FIRST_MISS
    };
    best.beats(score, rise)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn best_of(loss: impl Fn(i32) -> Option<f64>) -> Option<i32> {
        let visit =
            |_: &mut (), index| Ok(loss(index).and_then(|loss| Score::new(vec![loss; 4], 1.0)));
        let grid = GridSearch {
            range: -20..=20,
            patience: 3,
        };
        grid.run((), visit).unwrap().map(|best| best.index)
    }

    #[test]
    fn finds_a_minimum_on_either_side_or_stops_at_the_edge() {
        for target in [-25, -7, -1, 0, 1, 12, 25] {
            assert_eq!(
                best_of(|i| Some(1.0 + f64::from((i - target).abs()))),
                Some(target.clamp(-20, 20))
            );
        }
    }

    #[test]
    fn a_failed_point_never_wins_and_the_others_still_count() {
        let bowl = |i: i32| 1.0 + f64::from((i + 6).abs());
        assert_eq!(best_of(|i| (i < -3).then(|| bowl(i))), Some(-6));
        assert_eq!(best_of(|i| (i != -2).then(|| bowl(i))), Some(-6));
        assert_eq!(
            best_of(|i| Some(if i == 0 { f64::NAN } else { bowl(i) })),
            Some(-6)
        );
        assert_eq!(best_of(|_| None), None);
    }
}
