//! The mapper's thresholds, as they follow from the robot's description.

use stepnav_core::Config;
use stepnav_core::simd::{max, min};

/// Out of sight behind an obstacle, ground is expected to rise no faster than this.
pub const GENTLE_SLOPE: f32 = 0.15;

/// A drop must show to beams at this share of the steepest that clear its edge in time.
const DROP_VIEW_SHARE: f64 = 0.5;

/// What lies within this is near, however slow the robot (m).
const NEAR: f64 = 5.0;

/// Lengths are in metres, and slopes are rise over run.
#[derive(Clone, Copy)]
pub struct Limits {
    pub cell: f32,
    /// The highest step that planning allows.
    pub step: f32,
    /// What hangs higher than this is not in the way.
    pub height: f32,
    /// The steepest ground.
    pub slope: f32,
    pub drop_slope: f32,
    pub range_noise: f32,
    pub thinnest_obstacle: f32,
    /// The most empty cells in a row that count as seen.
    pub gap: usize,
    /// From the robot's centre to its contacts, along an axis.
    pub lever: f32,
    /// From the front contacts to the nose.
    pub overhang: f32,
    /// Half the footprint's length and width.
    pub half_size: [f32; 2],
    /// Half the wheelbase and the track.
    pub half_stance: [f32; 2],
    /// The slopes ahead and sideways that planning allows.
    pub tilt: [f32; 2],
    /// No trajectory leads further than this.
    pub near: f32,
}

impl Limits {
    pub fn new(config: &Config, cell: f64) -> Self {
        let (robot, mapping) = (&config.robot, &config.mapping);
        Self {
            cell: cell as f32,
            step: (config.risk.step_share * robot.clearance) as f32,
            height: (robot.height + mapping.headroom) as f32,
            slope: robot.max_pitch_deg.max(robot.max_roll_deg).to_radians().tan() as f32,
            drop_slope: mapping
                .drop_angle_deg
                .to_radians()
                .min(DROP_VIEW_SHARE * view_when_braking(config))
                .tan() as f32,
            range_noise: mapping.range_noise as f32,
            thinnest_obstacle: mapping.thinnest_obstacle as f32,
            gap: (mapping.gap_share * robot.wheelbase / cell) as usize,
            lever: (robot.wheelbase + robot.track) as f32 / 4.0,
            overhang: (robot.length - robot.wheelbase) as f32 / 2.0,
            half_size: [robot.length, robot.width].map(|size| size as f32 / 2.0),
            half_stance: [robot.wheelbase, robot.track].map(|size| size as f32 / 2.0),
            tilt: [robot.max_pitch_deg, robot.max_roll_deg]
                .map(|limit| (config.risk.tilt_share * limit).to_radians().tan() as f32),
            near: (robot.max_speed * config.mpc.steps as f64 * config.mpc.step + robot.length).max(NEAR)
                as f32,
        }
    }

    /// How far apart in height the returns from one cell of ground may lie. `slope` may be NaN.
    #[inline(always)]
    pub fn band(&self, slope: f32) -> f32 {
        max(self.step, 4.0 * self.range_noise) + self.cell * min(self.slope, max(2.0 * GENTLE_SLOPE, slope))
    }

    /// A length as a whole number of cells, at least one.
    pub fn cells(&self, length: f32) -> usize {
        ((length / self.cell).round() as usize).max(1)
    }
}

/// How steeply the highest sensor looks down on an edge, from where the robot must begin to brake for it.
fn view_when_braking(config: &Config) -> f64 {
    let robot = &config.robot;
    let heights = robot.sensors.iter().map(|sensor| sensor.position[2] + robot.base_height);
    let delay = config.controller.response_time + config.mapping.period;
    let braking = robot.max_speed * (delay + robot.max_speed / (2.0 * robot.max_acceleration));
    heights.fold(robot.height / 2.0, f64::max).atan2(robot.length / 2.0 + braking)
}
