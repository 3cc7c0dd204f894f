//! The labelled lines that open the summary and the report.

use regweave::{Blend, Findings, Report, Stability, Tuning};

use crate::describe::{Fit, settings};
use crate::words::{Fact, counted, number, percent};

/// An entry counts as stable if at least this share of the refits select it.
const STABLE_SHARE: f64 = 0.8;

/// How the files were read, the sizes, what was chosen and how well it predicts.
pub fn of_fit(fit: &Fit<'_>) -> Vec<Fact> {
    let model = &fit.file.model;
    let report = model.report();

    let mut facts = fit.reading.to_vec();
    facts.push(data(fit));
    facts.push(method(fit));
    if let Some(found) = &report.findings {
        facts.push(set_counts(found));
        facts.push(explained(found));
    }

    // Every digit is shown, so that these flags reproduce the fit.
    let flags = settings(&report.parameters, |value| format!("{value:?}"));
    if !flags.is_empty() {
        facts.push(Fact::new("Settings", flags));
    }
    facts.push(model_size(fit));
    facts.extend(special_features(fit));

    if let Some(stability) = &report.stability {
        facts.push(stable_counts(fit, stability));
    }
    if let Some(tuning) = &report.tuning {
        facts.push(tuning_error(tuning, fit.lasso_error, report));
    }
    if let Some(blend) = &report.blend {
        facts.push(blend_error(blend, report));
    }
    facts
}

fn data(fit: &Fit<'_>) -> Fact {
    let model = &fit.file.model;
    let rows = model.report().rows;
    let predictors = model.predictor_count();
    let responses = model.response_count();

    let of_x = match predictors {
        0 => String::new(),
        _ if fit.is_network => counted(predictors, "covariate") + ", ",
        _ => format!("{predictors} predictors, "),
    };
    Fact::new("Data", format!("{rows} rows, {of_x}{responses} responses"))
}

fn method(fit: &Fit<'_>) -> Fact {
    let report = fit.file.model.report();
    let name = if !fit.is_network {
        report.method.name()
    } else if report.parameters.lambda_omega.is_some() {
        "the graphical lasso"
    } else {
        "maximum likelihood on selected edges"
    };
    Fact::new("Method", format!("{name}, {}", report.status))
}

fn set_counts(found: &Findings) -> Fact {
    let sets = &found.sets;
    let mut text = if sets.is_empty() {
        "no credible set".to_owned()
    } else {
        let responses = sets.chunk_by(|a, b| a.response == b.response).count();
        let singles = sets.iter().filter(|set| set.members.len() == 1).count();
        format!(
            "{} for {}, {singles} with a single predictor",
            counted(sets.len(), "credible set"),
            counted(responses, "response")
        )
    };

    if found.impure_sets > 0 {
        text += &format!("; {} left out for low purity", found.impure_sets);
    }
    Fact::new("Findings", text)
}

fn explained(found: &Findings) -> Fact {
    let by_sets = percent(mean(&found.explained_by_sets));
    let by_background = percent(mean(&found.explained_by_background));
    let text = format!(
        "{by_sets} by the sets and {by_background} by the background, averaged over the responses"
    );
    Fact::new("Explained", text)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn model_size(fit: &Fit<'_>) -> Fact {
    let model = &fit.file.model;
    let edges = counted(model.edges().len(), "edge");
    if fit.is_network {
        return Fact::new("Model", edges);
    }

    let mut is_used = vec![false; model.predictor_count()];
    for entry in model.coefficients() {
        is_used[entry.predictor] = true;
    }
    let used_count = is_used.iter().filter(|&&is_used| is_used).count();

    let coefficients = counted(model.coefficients().len(), "coefficient");
    let predictors = counted(used_count, "predictor");
    Fact::new("Model", format!("{coefficients} on {predictors}, {edges}"))
}

/// A line for each way in which the fit differs from a plain regression on complete data.
fn special_features(fit: &Fit<'_>) -> Vec<Fact> {
    let file = fit.file;
    let report = file.model.report();
    let mut facts = Vec::new();

    if let Some(series) = file.autoregression {
        let returns = if series.log_returns {
            "log-returns; "
        } else {
            ""
        };
        let text = format!("{returns}lags: {}; tuned in time order", series.lags);
        facts.push(Fact::new("Series", text));
    }
    if let Some(series) = &report.series
        && !series.differenced.is_empty()
    {
        let count = series.differenced.len();
        let text = format!("{count} of the series are in levels, so their changes were fitted");
        facts.push(Fact::new("Levels", text));
    }

    if file.model.has_normal_scores() {
        let text = if fit.is_network {
            "the network is that of the responses' normal scores"
        } else {
            "coefficients and errors are in the responses' normal scores"
        };
        facts.push(Fact::new("Scores", text));
    }
    if let Some(count) = report.parameters.hidden {
        facts.push(Fact::new("Hidden", counted(count, "factor")));
    }
    if !report.kept.is_empty() {
        let names: Vec<&str> = report.kept.iter().map(|&j| &*file.predictors[j]).collect();
        facts.push(Fact::new("Kept", names.join(", ")));
    }
    if report.missing_responses > 0 {
        let count = report.missing_responses;
        let text = format!("{count} cells of Y, assumed missing at random");
        facts.push(Fact::new("Missing", text));
    }
    facts
}

fn stable_counts(fit: &Fit<'_>, stability: &Stability) -> Fact {
    let coefficients = if fit.is_network {
        String::new()
    } else {
        format!(
            "{} coefficients and ",
            count_stable(&stability.coefficients)
        )
    };
    let text = format!(
        "{coefficients}{} edges are in at least {} of {} refits",
        count_stable(&stability.edges),
        percent(STABLE_SHARE),
        stability.refits
    );
    Fact::new("Stable", text)
}

fn count_stable(entries: &[(usize, usize, f64)]) -> usize {
    entries
        .iter()
        .filter(|&&(_, _, share)| share >= STABLE_SHARE)
        .count()
}

fn tuning_error(tuning: &Tuning, lasso_error: Option<f64>, report: &Report) -> Fact {
    let error = number(tuning.error());
    let lasso = lasso_error.map_or(String::new(), |error| format!("lasso {}, ", number(error)));
    let baselines = baselines(report, tuning.mean_error);
    Fact::new(
        "CV error",
        format!(
            "{error} ({lasso}{baselines}; {})",
            counted(tuning.folds, "fold")
        ),
    )
}

fn blend_error(blend: &Blend, report: &Report) -> Fact {
    let error = number(blend.error);
    let baselines = baselines(report, blend.mean_error);
    Fact::new(
        "CV error",
        format!("{error} ({baselines}; {})", counted(blend.folds, "fold")),
    )
}

/// The errors of the simple predictions that a model should beat, each after its name.
fn baselines(report: &Report, mean_error: f64) -> String {
    let name = if report.kept.is_empty() {
        "training mean"
    } else {
        "kept predictors alone"
    };
    let mean = format!("{name} {}", number(mean_error));

    match report
        .series
        .as_ref()
        .and_then(|series| series.last_value_error)
    {
        Some(error) => format!("last value {}, {mean}", number(error)),
        None => mean,
    }
}
