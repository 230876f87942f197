//! Tip-over: the slope against the robot's limits of pitch and roll.

use stepnav_core::{Config, Normals, TerrainMap};

use crate::curve::{Normal, layers, length};

const COST_AT_LIMIT: f32 = 0.15;

#[inline(always)]
pub fn assess(config: &Config, terrain: &TerrainMap) -> (Normals, Option<Normals>) {
    let cells = terrain.grid.cells();
    let (x, y, std) = (&terrain.slope_x[..cells], &terrain.slope_y[..cells], &terrain.slope_std[..cells]);
    let [pitch, roll] = [config.robot.max_pitch_deg, config.robot.max_roll_deg]
        .map(|limit| (config.risk.tilt_share * limit).to_radians().tan() as f32);
    // At an angle ψ to the fall line, a slope g pitches the robot by g cos ψ and rolls it by g sin ψ.
    let (in_worst_heading, in_best_heading) = (pitch.min(roll), length(pitch, roll));
    let slope = |i: usize| Normal(length(x[i], y[i]), std[i]);
    let cost = layers(cells, |i| slope(i).share_of(in_worst_heading).cost(COST_AT_LIMIT));
    (cost, Some(layers(cells, |i| slope(i).share_of(in_best_heading).hazard())))
}
