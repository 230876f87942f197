//! A* from corner to corner of a square grid of little-endian f32 weights.

use anyhow::{Context, Result};
use serde_json::json;
use stepnav_core::{Grid, Vec2};

pub fn run(file: &str) -> Result<()> {
    let weights: Vec<_> =
        std::fs::read(file)?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
    let side = weights.len().isqrt();
    let grid = Grid { origin: Vec2::zeros(), cell: 1.0, columns: side, rows: side };
    for _ in 0..7 {
        let (found, ms) =
            crate::milliseconds(|| stepnav_planning::cheapest_cells(grid, &weights, 0, weights.len() - 1));
        println!("{}", json!({ "ms": ms, "cost": found.context("no path")?.1 }));
    }
    Ok(())
}
