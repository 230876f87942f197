//! Takes the grid's zigzag out of a path.

use std::f64::consts::FRAC_PI_4;

use stepnav_core::Vec2;

use super::lattice::Lattice;

/// The most cells that one straight line replaces.
const LONGEST: usize = 40;

/// Replaces runs of points by straight lines that cost no more, with a point about every cell.
pub fn straighten(lattice: &Lattice, points: &[Vec2]) -> Vec<Vec2> {
    let mut so_far = vec![0.0];
    for pair in points.windows(2) {
        let step = line_cost(lattice, pair[0], pair[1], false);
        so_far.push(so_far[so_far.len() - 1] + if step.is_finite() { step } else { 0.0 });
    }
    let mut straight: Vec<_> = points.first().copied().into_iter().collect();
    let mut from = 0;
    while from + 1 < points.len() {
        let no_dearer = |&to: &usize| {
            line_cost(lattice, points[from], points[to], true) <= (so_far[to] - so_far[from]) * 1.001
        };
        let to = (from + 2..points.len().min(from + LONGEST)).rev().find(no_dearer).unwrap_or(from + 1);
        let pieces = pieces(lattice, points[from], points[to]);
        straight
            .extend((1..=pieces).map(|piece| points[from].lerp(&points[to], piece as f64 / pieces as f64)));
        from = to;
    }
    straight
}

fn pieces(lattice: &Lattice, from: Vec2, to: Vec2) -> usize {
    (((to - from).norm() / lattice.grid.cell).round() as usize).max(1)
}

/// With `mind_heading`, both grid headings beside the line's must be allowed all along it.
fn line_cost(lattice: &Lattice, from: Vec2, to: Vec2, mind_heading: bool) -> f64 {
    let (line, samples) = (to - from, 2 * pieces(lattice, from, to));
    let heading = line.y.atan2(line.x) / FRAC_PI_4;
    let bit = |heading: f64| u8::from(mind_heading) << (heading as i32).rem_euclid(4);
    let headings = bit(heading.floor()) | bit(heading.ceil());
    let cost = |sample: usize| {
        let cell = lattice.grid.index_at(from + line * (sample as f64 + 0.5) / samples as f64);
        match cell.map(|cell| lattice.node(cell) as usize) {
            Some(node) if lattice.barred[node] & headings == 0 => f64::from(lattice.cost[node]),
            _ => f64::INFINITY,
        }
    };
    (0..samples).map(cost).sum::<f64>() * line.norm() / samples as f64
}
