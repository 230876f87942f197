//! Rays, eight at a time.

use wide::f32x8;

pub(crate) const LANES: usize = 8;

/// Reflectivity: the mean strength of a return.
pub(crate) const DRY: f32 = 0.4;
pub(crate) const WET: f32 = 0.05;
pub(crate) const NO_RETURN: f32 = 0.0;

/// Neighbouring rays, and the nearest thing that each has met so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packet {
    /// x, y and z, in metres from the world's anchor.
    pub origin: [f32x8; 3],
    /// Of unit length.
    pub direction: [f32x8; 3],
    pub range: f32x8,
    pub reflectivity: f32x8,
}

impl Packet {
    /// Rays that have met nothing within `range`.
    pub fn new(origin: [f32x8; 3], direction: [f32x8; 3], range: f32) -> Self {
        Self { origin, direction, range: f32x8::splat(range), reflectivity: f32x8::splat(NO_RETURN) }
    }

    /// The same rays after a rigid motion, given as the rows of [rotation | translation].
    #[inline]
    pub fn moved(&self, [a, b, c]: &[[f32x8; 4]; 3]) -> Self {
        let dot = |row: &[f32x8; 4], [x, y, z]: [f32x8; 3]| row[0] * x + row[1] * y + row[2] * z;
        let origin = [dot(a, self.origin) + a[3], dot(b, self.origin) + b[3], dot(c, self.origin) + c[3]];
        Self {
            origin,
            direction: [dot(a, self.direction), dot(b, self.direction), dot(c, self.direction)],
            ..*self
        }
    }

    /// Takes the hits for which `valid` is set, where they are the nearest yet.
    #[inline]
    pub fn record(&mut self, valid: f32x8, range: f32x8, reflectivity: f32) {
        let nearer = valid & range.simd_lt(self.range);
        self.range = nearer.select(range, self.range);
        self.reflectivity = nearer.select(f32x8::splat(reflectivity), self.reflectivity);
    }
}

/// The reciprocal, kept finite for rays that run along an axis.
#[inline]
pub(super) fn pace(direction: f32x8) -> f32x8 {
    (1.0 / direction.abs().fast_max(f32x8::splat(1e-20))).copysign(direction)
}

/// The ranges at which rays enter and leave the space between two parallel planes.
#[inline]
pub(super) fn slab(origin: f32x8, pace: f32x8, low: f32, high: f32) -> (f32x8, f32x8) {
    let (a, b) = ((low - origin) * pace, (high - origin) * pace);
    (a.fast_min(b), a.fast_max(b))
}
