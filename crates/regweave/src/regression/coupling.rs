//! How the residuals of different responses are tied together in the loss.

use faer::Mat;

/// The symmetric matrix C of the loss tr(RᵀR C)/n.
pub(crate) struct Coupling {
    /// The row and value of the non-zeros of each column.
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
        let columns = (0..matrix.ncols()).map(|k| non_zeros(matrix.col_as_slice(k)));
        Self::from_columns(columns.collect())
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
