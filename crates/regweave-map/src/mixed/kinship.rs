//! The kinship, and the choice of how its models are solved.

use faer::Mat;

use super::exact::{Exact, kernel};
use super::iterative::Iterative;
use super::model::{Model, Subject};
use crate::error::Result;
use crate::panel::Panel;
use crate::progress::Progress;
use crate::results::Background;

/// The most rows for which the kinship is decomposed. That takes a time in proportion to their cube.
const MOST_DECOMPOSED: usize = 3000;

/// With more rows than this for each marker, a background from the tested markers would hide plain
/// causes, and could not show relatedness anyway.
const ROWS_PER_MARKER: usize = 2;

pub(crate) struct Kinship<'a> {
    panel: &'a Panel,
    covariates: &'a [Vec<f64>],
    pub background: Background,
    /// ZZᵀ of the whole panel, if it is small enough to be decomposed.
    whole: Option<Mat<f32>>,
}

impl<'a> Kinship<'a> {
    pub fn new(panel: &'a Panel, covariates: &'a [Vec<f64>]) -> Self {
        let markers = panel.markers();
        let background = if panel.groups.len() > 1 && markers > 0 {
            Background::OtherChromosomes { markers }
        } else if ROWS_PER_MARKER * markers >= panel.rows {
            Background::AllMarkers { markers }
        } else {
            Background::None
        };

        let is_decomposed = background != Background::None && panel.rows <= MOST_DECOMPOSED;
        let whole = is_decomposed.then(|| kernel(panel.rows, &panel.tiles));
        Self {
            panel,
            covariates,
            background,
            whole,
        }
    }

    /// Fits the subjects with the kinship of all the chromosomes but the group that is `left_out`.
    pub fn model<'s>(
        &'s self,
        left_out: Option<usize>,
        subjects: &[Subject<'s>],
        progress: &mut Progress<'_>,
    ) -> Result<Box<dyn Model + 's>> {
        let Some(whole) = &self.whole else {
            let panel = (self.background != Background::None).then_some(self.panel);
            let model = Iterative::new(panel, left_out, self.covariates, subjects, progress)?;
            return Ok(Box::new(model));
        };

        let own_tiles = left_out.map_or(0..0, |group| self.panel.groups[group].tiles.clone());
        let kernel = if own_tiles.len() == self.panel.tiles.len() {
            Mat::zeros(self.panel.rows, self.panel.rows)
        } else {
            whole - kernel(self.panel.rows, &self.panel.tiles[own_tiles])
        };
        Ok(Box::new(Exact::new(
            &kernel,
            self.covariates,
            subjects,
            progress,
        )?))
    }
}
