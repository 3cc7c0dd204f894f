//! The search that every tuner uses: it moves along a grid, starting each fit from the last, until
//! the score begins to rise.
//!
//! The search begins at index 0, which the tuner places where the data suggest, so no range is fixed
//! in advance. Higher indices stand for models with more parameters.

use std::ops::RangeInclusive;

use super::score::Score;
use crate::error::Result;

pub(crate) struct Best<S> {
    pub index: i32,
    pub score: Score,
    /// The state as `visit` left it there.
    pub state: S,
}

pub(crate) struct GridSearch {
    pub range: RangeInclusive<i32>,
    /// How many points in a row may fail to improve. A clear rise ends the search sooner.
    pub patience: usize,
}

impl GridSearch {
    /// The best point, or `None` if all failed. `visit` moves the state to an index and scores it.
    pub fn run<S: Clone>(
        &self,
        start: S,
        mut visit: impl FnMut(&mut S, i32) -> Result<Option<Score>>,
    ) -> Result<Option<Best<S>>> {
        let mut center = start.clone();
        let mut best = visit(&mut center, 0)?.map(|score| Best {
            index: 0,
            score,
            state: center.clone(),
        });
        let starts_empty = best.as_ref().is_some_and(|best| best.score.size == 0.0);
        let sound = if best.is_some() { center } else { start };
        for direction in [1, -1] {
            let settled = starts_empty || best.as_ref().is_some_and(|best| best.index > 1);
            if direction < 0 && settled {
                break;
            }
            let (mut state, mut misses, mut failures) = (sound.clone(), 0, 0);
            for index in (1..)
                .map(|step| step * direction)
                .take_while(|index| self.range.contains(index))
            {
                let mut next = state.clone();
                let Some(score) = visit(&mut next, index)? else {
                    // Fits fail by overfitting, so only simpler ones are worth trying after a failure.
                    failures += 1;
                    if direction > 0 || (best.is_some() && failures >= self.patience) {
                        break;
                    }
                    continue;
                };
                state = next;
                let empty = score.size == 0.0;
                let mut turned = false;
                if let Some(best) = &best {
                    let gained = score.mean < best.score.mean - 1e-4 * best.score.mean.abs();
                    misses = if gained || (empty && direction > 0) {
                        0
                    } else {
                        misses + 1
                    };
                    turned = misses >= self.patience
                        || best.score.beats(&score, if misses > 1 { 1.0 } else { 3.0 });
                }
                if best
                    .as_ref()
                    .is_none_or(|best| score.beats(&best.score, 0.0))
                {
                    best = Some(Best {
                        index,
                        score,
                        state: state.clone(),
                    });
                }
                if turned || (empty && direction < 0) {
                    break;
                }
            }
        }
        Ok(best)
    }

    /// Whether the search reached the end of its range while it was still improving.
    pub fn is_edge(&self, index: i32) -> bool {
        index != 0 && (index == *self.range.start() || index == *self.range.end())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn best_of(loss: impl Fn(i32) -> Option<f64>) -> Option<i32> {
        let visit =
            |_: &mut (), index| Ok(loss(index).and_then(|loss| Score::new(vec![loss; 4], 1.0)));
        GridSearch {
            range: -20..=20,
            patience: 3,
        }
        .run((), visit)
        .unwrap()
        .map(|best| best.index)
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
