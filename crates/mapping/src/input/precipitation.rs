//! Removes returns from rain, snow and dust: a radius outlier filter on faint returns above the ground.
//!
//! Drops fall at random, so the number near any one of them has a Poisson distribution, whose mean the
//! sweep itself shows. A faint return is kept if it has more neighbours than drops could give it. In clear
//! air every return is kept, so a dark wire is lost only among drops that are as dense as its returns.

use std::f32::consts::PI;

use stepnav_core::simd::or;

use crate::cells::Cells;
use crate::fast::indices_where;
use crate::input::cloud::{Cloud, NOWHERE};
use crate::input::intensity::MeanIntensity;
use crate::input::stance::Stance;
use crate::scales::Scales;

/// A drop fills little of a beam, and returns less than this share of the sweep's mean intensity.
const FAINT: f32 = 0.5;

/// Neighbours are counted in a cube of three voxels of this side (m), up to so many.
const VOXEL: f32 = 0.1;
const CROWD: u32 = 16;

/// The voxels are hashed into a table of this many bits.
const TABLE_BITS: u32 = 18;

/// The density of drops is measured in shells of this thickness about the sensor (m).
const SHELL: f32 = 0.5;
const SHELLS: usize = 32;

/// The air is clear unless most of the sectors in view, of so many, have a faint return with no neighbour
/// that is well above the ground and within `NEAR` (m).
const SECTORS: usize = 8;
const NEAR: f32 = 4.0;

/// A return within this many clearances of the expected ground may be from the ground.
const LOW: f32 = 3.0;

/// The number of drops that may get through in one shell of one sweep.
const LET_THROUGH: f32 = 0.02;

#[derive(Default)]
pub struct PrecipitationFilter {
    /// Of faint returns, by hashed voxel. All are 0 between sweeps.
    counts: Vec<u8>,
}

impl PrecipitationFilter {
    #[inline(always)]
    pub fn apply(&mut self, cloud: &mut Cloud, cells: &Cells, stance: &Stance, scales: &Scales) {
        for sweep in 0..cloud.sweeps.len() {
            let points = faint_and_airborne(cloud, sweep, cells, stance, scales);
            let neighbours = self.count_neighbours(cloud, &points);
            let shell = |point: usize| ((cloud.range[point] / SHELL) as usize).min(SHELLS - 1);
            let (mut sparse, mut has_lone) = ([0.0; SHELLS], [false; SECTORS]);
            for (&point, &neighbours) in points.iter().zip(&neighbours) {
                let is_in_open_air = || {
                    cloud.range[point] < NEAR
                        && height_of(cloud, point, cells, stance) > LOW * scales.clearance
                };
                has_lone[sector_of(cloud.azimuth[point])] |= neighbours == 0 && is_in_open_air();
                sparse[shell(point)] += f32::from(neighbours < CROWD);
            }
            let mut in_view = [false; SECTORS];
            let sample =
                cloud.sweeps[sweep].points.clone().step_by(17).filter(|&point| !cloud.range[point].is_nan());
            sample.for_each(|point| in_view[sector_of(cloud.azimuth[point])] = true);
            let [lone, viewed] =
                [has_lone, in_view].map(|sectors| sectors.into_iter().filter(|&has| has).count());
            if 2 * lone > viewed {
                let needed: [u32; SHELLS] = std::array::from_fn(|shell| {
                    neighbours_needed(sparse[shell], (shell as f32 + 0.5) * SHELL)
                });
                let is_drop = |&(&point, &neighbours): &(&usize, &u32)| neighbours < needed[shell(point)];
                let drops: Vec<_> = points.iter().zip(&neighbours).filter(is_drop).collect();
                drops.into_iter().for_each(|(&point, _)| cloud.discard(point));
            }
        }
    }

    fn count_neighbours(&mut self, cloud: &Cloud, points: &[usize]) -> Vec<u32> {
        let voxel =
            |&point: &usize| [&cloud.x, &cloud.y, &cloud.z].map(|axis| (axis[point] / VOXEL).floor() as i32);
        let voxels: Vec<_> = points.iter().map(voxel).collect();
        self.counts.resize(1 << TABLE_BITS, 0);
        voxels.iter().for_each(|&at| self.counts[slot(at)] = self.counts[slot(at)].saturating_add(1));
        let neighbours = |&[x, y, z]: &[i32; 3]| {
            let count = |offset: i32| {
                u32::from(self.counts[slot([x + offset % 3 - 1, y + offset / 3 % 3 - 1, z + offset / 9 - 1])])
            };
            if count(13) > CROWD { CROWD } else { (0..27).map(count).sum::<u32>() - 1 }
        };
        let neighbours = voxels.iter().map(neighbours).collect();
        voxels.iter().for_each(|&at| self.counts[slot(at)] = 0);
        neighbours
    }
}

fn sector_of(azimuth: f32) -> usize {
    ((azimuth / PI + 1.0) * SECTORS as f32 / 2.0) as usize % SECTORS
}

/// Voxels that are above each other share a line of the cache.
#[inline(always)]
fn slot([x, y, z]: [i32; 3]) -> usize {
    let column = (x as u32).wrapping_mul(0x9E37_79B1) ^ (y as u32).wrapping_mul(0x85EB_CA77);
    ((column >> (32 - TABLE_BITS)).wrapping_add(z as u32) % (1 << TABLE_BITS)) as usize
}

#[inline(always)]
fn faint_and_airborne(
    cloud: &Cloud,
    sweep: usize,
    cells: &Cells,
    stance: &Stance,
    scales: &Scales,
) -> Vec<usize> {
    let points = cloud.sweeps[sweep].points.clone();
    let (limit, intensities, on_map) = (
        FAINT * cloud.sweeps[sweep].usual_intensity,
        &cloud.intensity[points.clone()],
        &cloud.cell[points.clone()],
    );
    let faint = indices_where(points.len(), |i| (intensities[i] < limit) & (on_map[i] != NOWHERE));
    // Dark ground is as faint as a drop, so low returns are measured against each other.
    let (mut low, is_low) = (MeanIntensity::default(), |height: f32| height < LOW * scales.clearance);
    let sample = points.clone().step_by(7).filter(|&point| cloud.cell[point] != NOWHERE);
    sample
        .filter(|&point| is_low(height_of(cloud, point, cells, stance)))
        .for_each(|point| low.add(cloud.intensity[point]));
    let is_airborne = |&point: &usize| match height_of(cloud, point, cells, stance) {
        height if is_low(height) => {
            height > scales.clearance / 2.0 && cloud.intensity[point] < FAINT * low.mean()
        }
        _ => true,
    };
    faint.into_iter().map(|i| points.start + i).filter(is_airborne).collect()
}

/// Of a point on the map, above the known ground or else the plane on which the robot stands.
#[inline(always)]
fn height_of(cloud: &Cloud, point: usize, cells: &Cells, stance: &Stance) -> f32 {
    cloud.z[point]
        - or(cells.estimate[cloud.cell[point] as usize], stance.height(cloud.x[point], cloud.y[point]))
}

/// The fewest neighbours that hardly any of a shell's `drops` would have.
fn neighbours_needed(drops: f32, range: f32) -> u32 {
    // The narrowest LiDARs see a quarter of the sphere.
    let mean = drops * (3.0 * VOXEL).powi(3) / (PI * range * range * SHELL);
    let (mut exactly, mut at_least) = ((-mean).exp(), 1.0);
    let is_rare = |count: &u32| {
        let is_rare = drops * at_least < LET_THROUGH;
        (at_least, exactly) = (at_least - exactly, exactly * mean / (count + 1) as f32);
        is_rare
    };
    (0..CROWD).find(is_rare).unwrap_or(CROWD)
}

#[cfg(test)]
mod tests {
    use super::neighbours_needed;

    #[test]
    fn denser_drops_call_for_more_neighbours() {
        // 50 drops at 1.25 m have 0.55 neighbours each; 0.12 of them have four or more, and 0.013 five.
        assert_eq!(neighbours_needed(50.0, 1.25), 5);
        assert_eq!([0.0, 1.0, 5000.0].map(|drops| neighbours_needed(drops, 1.25)), [0, 1, 16]);
    }
}
