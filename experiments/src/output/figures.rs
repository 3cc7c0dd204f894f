//! From pooled records to what the plotting crate draws.

use anyhow::Result;
use regweave_plot::{Axis, Chart, Link, Look, Network, Series};

use crate::config::{Curve, Figure, Kind};
use crate::metric::Metric;
use crate::record::Bin;
use crate::summary::{Group, lines, mean, select};

/// The guide of a slope is drawn this many times as high as the points, so that it hides none of them.
const GUIDE_LIFT: f64 = 1.25;

/// x, y and the standard error of y.
type Point = (f64, f64, f64);

/// The figure as SVG.
pub(super) fn draw(figure: &Figure, all: &[Group<'_>]) -> Result<String> {
    let groups = select(all, &figure.data, &figure.methods);
    let panels: Vec<Chart> = match &figure.kind {
        Kind::Network => return Ok(network(&groups).to_svg()?),
        Kind::Convergence => groups
            .iter()
            .filter_map(|group| convergence(group))
            .collect(),
        Kind::Curve(curve) => vec![along_sweep(curve, &groups)],
        Kind::Calibration => groups
            .chunk_by(|a, b| a.cell.data.label == b.cell.data.label)
            .map(calibration)
            .collect(),
    };
    Ok(regweave_plot::charts(&panels)?)
}

/// The network of the first group that recorded one.
fn network(groups: &[&Group<'_>]) -> Network {
    let Some(found) = groups.iter().find_map(|group| group.network()) else {
        return Network {
            nodes: Vec::new(),
            links: Vec::new(),
        };
    };

    let links = found
        .edges
        .iter()
        .map(|&(a, b, weight)| Link::new(a, b, weight))
        .collect();
    Network {
        nodes: found.nodes,
        links,
    }
}

fn calibration(groups: &[&Group<'_>]) -> Chart {
    let mut series = Vec::new();
    for (color, group) in groups.iter().enumerate() {
        let bins = group.calibration();
        let points = bins
            .iter()
            .filter(|bin| bin.count > 0.0)
            .map(calibration_point)
            .collect();
        series.push(Series::new(
            &group.cell.method.label,
            color,
            Look::Marked,
            points,
        ));
    }

    let diagonal = vec![(0.0, 0.0, 0.0), (1.0, 1.0, 0.0)];
    series.push(Series::new("Perfect calibration", 0, Look::Guide, diagonal));

    Chart {
        title: groups[0].cell.data.label.clone(),
        x: Axis::linear("Inclusion probability"),
        y: Axis::linear("Share that are causes"),
        series,
    }
}

fn calibration_point(bin: &Bin) -> Point {
    let probability = bin.expected / bin.count;
    let share = bin.causes / bin.count;
    let standard_error = (share * (1.0 - share) / bin.count).sqrt();
    (probability, share, standard_error)
}

fn convergence(group: &Group<'_>) -> Option<Chart> {
    let trace = group.trace()?;
    let descent = trace.descent();

    // A line needs two points.
    let length = descent.len().max(2);
    let estimation = by_iteration(&trace.estimation, length);
    let optimization = by_iteration(descent, length);

    Some(Chart {
        title: group.cell.data.label.clone(),
        x: Axis::linear("Iteration t"),
        y: Axis::log("Error of W"),
        series: vec![
            Series::new("Estimation error", 0, Look::Dashed, estimation),
            Series::new("Optimisation error", 1, Look::Solid, optimization),
        ],
    })
}

fn by_iteration(errors: &[f64], length: usize) -> Vec<Point> {
    errors
        .iter()
        .take(length)
        .enumerate()
        .map(|(t, &error)| (t as f64, error, 0.0))
        .collect()
}

fn along_sweep(curve: &Curve, groups: &[&Group<'_>]) -> Chart {
    let mut series = Vec::new();
    let mut all_points = Vec::new();
    for (color, line) in lines(groups).iter().enumerate() {
        let points: Vec<Point> = line
            .iter()
            .filter_map(|group| curve_point(curve, group))
            .collect();
        all_points.extend_from_slice(&points);
        series.push(Series::new(
            &line_label(line[0], groups),
            color,
            Look::Marked,
            points,
        ));
    }
    if let Some(slope) = curve.slope {
        series.push(slope_guide(slope, &all_points));
    }

    let is_x_log = curve.x != Metric::MissingShare && all_points.iter().all(|&(x, _, _)| x > 0.0);
    let is_y_log = all_points.iter().all(|&(_, y, _)| y > 0.0);
    Chart {
        title: String::new(),
        x: axis(curve.x, is_x_log),
        y: axis(curve.y, is_y_log),
        series,
    }
}

fn curve_point(curve: &Curve, group: &Group<'_>) -> Option<Point> {
    let x = group.mean(curve.x)?;
    let y = group.estimate(curve.y)?;
    Some((x, y.mean, y.standard_error.unwrap_or(0.0)))
}

/// Names a group's line by what sets it apart from the others: its method, its data or both.
fn line_label(group: &Group<'_>, all: &[&Group<'_>]) -> String {
    let data = &group.cell.data.entry.label;
    let method = &group.cell.method.entry.label;

    if all.iter().all(|other| other.cell.data.entry.label == *data) {
        method.clone()
    } else if all
        .iter()
        .all(|other| other.cell.method.entry.label == *method)
    {
        data.clone()
    } else {
        format!("{method}, {data}")
    }
}

/// A line of this log-log slope, across the range of the points.
fn slope_guide(slope: f64, points: &[Point]) -> Series {
    let intercepts: Vec<f64> = points
        .iter()
        .map(|(x, y, _)| y.ln() - slope * x.ln())
        .collect();
    let level = GUIDE_LIFT * mean(&intercepts).exp();

    let xs = points.iter().map(|&(x, _, _)| x);
    let ends = [xs.clone().reduce(f64::min), xs.reduce(f64::max)];
    let line = ends
        .into_iter()
        .flatten()
        .map(|x| (x, level * x.powf(slope), 0.0))
        .collect();

    let label = format!("Theory: slope {slope}").replace('-', "−");
    Series::new(&label, 0, Look::Guide, line)
}

fn axis(metric: Metric, is_log: bool) -> Axis {
    if is_log {
        Axis::log(metric.title())
    } else {
        Axis::linear(metric.title())
    }
}
