//! What is kept from one pass over a chromosome for the next.

use faer::Mat;

use crate::markers::Tile;

/// The most norms that are kept. With more markers times responses, they are computed again for some
/// responses at a time.
pub(crate) const MOST_NORMS: usize = 1 << 26;

/// A chromosome with no more genotypes than this is kept too, and need not be read again.
const MOST_GENOTYPES: usize = 1 << 24;

pub(crate) struct Kept {
    /// In ascending order.
    subjects: Vec<usize>,
    /// xᵀPx of each tile's markers, with a column for each subject.
    norms: Vec<Mat<f32>>,
    /// The index of each tile's first marker.
    firsts: Vec<usize>,
    tiles: Option<Vec<Tile>>,
}

impl Kept {
    /// An empty store for a chromosome with this many genotypes.
    pub fn new(subjects: &[usize], genotypes: usize) -> Self {
        debug_assert!(subjects.is_sorted());
        Self {
            subjects: subjects.to_vec(),
            norms: Vec::new(),
            firsts: Vec::new(),
            tiles: (genotypes <= MOST_GENOTYPES).then(Vec::new),
        }
    }

    pub fn add(&mut self, tile: Tile, norms: Mat<f32>) {
        let Some(first) = tile.markers.first() else {
            return;
        };
        self.firsts.push(first.index);
        self.norms.push(norms);
        if let Some(tiles) = &mut self.tiles {
            tiles.push(tile);
        }
    }

    /// All the tiles, if they were few enough to be kept.
    pub fn tiles(&self) -> Option<&[Tile]> {
        self.tiles.as_deref()
    }

    /// A subject's xᵀPx of the markers in a tile. It is empty for a tile that was never added.
    pub fn norms(&self, tile: &Tile, subject: usize) -> &[f32] {
        let first = tile.markers.first();
        let index = first.and_then(|first| self.firsts.binary_search(&first.index).ok());
        let norms = index
            .map(|index| &self.norms[index])
            .filter(|norms| norms.nrows() == tile.len());

        let column = self.subjects.partition_point(|&other| other < subject);
        norms.map_or(&[], |norms| norms.col_as_slice(column))
    }
}
