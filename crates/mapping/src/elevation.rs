//! A Kalman filter on the height of each cell.

use nalgebra::Point3;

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

/// Intensity is compared within rings of this width (m), since it falls with range.
const RING: f32 = 2.0;
const RINGS: usize = 16;

pub struct Update<'a> {
    pub sensor: Point3<f32>,
    pub drift: Drift,
    pub now: f32,
    pub limits: &'a Limits,
}

impl Update<'_> {
    pub fn fuse(&self, cells: &mut Cells, tallies: &Tallies, footings: &[Footing], lowest: &Lowest) {
        let range_of = |tally: &Tally| {
            let [east, north] =
                [0, 1].map(|axis| tally.corner[axis] + self.limits.cell / 2.0 - self.sensor[axis]);
            (east * east + north * north).sqrt()
        };
        let ring_of = |range: f32| ((range / RING) as usize).min(RINGS - 1);
        let mut rings = [(0.0, 0.0); RINGS];
        for (_, tally) in tallies.occupied.iter().filter(|(_, tally)| tally.ground.lit > 0.0) {
            let (sum, count) = &mut rings[ring_of(range_of(tally))];
            (*sum, *count) = (*sum + tally.ground.intensities / tally.ground.lit, *count + 1.0);
        }

        for (index, tally) in &tallies.occupied {
            let (index, range) = (*index, range_of(tally));
            if footings[index].replaces {
                cells.ground[index] = f32::NAN;
            }
            // One return that no neighbour bears out may be dust or a reflection.
            let enough = tally.ground.count > if lowest.is_supported(index) { 0.0 } else { 1.0 };
            // At the foot of an obstacle, the lowest returns are from the obstacle too.
            if enough && tally.raised.count == 0.0 {
                self.measure(cells, index, tally, range);
                let (sum, count) = rings[ring_of(range)];
                let intensity = tally.ground.intensities / tally.ground.lit / (sum / count);
                if intensity.is_finite() {
                    let blended =
                        cells.intensity[index] + INTENSITY_GAIN * (intensity - cells.intensity[index]);
                    cells.intensity[index] = if blended.is_nan() { intensity } else { blended };
                }
            }
        }
    }

    #[inline]
    fn measure(&self, cells: &mut Cells, index: usize, tally: &Tally, range: f32) {
        let Tally { level, ground: returns, .. } = tally;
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
