//! How the residuals of different responses are tied together in the loss.

use faer::Mat;

/// The symmetric matrix C of the loss tr(RᵀR C)/n.
pub(crate) struct Coupling {
    /// The non-zeros of each column.
    pub columns: Vec<Vec<(usize, f64)>>,
    pub diagonal: Vec<f64>,
    /// Groups of responses with no coupling inside a group. Updating a group in parallel gives the
    /// same result as updating its members one after another.
    pub colors: Vec<Vec<usize>>,
}

impl Coupling {
    pub fn identity(size: usize) -> Self {
        Self::from_columns((0..size).map(|k| vec![(k, 1.0)]).collect())
    }

    pub fn new(matrix: &Mat<f64>) -> Self {
        let non_zeros = |k| {
            matrix
                .col_as_slice(k)
                .iter()
                .copied()
                .enumerate()
                .filter(|entry| entry.1 != 0.0)
                .collect()
        };
        Self::from_columns((0..matrix.ncols()).map(non_zeros).collect())
    }

    fn from_columns(columns: Vec<Vec<(usize, f64)>>) -> Self {
        let mut color_of: Vec<usize> = Vec::with_capacity(columns.len());
        let mut colors: Vec<Vec<usize>> = Vec::new();
        let mut diagonal = Vec::with_capacity(columns.len());
        for (k, column) in columns.iter().enumerate() {
            let mut taken = vec![false; colors.len()];
            column
                .iter()
                .filter(|entry| entry.0 < k)
                .for_each(|entry| taken[color_of[entry.0]] = true);
            let color = taken
                .iter()
                .position(|taken| !taken)
                .unwrap_or(colors.len());
            colors.resize(colors.len().max(color + 1), Vec::new());
            colors[color].push(k);
            color_of.push(color);
            diagonal.push(
                column
                    .iter()
                    .find(|entry| entry.0 == k)
                    .map_or(0.0, |entry| entry.1),
            );
        }
        Self {
            columns,
            diagonal,
            colors,
        }
    }
}
