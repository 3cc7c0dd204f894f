//! From pooled records to what the plotting crate draws.

use anyhow::Result;
use regweave_plot::{Axis, Chart, Link, Look, Network, Series};

use crate::config::{Curve, Figure, Kind};
use crate::record::Bin;
use crate::summary::{Group, lines, mean, select};

pub(super) fn draw(figure: &Figure, all: &[Group<'_>]) -> Result<String> {
    let groups = select(all, &figure.data, &figure.methods);
    Ok(match &figure.kind {
        Kind::Convergence => regweave_plot::charts(
            &groups
                .iter()
                .filter_map(|group| convergence(group))
                .collect::<Vec<_>>(),
        )?,
        Kind::Curve(curve) => regweave_plot::charts(&[along_sweep(curve, &groups)])?,
        Kind::Calibration => {
            let panels = groups.chunk_by(|a, b| a.cell.data.label == b.cell.data.label);
            regweave_plot::charts(&panels.map(calibration).collect::<Vec<_>>())?
        }
        Kind::Network => {
            let (nodes, edges) = groups
                .iter()
                .find_map(|group| group.network())
                .map(|found| (found.nodes, found.edges))
                .unwrap_or_default();
            Network {
                nodes,
                links: edges
                    .into_iter()
                    .map(|(a, b, weight)| Link::new(a, b, weight))
                    .collect(),
            }
            .to_svg()?
        }
    })
}

fn calibration(groups: &[&Group<'_>]) -> Chart {
    let line = |(color, group): (usize, &&Group<'_>)| {
        let point = |bin: &Bin| {
            let share = bin.causes / bin.count;
            (
                bin.expected / bin.count,
                share,
                (share * (1.0 - share) / bin.count).sqrt(),
            )
        };
        let points = group
            .calibration()
            .iter()
            .filter(|bin| bin.count > 0.0)
            .map(point)
            .collect();
        Series::new(&group.cell.method.label, color, Look::Marked, points)
    };
    let ideal = Series::new(
        "Perfect calibration",
        0,
        Look::Guide,
        vec![(0.0, 0.0, 0.0), (1.0, 1.0, 0.0)],
    );
    Chart {
        title: groups[0].cell.data.label.clone(),
        x: Axis::linear("Inclusion probability"),
        y: Axis::linear("Share that are causes"),
        series: groups.iter().enumerate().map(line).chain([ideal]).collect(),
    }
}

fn convergence(group: &Group<'_>) -> Option<Chart> {
    let trace = group.trace()?;
    let descent = trace.descent();
    let points = |errors: &[f64]| {
        errors
            .iter()
            .take(descent.len().max(2))
            .enumerate()
            .map(|(t, &error)| (t as f64, error, 0.0))
            .collect()
    };
    Some(Chart {
        title: group.cell.data.label.clone(),
        x: Axis::linear("Iteration t"),
        y: Axis::log("Error of W"),
        series: vec![
            Series::new(
                "Estimation error",
                0,
                Look::Dashed,
                points(&trace.estimation),
            ),
            Series::new("Optimisation error", 1, Look::Solid, points(descent)),
        ],
    })
}

fn along_sweep(curve: &Curve, groups: &[&Group<'_>]) -> Chart {
    let one_method = groups
        .iter()
        .all(|group| group.cell.method.entry.label == groups[0].cell.method.entry.label);
    let one_data = groups
        .iter()
        .all(|group| group.cell.data.entry.label == groups[0].cell.data.entry.label);
    let line = |(color, line): (usize, &Vec<&Group<'_>>)| {
        let (data, method) = (
            &line[0].cell.data.entry.label,
            &line[0].cell.method.entry.label,
        );
        let label = if one_data {
            method.clone()
        } else if one_method {
            data.clone()
        } else {
            format!("{method}, {data}")
        };
        let point = |group: &&Group<'_>| {
            let (y, error) = group.estimate(curve.y)?;
            Some((group.mean(curve.x)?, y, error.unwrap_or(0.0)))
        };
        Series::new(
            &label,
            color,
            Look::Marked,
            line.iter().filter_map(point).collect(),
        )
    };
    let mut series: Vec<Series> = lines(groups).iter().enumerate().map(line).collect();
    let points: Vec<(f64, f64, f64)> = series
        .iter()
        .flat_map(|series| series.points.clone())
        .collect();
    if let Some(slope) = curve.slope {
        // A little above the points, so that it hides none of them.
        let level = 1.25
            * mean(
                &points
                    .iter()
                    .map(|(x, y, _)| y.ln() - slope * x.ln())
                    .collect::<Vec<_>>(),
            )
            .exp();
        let ends = [f64::min, f64::max]
            .into_iter()
            .filter_map(|end| points.iter().map(|point| point.0).reduce(end));
        let label = format!("Theory: slope {slope}").replace('-', "−");
        series.push(Series::new(
            &label,
            0,
            Look::Guide,
            ends.map(|x| (x, level * x.powf(slope), 0.0)).collect(),
        ));
    }
    let axis = |title, positive: bool| {
        if positive {
            Axis::log(title)
        } else {
            Axis::linear(title)
        }
    };
    let (x, y) = (
        axis(
            curve.x.title(),
            curve.x != crate::Metric::MissingShare && points.iter().all(|p| p.0 > 0.0),
        ),
        axis(curve.y.title(), points.iter().all(|p| p.1 > 0.0)),
    );
    Chart {
        title: String::new(),
        x,
        y,
        series,
    }
}
