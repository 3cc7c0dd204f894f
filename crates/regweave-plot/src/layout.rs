//! Positions for the nodes of a network. Nothing is random, so a network always looks the same.

use crate::canvas::Point;

/// Orders the nodes around a circle so that linked nodes are near each other.
pub(crate) fn ring_order(size: usize, links: &[(usize, usize)]) -> Vec<usize> {
    let mut place: Vec<usize> = (0..size).collect();
    let length = |place: &[usize]| -> usize {
        links
            .iter()
            .map(|&(a, b)| place[a].abs_diff(place[b]))
            .map(|gap| gap.min(size - gap))
            .sum()
    };
    let moved = |place: &[usize], from: usize, to: usize| -> Vec<usize> {
        let shift = |&at: &usize| {
            if at == from {
                to
            } else {
                at + usize::from(to <= at && at < from) - usize::from(from < at && at <= to)
            }
        };
        place.iter().map(shift).collect()
    };
    for node in (0..size).cycle().take(8 * size) {
        let others = (0..size)
            .map(|to| moved(&place, place[node], to))
            .min_by_key(|other| length(other));
        place = others
            .filter(|other| length(other) < length(&place))
            .unwrap_or(place);
    }
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by_key(|&node| place[node]);
    order
}

/// Fruchterman and Reingold's force-directed layout, centred on the origin.
pub(crate) fn springs(size: usize, links: &[(usize, usize)]) -> Vec<Point> {
    const ROUNDS: usize = 300;
    let spiral = |i: usize| (i as f64 + 0.5).sqrt();
    let mut at: Vec<Point> = (0..size)
        .map(|i| {
            (
                spiral(i) * (2.4 * i as f64).cos(),
                spiral(i) * (2.4 * i as f64).sin(),
            )
        })
        .collect();
    for round in 0..ROUNDS {
        // A pull towards the origin keeps unconnected parts of the network from drifting apart.
        let mut forces: Vec<Point> = at.iter().map(|&(x, y)| (-0.6 * x, -0.6 * y)).collect();
        let mut push = |a: usize, b: usize, strength: fn(f64) -> f64| {
            let (dx, dy) = (at[a].0 - at[b].0, at[a].1 - at[b].1);
            let force = strength((dx * dx + dy * dy).max(1e-6));
            forces[a] = (forces[a].0 + force * dx, forces[a].1 + force * dy);
            forces[b] = (forces[b].0 - force * dx, forces[b].1 - force * dy);
        };
        (0..size).for_each(|a| (0..a).for_each(|b| push(a, b, |square| 1.0 / square)));
        links
            .iter()
            .for_each(|&(a, b)| push(a, b, |square| -0.6 * square.sqrt()));
        let reach = 0.3 * spiral(size) * (1.0 - round as f64 / ROUNDS as f64).powi(2);
        for (at, (fx, fy)) in at.iter_mut().zip(forces) {
            let share = (reach / fx.hypot(fy).max(1e-9)).min(0.2);
            *at = (at.0 + share * fx, at.1 + share * fy);
        }
    }
    at
}

/// Moves each point towards or away from the centre, so that the points evenly fill the disc inscribed in the
/// unit square. `springs` alone crowds most nodes in the middle and leaves the rest of the space to a few
/// outliers.
pub(crate) fn evened(mut at: Vec<Point>) -> Vec<Point> {
    let radii: Vec<f64> = at.iter().map(|(x, y)| x.hypot(*y).max(1e-9)).collect();
    let mut order: Vec<usize> = (0..at.len()).collect();
    order.sort_by(|&a, &b| radii[a].total_cmp(&radii[b]));
    for (rank, i) in order.into_iter().enumerate() {
        let factor = 0.5 * ((rank as f64 + 0.5) / radii.len() as f64).sqrt() / radii[i];
        at[i] = (0.5 + factor * at[i].0, 0.5 + factor * at[i].1);
    }
    at
}

/// Assigns each node a cell of a grid, near its position in the force-directed layout. No two nodes share a
/// cell, so no two labels overlap. The grid must have more cells than there are nodes.
pub(crate) fn grid_places(
    size: usize,
    links: &[(usize, usize)],
    columns: usize,
    rows: usize,
) -> Vec<(usize, usize)> {
    let mut free: Vec<(usize, usize)> = (0..columns)
        .flat_map(|i| (0..rows).map(move |j| (i, j)))
        .collect();
    let mut take = |(x, y): Point| {
        let gap = |&(i, j): &(usize, usize)| {
            ((i as f64 + 0.5) / columns as f64 - x).hypot((j as f64 + 0.5) / rows as f64 - y)
        };
        let nearest = (0..free.len()).min_by(|&a, &b| gap(&free[a]).total_cmp(&gap(&free[b])));
        nearest.map_or((0, 0), |at| free.swap_remove(at))
    };
    evened(springs(size, links))
        .into_iter()
        .map(&mut take)
        .collect()
}
