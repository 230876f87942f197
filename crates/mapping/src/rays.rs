//! The free space that one scan has shown, without walking any ray.
//!
//! Seen from above, rays that share a bearing share their cells. So a table by sector and range
//! holds the lowest ray that passed, and a sort by bearing finds the rays near any one point.

use std::f32::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::Point3;
use stepnav_core::Grid;
use stepnav_core::simd::{max, min};

use crate::cloud::{Cloud, Sweep, whole};
use crate::limits::Limits;
use crate::lowest::Lowest;

/// Each is wider than the columns of a thinned depth camera, so that none is empty by chance.
const SECTORS: usize = 192;

/// Slots of the sort by bearing.
const SLOTS: usize = 8 * SECTORS;

/// Roll and pitch may be this wrong, so a ray may have passed higher than it seems (rad).
const AIM: f32 = 0.005;

#[derive(Clone, Copy, Default)]
struct Ray {
    /// From 0 to 2π.
    bearing: f32,
    /// Level distance to the return; 0 for a ray that shows nothing.
    range: f32,
    /// Rise over run.
    climb: f32,
}

#[derive(Default)]
pub struct Rays {
    origin: Point3<f32>,
    ring_width: f32,
    bearings: Vec<f32>,
    ranges: Vec<f32>,
    climbs: Vec<f32>,
    sorted: Vec<Ray>,
    /// Where each slot's rays end in `sorted`.
    ends: Vec<u32>,
    /// For each ring and sector, the least climb of the rays that went beyond the ring.
    lowest: Vec<[f32; SECTORS]>,
    /// The same, where the sectors on both sides agree. One stray return cannot lower this.
    agreed: Vec<[f32; SECTORS]>,
}

/// `atan2(y, x)` to 1e-5 rad, in a form that vectorises.
#[inline(always)]
pub fn angle(y: f32, x: f32) -> f32 {
    let (long, short) = (max(x.abs(), y.abs()), min(x.abs(), y.abs()));
    let ratio = short / max(1e-12, long);
    let square = ratio * ratio;
    // Abramowitz and Stegun, 4.4.47.
    let angle = ratio
        * (0.999_866
            + square * (-0.330_299_5 + square * (0.180_141 + square * (-0.085_133 + square * 0.020_835_1))));
    let angle = if y.abs() > x.abs() { FRAC_PI_2 - angle } else { angle };
    (if x < 0.0 { PI - angle } else { angle }).copysign(y)
}

#[inline(always)]
fn slot_of(bearing: f32, slots: usize) -> usize {
    (whole(bearing * (slots as f32 / TAU)) as usize).min(slots - 1)
}

impl Rays {
    #[inline(always)]
    pub fn trace(&mut self, cloud: &Cloud, sweep: &Sweep, lowest: &Lowest, grid: Grid) {
        let (origin, count) = (sweep.origin(), sweep.points.len());
        (self.origin, self.ring_width) = (origin, grid.cell as f32);
        let [x, y, z] = [&cloud.x, &cloud.y, &cloud.z].map(|axis| &axis[sweep.points.start..][..count]);
        let [bearings, ranges, climbs] =
            [&mut self.bearings, &mut self.ranges, &mut self.climbs].map(|values| {
                values.resize(count, 0.0);
                &mut values[..count]
            });
        for i in 0..count {
            let (east, north) = (x[i] - origin.x, y[i] - origin.y);
            ranges[i] = max(0.0, (east * east + north * north).sqrt());
            bearings[i] = max(0.0, angle(north, east) + PI);
            climbs[i] = (z[i] - origin.z) / ranges[i];
        }
        // A reflection seems to come from under the ground, and its ray would show the ground to be air.
        for ((range, &cell), &z) in ranges.iter_mut().zip(&cloud.cell[sweep.points.clone()]).zip(z) {
            if lowest.height.get(cell as usize).is_some_and(|&low| z <= low)
                && !lowest.is_supported(cell as usize)
            {
                *range = 0.0;
            }
        }
        self.tabulate(grid);
    }

    #[inline(always)]
    fn tabulate(&mut self, grid: Grid) {
        let farthest = self.ranges.iter().fold(0, |farthest, range| range.to_bits().max(farthest));
        let reach = f32::from_bits(farthest).min(grid.size().norm() as f32 / 2.0);
        let (rings, per_metre) = ((reach / self.ring_width) as usize + 2, 1.0 / self.ring_width);
        self.lowest.clear();
        self.lowest.resize(rings, [f32::INFINITY; SECTORS]);
        self.ends.clear();
        self.ends.resize(SLOTS + 1, 0);
        for ((&bearing, &range), &climb) in self.bearings.iter().zip(&self.ranges).zip(&self.climbs) {
            let (slot, ring) =
                (slot_of(bearing, SLOTS), whole(min(rings as f32, range * per_metre)) as usize);
            self.ends[slot + 1] += 1;
            if ring >= 2 {
                let lowest = &mut self.lowest[(ring - 2).min(rings - 1)][slot / (SLOTS / SECTORS)];
                *lowest = min(*lowest, climb);
            }
        }
        for ring in (1..rings).rev() {
            let outer = self.lowest[ring];
            self.lowest[ring - 1]
                .iter_mut()
                .zip(outer)
                .for_each(|(inner, outer)| *inner = min(*inner, outer));
        }
        self.agreed.clone_from(&self.lowest);
        for (agreed, lowest) in self.agreed.iter_mut().zip(&self.lowest) {
            for sector in 1..SECTORS - 1 {
                agreed[sector] = max(lowest[sector], max(lowest[sector - 1], lowest[sector + 1]));
            }
            agreed[0] = max(lowest[0], max(lowest[1], lowest[SECTORS - 1]));
            agreed[SECTORS - 1] = max(lowest[SECTORS - 1], max(lowest[0], lowest[SECTORS - 2]));
        }

        (1..=SLOTS).for_each(|slot| self.ends[slot] += self.ends[slot - 1]);
        self.sorted.resize(self.ranges.len(), Ray::default());
        for ((&bearing, &range), &climb) in self.bearings.iter().zip(&self.ranges).zip(&self.climbs) {
            let end = &mut self.ends[slot_of(bearing, SLOTS)];
            self.sorted[*end as usize] = Ray { bearing, range, climb };
            *end += 1;
        }
    }

    /// Lowers each cell's bound to the lowest ray that passed over it.
    #[inline(always)]
    pub fn lower(&self, bounds: &mut [f32], grid: Grid) {
        let (cell, rings) = (self.ring_width, self.agreed.len());
        let span = |centre: f32, count: usize| {
            let [from, to] =
                [-1.0, 1.0].map(|side| ((centre / cell + side * rings as f32) as usize).min(count));
            from..to
        };
        let (columns, table) = (span(self.origin.x, grid.columns), self.agreed.as_flattened());
        let (mut ranges, mut places) = (vec![0.0; columns.len()], vec![0; columns.len()]);
        for row in span(self.origin.y, grid.rows) {
            let north = (row as f32 + 0.5) * cell - self.origin.y;
            for (column, (range, place)) in (columns.start as i32..).zip(ranges.iter_mut().zip(&mut places)) {
                let east = (column as f32 + 0.5) * cell - self.origin.x;
                *range = (east * east + north * north).sqrt();
                let sector =
                    whole((angle(north, east) + PI) * (SECTORS as f32 / TAU)).min(SECTORS as u32 - 1);
                *place = whole(*range / cell).wrapping_mul(SECTORS as u32).wrapping_add(sector);
            }
            let bounds = &mut bounds[row * grid.columns..][columns.clone()];
            for (bound, (range, &place)) in bounds.iter_mut().zip(ranges.iter().zip(&places)) {
                let climb = table.get(place as usize).unwrap_or(&f32::INFINITY);
                *bound = min(*bound, self.origin.z + (climb + AIM) * range);
            }
        }
    }

    /// Whether rays went through a place, between two heights, so close on both sides that the
    /// thinnest obstacle would have stopped one.
    pub fn saw_through(&self, [x, y]: [f32; 2], [bottom, top]: [f32; 2], limits: &Limits) -> bool {
        let (east, north) = (x - self.origin.x, y - self.origin.y);
        let (range, bearing) = ((east * east + north * north).sqrt(), angle(north, east) + PI);
        let [least, most] = [bottom, top].map(|height| (height - self.origin.z) / range);
        let ring = ((range / self.ring_width) as usize).saturating_sub(2);
        let hidden = self.lowest.get(ring).is_none_or(|lowest| lowest[slot_of(bearing, SECTORS)] > most);
        let widest = limits.thinnest_obstacle / range;
        let (beyond, middle) = (range + 3.0 * limits.range_noise, slot_of(bearing, SLOTS));
        if hidden || widest > 1.0 {
            return false;
        }

        let (mut left, mut right) = (f32::INFINITY, f32::INFINITY);
        for away in 0..=(widest * (SLOTS as f32 / TAU)) as usize + 1 {
            for slot in [middle + away, middle + SLOTS - away].into_iter().take(away.min(1) + 1) {
                for ray in self.rays_in(slot % SLOTS) {
                    if (ray.range > beyond) & (ray.climb >= least) & (ray.climb <= most) {
                        let aside = ray.bearing - bearing;
                        let aside = if aside.abs() > PI { aside - TAU.copysign(aside) } else { aside };
                        if aside >= 0.0 { left = min(left, aside) } else { right = min(right, -aside) }
                    }
                }
            }
            if left + right <= widest {
                return true;
            }
        }
        false
    }

    fn rays_in(&self, slot: usize) -> &[Ray] {
        let start = slot.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.sorted[start as usize..self.ends[slot] as usize]
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_fast_angle_agrees_with_atan2_all_round() {
        for step in -3141..=3141 {
            let (y, x) = (step as f32 / 1000.0).sin_cos();
            assert!((super::angle(3.0 * y, 3.0 * x) - y.atan2(x)).abs() < 2e-5);
        }
    }
}
