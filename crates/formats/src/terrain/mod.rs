//! Height maps: GeoTIFF, PNG and text grids.

pub(crate) mod geotiff;
mod image;
mod text;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use stepnav_core::{Config, Grid, Vec2};

use crate::error::{InputError, extension, reading};

/// No ground is this far from sea level (m), so such a value is an undeclared mark for "no data".
const NO_DATA_BEYOND: f32 = 9998.0;

/// Whether a file's name is that of a height map.
pub fn is_terrain(path: &Path) -> bool {
    !path.is_dir() && matches!(&*extension(path), "tif" | "tiff" | "png" | "asc" | "csv" | "tsv" | "txt")
}

/// Reads a height map, with NaN where it has no data.
///
/// A file that does not state its scale takes it from `config.terrain`, and is centred on the origin.
pub fn read_terrain(path: &Path, config: &Config) -> Result<(Grid, Vec<f32>), InputError> {
    reading(path, || {
        let (grid, mut heights) = match &*extension(path) {
            "tif" | "tiff" => geotiff::read(path, config.terrain.cell)?,
            "png" => image::read(path, &config.terrain)?,
            _ if is_terrain(path) => text::read(path, &config.terrain)?,
            _ => {
                path.metadata()?;
                bail!("terrain must be a GeoTIFF, a PNG or a text grid (.asc, .csv, .tsv or .txt)")
            }
        };
        ensure!((1e-4..=1e4).contains(&grid.cell), "its cells are {} m wide, which cannot be", grid.cell);
        ensure!(grid.origin.iter().all(|metres| metres.abs() <= 1e8), "its corner is not on Earth");
        heights
            .iter_mut()
            .filter(|height| height.abs() > NO_DATA_BEYOND)
            .for_each(|height| *height = f32::NAN);
        ensure!(heights.iter().any(|height| height.is_finite()), "none of its cells has a height");
        Ok((grid, heights))
    })
}

/// The grid of a file that says nothing of where it lies.
fn centred(columns: usize, rows: usize, cell: Option<f64>) -> Result<Grid> {
    let cell = cell.context("it does not state the size of its cells; give --terrain-cell METRES")?;
    Ok(Grid { origin: Vec2::new(columns as f64, rows as f64) * cell / -2.0, cell, columns, rows })
}

/// Files run from north to south, and layers from south to north.
pub(crate) fn flip_rows<T: Copy>(values: &[T], columns: usize) -> Vec<T> {
    values.chunks(columns).rev().flatten().copied().collect()
}
