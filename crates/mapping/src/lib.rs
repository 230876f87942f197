//! From scans and odometry to a terrain map: the ground's height with its variance, its shape at
//! the robot's scale, and what stands on it. `docs/risk.md` describes the method.
//!
//! Inside this crate, x and y are metres from the map's corner and z is from the height of the
//! first pose, so that `f32` is enough wherever in the world the robot is.

mod blind_zone;
mod bridge;
mod brightness;
mod cells;
mod cloud;
mod cover;
mod drift;
mod drops;
mod elevation;
mod fast;
mod ground;
mod labels;
mod limits;
mod lowest;
mod map;
mod mapper;
mod notices;
mod obstacles;
mod padded;
mod plane;
mod pose_set;
mod poses;
mod rays;
mod silent_beams;
mod steps;
mod strikes;
mod surface;
mod survey;
mod tally;

pub use mapper::Mapper;
pub use survey::{from_heights, from_survey};
