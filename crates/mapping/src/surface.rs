//! From what the cells hold to the layers of a terrain map.

use stepnav_core::simd::{max, min, or};
use stepnav_core::{Grid, TerrainMap};

use crate::bridge::Ground;
use crate::cells::Cells;
use crate::cover::Cover;
use crate::elevation::LONE_RETURN;
use crate::fast::indices_where;
use crate::limits::Limits;
use crate::padded::Padded;
use crate::plane::{self, Planes};
use crate::steps;
use crate::strikes::{self, Strikes};

/// The σ of a height that is assumed and not measured, as a share of the step limit.
const ASSUMED_STD: f32 = 0.5;

/// The share of the ground's roughness that lies within a cell, where no filter can average it out.
const ROUGHNESS_WITHIN: f32 = 0.3;

/// No height is known better than this (m).
const LEAST_STD: f32 = 0.001;

/// A cell's own step counts for this share. The rest is left to the poses that would meet it,
/// which tell better, but only where there is seen ground to stand on.
const OWN_STEP: f32 = 0.85;

/// A step is the worst of many differences, so noise in the heights, beyond `QUIET` (m), adds about
/// this many σ to it.
const NOISE_GAIN: f32 = 3.0;
const QUIET: f32 = 0.003;

/// No step of this many σ of the range is owed to that noise.
const LARGEST_NOISE: f32 = 4.0;

/// A step that falls by less than this share keeps its value, so that lethal cells do not flicker.
const STEADY: f32 = 0.06;

pub struct Surface {
    pub ground: Ground,
    /// The least depth of each drop, and elsewhere 0.
    pub drops: Vec<f32>,
    heights: Padded,
    cover: Cover,
    strikes: Strikes,
}

impl Surface {
    pub fn new(grid: Grid, limits: &Limits) -> Self {
        let border = plane::reach(limits).max(steps::reach(limits)).max(strikes::reach(limits));
        let heights = Padded::new(grid, border);
        let cover = Cover::new(&heights, limits);
        let strikes = Strikes::new(&heights, limits);
        Self { ground: Ground::default(), drops: vec![0.0; grid.cells()], heights, cover, strikes }
    }

    /// Takes the measured ground, and bridges its small gaps.
    #[inline(always)]
    pub fn bridge(&mut self, cells: &Cells, limits: &Limits) {
        self.ground.height.clone_from(&cells.ground);
        self.ground.variance.clone_from(&cells.variance);
        self.ground.drift.clone_from(&cells.drift);
        self.ground.bound.clone_from(&cells.bound);
        self.ground.bridge(cells.grid, limits);
    }

    /// Makes the map, and notes each cell's slope and step for the next scans. `tilt_std` is how
    /// much the scans in it disagree in roll and pitch.
    #[inline(always)]
    pub fn describe(&mut self, cells: &mut Cells, stamp: f64, tilt_std: f32, limits: &Limits) -> TerrainMap {
        let count = cells.grid.cells();
        // What stands in a cell is no part of the ground's shape.
        let mut standing = Vec::new();
        for (i, thing) in cells.standing().into_iter().filter_map(|i| Some((i, cells.obstacle(i)?))) {
            let floor = or(self.ground.height[i], thing.floor);
            if thing.bottom - floor < limits.height && thing.top - floor > limits.step {
                standing.push((i, floor, *thing));
                self.ground.height[i] = f32::NAN;
            }
        }

        let Ground { height, variance, drift, .. } = &self.ground;
        let [height, variance, drift, assumed] =
            [height, variance, drift, &cells.assumed].map(|layer| &layer[..count]);
        let mut elevation = layer(count, |i| or(height[i], assumed[i]));
        self.heights.load(&elevation);
        let planes = plane::fit(&self.heights, variance, limits);

        let [x, y, roughness] =
            [&planes.slope_x, &planes.slope_y, &planes.roughness].map(|layer| &layer[..count]);
        let mut elevation_std = layer(count, |i| {
            let least = if height[i].is_nan() { ASSUMED_STD * limits.step } else { LEAST_STD };
            (variance[i] + drift[i] + least * least + (ROUGHNESS_WITHIN * roughness[i]).powi(2)).sqrt()
        });
        cells.slope = layer(count, |i| (x[i] * x[i] + y[i] * y[i]).sqrt());

        let mut obstacle = layer(count, |i| if elevation[i].is_nan() { f32::NAN } else { 0.0 });
        for (i, floor, thing) in standing {
            (elevation[i], elevation_std[i]) = (floor, max(limits.step, thing.bottom - floor));
            obstacle[i] = thing.top - floor;
        }
        let (steps, strikes) = self.steps(cells, &obstacle, tilt_std, &planes, limits);
        cells.step = steps;

        elevation.iter_mut().for_each(|height| *height = (f64::from(*height) + cells.datum) as f32);
        TerrainMap {
            stamp,
            grid: cells.grid,
            elevation: elevation.into(),
            elevation_std: elevation_std.into(),
            slope_x: planes.slope_x.into(),
            slope_y: planes.slope_y.into(),
            slope_std: planes.slope_std.into(),
            roughness: planes.roughness.into(),
            step: cells.step.clone().into(),
            obstacle: obstacle.into(),
            strikes: strikes.into(),
            intensity: cells.intensity.clone().into(),
        }
    }

    /// How much of a step of each of `sizes` may be the sensor's noise: far off in its aim, and close by
    /// in its range. It matters where returns are few.
    #[inline(always)]
    fn noise(&self, mut sizes: Vec<f32>, grid: Grid, tilt_std: f32, limits: &Limits) -> Vec<f32> {
        let (height, lone) = (limits.height.powi(2), LONE_RETURN * limits.range_noise.powi(2));
        let rows = sizes.chunks_exact_mut(grid.columns).zip(self.ground.variance.chunks_exact(grid.columns));
        for (row, (sizes, variances)) in rows.enumerate() {
            let north = row as f32 - grid.rows as f32 / 2.0;
            for (column, (size, &variance)) in sizes.iter_mut().zip(variances).enumerate() {
                let east = column as i32 as f32 - grid.columns as f32 / 2.0;
                let range = limits.cell * limits.cell * (east * east + north * north);
                let small = *size < LARGEST_NOISE * limits.range_noise;
                let of_range = (if small { lone } else { 0.0 }) * height / (height + range);
                let noise = min(variance, tilt_std * tilt_std * range + of_range).sqrt();
                *size = min(*size, NOISE_GAIN * max(0.0, noise - QUIET));
            }
        }
        sizes
    }

    /// The `step` and `strikes` layers. Assumed ground plays no part, so that the rim of the blind zone is no step.
    #[inline(always)]
    fn steps(
        &mut self,
        cells: &Cells,
        obstacle: &[f32],
        tilt_std: f32,
        planes: &Planes,
        limits: &Limits,
    ) -> (Vec<f32>, Vec<u8>) {
        let (before, count) = (&cells.step, cells.step.len());
        let [height, foot, drops] =
            [&self.ground.height, &self.ground.foot, &self.drops].map(|layer| &layer[..count]);
        self.heights.load(&layer(count, |i| or(height[i], foot[i])));
        let own = steps::measure(height, &self.heights, planes, limits);
        let (own, obstacle) = (&own[..count], &obstacle[..count]);

        // Of a bend between cells larger than itself, the robot meets only a part at a time.
        let (grid, share) = (cells.grid, OWN_STEP * (limits.lever / limits.cell).min(1.0));
        let noise = self.noise(layer(count, |i| share * own[i]), grid, tilt_std, limits);
        let mut steps = layer(count, |i| share * own[i] - noise[i]);

        // Far off, the scans' aim blurs the ground by more than a small turn of the robot would change.
        let middle = grid.origin + grid.size() / 2.0;
        let is_far = |i: usize| tilt_std > 0.0 && ((grid.centre(i) - middle).norm() as f32) > limits.near;
        let noise = self.noise(vec![limits.step; count], grid, tilt_std, limits);
        self.strikes.judge(&mut self.cover, &self.heights, own, &noise, is_far, limits);
        let blocked = indices_where(count, |i| max(drops[i], obstacle[i]) > limits.step);
        let strikes = self.cover.apply(&mut steps, before, &blocked, &self.heights, limits.step);
        for (i, step) in steps[..count].iter_mut().enumerate() {
            let steady = (*step < before[i]) & (*step > before[i] * (1.0 - STEADY));
            let rise = if steady { before[i] } else { or(*step, 0.0 * obstacle[i]) };
            *step = if drops[i] > 0.0 { -drops[i] } else { rise };
        }
        (steps, strikes)
    }
}

#[inline(always)]
fn layer(cells: usize, of_cell: impl Fn(usize) -> f32) -> Vec<f32> {
    let mut layer = vec![0.0; cells];
    for (index, value) in layer[..cells].iter_mut().enumerate() {
        *value = of_cell(index);
    }
    layer
}
