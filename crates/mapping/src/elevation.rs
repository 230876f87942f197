//! A Kalman filter on the height of each cell.

use nalgebra::Point3;

use crate::brightness::Brightness;
use crate::cells::Cells;
use crate::drift::Drift;
use crate::ground::Footing;
use crate::limits::Limits;
use crate::lowest::Lowest;
use crate::tally::{Tallies, Tally};

/// The least weight of a new measurement, so that the map follows a world that changes.
const LEAST_GAIN: f32 = 0.1;

/// A return that is alone in its cell has this many times the usual variance: it is often there only
/// because noise carried it from the next cell.
pub const LONE_RETURN: f32 = 4.0;

/// The weight of a new intensity.
const INTENSITY_GAIN: f32 = 0.3;

pub struct Update<'a> {
    pub sensor: Point3<f32>,
    pub brightness: &'a Brightness,
    pub drift: Drift,
    pub now: f32,
    pub limits: &'a Limits,
}

impl Update<'_> {
    #[inline(always)]
    pub fn fuse(&self, cells: &mut Cells, tallies: &Tallies, footings: &[Footing], lowest: &Lowest) {
        for &(index, ref tally) in &tallies.occupied {
            if footings[index].replaces {
                cells.ground[index] = f32::NAN;
            }
            // One return that no neighbour bears out may be dust or a reflection.
            let enough = tally.ground.count > if lowest.is_supported(index) { 0.0 } else { 1.0 };
            // At the foot of an obstacle, the lowest returns are from the obstacle too.
            if enough && tally.raised.count == 0.0 {
                self.measure(cells, index, tally);
                let intensity = self.brightness.share(tally.ground.glow, tally);
                if intensity.is_finite() {
                    let blended =
                        cells.intensity[index] + INTENSITY_GAIN * (intensity - cells.intensity[index]);
                    cells.intensity[index] = if blended.is_nan() { intensity } else { blended };
                }
            }
        }
    }

    #[inline]
    fn measure(&self, cells: &mut Cells, index: usize, tally: &Tally) {
        let Tally { level, range, ground: returns, .. } = tally;
        let mean = returns.heights / returns.count;
        let (height, slope) = (level + mean, cells.slope[index].max(0.0));
        // Noise along the ray shows in the height as far as the ray is steep to the ground.
        let depth = self.sensor.z - height;
        let steepness = depth * depth / (depth * depth + range * range + 1e-6) + slope * slope;
        let scatter = (returns.squares / returns.count - mean * mean).max(0.0);
        let of_one = scatter.max(self.limits.range_noise.powi(2) * steepness.clamp(0.05, 1.0));
        // One ring crosses a cell along one line, so more returns do not tell where its middle is.
        let shared = self.drift.tilt * range * range + (slope * self.limits.cell).powi(2) / 12.0;
        let noise = of_one * if returns.count > 1.0 { 1.0 / returns.count } else { LONE_RETURN } + shared;

        if cells.ground[index].is_nan() {
            (cells.ground[index], cells.variance[index]) = (height, noise);
        } else {
            let (prior, surprise) =
                (cells.variance[index] + cells.drift[index], height - cells.ground[index]);
            // A surprise beyond 2σ shows that the prior was too sure.
            let prior = prior.max(surprise * surprise / 4.0 - noise);
            let gain = (prior / (prior + noise)).max(LEAST_GAIN);
            cells.ground[index] += gain * surprise;
            cells.variance[index] = (1.0 - gain).powi(2) * prior + gain * gain * noise;
        }
        (cells.drift[index], cells.seen_at[index]) = (0.0, self.now);
        (cells.bound[index], cells.dip[index], cells.assumed[index]) =
            (f32::INFINITY, f32::INFINITY, f32::NAN);
    }
}
