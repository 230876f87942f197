//! Exact ray casting against a height field.
//!
//! Neighbouring rays cross open air together, as one bundle whose strides double while the pyramid
//! shows the way clear. Near the surface the bundle splits until it is a few patches wide, and a
//! packet of rays solves a quadratic in each patch that it may touch.

use stepnav_core::simd;
use wide::{f32x4, f32x8};

use super::lines::Lines;
use super::packet::{LANES, Packet};
use super::surface::Surface;

/// A wider bundle is split before it meets patches.
const WIDEST: f32 = 3.0;

/// The shortest stride, in patches.
const SHORTEST: f32 = 2.0;

/// The mask of every lane.
const ALL: f32x8 = f32x8::from_array([f32::from_bits(u32::MAX); LANES]);
const LANE_NUMBERS: f32x8 = f32x8::from_array([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);

/// Shortens each ray to where it meets the surface. `up` is −1 if the surface is upside down.
pub(super) fn cast(surface: &Surface, up: f32, packets: &mut [Packet]) {
    let per_metre = (1.0 / surface.cell) as f32;
    let caster = Caster {
        surface,
        scale: f32x4::from([per_metre, per_metre, up, 0.0]),
        size: f32x4::from([surface.patches[0] as f32, surface.patches[1] as f32, 0.0, 0.0]),
        shortest: SHORTEST / per_metre,
    };
    let origin = caster.bounds(packets, ALL, |packet| &packet.origin);
    let bundle = Bundle { origin, direction: caster.bounds(packets, ALL, |packet| &packet.direction) };
    let far = packets.iter().fold(f32x8::ZERO, |far, packet| far.fast_max(packet.range)).fast_reduce_max();
    let clear = caster.cross_air(&bundle, 0.0, 1.0, far);
    if clear < far {
        packets.iter_mut().for_each(|packet| caster.cast_tuned(packet, ALL, origin, clear));
    }
}

/// Works in the surface's own units: x and y in patches, and z in metres away from the rock.
struct Caster<'a> {
    surface: &'a Surface,
    scale: f32x4,
    size: f32x4,
    /// The shortest stride (m).
    shortest: f32,
}

/// The least and the greatest x, y and z.
#[derive(Clone, Copy)]
struct Bounds {
    low: f32x4,
    high: f32x4,
}

/// At range t, all of its rays are within `origin + t × direction`.
struct Bundle {
    origin: Bounds,
    direction: Bounds,
}

/// The patches under a stretch of a bundle, and how low it flies there.
#[derive(Clone, Copy)]
struct Shadow {
    first: [usize; 2],
    last: [usize; 2],
    lowest: f32,
}

impl Bundle {
    /// In patches.
    #[inline]
    fn width(&self, range: f32) -> f32 {
        let [x, y, ..] = (self.direction.high - self.direction.low).to_array();
        range * simd::max(x, y)
    }
}

impl Shadow {
    const NONE: Self = Self { first: [1; 2], last: [0; 2], lowest: f32::INFINITY };

    #[inline]
    fn may_touch(&self, [column, row]: [usize; 2], top: f32) -> bool {
        (self.lowest <= top)
            & (self.first[0] <= column)
            & (column <= self.last[0])
            & (self.first[1] <= row)
            & (row <= self.last[1])
    }
}

impl Caster<'_> {
    fn cast_tuned(&self, packet: &mut Packet, lanes: f32x8, origin: Bounds, range: f32) {
        simd::tuned(
            #[inline(always)]
            || self.cast_lanes(packet, lanes, origin, range),
        );
    }

    /// Casts the lanes of a packet that are set in the mask `lanes`. They are clear up to `range`.
    #[inline(always)]
    fn cast_lanes(&self, packet: &mut Packet, mut lanes: f32x8, origin: Bounds, mut range: f32) {
        let (mut done, mut lines) = (Shadow::NONE, None);
        loop {
            lanes &= packet.range.simd_gt(range);
            if lanes.none() {
                return;
            }
            let direction = self.bounds(std::slice::from_ref(packet), lanes, |packet| &packet.direction);
            let (bundle, far) = (Bundle { origin, direction }, (packet.range & lanes).fast_reduce_max());
            range = self.cross_air(&bundle, range, self.shortest, far);
            if range >= far {
                return;
            }
            if bundle.width(range) > WIDEST {
                let bits = lanes.to_bitmask();
                let later = lanes & LANE_NUMBERS.simd_gt(bits.trailing_zeros().midpoint(bits.ilog2()) as f32);
                self.cast_tuned(packet, later, origin, range);
                lanes ^= later;
                continue;
            }
            let shadow = self.shadow(&bundle, range, self.shortest);
            let lines = lines.get_or_insert_with(|| Lines::new(packet, self.scale));
            for row in shadow.first[1]..shadow.last[1] + 1 {
                for column in shadow.first[0]..shadow.last[0] + 1 {
                    let (patch, top) = ([column, row], self.surface.top([column, row]));
                    if (shadow.lowest <= top) & !done.may_touch(patch, top) {
                        lines.meet(self.surface, patch, packet);
                    }
                }
            }
            (done, range) = (shadow, range + self.shortest);
        }
    }

    /// A range up to which a bundle is still clear, starting with a stride of `stride`.
    #[inline(always)]
    fn cross_air(&self, bundle: &Bundle, mut range: f32, mut stride: f32, far: f32) -> f32 {
        let (height, climb) = (bundle.origin.low.as_array()[2], bundle.direction.low.as_array()[2]);
        while range < far {
            let shadow = self.shadow(bundle, range, stride);
            let top = self.surface.pyramid.top(shadow.first, shadow.last);
            if shadow.lowest > top {
                (range, stride) = (range + stride, 2.0 * stride);
                continue;
            }
            // A falling bundle is clear until it is level with the top.
            if climb < 0.0 {
                range = simd::max(range, (top - height) / climb);
            }
            // Strides much shorter than the bundle is wide gain nothing.
            let shortest = self.shortest * simd::max(1.0, 0.25 * bundle.width(range));
            if stride <= shortest {
                break;
            }
            stride = simd::max(0.25 * stride, shortest);
        }
        range
    }

    #[inline(always)]
    fn shadow(&self, Bundle { origin, direction }: &Bundle, range: f32, stride: f32) -> Shadow {
        let low = origin.low + (direction.low * range).fast_min(direction.low * (range + stride));
        let high = origin.high + (direction.high * range).fast_max(direction.high * (range + stride));
        let outside = (high.simd_lt(f32x4::ZERO) | low.simd_gt(self.size)).to_bitmask() & 0b11 != 0;
        let patch = |at: f32x4| {
            let [column, row, ..] =
                at.fast_min(self.size - 1.0).fast_max(f32x4::ZERO).fast_trunc_int().to_array();
            [column as usize, row as usize]
        };
        Shadow {
            first: patch(low),
            last: patch(high),
            lowest: if outside { f32::INFINITY } else { low.as_array()[2] },
        }
    }

    #[inline(always)]
    fn bounds(&self, packets: &[Packet], lanes: f32x8, vector: impl Fn(&Packet) -> &[f32x8; 3]) -> Bounds {
        let (mut low, mut high) = ([f32x8::splat(f32::MAX); 3], [f32x8::splat(f32::MIN); 3]);
        for packet in packets {
            for (axis, values) in vector(packet).iter().enumerate() {
                (low[axis], high[axis]) = (
                    lanes.select(low[axis].fast_min(*values), low[axis]),
                    lanes.select(high[axis].fast_max(*values), high[axis]),
                );
            }
        }
        let a =
            f32x4::from([low[0].fast_reduce_min(), low[1].fast_reduce_min(), low[2].fast_reduce_min(), 0.0])
                * self.scale;
        let b = f32x4::from([
            high[0].fast_reduce_max(),
            high[1].fast_reduce_max(),
            high[2].fast_reduce_max(),
            0.0,
        ]) * self.scale;
        Bounds { low: a.fast_min(b), high: a.fast_max(b) }
    }
}
