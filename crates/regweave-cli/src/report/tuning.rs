//! The candidates of tuning, as a chart and a table.

use anyhow::Result;
use regweave::{Candidate, Family, Tuning};
use regweave_plot::{Axis, Block, Chart, Look, Series, charts};

use crate::describe::settings;
use crate::words::{grid, number};

/// The training mean's error is drawn only if some candidate's exceeds this share of it. Far above the
/// candidates, its line would flatten them all.
const NEAR_THE_MEAN: f64 = 0.7;

pub fn blocks(tuning: &Tuning) -> Result<Vec<Block>> {
    let svg = charts(&[chart(tuning)])?;
    let caption = format!(
        "Every candidate tried. The error is the mean square over held-out entries, with each response in its own standard \
         deviations unless standardisation is off. The training mean scores {}. A candidate replaces a safer one only if it \
         is clearly better, so the chosen one need not be the lowest.",
        number(tuning.mean_error)
    );

    let header = ["Kind", "Settings", "Error", "Standard error"];
    let table = grid(&header, 2, tuning.curve.iter().map(row));
    Ok(vec![
        Block::Figure { svg, caption },
        Block::Folded("The candidates".into(), table),
    ])
}

fn row(candidate: &Candidate) -> Vec<String> {
    vec![
        candidate.family.to_string(),
        settings(&candidate.parameters, number),
        candidate.error.map_or("failed".into(), number),
        candidate.standard_error.map_or(String::new(), number),
    ]
}

fn chart(tuning: &Tuning) -> Chart {
    let mut families: Vec<Family> = tuning
        .curve
        .iter()
        .map(|candidate| candidate.family)
        .collect();
    families.sort_by_key(|&family| family as usize);
    families.dedup();

    let mut series = Vec::new();
    for (color, family) in families.into_iter().enumerate() {
        series.push(family_series(tuning, family, color));
    }
    if is_mean_near(tuning) {
        series.push(mean_line(tuning));
    }
    if let Some(chosen) = tuning.chosen.and_then(|index| point(&tuning.curve[index])) {
        series.push(Series::new("chosen", 0, Look::Ringed, vec![chosen]));
    }

    Chart {
        title: String::new(),
        x: Axis::log("Non-zero coefficients"),
        y: Axis::linear("Cross-validated error"),
        series,
    }
}

/// A candidate's size and error, with no error bar. An empty model is drawn at 1, since the axis is logarithmic.
fn point(candidate: &Candidate) -> Option<(f64, f64, f64)> {
    let size = candidate.parameters.coefs?.max(1);
    Some((size as f64, candidate.error?, 0.0))
}

fn family_series(tuning: &Tuning, family: Family, color: usize) -> Series {
    let mut points: Vec<_> = tuning
        .curve
        .iter()
        .filter(|candidate| candidate.family == family)
        .filter_map(point)
        .collect();
    points.sort_by(|(a, ..), (b, ..)| a.total_cmp(b));

    let look = match family {
        Family::Lasso | Family::Converged => Look::Marked,
        _ => Look::Scattered,
    };
    Series::new(&family.to_string(), color, look, points)
}

fn is_mean_near(tuning: &Tuning) -> bool {
    let mut errors = tuning.curve.iter().filter_map(|candidate| candidate.error);
    errors.any(|error| error > NEAR_THE_MEAN * tuning.mean_error)
}

/// The error of the training mean, as a line from the smallest candidate to the largest.
fn mean_line(tuning: &Tuning) -> Series {
    let sizes = tuning.curve.iter().filter_map(point).map(|(size, ..)| size);
    let smallest = sizes.clone().reduce(f64::min);
    let largest = sizes.reduce(f64::max);

    let ends = smallest.into_iter().chain(largest);
    let points = ends.map(|size| (size, tuning.mean_error, 0.0)).collect();
    Series::new("training mean", 0, Look::Guide, points)
}
