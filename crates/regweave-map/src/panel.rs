//! The markers from which the kinship is made: an evenly thinned set, held in memory.

use std::cell::Cell;
use std::ops::Range;

use faer::Mat;
use faer::linalg::matmul::matmul;
use faer::{Accum, Par};

use crate::error::Result;
use crate::markers::{Marker, Markers, Tile};
use crate::progress::Progress;
use crate::region::Region;
use crate::single::{multiply, side_by_side};
use crate::study::Study;

/// The most markers that are kept, unless they would hold more values than [`MOST_VALUES`].
const MOST_MARKERS: usize = 30_000;
const MOST_VALUES: usize = 300_000_000;

/// Rarer markers say little about relatedness, and standardising gives them too much weight.
const MIN_MAF: f64 = 0.01;

/// Each group of chromosomes has a background of its own, which costs a decomposition. An assembly
/// with more scaffolds than this has neighbouring ones left out together.
const MOST_GROUPS: usize = 40;

pub(crate) struct Chromosome {
    pub name: String,
    /// The number of all its markers.
    pub markers: usize,
}

/// Chromosomes that are left out of the background together.
pub(crate) struct Group {
    pub chromosomes: Vec<Chromosome>,
    /// Its markers among those of the panel.
    pub tiles: Range<usize>,
}

pub(crate) struct Panel {
    /// The covariates have been removed from their values. The markers are numbered through the
    /// whole panel.
    pub tiles: Vec<Tile>,
    pub groups: Vec<Group>,
    pub rows: usize,
}

/// A marker that has been kept so far.
struct Kept {
    chromosome: usize,
    /// Its number among all the markers of the genome.
    serial: usize,
    marker: Marker,
    values: Vec<f32>,
}

impl Panel {
    /// Reads the genome once.
    pub fn read(
        study: &Study<'_>,
        covariates: &[Vec<f64>],
        progress: &mut Progress<'_>,
    ) -> Result<Self> {
        let markers = Markers {
            study,
            min_maf: MIN_MAF,
        };
        let (chromosomes, kept) = thin(markers, progress)?;
        let mut panel = Self {
            tiles: Vec::new(),
            groups: Vec::new(),
            rows: study.samples.len(),
        };
        let covariates = side_by_side(panel.rows, covariates);

        let mut kept = kept.into_iter().peekable();
        let mut end = 0;
        for chromosomes in grouped(chromosomes) {
            end += chromosomes.len();
            let start = panel.tiles.len();
            while kept.peek().is_some_and(|next| next.chromosome < end) {
                let of_group = std::iter::from_fn(|| kept.next_if(|next| next.chromosome < end));
                panel.push(of_group.take(markers.tile_width()).collect(), &covariates);
            }
            panel.groups.push(Group {
                chromosomes,
                tiles: start..panel.tiles.len(),
            });
        }
        Ok(panel)
    }

    fn push(&mut self, kept: Vec<Kept>, covariates: &Mat<f32>) {
        let mut values = Mat::from_fn(self.rows, kept.len(), |row, j| kept[j].values[row]);
        let slopes = multiply(covariates.transpose(), values.as_ref());
        matmul(&mut values, Accum::Add, covariates, &slopes, -1.0, Par::Seq);

        let numbered = kept.iter().zip(self.markers()..);
        let markers = numbered
            .map(|(kept, index)| Marker {
                index,
                ..kept.marker
            })
            .collect();
        self.tiles.push(Tile {
            values,
            markers,
            filled: 0,
            left_out: 0,
        });
    }

    pub fn markers(&self) -> usize {
        self.tiles.iter().map(Tile::len).sum()
    }

    /// The tiles of every group but the one that is `left_out`.
    pub fn tiles_without(&self, left_out: Option<usize>) -> Vec<&Tile> {
        let skipped = left_out.map_or(0..0, |group| self.groups[group].tiles.clone());
        self.tiles[..skipped.start]
            .iter()
            .chain(&self.tiles[skipped.end..])
            .collect()
    }

    /// The tile of the marker with this number.
    pub fn tile_of(&self, index: usize) -> usize {
        self.tiles
            .partition_point(|tile| tile.markers[0].index <= index)
            - 1
    }

    /// The group of the marker with this number.
    pub fn group_of(&self, index: usize) -> usize {
        let tile = self.tile_of(index);
        self.groups.partition_point(|group| group.tiles.end <= tile)
    }
}

/// Keeps one marker in every so many, and doubles that stride whenever too many have been kept.
fn thin(markers: Markers<'_>, progress: &mut Progress<'_>) -> Result<(Vec<Chromosome>, Vec<Kept>)> {
    let most = MOST_MARKERS.min(MOST_VALUES / markers.study.samples.len());
    let names = markers.study.genotypes.chromosomes();
    let mut chromosomes = Vec::new();
    let mut kept: Vec<Kept> = Vec::new();
    let stride = Cell::new(1);
    let mut before = 0;

    for (chromosome, name) in names.iter().enumerate() {
        let seen = Cell::new(0);
        let wanted = |index: usize| {
            seen.set(index + 1);
            (before + index).is_multiple_of(stride.get())
        };
        markers.pass(
            &Region::whole(name),
            wanted,
            |_| (),
            |tile, _, ()| {
                for (j, &marker) in tile.markers.iter().enumerate() {
                    let serial = before + marker.index;
                    if serial.is_multiple_of(stride.get()) {
                        let values = tile.values.col_as_slice(j).to_vec();
                        kept.push(Kept {
                            chromosome,
                            serial,
                            marker,
                            values,
                        });
                    }
                }
                while kept.len() > most {
                    let longer = 2 * stride.get();
                    stride.set(longer);
                    kept.retain(|kept| kept.serial.is_multiple_of(longer));
                }
                progress.within_stage(chromosome as f64 / names.len() as f64)
            },
        )?;

        before += seen.get();
        chromosomes.push(Chromosome {
            name: name.clone(),
            markers: seen.into_inner(),
        });
    }
    Ok((chromosomes, kept))
}

/// Each chromosome alone, or runs of them with about equally many markers if they are too many.
fn grouped(chromosomes: Vec<Chromosome>) -> Vec<Vec<Chromosome>> {
    let total: usize = chromosomes
        .iter()
        .map(|chromosome| chromosome.markers)
        .sum();
    let enough = if chromosomes.len() > MOST_GROUPS {
        total.div_ceil(MOST_GROUPS)
    } else {
        0
    };

    let mut groups: Vec<Vec<Chromosome>> = Vec::new();
    let mut in_last = usize::MAX;
    for chromosome in chromosomes {
        if in_last >= enough {
            groups.push(Vec::new());
            in_last = 0;
        }
        in_last += chromosome.markers;
        groups
            .last_mut()
            .expect("the first chromosome starts a group")
            .push(chromosome);
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sizes_of_groups(markers: impl Iterator<Item = usize>) -> Vec<usize> {
        let chromosomes = markers.map(|markers| Chromosome {
            name: String::new(),
            markers,
        });
        grouped(chromosomes.collect())
            .iter()
            .map(Vec::len)
            .collect()
    }

    #[test]
    fn only_very_many_chromosomes_are_grouped() {
        assert_eq!(sizes_of_groups([1000, 1, 1].into_iter()), [1, 1, 1]);

        let scaffolds = [3900].into_iter().chain(std::iter::repeat_n(1, 100));
        assert_eq!(sizes_of_groups(scaffolds), [1, 100]);
    }
}
