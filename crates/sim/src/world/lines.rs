//! Where a packet of rays meets one bilinear patch.

use wide::{f32x4, f32x8};

use super::packet::{Packet, pace, slab};
use super::surface::Surface;

/// A packet's rays in the surface's units.
pub(super) struct Lines {
    origin: [f32x8; 3],
    direction: [f32x8; 3],
    pace: [f32x8; 2],
}

impl Lines {
    #[inline]
    pub fn new(packet: &Packet, scale: f32x4) -> Self {
        let [across, _, up, _] = scale.to_array();
        let scaled = |[x, y, z]: [f32x8; 3]| [x * across, y * across, z * up];
        let direction = scaled(packet.direction);
        Self { origin: scaled(packet.origin), direction, pace: [pace(direction[0]), pace(direction[1])] }
    }

    /// Records where each ray first meets a patch.
    #[inline(always)]
    pub fn meet(&self, surface: &Surface, patch: [usize; 2], packet: &mut Packet) {
        let ([x, y, z], [dx, dy, dz]) = (self.origin, self.direction);
        let (west, south) = (patch[0] as i32 as f32, patch[1] as i32 as f32);
        let (along_x, along_y) =
            (slab(x, self.pace[0], west, west + 1.0), slab(y, self.pace[1], south, south + 1.0));
        let enter = along_x.0.fast_max(along_y.0).fast_max(f32x8::ZERO);
        let length = along_x.1.fast_min(along_y.1) - enter;
        let inside = length.simd_ge(f32x8::ZERO) & enter.simd_lt(packet.range);
        if inside.none() {
            return;
        }
        // At s beyond where it enters, a ray is a s² + b s + c above the patch.
        let [base, east, north, twist] = surface.coefficients(patch);
        let (x, y) = (x - west + enter * dx, y - south + enter * dy);
        let (rise_x, rise_y) = (east + twist * y, north + twist * x);
        let a = -twist * dx * dy;
        let b = dz - rise_x * dx - rise_y * dy;
        let c = z - base + enter * dz - east * x - rise_y * y;
        // The least positive root, in the form that holds as a → 0. It is NaN if there is none.
        let root = c.simd_gt(f32x8::ZERO) & (2.0 * c / ((b * b - 4.0 * a * c).sqrt() - b));
        let met = inside & root.simd_ge(f32x8::ZERO) & root.simd_le(length);
        packet.record(met, enter + root, surface.reflectivity(patch));
    }
}
