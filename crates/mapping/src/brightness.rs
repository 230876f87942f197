//! Intensities as shares of the ground's at the same range, since each sensor has its own scale.

use crate::tally::{Tallies, Tally};

/// Dust and mirrored beams return less than this share of what the ground does.
pub const BRIGHT: f32 = 1.0 / 3.0;

/// Intensity is compared within rings of this width (m), since it falls with range.
const RING: f32 = 2.0;
const RINGS: usize = 16;

/// The returns that have an intensity.
#[derive(Clone, Copy, Default)]
pub struct Glow {
    sum: f32,
    count: f32,
}

impl Glow {
    #[inline(always)]
    pub fn add(&mut self, intensity: f32) {
        if intensity.is_finite() {
            self.sum += intensity.clamp(0.0, 1e6);
            self.count += 1.0;
        }
    }

    pub fn mean(self) -> f32 {
        self.sum / self.count
    }
}

/// The ground's usual intensity in each ring.
pub struct Brightness([f32; RINGS]);

impl Brightness {
    pub fn of_ground(tallies: &Tallies) -> Self {
        let mut rings = [Glow::default(); RINGS];
        for (_, tally) in &tallies.occupied {
            rings[ring_of(tally)].add(tally.ground.glow.mean());
        }
        Self(rings.map(Glow::mean))
    }

    /// Not finite if those returns, or the ground at their range, have no intensity.
    pub fn share(&self, glow: Glow, tally: &Tally) -> f32 {
        glow.mean() / self.0[ring_of(tally)]
    }
}

fn ring_of(tally: &Tally) -> usize {
    ((tally.range / RING) as usize).min(RINGS - 1)
}
