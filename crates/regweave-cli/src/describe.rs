//! A fit in words and tables, for the terminal and the report alike.

use regweave::{Parameters, Remarks};
use regweave_io::ModelFile;
use regweave_plot::{Grid, Link, Network};

use crate::findings;
use crate::words::{counted, grid, number};

pub struct Fit<'a> {
    pub file: &'a ModelFile,
    pub lasso_error: Option<f64>,
    /// What the readers assumed or left out.
    pub remarks: &'a Remarks,
    /// The model's own warnings.
    pub warnings: Vec<String>,
    /// How the files were read, as labelled lines.
    pub reading: &'a [(&'static str, String)],
}

/// The flags that give these settings. `show` spells a number that is not whole.
pub fn settings(parameters: &Parameters, show: fn(f64) -> String) -> String {
    let Parameters {
        coefs,
        edges,
        iterations,
        hidden,
        lambda_w,
        lambda_omega,
        threshold,
        ..
    } = *parameters;
    let counts = [
        ("coefs", coefs),
        ("edges", edges),
        ("iterations", iterations),
        ("hidden", hidden),
    ];
    let counts = counts
        .into_iter()
        .filter_map(|(name, value)| Some(format!("--{name} {}", value?)));
    let sizes = [
        ("lambda-w", lambda_w),
        ("lambda-omega", lambda_omega),
        ("threshold", threshold),
    ];
    counts
        .chain(
            sizes
                .into_iter()
                .filter_map(|(name, value)| Some(format!("--{name} {}", show(value?)))),
        )
        .collect::<Vec<_>>()
        .join(" ")
}

impl Fit<'_> {
    /// The sizes, what was chosen and how well it predicts, as labelled lines.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let (model, report) = (&self.file.model, self.file.model.report());
        let mut is_used = vec![false; model.predictor_count()];
        model
            .coefficients()
            .iter()
            .for_each(|entry| is_used[entry.predictor] = true);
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
            (
                "Settings",
                settings(&report.parameters, |value| format!("{value:?}")),
            ),
            (
                "Model",
                format!(
                    "{} on {}, {}",
                    counted(model.coefficients().len(), "coefficient"),
                    counted(
                        is_used.iter().filter(|&&is_used| is_used).count(),
                        "predictor"
                    ),
                    counted(model.edges().len(), "edge")
                ),
            ),
        ];
        facts.retain(|(_, fact)| !fact.is_empty());
        facts.splice(2..2, report.findings.iter().flat_map(findings::facts));
        let kept: Vec<&str> = report
            .kept
            .iter()
            .map(|&j| &*self.file.predictors[j])
            .collect();
        let stable =
            |entries: &[(usize, usize, f64)]| entries.iter().filter(|entry| entry.2 >= 0.8).count();
        let optional = [
            (
                "Series",
                self.file.autoregression.map(|series| {
                    format!(
                        "{}lags: {}; tuned in time order",
                        if series.log_returns {
                            "log-returns; "
                        } else {
                            ""
                        },
                        series.lags
                    )
                }),
            ),
            (
                "Levels",
                report
                    .series
                    .as_ref()
                    .filter(|series| !series.differenced.is_empty())
                    .map(|series| {
                        format!(
                            "{} of the series are in levels, so their changes were fitted",
                            series.differenced.len()
                        )
                    }),
            ),
            (
                "Scores",
                model
                    .has_normal_scores()
                    .then(|| "coefficients and errors are in the responses' normal scores".into()),
            ),
            (
                "Hidden",
                report
                    .parameters
                    .hidden
                    .map(|count| counted(count, "factor")),
            ),
            ("Kept", (!kept.is_empty()).then(|| kept.join(", "))),
            (
                "Missing",
                (report.missing_responses > 0).then(|| {
                    format!(
                        "{} cells of Y, assumed missing at random",
                        report.missing_responses
                    )
                }),
            ),
            (
                "Stable",
                report.stability.as_ref().map(|s| {
                    format!(
                        "{} coefficients and {} edges are in at least 80% of {} refits",
                        stable(&s.coefficients),
                        stable(&s.edges),
                        s.refits
                    )
                }),
            ),
        ];
        facts.extend(
            optional
                .into_iter()
                .filter_map(|(label, fact)| Some((label, fact?))),
        );
        let baseline = if kept.is_empty() {
            "training mean"
        } else {
            "kept predictors alone"
        };
        let last = report
            .series
            .as_ref()
            .and_then(|series| series.last_value_error);
        let baseline = last.map_or(baseline.into(), |error| {
            format!("last value {}, {baseline}", number(error))
        });
        facts.extend(report.tuning.as_ref().map(|tuning| {
            let lasso = self
                .lasso_error
                .map_or(String::new(), |error| format!("lasso {}, ", number(error)));
            let (error, mean, folds) = (
                number(tuning.error()),
                number(tuning.mean_error),
                tuning.folds,
            );
            (
                "CV error",
                format!("{error} ({lasso}{baseline} {mean}; {folds} folds)"),
            )
        }));
        facts.extend(report.blend.as_ref().map(|blend| {
            let (error, mean, folds) = (number(blend.error), number(blend.mean_error), blend.folds);
            (
                "CV error",
                format!("{error} ({baseline} {mean}; {folds} folds)"),
            )
        }));
        [self.reading, &facts].concat()
    }

    fn header<'t>(&self, titles: &[&'t str]) -> Vec<&'t str> {
        titles
            .iter()
            .copied()
            .chain(
                self.file
                    .model
                    .report()
                    .stability
                    .as_ref()
                    .map(|_| "Selected"),
            )
            .collect()
    }

    fn stability(&self, share: impl FnOnce(&regweave::Stability) -> f64) -> Option<String> {
        self.file
            .model
            .report()
            .stability
            .as_ref()
            .map(|stability| format!("{:.0}%", 100.0 * share(stability)))
    }

    /// The largest in standard deviations.
    pub fn strongest_coefficients(&self, count: usize) -> Grid {
        let ModelFile {
            predictors,
            responses,
            model,
            ..
        } = self.file;
        let sizes = model.standardized_coefficients();
        let mut order = Vec::new();
        let stronger =
            |a: &usize, b: &usize| sizes[*b].abs().total_cmp(&sizes[*a].abs()).then(a.cmp(b));
        // A dense W is taken a piece at a time, so that no list of all of it is needed.
        for first in (0..sizes.len()).step_by(1 << 20) {
            order.extend(first..sizes.len().min(first + (1 << 20)));
            if count < order.len() {
                order.select_nth_unstable_by(count, stronger);
                order.truncate(count);
            }
        }
        order.sort_by(stronger);
        let row = |i: usize| {
            let entry = model.coefficients()[i];
            [
                predictors[entry.predictor].clone(),
                responses[entry.response].clone(),
                number(entry.value),
                format!("{:.3}", sizes[i]),
            ]
            .into_iter()
            .chain(self.stability(|s| s.of_coefficient(entry.predictor, entry.response)))
            .collect()
        };
        grid(
            &self.header(&["Predictor", "Response", "Coefficient", "Standardised"]),
            2,
            order.into_iter().map(row),
        )
    }

    pub fn strongest_edges(&self, count: usize) -> Grid {
        let (mut edges, names) = (self.file.model.edges(), &self.file.responses);
        edges.sort_by(|a, b| {
            b.partial_correlation
                .abs()
                .total_cmp(&a.partial_correlation.abs())
        });
        let row = |edge: &regweave::Edge| {
            [
                names[edge.row].clone(),
                names[edge.column].clone(),
                format!("{:.3}", edge.partial_correlation),
            ]
            .into_iter()
            .chain(self.stability(|s| s.of_edge(edge.row, edge.column)))
            .collect()
        };
        grid(
            &self.header(&["Response", "Response", "Partial correlation"]),
            2,
            edges.iter().take(count).map(row),
        )
    }

    pub fn network(&self) -> Network {
        let links = self.file.model.edges().into_iter().map(|edge| {
            let mut link = Link::new(edge.row, edge.column, edge.partial_correlation);
            link.stability = self
                .file
                .model
                .report()
                .stability
                .as_ref()
                .map(|stability| stability.of_edge(edge.row, edge.column));
            link
        });
        Network {
            nodes: self.file.responses.clone(),
            links: links.collect(),
        }
    }
}
