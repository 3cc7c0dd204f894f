//! The neighbours of a scan's loci. Their tests are known, and a pass over the markers adds their names and their
//! correlations with the leads.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::markers::{Names, Tile};
use crate::nearby::{Neighbor, Surroundings, neighbors_of, r_squared};
use crate::search::Found;

/// The markers of a chromosome that were tested, in order.
#[derive(Clone, Copy)]
pub(crate) struct TestedMarkers<'a> {
    pub positions: &'a [u64],
    /// Each one's [`index`](crate::markers::Marker::index).
    pub indices: &'a [usize],
}

/// A neighbour that a locus waits for.
#[derive(Clone, Copy)]
pub(crate) struct Wish {
    locus: usize,
    /// Its place among the locus's neighbours.
    rank: usize,
    position: u64,
    chi_square: f32,
}

/// The neighbours that some loci want.
pub(crate) struct Wishes<'a> {
    tested: TestedMarkers<'a>,
    responses: usize,
    loci: Vec<&'a Found>,
    /// The number of each locus, by its address. Several answers of a search share one.
    numbers: HashMap<usize, usize>,
    by_index: BTreeMap<usize, Vec<Wish>>,
}

fn address(found: &Found) -> usize {
    std::ptr::from_ref(found).addr()
}

impl<'a> Wishes<'a> {
    /// For a study of this many responses.
    pub fn new(tested: TestedMarkers<'a>, responses: usize) -> Self {
        Self {
            tested,
            responses,
            loci: Vec::new(),
            numbers: HashMap::new(),
            by_index: BTreeMap::new(),
        }
    }

    /// Chooses the neighbours of a locus, whose credible set has the markers of these indices.
    pub fn add(&mut self, found: &'a Found, members: &[usize]) {
        let locus = self.loci.len();
        if *self.numbers.entry(address(found)).or_insert(locus) != locus {
            return;
        }
        self.loci.push(found);

        let trail = &found.profile.trail;
        let kept = trail.first..trail.first + trail.around_lead.len();
        let indices = &self.tested.indices[kept.clone()];
        let positions = &self.tested.positions[kept];
        let members = members
            .iter()
            .filter_map(|index| indices.binary_search(index).ok());
        let lead = &found.lead.test;

        let surroundings = Surroundings {
            positions,
            strengths: &trail.around_lead,
            lead: indices.partition_point(|&index| index < lead.marker.index),
            members: &members.collect::<Vec<_>>(),
            span: found.interval(),
        };
        let most = neighbors_of(self.responses, lead.chi_square());
        for (rank, j) in surroundings.worth_showing(most).into_iter().enumerate() {
            let is_placed = lead.marker.position > 0;
            self.by_index.entry(indices[j]).or_default().push(Wish {
                locus,
                rank,
                position: if is_placed {
                    positions[j]
                } else {
                    indices[j] as u64 + 1
                },
                chi_square: trail.around_lead[j],
            });
        }
    }

    pub fn has(&self, index: usize) -> bool {
        self.by_index.contains_key(&index)
    }

    /// The wishes that a tile grants, each with its marker's column and r².
    pub fn granted_by(&self, tile: &Tile) -> Vec<(Wish, usize, f32)> {
        let mut granted = Vec::new();
        for (column, marker) in tile.markers.iter().enumerate() {
            for &wish in self.by_index.get(&marker.index).into_iter().flatten() {
                let lead = &self.loci[wish.locus].lead.values;
                granted.push((
                    wish,
                    column,
                    r_squared(lead, tile.values.col_as_slice(column)),
                ));
            }
        }
        granted
    }
}

/// The neighbours that have been read so far, each after its rank.
pub(crate) struct Neighborhoods<'a> {
    wishes: &'a Wishes<'a>,
    of_loci: Vec<Vec<(usize, Neighbor)>>,
}

impl<'a> Neighborhoods<'a> {
    pub fn new(wishes: &'a Wishes<'a>) -> Self {
        let of_loci = vec![Vec::new(); wishes.loci.len()];
        Self { wishes, of_loci }
    }

    pub fn record(&mut self, tile: &Tile, names: Names<'_>, granted: &[(Wish, usize, f32)]) {
        for of_marker in granted.chunk_by(|a, b| a.1 == b.1) {
            let (_, column, _) = of_marker[0];
            let id: Arc<str> = names.of(&tile.markers[column]).id.as_str().into();
            for &(wish, _, r_squared) in of_marker {
                let neighbor = Neighbor::new(id.clone(), wish.position, wish.chi_square, r_squared);
                self.of_loci[wish.locus].push((wish.rank, neighbor));
            }
        }
    }

    pub fn of(&self, found: &Found) -> Vec<Neighbor> {
        let mut ranked = self.of_loci[self.wishes.numbers[&address(found)]].clone();
        ranked.sort_unstable_by_key(|&(rank, _)| rank);
        ranked.into_iter().map(|(_, neighbor)| neighbor).collect()
    }
}
