//! Step size: how far a cell rises above the ground beside it, or drops below it.

use stepnav_core::simd::min;
use stepnav_core::{Config, Normals, TerrainMap};

use crate::curve::{Normal, layers, lever, local_std, step_limit};

const COST_AT_LIMIT: f32 = 0.2;

/// Doubt alone never makes level ground lethal: that is for the cost of sensor uncertainty to say.
const MOST_DOUBT: f32 = 0.06;

#[inline(always)]
pub fn assess(config: &Config, terrain: &TerrainMap) -> (Normals, Option<Normals>) {
    let cells = terrain.grid.cells();
    let (step, slope_std) = (&terrain.step[..cells], &terrain.slope_std[..cells]);
    let roughness = &terrain.roughness[..cells];
    let (limit, lever) = (step_limit(config), lever(config));
    let doubt = |i: usize| min(MOST_DOUBT * limit, local_std(slope_std[i], roughness[i], lever));
    // Kept as layers, because the two loops below are not inlined if each works them out.
    let shares = layers(cells, |i| Normal(step[i].abs(), doubt(i)).share_of(limit));
    let (mean, std) = (&shares.mean[..cells], &shares.std[..cells]);
    let share = |i: usize| Normal(mean[i], std[i]);
    (layers(cells, |i| share(i).cost(COST_AT_LIMIT)), Some(layers(cells, |i| share(i).hazard())))
}
