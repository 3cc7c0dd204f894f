//! The windows of some neighbouring responses, and their products with the markers.

use std::ops::Range;

use rayon::prelude::*;

use super::bands::{BANDS, band_of};
use super::held::Held;
use super::layout::Layout;
use crate::genotypes::Variant;
use crate::markers::Marker;
use crate::responses::{Basis, Response};
use crate::single::{multiply, side_by_side, subtract_squares, weighted_square};

/// A marker is not tested if the covariates and the gaps leave it a smaller sum of squares than this
/// for each row, because rounding would be a noticeable part of that.
const LEAST_NORM: f32 = 1e-4;

/// One over a marker's sum of squares, or 0 if it cannot be tested.
pub(super) fn inverse_norm(norm: f32, rows: usize) -> f64 {
    if norm > LEAST_NORM * rows as f32 {
        1.0 / f64::from(norm)
    } else {
        0.0
    }
}

/// One of the markers that are held.
#[derive(Clone, Copy)]
pub(super) struct Column<'a> {
    held: &'a Held,
    index: usize,
}

impl<'a> Column<'a> {
    pub fn marker(self) -> &'a Marker {
        &self.held.tile.markers[self.index]
    }

    pub fn variant(self) -> &'a Variant {
        &self.held.variants[self.index]
    }

    pub fn values(self) -> &'a [f32] {
        self.held.tile.values.col_as_slice(self.index)
    }

    pub fn null_factors(self) -> &'a [f32] {
        self.held.null_factors.col_as_slice(self.index)
    }
}

/// A response and the markers near it.
pub(super) struct Window<'a> {
    /// Its index among the layout's placed responses.
    pub index: usize,
    pub response: &'a Response,
    /// The covariates on all the rows, and on the observed ones if the response has gaps.
    whole_basis: &'a Basis<'a>,
    own_basis: Option<Basis<'a>>,
    pub columns: &'a [Column<'a>],
    /// Where those are among the batch's columns.
    span: Range<usize>,
    /// The [`inverse_norm`] of what the covariates leave of each marker.
    pub inverse_norms: Vec<f64>,
    /// The band of distance that each marker is in.
    pub bands: Vec<u8>,
    /// The number of markers that can be tested, in each band.
    pub counts: [usize; BANDS],
}

impl Window<'_> {
    /// Clears a vector at the response's gaps, and removes the covariates from the rest of it.
    pub fn remove_covariates(&self, values: &mut [f64]) {
        let basis = self.own_basis.as_ref().unwrap_or(self.whole_basis);
        basis.remove_from(values);
    }

    /// The number of markers that can be tested.
    pub fn markers(&self) -> usize {
        self.counts.iter().sum()
    }
}

/// A vector that is to be multiplied by the markers of a window.
pub(super) struct Probe<'a> {
    pub window: &'a Window<'a>,
    pub values: &'a [f64],
}

/// The markers that are held, numbered through all their tiles.
pub(super) struct Batch<'a> {
    /// Each tile, with the numbers of its markers.
    tiles: Vec<(&'a Held, Range<usize>)>,
    columns: Vec<Column<'a>>,
}

impl<'a> Batch<'a> {
    pub fn new(held: &'a [Held]) -> Self {
        let mut tiles = Vec::new();
        let mut columns = Vec::new();
        for held in held {
            let first = columns.len();
            columns.extend((0..held.tile.len()).map(|index| Column { held, index }));
            tiles.push((held, first..columns.len()));
        }
        Self { tiles, columns }
    }

    /// The windows of these placed responses, apart from those with no marker to test.
    pub fn windows(&'a self, layout: &'a Layout<'a>, responses: Range<usize>) -> Vec<Window<'a>> {
        responses
            .into_par_iter()
            .map(|index| self.window(layout, index))
            .filter(|window| window.markers() > 0)
            .collect()
    }

    fn window(&'a self, layout: &'a Layout<'a>, index: usize) -> Window<'a> {
        let placed = &layout.placed[index];
        let response = placed.response;
        let span = self.span_of(layout, index);
        let columns = &self.columns[span.clone()];

        let has_gaps = !response.missing.is_empty() && !span.is_empty();
        let own_basis = has_gaps.then(|| Basis::of(&layout.basis.vectors, &response.missing));
        let norms = match &own_basis {
            Some(basis) => self.norms_with_gaps(&span, response, basis),
            None => columns.iter().map(|at| at.held.norms[at.index]).collect(),
        };
        let inverse_norms: Vec<f64> = norms
            .into_iter()
            .map(|norm| inverse_norm(norm, layout.rows()))
            .collect();

        let bands: Vec<u8> = columns
            .iter()
            .map(|column| band_of(column.marker().position.abs_diff(placed.position)))
            .collect();
        let mut counts = [0; BANDS];
        for (&band, &inverse) in bands.iter().zip(&inverse_norms) {
            counts[usize::from(band)] += usize::from(inverse > 0.0);
        }

        Window {
            index,
            response,
            whole_basis: &layout.basis,
            own_basis,
            columns,
            span,
            inverse_norms,
            bands,
            counts,
        }
    }

    fn span_of(&self, layout: &Layout<'_>, response: usize) -> Range<usize> {
        let (from, to) = layout.window(response).into_inner();
        let position = |column: &Column<'_>| column.marker().position;
        let start = self.columns.partition_point(|at| position(at) < from);
        start..start + self.columns[start..].partition_point(|at| position(at) <= to)
    }

    /// What the covariates leave of some markers' sums of squares, on a response's observed rows.
    fn norms_with_gaps(
        &self,
        span: &Range<usize>,
        response: &Response,
        basis: &Basis<'_>,
    ) -> Vec<f32> {
        let rows = response.values.len();
        let covariates = side_by_side(rows, &basis.vectors);

        let mut is_observed = vec![1.0; rows];
        for &row in &response.missing {
            is_observed[row] = 0.0;
        }
        let columns = self.columns[span.clone()].iter();
        let mut norms: Vec<f32> = columns
            .map(|column| weighted_square(column.values(), &is_observed))
            .collect();

        for (held, of_tile) in &self.tiles {
            let shared = overlap(of_tile, span);
            if !shared.is_empty() {
                let values = &held.tile.values;
                let values = values.subcols(shared.start - of_tile.start, shared.len());
                let parts = multiply(values.transpose(), covariates.as_ref());
                subtract_squares(&mut norms[shared.start - span.start..], &parts);
            }
        }
        norms
    }

    /// The products of each probe with the markers of its window. The probes must be in the order
    /// of their windows. Each tile is then multiplied once, by the run of probes that need it.
    pub fn products(&self, probes: &[Probe<'_>]) -> Vec<Vec<f64>> {
        if probes.is_empty() {
            return Vec::new();
        }
        let vectors: Vec<&[f64]> = probes.iter().map(|probe| probe.values).collect();
        let vectors = side_by_side(vectors[0].len(), &vectors);

        let of_tiles: Vec<_> = self
            .tiles
            .par_iter()
            .map(|(held, of_tile)| {
                let first = probes.partition_point(|probe| probe.window.span.end <= of_tile.start);
                let end = probes.partition_point(|probe| probe.window.span.start < of_tile.end);
                let needed = vectors.subcols(first, end - first);
                (first, multiply(held.tile.values.transpose(), needed))
            })
            .collect();

        let of_probe = |(index, probe): (usize, &Probe<'_>)| {
            let mut products = Vec::with_capacity(probe.window.span.len());
            for ((_, of_tile), (first, all)) in self.tiles.iter().zip(&of_tiles) {
                let shared = overlap(of_tile, &probe.window.span);
                if !shared.is_empty() {
                    let own = &all.col_as_slice(index - first)[shared.start - of_tile.start..];
                    products.extend(own[..shared.len()].iter().copied().map(f64::from));
                }
            }
            products
        };
        probes.par_iter().enumerate().map(of_probe).collect()
    }
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}
