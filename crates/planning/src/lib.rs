//! From a risk map to velocity commands.
//!
//! The [`Supervisor`] says where to go and at what α, the [`GeometricPlanner`] finds a path, the
//! [`Mpc`] turns it into a trajectory that ends at rest, and the [`Controller`] tracks that.

#![warn(missing_docs)]

mod blind_zone;
mod controller;
mod distance;
mod geometric;
mod motion;
mod mpc;
mod response;
mod supervisor;
#[cfg(test)]
mod testing;

pub use blind_zone::BlindZone;
pub use controller::Controller;
pub use geometric::{GeometricPlanner, cheapest_cells, plan_once};
pub use mpc::Mpc;
pub use supervisor::Supervisor;

use stepnav_core::{Config, RiskMap, Vec2};

/// The reason in commands and in the status while the supervisor has the robot brake.
const EMERGENCY_STOP: &str = "emergency stop";

/// The largest CVaR of pitch and of roll that a plan may have (rad).
fn tilt_limits(config: &Config) -> [f64; 2] {
    [config.robot.max_pitch_deg, config.robot.max_roll_deg]
        .map(|limit| limit.to_radians() * config.risk.tilt_share)
}

/// The CVaR of the rise per metre in a cell's worst heading, for a `cvar_gain`.
fn steepest(map: &RiskMap, index: usize, gain: f32) -> f32 {
    (map.slope_x[index].powi(2) + map.slope_y[index].powi(2)).sqrt() + gain * map.slope_std[index]
}

fn place(point: Vec2) -> String {
    format!("({:.1}, {:.1})", point.x, point.y)
}

/// Names what is wrong with a cell that is lethal or unseen.
fn describe(map: &RiskMap, index: usize) -> String {
    let at = place(map.grid.centre(index));
    match map.dominant_factor(index) {
        _ if map.lethal[index] == 0 => format!("unseen ground at {at}"),
        Some(factor) => format!("lethal ground ({factor}) at {at}"),
        None => format!("lethal ground at {at}"),
    }
}
