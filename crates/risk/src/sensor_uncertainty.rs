//! Sensor uncertainty: what the ground may hide, where it is known poorly or not at all.

use stepnav_core::simd::min;
use stepnav_core::{Config, Normals, TerrainMap};

use crate::curve::{Normal, layers, step_limit};
use crate::distance::distance_to;

/// The cost of ground that is unseen but next to seen ground, or whose height is unsure by a whole step.
const UNSEEN: Normal = Normal(0.06, 0.06);

/// Unseen ground costs this much more at `DEEP` metres from anything seen, and beyond.
const DEEP_GAIN: f32 = 0.7;
const DEEP: f32 = 1.0;

#[inline(always)]
pub fn cost(config: &Config, terrain: &TerrainMap) -> Normals {
    let cells = terrain.grid.cells();
    let (elevation, std) = (&terrain.elevation[..cells], &terrain.elevation_std[..cells]);
    let distance = distance_to(terrain.grid, DEEP, |i| elevation[i].is_finite());
    let (distance, limit) = (&distance[..cells], step_limit(config));
    layers(cells, |i| {
        let doubt = min(1.0, std[i].abs() / limit) + DEEP_GAIN * distance[i] / DEEP;
        Normal(UNSEEN.0 * doubt, UNSEEN.1 * doubt)
    })
}
