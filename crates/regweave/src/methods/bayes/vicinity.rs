//! The few columns that can compete for a strong effect.
//!
//! Most updates are of effects that have long been found, and a pass over X tells them nothing new.
//! So a broad update notes the columns that came anywhere near the best. Later updates look only at
//! those, for as long as the effect keeps its strength. A column's *strength* is the sum of squares
//! that it explains by itself.

use crate::effects::Regressions;

/// A column is near if it has this share of the best strength,
const NEAR_SHARE: f64 = 0.5;
/// or if its squared score is at most this far behind. At 18.4, it would be dropped as improbable.
const NEAR_SCORE: f64 = 30.0;

/// A vicinity lapses once its best column has less than this share of the strength that it had.
const LEAST_KEPT: f64 = 0.75;

/// A column that is read for one response costs about as much as this many in a shared pass.
const COST_OF_COLUMN: usize = 10;

#[derive(Clone)]
pub(super) struct Vicinity {
    /// In ascending order.
    pub columns: Vec<usize>,
    /// The best strength in the broad update.
    strength: f64,
}

impl Vicinity {
    /// From the regressions on every column. `None` if too many are near the best.
    pub fn of(regressions: &Regressions<'_>) -> Option<Self> {
        let strength = regressions.best_strength();
        let least = (NEAR_SHARE * strength).min(strength - NEAR_SCORE * regressions.noise);
        if least <= 0.0 {
            return None;
        }

        let columns = regressions.stronger_than(least);
        let is_small = COST_OF_COLUMN * columns.len() <= regressions.norms.len();
        is_small.then_some(Self { columns, strength })
    }

    /// Whether the other columns can still be left out, given the regressions on its own.
    pub fn holds(&self, regressions: &Regressions<'_>) -> bool {
        regressions.best_strength() >= LEAST_KEPT * self.strength
    }
}
