//! Distances to marked cells.

use stepnav_core::Grid;

/// From each cell's centre to the edge of the nearest marked cell: exact up to `reach`, and at
/// least `reach` beyond. Marked cells get minus half a cell.
pub fn clearance(grid: Grid, marked: &[bool], reach: f64) -> Vec<f32> {
    let (columns, cell) = (grid.columns, grid.cell as f32);
    let span = (reach / grid.cell).ceil() as usize + 1;
    let mut upright: Vec<f32> = marked.iter().map(|&marked| if marked { 0.0 } else { span as f32 }).collect();
    for row in 1..grid.rows {
        let (below, above) = upright.split_at_mut(row * columns);
        lower(&mut above[..columns], &below[(row - 1) * columns..], 1.0);
    }
    for row in (1..grid.rows).rev() {
        let (below, above) = upright.split_at_mut(row * columns);
        lower(&mut below[(row - 1) * columns..], above, 1.0);
    }
    upright.iter_mut().for_each(|cells| *cells *= *cells);

    let mut squared = upright.clone();
    for (nearest, upright) in squared.chunks_exact_mut(columns).zip(upright.chunks_exact(columns)) {
        for shift in 1..span.min(columns) {
            lower(&mut nearest[shift..], upright, (shift * shift) as f32);
            lower(nearest, &upright[shift..], (shift * shift) as f32);
        }
    }
    squared.iter_mut().for_each(|cells| *cells = (cells.sqrt() - 0.5) * cell);
    squared
}

fn lower(values: &mut [f32], others: &[f32], extra: f32) {
    for (value, other) in values.iter_mut().zip(others) {
        *value = if other + extra < *value { other + extra } else { *value };
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;
    use stepnav_core::Vec2;

    use super::*;

    #[test]
    fn clearance_agrees_with_trying_every_pair() {
        let grid = Grid { origin: Vec2::zeros(), cell: 0.1, columns: 31, rows: 23 };
        let mut random = StdRng::seed_from_u64(1);
        let marked: Vec<bool> = (0..grid.cells()).map(|_| random.random_bool(0.01)).collect();
        for (index, found) in clearance(grid, &marked, 0.6).into_iter().enumerate() {
            let to_marks = (0..grid.cells()).filter(|&other| marked[other]);
            let exact = to_marks
                .map(|other| (grid.centre(other) - grid.centre(index)).norm() - 0.05)
                .fold(0.6, f64::min);
            assert!((f64::from(found).min(0.6) - exact).abs() < 1e-5);
        }
    }
}
