//! Splits forbidden ground into convex polygons that do not overlap.
//!
//! The ground is cut into square blocks. Where the hull of a block's forbidden cells would swallow
//! the centre of a free cell, the block is quartered.

use parry2d_f64::math::Vector;
use parry2d_f64::transformation::convex_hull;
use stepnav_core::{Grid, Vec2};

/// Cells along the side of a whole block.
pub const BLOCK: usize = 8;

/// Anticlockwise polygons that cover every forbidden cell. The grid's sides are whole blocks.
///
/// A block in which no cell is `exact` is left whole, whatever it swallows.
pub fn split(grid: Grid, forbidden: &[bool], exact: impl Fn(usize) -> bool) -> Vec<Vec<Vec2>> {
    let is_forbidden = |column: usize, row: usize| forbidden[row * grid.columns + column];
    let starts = |cells: usize| (0..cells).step_by(BLOCK);
    let mut blocks: Vec<_> = starts(grid.rows)
        .flat_map(|row| starts(grid.columns).map(move |column| (column, row, BLOCK)))
        .collect();
    let (mut polygons, mut corners) = (Vec::new(), Vec::new());
    while let Some((west, south, side)) = blocks.pop() {
        corners.clear();
        for row in south..south + side {
            let mut run = (west..west + side).filter(|&column| is_forbidden(column, row));
            let Some(first) = run.next() else { continue };
            for x in [first, run.next_back().unwrap_or(first) + 1] {
                corners.extend([row, row + 1].map(|y| Vector::new(x as f64, y as f64)));
            }
        }
        if corners.is_empty() {
            continue;
        }
        let hull = convex_hull(&corners);
        let cells =
            (south..south + side).flat_map(|row| (west..west + side).map(move |column| (column, row)));
        if cells.clone().any(|(column, row)| exact(row * grid.columns + column))
            && cells.clone().any(|(column, row)| {
                !is_forbidden(column, row) && encloses(&hull, Vector::new(column as f64, row as f64) + 0.5)
            })
        {
            let half = side / 2;
            blocks.extend(
                [(0, 0), (half, 0), (0, half), (half, half)].map(|(x, y)| (west + x, south + y, half)),
            );
        } else {
            polygons.push(
                hull.iter().map(|corner| grid.origin + Vec2::new(corner.x, corner.y) * grid.cell).collect(),
            );
        }
    }
    polygons
}

fn encloses(hull: &[Vector], point: Vector) -> bool {
    let next = hull.iter().cycle().skip(1);
    hull.iter().zip(next).all(|(&from, &to)| (to - from).perp_dot(point - from) > 1e-9)
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;

    #[test]
    fn each_forbidden_cell_lies_in_one_polygon_and_no_free_cell_in_any() {
        let grid = Grid { origin: Vec2::new(-3.0, 7.0), cell: 0.1, columns: 24, rows: 16 };
        for seed in 0..20 {
            let mut random = StdRng::seed_from_u64(seed);
            let in_blob = |index| (grid.centre(index) - Vec2::new(-2.0, 7.7)).norm() < 0.04 * seed as f64;
            let forbidden: Vec<_> =
                (0..grid.cells()).map(|index| in_blob(index) ^ random.random_bool(0.05)).collect();
            let plain = |point: &Vec2| Vector::new(point.x, point.y);
            let hulls: Vec<Vec<_>> = split(grid, &forbidden, |_| true)
                .iter()
                .map(|hull| hull.iter().map(plain).collect())
                .collect();
            for (index, &forbidden) in forbidden.iter().enumerate() {
                let holders = hulls.iter().filter(|hull| encloses(hull, plain(&grid.centre(index))));
                assert_eq!(holders.count(), usize::from(forbidden));
            }
        }
    }
}
