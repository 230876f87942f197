//! A Kalman filter on the height of each cell.

use nalgebra::Point3;

use crate::cells::{Cell, Cells};
use crate::drift::Drift;
use crate::ground::Footing;
use crate::limits::Limits;
use crate::tally::{GroundReturns, Tallies};

/// The least weight of a new measurement, so that the map follows a world that changes.
const LEAST_GAIN: f32 = 0.1;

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
    pub fn fuse(&self, cells: &mut Cells, tallies: &Tallies, footings: &[Footing]) {
        let (columns, size) = (cells.grid.columns as u32, self.limits.cell);
        let range_of = |index: usize| {
            let (column, row) =
                ((index as u32 % columns) as f32 + 0.5, (index as u32 / columns) as f32 + 0.5);
            ((column * size - self.sensor.x).powi(2) + (row * size - self.sensor.y).powi(2)).sqrt()
        };
        let ring_of = |range: f32| ((range / RING) as usize).min(RINGS - 1);
        let mut rings = [(0.0, 0.0); RINGS];
        for (index, tally) in tallies.occupied.iter().filter(|(_, tally)| tally.ground.lit > 0.0) {
            let (sum, count) = &mut rings[ring_of(range_of(*index))];
            (*sum, *count) = (*sum + tally.ground.intensities / tally.ground.lit, *count + 1.0);
        }

        for (index, tally) in &tallies.occupied {
            let (cell, range) = (&mut cells.all[*index], range_of(*index));
            if footings[*index].replaces {
                cell.ground = f32::NAN;
            }
            // At the foot of an obstacle, the lowest returns are from the obstacle too.
            if tally.ground.count > 0.0 && tally.raised.count == 0.0 {
                self.measure(cell, tally.level, &tally.ground, range);
                let (sum, count) = rings[ring_of(range)];
                let intensity = tally.ground.intensities / tally.ground.lit / (sum / count);
                if intensity.is_finite() {
                    let blended = cell.intensity + INTENSITY_GAIN * (intensity - cell.intensity);
                    cell.intensity = if blended.is_nan() { intensity } else { blended };
                }
            }
        }
    }

    fn measure(&self, cell: &mut Cell, level: f32, returns: &GroundReturns, range: f32) {
        let mean = returns.heights / returns.count;
        let (height, slope) = (level + mean, cell.slope.max(0.0));
        // Noise along the ray shows in the height as far as the ray is steep to the ground.
        let depth = self.sensor.z - height;
        let steepness = depth * depth / (depth * depth + range * range + 1e-6) + slope * slope;
        let scatter = (returns.squares / returns.count - mean * mean).max(0.0);
        let of_one = scatter.max(self.limits.range_noise.powi(2) * steepness.clamp(0.05, 1.0));
        // One ring crosses a cell along one line, so more returns do not tell where its middle is.
        let shared = self.drift.tilt * range * range + (slope * self.limits.cell).powi(2) / 12.0;
        let noise = of_one / returns.count + shared;

        if cell.ground.is_nan() {
            (cell.ground, cell.variance) = (height, noise);
        } else {
            let (prior, surprise) = (cell.variance + cell.drift, height - cell.ground);
            // A surprise beyond 2σ shows that the prior was too sure.
            let prior = prior.max(surprise * surprise / 4.0 - noise);
            let gain = (prior / (prior + noise)).max(LEAST_GAIN);
            cell.ground += gain * surprise;
            cell.variance = (1.0 - gain).powi(2) * prior + gain * gain * noise;
        }
        (cell.drift, cell.seen_at) = (0.0, self.now);
        (cell.bound, cell.drop, cell.assumed) = (f32::INFINITY, 0.0, f32::NAN);
    }
}
