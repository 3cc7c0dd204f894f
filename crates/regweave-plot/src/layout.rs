//! Positions for the nodes of a network. Nothing is random, so a network always looks the same.

use crate::canvas::Point;

/// How many times each node of a ring may move.
const RING_SWEEPS: usize = 8;

/// About the golden angle, in radians. A spiral that turns by it spreads its points evenly.
pub(crate) const GOLDEN_ANGLE: f64 = 2.4;
const SPRING_ROUNDS: usize = 300;
/// A pull towards the origin keeps unconnected parts of the network from drifting apart.
const GRAVITY: f64 = 0.6;
const STIFFNESS: f64 = 0.6;
/// The longest move in the first round, as a share of the radius of the start.
const FIRST_REACH: f64 = 0.3;
/// The longest move, as a share of the force.
const MAX_STEP: f64 = 0.2;
/// Floors under what is divided by.
const MIN_SQUARED_DISTANCE: f64 = 1e-6;
const MIN_LENGTH: f64 = 1e-9;

/// Orders the nodes around a circle so that linked nodes are near each other.
pub(crate) fn ring_order(size: usize, links: &[(usize, usize)]) -> Vec<usize> {
    // Each node in turn moves to the seat that makes the links shortest.
    let mut seats: Vec<usize> = (0..size).collect();
    for _ in 0..RING_SWEEPS {
        for node in 0..size {
            let best = (0..size)
                .map(|to| reseated(&seats, seats[node], to))
                .min_by_key(|trial| total_length(trial, links));
            if let Some(best) = best
                && total_length(&best, links) < total_length(&seats, links)
            {
                seats = best;
            }
        }
    }

    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by_key(|&node| seats[node]);
    order
}

/// The total length of the links, each counted in seats the shorter way round.
fn total_length(seats: &[usize], links: &[(usize, usize)]) -> usize {
    links
        .iter()
        .map(|&(a, b)| seats[a].abs_diff(seats[b]))
        .map(|gap| gap.min(seats.len() - gap))
        .sum()
}

/// Each node's seat after one moves from the seat `from` to the seat `to`, and those between close up.
fn reseated(seats: &[usize], from: usize, to: usize) -> Vec<usize> {
    let moved = seats.iter().map(|&seat| {
        if seat == from {
            to
        } else if (to..from).contains(&seat) {
            seat + 1
        } else if (from..=to).contains(&seat) {
            seat - 1
        } else {
            seat
        }
    });
    moved.collect()
}

/// Fruchterman and Reingold's force-directed layout, centred on the origin.
pub(crate) fn springs(size: usize, links: &[(usize, usize)]) -> Vec<Point> {
    let mut points: Vec<Point> = (0..size).map(spiral_point).collect();

    for round in 0..SPRING_ROUNDS {
        let cooling = (1.0 - round as f64 / SPRING_ROUNDS as f64).powi(2);
        let reach = FIRST_REACH * spiral_radius(size) * cooling;

        let forces = forces_on(&points, links);
        for ((x, y), (force_x, force_y)) in points.iter_mut().zip(forces) {
            let step = (reach / force_x.hypot(force_y).max(MIN_LENGTH)).min(MAX_STEP);
            *x += step * force_x;
            *y += step * force_y;
        }
    }
    points
}

fn spiral_radius(index: usize) -> f64 {
    (index as f64 + 0.5).sqrt()
}

fn spiral_point(index: usize) -> Point {
    let radius = spiral_radius(index);
    let angle = GOLDEN_ANGLE * index as f64;
    (radius * angle.cos(), radius * angle.sin())
}

/// All nodes repel each other, and linked ones attract each other too.
fn forces_on(points: &[Point], links: &[(usize, usize)]) -> Vec<Point> {
    let mut forces: Vec<Point> = points
        .iter()
        .map(|&(x, y)| (-GRAVITY * x, -GRAVITY * y))
        .collect();
    for a in 0..points.len() {
        for b in 0..a {
            push_apart(&mut forces, points, (a, b), |square| 1.0 / square);
        }
    }
    for &link in links {
        push_apart(&mut forces, points, link, |square| {
            -STIFFNESS * square.sqrt()
        });
    }
    forces
}

/// Adds opposite forces to two nodes. `strength` gives the force per unit of distance from the squared distance.
fn push_apart(
    forces: &mut [Point],
    points: &[Point],
    (a, b): (usize, usize),
    strength: impl Fn(f64) -> f64,
) {
    let dx = points[a].0 - points[b].0;
    let dy = points[a].1 - points[b].1;
    let force = strength((dx * dx + dy * dy).max(MIN_SQUARED_DISTANCE));

    forces[a].0 += force * dx;
    forces[a].1 += force * dy;
    forces[b].0 -= force * dx;
    forces[b].1 -= force * dy;
}

/// Moves each point towards or away from the centre, so that the points evenly fill the disc inscribed in the
/// unit square. `springs` alone crowds most nodes in the middle and leaves the rest of the space to a few
/// outliers.
pub(crate) fn evened(mut points: Vec<Point>) -> Vec<Point> {
    let radii: Vec<f64> = points
        .iter()
        .map(|&(x, y)| x.hypot(y).max(MIN_LENGTH))
        .collect();
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_by(|&a, &b| radii[a].total_cmp(&radii[b]));

    for (rank, node) in order.into_iter().enumerate() {
        let share_inside = (rank as f64 + 0.5) / radii.len() as f64;
        let factor = 0.5 * share_inside.sqrt() / radii[node];
        let (x, y) = points[node];
        points[node] = (0.5 + factor * x, 0.5 + factor * y);
    }
    points
}

/// Assigns each node a cell of a grid, near its position in the force-directed layout. No two nodes share a
/// cell, so no two labels overlap. The grid must have more cells than there are nodes.
/// Returns the centre of each node's cell, in units of cells.
pub(crate) fn grid_cells(
    size: usize,
    links: &[(usize, usize)],
    columns: usize,
    rows: usize,
) -> Vec<Point> {
    let mut free = Vec::with_capacity(columns * rows);
    for column in 0..columns {
        for row in 0..rows {
            free.push((column as f64 + 0.5, row as f64 + 0.5));
        }
    }

    let mut taken = Vec::with_capacity(size);
    for (x, y) in evened(springs(size, links)) {
        let nearest = free
            .iter()
            .map(|&(column, row)| (column / columns as f64 - x).hypot(row / rows as f64 - y))
            .enumerate()
            .min_by(|(_, a), (_, b)| a.total_cmp(b));
        let (index, _) = nearest.expect("the grid has a cell for every node");
        taken.push(free.swap_remove(index));
    }
    taken
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nodes_between_two_seats_close_up() {
        assert_eq!(reseated(&[0, 1, 2, 3], 0, 2), [2, 0, 1, 3]);
        assert_eq!(reseated(&[0, 1, 2, 3], 3, 1), [0, 2, 3, 1]);
    }

    #[test]
    fn linked_pairs_become_neighbours_on_the_ring() {
        let order = ring_order(4, &[(0, 2), (1, 3)]);
        let seat = |node| order.iter().position(|&other| other == node).unwrap();
        assert_ne!(seat(0).abs_diff(seat(2)), 2);
    }
}
