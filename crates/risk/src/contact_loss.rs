//! Contact loss: how far the ground is from the plane on which the robot would stand.

use stepnav_core::{Config, Normals, TerrainMap};

use crate::curve::{Normal, layers, lever, local_std, step_limit};

const COST_AT_LIMIT: f32 = 0.1;

#[inline(always)]
pub fn cost(config: &Config, terrain: &TerrainMap) -> Normals {
    let cells = terrain.grid.cells();
    let (roughness, slope_std) = (&terrain.roughness[..cells], &terrain.slope_std[..cells]);
    // Ground that swings by a step's height has a residual of half of it.
    let (limit, lever) = (step_limit(config) / 2.0, lever(config));
    layers(cells, |i| {
        Normal(roughness[i], local_std(slope_std[i], roughness[i], lever) / 2.0)
            .share_of(limit)
            .cost(COST_AT_LIMIT)
    })
}
