//! How the residuals of different responses are tied together in the loss.

use faer::Mat;

use crate::linalg::combine;
use crate::precision::NoisePrecision;

/// The symmetric matrix C of the loss tr(RᵀR C)/n.
pub(crate) struct Coupling {
    /// The row and value of the non-zeros of each column, apart from what hidden factors add.
    pub columns: Vec<Vec<(usize, f64)>>,
    pub diagonal: Vec<f64>,
    /// Groups of responses with no coupling inside a group. Updating a group in parallel gives the
    /// same result as updating its members one after another.
    pub colors: Vec<Vec<usize>>,
    pub factors: Option<HeldFactors>,
}

/// The part −BBᵀ of C, which ties every response to every other. It is held at the residuals R from
/// which it was made, so a coupling that has one serves for one turn of each response.
pub(crate) struct HeldFactors {
    /// Bᵀ, with a column for each response.
    weights: Mat<f64>,
    /// RB, with a column for each factor.
    scores: Mat<f64>,
}

impl HeldFactors {
    /// What the factors add to column `k` of RC, as multiples of vectors.
    pub fn terms(&self, k: usize) -> impl Iterator<Item = (f64, &[f64])> {
        let weights = self.weights.col_as_slice(k).iter().enumerate();
        weights.map(|(factor, weight)| (-weight, self.scores.col_as_slice(factor)))
    }
}

impl Coupling {
    pub fn identity(size: usize) -> Self {
        Self::from_columns((0..size).map(|k| vec![(k, 1.0)]).collect())
    }

    pub fn new(matrix: &Mat<f64>) -> Self {
        let columns = (0..matrix.ncols()).map(|k| non_zeros(matrix.col_as_slice(k)));
        Self::from_columns(columns.collect())
    }

    /// The coupling of a noise, for responses that have these `residuals`.
    pub fn of_noise(noise: NoisePrecision, residuals: &[&[f64]]) -> Self {
        let weights = noise.factor_weights;
        let factors = (weights.nrows() > 0).then(|| {
            let mut scores = Mat::zeros(residuals[0].len(), weights.nrows());
            for (factor, of_factor) in weights.row_iter().enumerate() {
                let terms = of_factor.iter().copied().zip(residuals.iter().copied());
                combine(scores.col_as_slice_mut(factor), &terms.collect::<Vec<_>>());
            }
            HeldFactors { weights, scores }
        });

        Self {
            colors: color_greedily(&noise.columns),
            columns: noise.columns,
            diagonal: noise.diagonal,
            factors,
        }
    }

    fn from_columns(columns: Vec<Vec<(usize, f64)>>) -> Self {
        let mut diagonal = Vec::with_capacity(columns.len());
        for (k, column) in columns.iter().enumerate() {
            let entry = column.iter().find(|&&(row, _)| row == k);
            diagonal.push(entry.map_or(0.0, |&(_, value)| value));
        }

        let colors = color_greedily(&columns);
        Self {
            columns,
            diagonal,
            colors,
            factors: None,
        }
    }
}

fn non_zeros(column: &[f64]) -> Vec<(usize, f64)> {
    column
        .iter()
        .copied()
        .enumerate()
        .filter(|&(_, value)| value != 0.0)
        .collect()
}

/// Puts each response in the first group that holds none of its neighbours.
fn color_greedily(columns: &[Vec<(usize, f64)>]) -> Vec<Vec<usize>> {
    let mut colors: Vec<Vec<usize>> = Vec::new();
    let mut color_of: Vec<usize> = Vec::with_capacity(columns.len());

    for (k, column) in columns.iter().enumerate() {
        let mut is_taken = vec![false; colors.len()];
        for &(neighbor, _) in column {
            if neighbor < k {
                is_taken[color_of[neighbor]] = true;
            }
        }

        let color = is_taken
            .iter()
            .position(|taken| !taken)
            .unwrap_or(colors.len());
        if color == colors.len() {
            colors.push(Vec::new());
        }
        colors[color].push(k);
        color_of.push(color);
    }
    colors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_get_different_colors() {
        let chain = faer::mat![[2.0, 0.5, 0.0], [0.5, 3.0, 0.5], [0.0, 0.5, 4.0]];
        let coupling = Coupling::new(&chain);
        assert_eq!(coupling.colors, [vec![0, 2], vec![1]]);
        assert_eq!(coupling.diagonal, [2.0, 3.0, 4.0]);
    }
}
