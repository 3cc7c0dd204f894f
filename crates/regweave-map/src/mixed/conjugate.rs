//! Solving (I + ρK)v = b by conjugate gradients, from the markers of K and without K itself.

use faer::Mat;
use faer::linalg::matmul::matmul;
use faer::{Accum, Par};
use rayon::prelude::*;
use regweave_math::linalg::{axpy, dot, eigen};

use crate::error::Result;
use crate::markers::Tile;
use crate::progress::Progress;
use crate::responses::Basis;
use crate::single::{multiply, side_by_side, to_double};

/// A system is solved once its residual is this short beside its right-hand side.
const TOLERANCE: f64 = 1e-3;
const MOST_STEPS: usize = 200;

/// The systems that share each pass over the markers.
const BATCH: usize = 512;

/// The markers are summed in this many parts, whatever the number of threads.
const PARTS: usize = 8;

/// A kinship, as the markers Z with which it is proportional to ZZᵀ.
pub(super) struct Kernel<'a> {
    tiles: Vec<&'a Tile>,
    /// The factor that gives it a mean eigenvalue of 1.
    scale: f64,
}

/// A system on the rows and in the directions that `basis` leaves.
pub(super) struct System<'a> {
    basis: &'a Basis<'a>,
    ratio: f64,
    pub solution: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// The squared lengths of the right-hand side, and of the residual after each step.
    squares: Vec<f64>,
    /// The length of each step.
    steps: Vec<f64>,
}

/// A few eigenvalues of K, with weights, that stand for all of them as one vector sees them.
pub(super) struct Quadrature {
    values: Vec<f64>,
    weights: Vec<f64>,
}

impl Quadrature {
    /// bᵀf(K)b, for the right-hand side b of its system.
    pub fn apply(&self, function: impl Fn(f64) -> f64) -> f64 {
        self.values
            .iter()
            .zip(&self.weights)
            .map(|(&value, weight)| weight * function(value))
            .sum()
    }
}

impl<'a> System<'a> {
    pub fn new(basis: &'a Basis<'a>, ratio: f64, mut right_side: Vec<f64>) -> Self {
        basis.remove_from(&mut right_side);
        Self {
            basis,
            ratio,
            solution: vec![0.0; right_side.len()],
            squares: vec![dot(&right_side, &right_side)],
            steps: Vec::new(),
            direction: right_side.clone(),
            residual: right_side,
        }
    }

    /// The squared length of the right-hand side, within the directions that the basis leaves.
    pub fn square(&self) -> f64 {
        self.squares[0]
    }

    fn is_open(&self) -> bool {
        let left = self.squares[self.steps.len()];
        left > TOLERANCE * TOLERANCE * self.square() && self.steps.len() < MOST_STEPS
    }

    /// Takes a step, given K times its direction.
    fn advance(&mut self, mut image: Vec<f64>) {
        self.basis.remove_from(&mut image);
        for (image, direction) in image.iter_mut().zip(&self.direction) {
            *image = direction + self.ratio * *image;
        }

        let before = self.squares[self.steps.len()];
        let step = before / dot(&self.direction, &image);
        axpy(&mut self.solution, step, &self.direction);
        axpy(&mut self.residual, -step, &image);

        let after = dot(&self.residual, &self.residual);
        for (direction, residual) in self.direction.iter_mut().zip(&self.residual) {
            *direction = residual + after / before * *direction;
        }
        self.steps.push(step);
        self.squares.push(after);
    }

    /// The steps of conjugate gradients are those of Lanczos's method, whose tridiagonal matrix
    /// gives Gauss's quadrature. So one solution says what every other ρ would give.
    pub fn quadrature(&self) -> Quadrature {
        let size = self.steps.len();
        let mut matrix = Mat::zeros(size, size);
        for (i, step) in self.steps.iter().enumerate() {
            matrix[(i, i)] += 1.0 / step;
            if i + 1 < size {
                let kept = self.squares[i + 1] / self.squares[i];
                matrix[(i + 1, i + 1)] += kept / step;
                matrix[(i + 1, i)] = kept.sqrt() / step;
                matrix[(i, i + 1)] = kept.sqrt() / step;
            }
        }

        let (values, vectors) = eigen(matrix.as_ref()).unwrap_or((Vec::new(), Mat::new()));
        Quadrature {
            weights: (0..values.len())
                .map(|j| self.square() * vectors[(0, j)].powi(2))
                .collect(),
            values: values
                .iter()
                .map(|value| ((value - 1.0) / self.ratio).max(0.0))
                .collect(),
        }
    }
}

impl<'a> Kernel<'a> {
    /// `degrees` is the number of directions that the covariates leave.
    pub fn new(tiles: Vec<&'a Tile>, degrees: usize) -> Self {
        let trace: f64 = tiles
            .iter()
            .map(|tile| f64::from(tile.values.squared_norm_l2()))
            .sum();
        let scale = if trace > 0.0 {
            degrees as f64 / trace
        } else {
            0.0
        };
        Self { tiles, scale }
    }

    pub fn solve(&self, systems: &mut [System<'_>], progress: &mut Progress<'_>) -> Result<()> {
        for batch in systems.chunks_mut(BATCH) {
            loop {
                progress.poll()?;
                let open: Vec<_> = batch.iter_mut().filter(|system| system.is_open()).collect();
                let Some(first) = open.first() else { break };

                let directions: Vec<&[f64]> =
                    open.iter().map(|system| &system.direction[..]).collect();
                let images = self.times(&side_by_side(first.direction.len(), &directions));
                open.into_par_iter()
                    .enumerate()
                    .for_each(|(column, system)| {
                        system.advance(to_double(images.col_as_slice(column)));
                    });
            }
        }
        Ok(())
    }

    fn times(&self, vectors: &Mat<f32>) -> Mat<f32> {
        let empty = Mat::zeros(vectors.nrows(), vectors.ncols());
        let parts: Vec<Mat<f32>> = self
            .tiles
            .par_chunks(self.tiles.len().div_ceil(PARTS).max(1))
            .map(|tiles| {
                let mut sum = empty.clone();
                for tile in tiles {
                    let products = multiply(tile.values.transpose(), vectors.as_ref());
                    matmul(
                        &mut sum,
                        Accum::Add,
                        &tile.values,
                        &products,
                        self.scale as f32,
                        Par::Seq,
                    );
                }
                sum
            })
            .collect();
        parts.iter().fold(empty, |sum, part| sum + part)
    }
}
