//! Mirror images in wet or polished ground, which seem to lie under it.
//!
//! Such ground returns some beams and mirrors others. So the ray to an image went through a place where other
//! beams of the sweep met the ground, or beneath ground that has been measured. Over a real pit, it does neither.
//! Rays also go through grass into a ditch, so an image must be faint, or lie under the thing that it mirrors.

use nalgebra::Point3;
use stepnav_core::simd::{max, min, or};

use super::clearing::SLOTS;
use super::{Rays, SECTORS};
use crate::cells::Cells;
use crate::fast::{indices_where, layer};
use crate::input::cloud::Cloud;
use crate::input::intensity::BRIGHT;
use crate::input::stance::Stance;
use crate::scales::Scales;

/// Neighbouring beams of one ring differ in their rise over run by no more than this.
const SAME_RING: f32 = 0.003;

/// Ground that the map does not yet have may leave the robot's plane by this slope.
const UNEVEN: f32 = 0.03;

impl Rays {
    #[inline(always)]
    pub(super) fn discard_mirror_images(
        &mut self,
        cloud: &mut Cloud,
        sweep: usize,
        cells: &Cells,
        stance: &Stance,
        scales: &Scales,
    ) {
        let (points, least_depth) =
            (cloud.sweeps[sweep].points.clone(), max(3.0 * scales.range_noise, scales.clearance / 2.0));
        let count = points.len();
        let (x, y, z) = (
            &cloud.x[points.start..][..count],
            &cloud.y[points.start..][..count],
            &cloud.z[points.start..][..count],
        );
        let planes = &layer(count, |i| stance.height(x[i], y[i]))[..count];
        let deep = indices_where(count, |i| z[i] < planes[i] - least_depth);
        if deep.is_empty() {
            return;
        }

        // For each ring and sector, the greatest climb of the rays that met the ground within the ring.
        let (mut horizon, mut has_standing) =
            (vec![[f32::MIN; SECTORS]; self.rings], vec![false; cells.grid.cells()]);
        let table = horizon.as_flattened_mut();
        for (i, &cell) in cloud.cell[points.clone()].iter().enumerate() {
            let Some(&known) = cells.estimate.get(cell as usize) else { continue };
            let above = z[i] - or(known, planes[i]);
            has_standing[cell as usize] |= z[i] > planes[i] + least_depth;
            if above.abs() < least_depth + if known.is_nan() { UNEVEN * self.ranges[i] } else { 0.0 }
                && let Some(highest) = table.get_mut((self.entries[i] as usize).wrapping_add(2 * SECTORS))
            {
                *highest = max(*highest, self.climbs[i]);
            }
        }
        for ring in 1..horizon.len() {
            let inner = horizon[ring - 1];
            horizon[ring].iter_mut().zip(inner).for_each(|(outer, inner)| *outer = max(*outer, inner));
        }

        let faint = BRIGHT * cloud.sweeps[sweep].usual_intensity;
        for i in deep {
            let underground = max(2.0 * self.ring_width, least_depth / self.climbs[i].abs());
            let ring = (((self.ranges[i] - underground) / self.ring_width) as usize).min(horizon.len() - 1);
            let sector = self.slots[i] as usize / (SLOTS / SECTORS);
            // The sectors on both sides must agree, or the ray may have gone by the side of the ground.
            let [left, own, right] =
                [SECTORS - 1, 0, 1].map(|aside| horizon[ring][(sector + aside) % SECTORS]);
            let (point, went_through) =
                (points.start + i, self.climbs[i] < min(own, min(left, right)) + SAME_RING);
            let cell = cloud.cell[point] as usize;
            let has_original =
                || cell >= has_standing.len() || cells.around(cell, 1).any(|other| has_standing[other]);
            if went_through && cloud.intensity[point] < faint
                || (went_through || self.is_buried(cloud, point, cells, least_depth)) && has_original()
            {
                (self.ranges[i], self.entries[i]) = (0.0, u32::MAX);
                cloud.discard(point);
            }
        }
    }

    /// Whether the end of a ray passed under measured ground.
    #[inline(always)]
    fn is_buried(&self, cloud: &Cloud, point: usize, cells: &Cells, least_depth: f32) -> bool {
        let end = Point3::new(cloud.x[point], cloud.y[point], cloud.z[point]);
        let back = (self.origin - end) * (self.ring_width / cloud.range[point]);
        [2.0, 3.0, 5.0].map(|cells| end + back * cells).iter().any(|place| {
            cells.index_at(place.x, place.y).is_some_and(|index| place.z < cells.ground[index] - least_depth)
        })
    }
}
