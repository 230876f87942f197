//! What a file holds, in a few lines.

use std::path::Path;

use anyhow::Result;
use stepnav_core::Config;

use super::bag::{self, Bag};
use super::files::{self, poses};
use crate::cloud::is_return;
use crate::error::{InputError, extension, reading};
use crate::{is_terrain, read_terrain};

/// Describes a bag, a cloud, a folder of scans, a pose file or a terrain file.
pub fn describe(path: &Path, config: &Config) -> Result<String, InputError> {
    reading(path, || {
        let lines = if !is_terrain(path) {
            match Bag::find(path)? {
                Some(bag) => bag::describe(&bag, config)?,
                None => scans(path)?,
            }
        } else if matches!(&*extension(path), "tif" | "tiff" | "png" | "asc") || config.terrain.cell.is_some()
        {
            terrain(path, config)?
        } else {
            match (poses::read(path), terrain(path, config)) {
                (Ok(file), _) => trajectory(&file),
                (_, Ok(lines)) => lines,
                (Err(poses), Err(grid)) => {
                    anyhow::bail!("as poses, {}; as terrain, {}", poses.cause(), grid.cause())
                }
            }
        };
        Ok(lines.join("\n"))
    })
}

fn scans(path: &Path) -> Result<Vec<String>> {
    let scans = files::scans_in(path)?;
    let cloud = files::read_cloud(&scans[0])?;
    let valid = || cloud.points.iter().copied().filter(is_return);
    let mut lines = Vec::new();
    if let [first, .., last] = &scans[..] {
        lines.push(format!(
            "{} scans, from {} to {}; the first has",
            scans.len(),
            first.display(),
            last.display()
        ));
    }
    let intensity = if cloud.intensity.is_some() { ", with intensity" } else { "" };
    lines.push(format!("{} points, {} of them valid{intensity}", cloud.points.len(), valid().count()));
    lines.extend(extent(valid()));
    Ok(lines)
}

fn terrain(path: &Path, config: &Config) -> Result<Vec<String>, InputError> {
    let (grid, heights) = read_terrain(path, config)?;
    let known = || (0..grid.cells()).filter(|&index| heights[index].is_finite());
    let places = known().map(|index| [grid.centre(index).x, grid.centre(index).y, heights[index].into()]);
    let (columns, rows, cell) = (grid.columns, grid.rows, grid.cell as f32);
    let title =
        format!("terrain of {columns} × {rows} cells of {cell} m, {} of them with a height", known().count());
    Ok([vec![title], extent(places)].concat())
}

fn trajectory(file: &poses::PoseFile) -> Vec<String> {
    let legs = file.poses.windows(2).map(|pair| pair[0].inv_mul(&pair[1]));
    let (metres, radians) = legs.fold((0.0, 0.0), |(metres, radians), leg| {
        (metres + leg.translation.vector.norm(), radians + leg.rotation.angle())
    });
    let mut lines = vec![format!(
        "{} poses over {metres:.2} m and {:.0}° of turning",
        file.poses.len(),
        f64::to_degrees(radians)
    )];
    if let Some([first, .., last]) = file.times.as_deref() {
        lines.push(format!("  t  {first:.3} to {last:.3} s"));
    }
    lines.extend(extent(file.poses.iter().map(|pose| pose.translation.vector.into())));
    lines
}

fn extent(places: impl Iterator<Item = [f64; 3]>) -> Vec<String> {
    let corners = places.map(nalgebra::Vector3::from).map(|place| (place, place));
    let Some((low, high)) = corners.reduce(|(low, high), (place, _)| (low.inf(&place), high.sup(&place)))
    else {
        return Vec::new();
    };
    (0..3)
        .map(|axis| format!("  {}  {:.3} to {:.3} m", ["x", "y", "z"][axis], low[axis], high[axis]))
        .collect()
}
