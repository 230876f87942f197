//! What the factors share: how a quantity, given as a share of its limit, becomes a cost or a hazard.

use stepnav_core::simd::{max, min};
use stepnav_core::{Config, LETHAL_RISK, Normals};

/// Twice the limit is no better than ten times, and the cap keeps one cell from swamping a gradient.
const WORST_SHARE: f32 = 2.0;

/// A normal variable: its mean and standard deviation.
#[derive(Clone, Copy)]
pub struct Normal(pub f32, pub f32);

impl Normal {
    /// This quantity as a share of `limit`. Where it has no value, the share is 0.
    #[inline(always)]
    pub fn share_of(self, limit: f32) -> Self {
        let share = |value: f32| min(WORST_SHARE, max(0.0, value * (1.0 / limit)));
        Self(share(self.0), if self.0.is_nan() { 0.0 } else { share(self.1) })
    }

    /// The mean and standard deviation of `at_limit` × share².
    #[inline(always)]
    pub fn cost(self, at_limit: f32) -> Self {
        let (square, variance) = (self.0 * self.0, self.1 * self.1);
        Self(at_limit * (square + variance), at_limit * (variance * (4.0 * square + 2.0 * variance)).sqrt())
    }

    #[inline(always)]
    pub fn hazard(self) -> Self {
        Self(LETHAL_RISK * self.0, LETHAL_RISK * self.1)
    }
}

/// Evaluates `of_cell` for every cell.
#[inline(always)]
pub fn layers(cells: usize, of_cell: impl Fn(usize) -> Normal) -> Normals {
    let (mut mean, mut std) = (vec![0.0; cells], vec![0.0; cells]);
    for index in 0..cells {
        Normal(mean[index], std[index]) = of_cell(index);
    }
    Normals { mean: mean.into(), std: std.into() }
}

/// The highest step that planning allows (m).
pub fn step_limit(config: &Config) -> f32 {
    (config.risk.step_share * config.robot.clearance) as f32
}

/// From the robot's centre to its contacts, along an axis (m).
pub fn lever(config: &Config) -> f32 {
    (config.robot.wheelbase + config.robot.track) as f32 / 4.0
}

/// The σ of a height among its neighbours (m): what is left of the slope's σ without the roughness.
/// Unlike `elevation_std`, this leaves out the drift, which moves neighbours together.
#[inline(always)]
pub fn local_std(slope_std: f32, roughness: f32, lever: f32) -> f32 {
    max(0.0, (2.0 * lever * slope_std).powi(2) - roughness * roughness).sqrt()
}

#[inline(always)]
pub fn length(x: f32, y: f32) -> f32 {
    (x * x + y * y).sqrt()
}
