//! The markers that are in memory while their windows are fitted.

use faer::Mat;

use crate::genotypes::Variant;
use crate::markers::Tile;

/// A tile that is not empty, with what every window needs of it.
pub(super) struct Held {
    pub tile: Tile,
    pub variants: Vec<Variant>,
    /// The sum of squares that the covariates leave of each marker.
    pub norms: Vec<f32>,
    /// The Bayes factors of the null responses, with a column for each marker.
    pub null_factors: Mat<f32>,
}

impl Held {
    pub fn last_position(&self) -> u64 {
        self.tile.markers[self.tile.len() - 1].position
    }
}
