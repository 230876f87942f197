//! Sizes beyond which input is refused, before memory is set aside for it.

use std::path::Path;

use anyhow::{Result, ensure};
use stepnav_core::{Grid, decode_text};

const MAX_TEXT_BYTES: u64 = 1 << 30;

/// In one scan or one survey.
const MAX_POINTS: u64 = 200_000_000;

pub fn check_cells(columns: usize, rows: usize) -> Result<()> {
    ensure!(columns >= 2 && rows >= 2, "a grid of {columns} × {rows} cells is too small to be terrain");
    ensure!(
        columns.saturating_mul(rows) <= Grid::MAX_CELLS,
        "{columns} × {rows} cells are more than the limit of {}; crop or resample it",
        Grid::MAX_CELLS
    );
    Ok(())
}

pub fn read_text(path: &Path) -> Result<String> {
    ensure!(path.metadata()?.len() <= MAX_TEXT_BYTES, "it is larger than the limit of 1 GiB for text");
    Ok(decode_text(&std::fs::read(path)?)?)
}

pub fn check_points(points: u64) -> Result<usize> {
    ensure!(points <= MAX_POINTS, "{points} points are more than the limit of {MAX_POINTS}; crop or thin it");
    Ok(points as usize)
}
