//! What `stepnav map` and the replay driver read.

mod bag;
mod describe;
mod files;
mod ground;
mod listed;
mod recording;
mod rig;
mod source;
mod survey;
mod track;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use stepnav_core::{Config, Grid};

pub use describe::describe;
pub use recording::{PlacedScan, Recording, Tally};
pub use survey::Survey;

use crate::cloud::is_return;
use crate::error::{InputError, reading};
use crate::{is_terrain, read_terrain};

/// A cloud with no point this near its origin was not taken from there (m).
const FAR_FROM_ORIGIN: f64 = 100.0;

/// Anything of which a map can be made.
#[allow(clippy::large_enum_variant)]
pub enum Input {
    /// Heights, with NaN for no data.
    Terrain(Grid, Vec<f32>),
    Survey(Survey),
    Recording(Recording),
}

impl Input {
    /// Opens `config.replay.input` as whichever it is.
    pub fn open(config: &Config) -> Result<Self, InputError> {
        let path = Path::new(config.replay.input.as_deref().unwrap_or("replay.input"));
        reading(path, || {
            config.replay.input.as_ref().context("nothing is named to map")?;
            if is_terrain(path) {
                let (grid, heights) = read_terrain(path, config)?;
                return Ok(Self::Terrain(grid, heights));
            }
            if bag::Bag::find(path)?.is_some() {
                ensure!(!config.replay.survey, "a bag cannot be read as a survey");
            } else if let tiles = files::scans_in(path)?
                && is_survey(&tiles[0], config)?
            {
                return Ok(Self::Survey(Survey::read(&tiles, config)?));
            }
            Ok(Self::Recording(Recording::open(config)?))
        })
    }
}

/// Every point of a PCD, PLY, LAS, LAZ or KITTI file, in order, the invalid ones too.
pub fn read_points(path: &Path) -> Result<Vec<[f64; 3]>, InputError> {
    Ok(files::read_cloud(path)?.points)
}

fn is_survey(first: &Path, config: &Config) -> Result<bool> {
    if config.replay.survey || config.replay.poses.is_some() || files::is_las(first) {
        return Ok(config.replay.survey || config.replay.poses.is_none());
    }
    let points = read_points(first)?;
    let ranges = points.iter().filter(|point| is_return(point)).map(|&[x, y, z]| x.hypot(y).hypot(z));
    Ok(ranges.reduce(f64::min).is_some_and(|nearest| nearest > FAR_FROM_ORIGIN))
}
