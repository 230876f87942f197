//! From what the cells hold to the layers of a terrain map.

use stepnav_core::simd::or;
use stepnav_core::{Grid, TerrainMap, Values};

use crate::bridge::Ground;
use crate::cells::Cells;
use crate::limits::Limits;
use crate::padded::Padded;
use crate::{plane, steps};

/// The σ of a height that is assumed and not measured, as a share of the step limit.
const ASSUMED_STD: f32 = 0.5;

/// The share of the ground's roughness that lies within a cell, where no filter can average it out.
const ROUGHNESS_WITHIN: f32 = 0.3;

/// No height is known better than this (m).
const LEAST_STD: f32 = 0.001;

pub struct Surface {
    pub ground: Ground,
    /// The steps of the last map.
    pub steps: Values<f32>,
    padded: Padded,
}

impl Surface {
    pub fn new(grid: Grid, limits: &Limits) -> Self {
        Self {
            ground: Ground::default(),
            steps: Vec::new().into(),
            padded: Padded::new(grid, plane::reach(limits).max(steps::reach(limits))),
        }
    }

    /// Takes the measured ground, and bridges its small gaps.
    pub fn bridge(&mut self, cells: &Cells, limits: &Limits) {
        let Ground { height, variance, drift, bound, .. } = &mut self.ground;
        let count = cells.all.len();
        let [height, variance, drift, bound] = [height, variance, drift, bound].map(|layer| {
            layer.resize(count, 0.0);
            &mut layer[..count]
        });
        for (i, cell) in cells.all.iter().enumerate() {
            (height[i], variance[i], drift[i], bound[i]) =
                (cell.ground, cell.variance, cell.drift, cell.bound);
        }
        self.ground.bridge(cells.grid, limits);
    }

    /// Makes the map, and notes each cell's slope for the next scans.
    #[inline(always)]
    pub fn describe(&mut self, cells: &mut Cells, stamp: f64, limits: &Limits) -> TerrainMap {
        let Ground { height, variance, drift, foot, .. } = &mut self.ground;
        let mut elevation = height.clone();
        for (i, cell) in cells.all.iter().enumerate() {
            foot[i] = or(height[i], foot[i]);
            if height[i].is_nan() && !cell.assumed.is_nan() {
                (elevation[i], variance[i]) = (cell.assumed, 0.0);
            }
        }
        self.padded.load(&elevation);
        let planes = plane::fit(&self.padded, variance, limits);
        self.padded.load(foot);
        let mut step = steps::measure(height, &self.padded, &planes, limits);

        let blank = || vec![f32::NAN; height.len()];
        let (mut elevation_std, mut obstacle, mut intensity) = (blank(), blank(), blank());
        for (i, cell) in cells.all.iter_mut().enumerate() {
            cell.slope = (planes.slope_x[i].powi(2) + planes.slope_y[i].powi(2)).sqrt();
            intensity[i] = cell.intensity;
            if !elevation[i].is_nan() {
                let assumed = if height[i].is_nan() { ASSUMED_STD * limits.step } else { LEAST_STD };
                let within = ROUGHNESS_WITHIN * planes.roughness[i];
                elevation_std[i] = (variance[i] + drift[i] + assumed * assumed + within * within).sqrt();
                (step[i], obstacle[i]) = (or(step[i], 0.0), 0.0);
            }
            let (thing, floor) = (&cell.obstacle, or(height[i], cell.obstacle.floor));
            if thing.is_confirmed() && thing.bottom - floor < limits.height {
                obstacle[i] = (thing.top - floor).max(0.0);
                if elevation[i].is_nan() && obstacle[i] > limits.step {
                    (elevation[i], elevation_std[i]) = (floor, (thing.bottom - floor).max(limits.step));
                }
            }
            if cell.drop > 0.0 {
                step[i] = -cell.drop;
            }
            elevation[i] = (f64::from(elevation[i]) + cells.datum) as f32;
        }
        self.steps = step.into();
        TerrainMap {
            stamp,
            grid: cells.grid,
            elevation: elevation.into(),
            elevation_std: elevation_std.into(),
            slope_x: planes.slope_x.into(),
            slope_y: planes.slope_y.into(),
            slope_std: planes.slope_std.into(),
            roughness: planes.roughness.into(),
            step: self.steps.clone(),
            obstacle: obstacle.into(),
            intensity: intensity.into(),
        }
    }
}
