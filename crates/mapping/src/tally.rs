//! Sorts each cell's returns into those from the ground and those from what stands on it.

use nalgebra::Point3;

use stepnav_core::simd::{max, min};

use crate::brightness::Glow;
use crate::cloud::Cloud;
use crate::fast::indices_where;
use crate::ground::Footing;
use crate::limits::Limits;
use crate::lowest::Lowest;

/// The returns of one cell in one batch of scans.
#[derive(Clone, Copy)]
pub struct Tally {
    /// The corner of the cell.
    pub corner: [f32; 2],
    /// From the sensor, on the level.
    pub range: f32,
    /// Heights count from here.
    pub level: f32,
    /// Returns this near the level are ground. Negative where the level is only a guess.
    band: f32,
    /// Returns between these heights are in the robot's way.
    body: [f32; 2],
    pub ground: GroundReturns,
    pub raised: RaisedReturns,
}

#[derive(Clone, Copy, Default)]
pub struct GroundReturns {
    pub count: f32,
    pub heights: f32,
    pub squares: f32,
    pub glow: Glow,
}

#[derive(Clone, Copy)]
pub struct RaisedReturns {
    pub count: f32,
    /// The sums of x and y.
    pub places: [f32; 2],
    pub bottom: f32,
    pub top: f32,
    pub glow: Glow,
}

#[derive(Default)]
pub struct Tallies {
    /// For each cell, its place in `occupied`.
    places: Vec<u32>,
    /// The cells that have returns, in order.
    pub occupied: Vec<(usize, Tally)>,
}

impl Tallies {
    pub fn get(&self, index: usize) -> Option<&Tally> {
        self.occupied.get(*self.places.get(index)? as usize).map(|(_, tally)| tally)
    }

    #[inline(always)]
    pub fn prepare(
        &mut self,
        columns: u32,
        sensor: Point3<f32>,
        footings: &[Footing],
        lowest: &Lowest,
        bounds: &[f32],
        limits: &Limits,
    ) {
        self.occupied.clear();
        self.places.clear();
        self.places.resize(footings.len(), u32::MAX);
        for index in indices_where(footings.len(), |index| lowest.height[index].is_finite()) {
            let (footing, column) = (&footings[index], &lowest.columns[index]);
            let guessed = footing.gap > 2.0 * limits.cell;
            let level = if guessed { footing.level.min(bounds[index]) } else { footing.level };
            // A level face that the ground could have climbed to, out of sight, is not known to be in the way.
            let climb = if column.upright || footing.overhung { 0.0 } else { limits.slope * footing.gap };
            let raised = RaisedReturns {
                count: 0.0,
                places: [0.0; 2],
                bottom: f32::MAX,
                top: f32::MIN,
                glow: Glow::default(),
            };
            let (band, body) =
                (if guessed { -1.0 } else { column.band }, [column.band + climb, limits.height]);
            let corner =
                [index as u32 % columns, index as u32 / columns].map(|cells| cells as f32 * limits.cell);
            let [east, north] = [0, 1].map(|axis| corner[axis] + limits.cell / 2.0 - sensor[axis]);
            let range = (east * east + north * north).sqrt();
            self.places[index] = self.occupied.len() as u32;
            self.occupied.push((
                index,
                Tally { corner, range, level, band, body, ground: GroundReturns::default(), raised },
            ));
        }
    }

    #[inline(always)]
    pub fn count(&mut self, cloud: &Cloud) {
        for (point, (&cell, &intensity)) in cloud.cell.iter().zip(&cloud.intensity).enumerate() {
            let Some(&place) = self.places.get(cell as usize) else { continue };
            let Tally { level, band, body, ground, raised, .. } = &mut self.occupied[place as usize].1;
            let height = cloud.z[point] - *level;
            if height.abs() <= *band {
                ground.count += 1.0;
                ground.heights += height;
                ground.squares += height * height;
                ground.glow.add(intensity);
            } else if height > body[0] && height < body[1] {
                raised.count += 1.0;
                raised.glow.add(intensity);
                raised.places = [raised.places[0] + cloud.x[point], raised.places[1] + cloud.y[point]];
                (raised.bottom, raised.top) = (min(raised.bottom, height), max(raised.top, height));
            }
        }
    }
}
