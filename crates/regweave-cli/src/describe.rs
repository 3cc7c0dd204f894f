//! A fit in words and tables, for the terminal and the report alike.

use regweave::Parameters;
use regweave_io::ModelFile;
use regweave_plot::{Grid, Link, Network};

pub struct Fit<'a> {
    pub file: &'a ModelFile,
    pub lasso_error: Option<f64>,
    /// What the readers assumed or left out.
    pub notes: &'a [String],
}

/// Text without the control characters that would steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// To four significant digits.
pub fn number(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        1e-3..1e6 => format!("{value:.*}", (3.0 - value.abs().log10().floor()).max(0.0) as usize),
        _ => format!("{value:.3e}"),
    }
}

pub fn grid(header: &[&str], text_columns: usize, rows: impl IntoIterator<Item = Vec<String>>) -> Grid {
    Grid {
        header: header.iter().map(|&title| title.into()).collect(),
        rows: rows.into_iter().collect(),
        text_columns,
    }
}

/// As the flags that would give them.
pub fn settings(parameters: &Parameters) -> String {
    let counts =
        [("coefs", parameters.coefs), ("edges", parameters.edges), ("iterations", parameters.iterations)];
    let counts = counts.into_iter().filter_map(|(name, value)| Some(format!("{name} {}", value?)));
    let penalties = [("lambda-w", parameters.lambda_w), ("lambda-omega", parameters.lambda_omega)];
    let penalties =
        penalties.into_iter().filter_map(|(name, value)| Some(format!("{name} {}", number(value?))));
    counts.chain(penalties).collect::<Vec<_>>().join(", ")
}

impl Fit<'_> {
    /// The sizes, what was chosen and how well it predicts, as labelled lines.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let (model, report) = (&self.file.model, self.file.model.report());
        let used: std::collections::HashSet<usize> =
            model.coefficients().iter().map(|entry| entry.predictor).collect();
        let mut facts = vec![
            (
                "Data",
                format!(
                    "{} rows, {} predictors, {} responses",
                    report.rows,
                    model.predictor_count(),
                    model.response_count()
                ),
            ),
            ("Method", format!("{}, {}", report.method, report.status)),
            ("Settings", settings(&report.parameters)),
            (
                "Model",
                format!(
                    "{} coefficients on {} predictors, {} edges",
                    model.coefficients().len(),
                    used.len(),
                    model.edges().len()
                ),
            ),
        ];
        facts.extend(report.tuning.as_ref().map(|tuning| {
            let lasso = self.lasso_error.map_or(String::new(), |error| format!("lasso {}, ", number(error)));
            let (error, mean, folds) = (number(tuning.error()), number(tuning.mean_error), tuning.folds);
            ("CV error", format!("{error} ({lasso}training mean {mean}; {folds} folds)"))
        }));
        facts
    }

    /// The largest in standard deviations.
    pub fn strongest_coefficients(&self, count: usize) -> Grid {
        let ModelFile { predictors, responses, model, .. } = self.file;
        let sizes = model.standardized_coefficients();
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by(|&a, &b| sizes[b].abs().total_cmp(&sizes[a].abs()));
        let row = |i: usize| {
            let entry = model.coefficients()[i];
            vec![
                predictors[entry.predictor].clone(),
                responses[entry.response].clone(),
                number(entry.value),
                format!("{:.3}", sizes[i]),
            ]
        };
        grid(
            &["Predictor", "Response", "Coefficient", "Standardised"],
            2,
            order.into_iter().take(count).map(row),
        )
    }

    pub fn strongest_edges(&self, count: usize) -> Grid {
        let (mut edges, names) = (self.file.model.edges(), &self.file.responses);
        edges.sort_by(|a, b| b.partial_correlation.abs().total_cmp(&a.partial_correlation.abs()));
        let row = |edge: &regweave::Edge| {
            vec![
                names[edge.row].clone(),
                names[edge.column].clone(),
                format!("{:.3}", edge.partial_correlation),
            ]
        };
        grid(&["Response", "Response", "Partial correlation"], 2, edges.iter().take(count).map(row))
    }

    pub fn network(&self) -> Network {
        let links = self
            .file
            .model
            .edges()
            .into_iter()
            .map(|edge| Link::new(edge.row, edge.column, edge.partial_correlation));
        Network { nodes: self.file.responses.clone(), links: links.collect() }
    }

    pub fn warnings(&self) -> Vec<String> {
        let ModelFile { predictors, responses, model, .. } = self.file;
        model.report().warnings.iter().map(|warning| warning.describe(predictors, responses)).collect()
    }
}
