//! A fit's settings, coefficients and edges, for the terminal and the report alike.

use regweave::{Edge, Parameters, Remarks, Stability};
use regweave_io::ModelFile;
use regweave_io::pictures::Picture;
use regweave_plot::{Grid, Link, Network};

use crate::words::{Fact, grid, number};

/// A dense W is ranked this many entries at a time, so that no list of all of it is needed.
const RANKED_AT_ONCE: usize = 1 << 20;

/// A model, with all else that the summary and the report say about it.
pub struct Fit<'a> {
    pub file: &'a ModelFile,
    /// Whether it is the network of one table. Any columns of its X are then covariates.
    pub is_network: bool,
    /// Whether `coefficients.csv` lacks the rows of a dense background.
    pub omits_background: bool,
    /// The cross-validated error of the lasso on the same folds.
    pub lasso_error: Option<f64>,
    /// What the readers assumed or left out.
    pub remarks: &'a Remarks,
    /// The model's own warnings.
    pub warnings: Vec<String>,
    /// How the files were read.
    pub reading: &'a [Fact],
    /// One for each credible set.
    pub pictures: Vec<Picture>,
}

/// The flags that give these settings. `show` spells a number that is not whole.
pub fn settings(parameters: &Parameters, show: fn(f64) -> String) -> String {
    let whole = |count: usize| count.to_string();
    let values = [
        ("coefs", parameters.coefs.map(whole)),
        ("edges", parameters.edges.map(whole)),
        ("iterations", parameters.iterations.map(whole)),
        ("hidden", parameters.hidden.map(whole)),
        ("lambda-w", parameters.lambda_w.map(show)),
        ("lambda-omega", parameters.lambda_omega.map(show)),
        ("threshold", parameters.threshold.map(show)),
    ];

    let mut flags = Vec::new();
    for (name, value) in values {
        if let Some(value) = value {
            flags.push(format!("--{name} {value}"));
        }
    }
    flags.join(" ")
}

impl Fit<'_> {
    /// Whether the model has a W at all. A network without covariates has none.
    pub fn has_predictors(&self) -> bool {
        self.file.model.predictor_count() > 0
    }

    /// The coefficients that are largest in standard deviations.
    pub fn strongest_coefficients(&self, count: usize) -> Grid {
        let source = if self.is_network {
            "Covariate"
        } else {
            "Predictor"
        };
        let header = self.header(&[source, "Response", "Coefficient", "Standardised"]);
        let order = largest(self.file.model.standardized_coefficients(), count);
        grid(
            &header,
            2,
            order.into_iter().map(|index| self.coefficient_row(index)),
        )
    }

    /// The edges with the largest partial correlations.
    pub fn strongest_edges(&self, count: usize) -> Grid {
        let mut edges = self.file.model.edges();
        edges.sort_by(|a, b| {
            b.partial_correlation
                .abs()
                .total_cmp(&a.partial_correlation.abs())
        });
        edges.truncate(count);

        let header = self.header(&["Response", "Response", "Partial correlation"]);
        grid(&header, 2, edges.iter().map(|edge| self.edge_row(edge)))
    }

    pub fn network(&self) -> Network {
        let mut links = Vec::new();
        for edge in self.file.model.edges() {
            let mut link = Link::new(edge.row, edge.column, edge.partial_correlation);
            if let Some(stability) = self.stability() {
                link.stability = Some(stability.of_edge(edge.row, edge.column));
            }
            links.push(link);
        }

        Network {
            nodes: self.file.responses.clone(),
            links,
        }
    }

    fn stability(&self) -> Option<&Stability> {
        self.file.model.report().stability.as_ref()
    }

    /// These titles, and after refits one more for how often an entry was selected.
    fn header<'t>(&self, titles: &[&'t str]) -> Vec<&'t str> {
        let mut header = titles.to_vec();
        if self.stability().is_some() {
            header.push("Selected");
        }
        header
    }

    fn coefficient_row(&self, index: usize) -> Vec<String> {
        let entry = self.file.model.coefficients()[index];
        let standardized = self.file.model.standardized_coefficients()[index];

        let mut cells = vec![
            self.file.predictors[entry.predictor].clone(),
            self.file.responses[entry.response].clone(),
            number(entry.value),
            format!("{standardized:.3}"),
        ];
        if let Some(stability) = self.stability() {
            let share = stability.of_coefficient(entry.predictor, entry.response);
            cells.push(whole_percent(share));
        }
        cells
    }

    fn edge_row(&self, edge: &Edge) -> Vec<String> {
        let mut cells = vec![
            self.file.responses[edge.row].clone(),
            self.file.responses[edge.column].clone(),
            format!("{:.3}", edge.partial_correlation),
        ];
        if let Some(stability) = self.stability() {
            cells.push(whole_percent(stability.of_edge(edge.row, edge.column)));
        }
        cells
    }
}

fn whole_percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

/// The indices of the `count` values of largest size, from the largest down. A tie goes to the earlier one.
fn largest(values: &[f64], count: usize) -> Vec<usize> {
    let larger_first =
        |a: &usize, b: &usize| values[*b].abs().total_cmp(&values[*a].abs()).then(a.cmp(b));

    let mut order = Vec::new();
    for start in (0..values.len()).step_by(RANKED_AT_ONCE) {
        let end = values.len().min(start + RANKED_AT_ONCE);
        order.extend(start..end);
        if count < order.len() {
            order.select_nth_unstable_by(count, larger_first);
            order.truncate(count);
        }
    }

    order.sort_by(larger_first);
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_ranked_by_size_and_then_by_index() {
        let values = [1.0, -3.0, 2.0, 3.0];
        assert_eq!(largest(&values, 3), [1, 3, 2]);
        assert_eq!(largest(&values, 9), [1, 3, 2, 0]);
    }

    #[test]
    fn the_largest_values_are_found_across_pieces() {
        let mut values = vec![0.0; RANKED_AT_ONCE + 5];
        values[RANKED_AT_ONCE - 1] = 1.0;
        values[RANKED_AT_ONCE + 4] = -2.0;
        assert_eq!(
            largest(&values, 2),
            [RANKED_AT_ONCE + 4, RANKED_AT_ONCE - 1]
        );
    }
}
