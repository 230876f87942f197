//! Collision: how near the nearest obstacle is.

use stepnav_core::simd::{max, min};
use stepnav_core::{Config, Normals, TerrainMap};

use crate::curve::{Normal, layers, step_limit};
use crate::distance::distance_to;

const COST_AT_CONTACT: f32 = 0.6;

#[inline(always)]
pub fn assess(config: &Config, terrain: &TerrainMap) -> (Normals, Option<Normals>) {
    let cells = terrain.grid.cells();
    let (obstacle, step) = (&terrain.obstacle[..cells], &terrain.step[..cells]);
    let elevation_std = &terrain.elevation_std[..cells];
    let (limit, noise, cell) =
        (step_limit(config), config.mapping.range_noise as f32, terrain.grid.cell as f32);

    let reach = (config.robot.width / 2.0 + config.risk.obstacle_reach) as f32;
    let distance = distance_to(terrain.grid, reach, |i| (obstacle[i] > limit) | (step[i].abs() > limit));
    let distance = &distance[..cells];
    let cost = layers(cells, |i| {
        let nearness = max(0.0, 1.0 - distance[i] / reach);
        // Where the map is unsure of heights, it is as unsure of where things stand.
        let unsure = min(reach / 4.0, elevation_std[i]);
        let distance_std = (cell * cell / 12.0 + noise * noise + unsure * unsure).sqrt();
        Normal(COST_AT_CONTACT * nearness * nearness, COST_AT_CONTACT * 2.0 * nearness * distance_std / reach)
    });
    let hazard = layers(cells, |i| {
        let std = if obstacle[i] > 0.0 { min(limit / 4.0, noise / 2.0) } else { 0.0 };
        Normal(obstacle[i], std).share_of(limit).hazard()
    });
    (cost, Some(hazard))
}
