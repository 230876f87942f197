//! How the odometry's errors reach the map.

use nalgebra::Vector3;
use stepnav_core::simd::max;
use stepnav_core::{Config, Pose3};

use crate::cells::Cells;
use crate::lowest::Lowest;

/// Cells needed to measure the map's height against a scan's.
const FEWEST_CELLS: usize = 30;

/// One cell in this many is used, which is plenty.
const SAMPLED: usize = 3;

/// Only ground flatter than this is used for that, since errors of position move slopes up and down.
const FLAT: f32 = 0.25;

/// The standard deviation of that measurement (m).
const OFFSET_NOISE: f32 = 0.004;

/// An offset larger than this is real, whatever the odometry says of itself (m).
const SURE_OFFSET: f32 = 0.02;

/// A return further than this from the old ground is from something else (m).
const LARGEST_OFFSET: f32 = 0.5;

/// The variances that the pose has gained since the last batch of scans.
#[derive(Clone, Copy, Default)]
pub struct Drift {
    pub vertical: f32,
    pub level: f32,
    /// Of roll and pitch. Gravity keeps this from growing, so it is the whole variance.
    pub tilt: f32,
    /// The slope on which the robot stands.
    slope: f32,
}

/// A pose, with the variance that the odometry gave.
pub type Fix = (Pose3, Option<[f64; 6]>);

impl Drift {
    pub fn between(last: &Fix, now: &Fix, config: &Config) -> Self {
        let metres = (now.0.translation.vector - last.0.translation.vector).norm();
        let modelled = config.mapping.drift.powi(2) * metres;
        let modelled_tilt = config.mapping.tilt_noise_deg.to_radians().powi(2);
        let slope = (now.0.rotation * Vector3::z()).xy().norm() as f32;
        let (Some(before), Some(after)) = (last.1, now.1) else {
            return Self {
                vertical: modelled as f32,
                level: modelled as f32,
                tilt: modelled_tilt as f32,
                slope,
            };
        };
        let gained = |axis: usize| (after[axis] - before[axis]).clamp(0.0, 1.0);
        // The variance of x and y also holds every past error of yaw, which turns the map and the
        // robot together. Planar odometry marks roll and pitch as unknown with a huge variance.
        let level = gained(0).max(gained(1)).min(2.0 * gained(2).max(modelled));
        let tilt = after[3].max(after[4]).min(25.0 * modelled_tilt);
        Self { vertical: gained(2) as f32, level: level as f32, tilt: tilt as f32, slope }
    }

    /// Raises or lowers the whole map to meet the new scans, so that drift in height leaves no
    /// wall where old and new ground meet. Then every cell grows less certain.
    #[inline(always)]
    pub fn apply(&self, cells: &mut Cells, lowest: &Lowest, offsets: &mut Vec<f32>) {
        offsets.clear();
        let mut slopes = 0.0;
        for index in (0..cells.ground.len()).step_by(SAMPLED) {
            let column = &lowest.columns[index];
            if column.count > 0.0 && !column.upright && cells.slope[index] < FLAT {
                let offset = lowest.height[index] + column.sum / column.count - cells.ground[index];
                if offset.abs() < LARGEST_OFFSET {
                    offsets.push(offset);
                    slopes += cells.slope[index];
                }
            }
        }
        let (mut shift, middle) = (0.0, offsets.len() / 2);
        if offsets.len() >= FEWEST_CELLS {
            let median = *offsets.select_nth_unstable_by(middle, f32::total_cmp).1;
            // Rings that move up a slope meet each cell higher than last time, which is no drift.
            let bias = self.slope.max(slopes / offsets.len() as f32) * cells.grid.cell as f32;
            let gain = self.vertical / (self.vertical + OFFSET_NOISE * OFFSET_NOISE + bias * bias);
            shift = median * if median.abs() > SURE_OFFSET + bias { 1.0 } else { gain };
        }
        if shift != 0.0 {
            cells.raise(shift);
        }
        for (drift, &slope) in cells.drift.iter_mut().zip(&cells.slope) {
            *drift += self.vertical + self.level * max(0.0, slope * slope);
        }
    }
}
