//! Range normalisation: intensities as shares of the ground's at the same range, since each sensor has its own
//! scale. It needs the ground to be segmented, so the steps before that go by plain means.

use crate::input::intensity::MeanIntensity;
use crate::segmentation::returns::{CellReturns, Returns};

/// Intensity is compared within rings of this width (m), since it falls with range.
const RING: f32 = 2.0;
const RINGS: usize = 16;

/// The ground's usual intensity in each ring.
pub struct Brightness([f32; RINGS]);

impl Brightness {
    pub fn of_ground(returns: &Returns) -> Self {
        let mut rings = [MeanIntensity::default(); RINGS];
        for (_, hits) in &returns.occupied {
            rings[ring_of(hits)].add(hits.ground.intensity.mean());
        }
        Self(rings.map(MeanIntensity::mean))
    }

    /// Not finite if those returns, or the ground at their range, have no intensity.
    pub fn share(&self, intensity: MeanIntensity, hits: &CellReturns) -> f32 {
        intensity.mean() / self.0[ring_of(hits)]
    }
}

fn ring_of(hits: &CellReturns) -> usize {
    ((hits.range / RING) as usize).min(RINGS - 1)
}
