//! Upright solids that a height field cannot hold: they overhang, move, or come and go.

use std::ops::Range;

use stepnav_core::{Pose2, Vec2};
use wide::f32x8;

use super::packet::{DRY, Packet, pace, slab};

/// A block or a pole. The robot sees it and can strike it, but never rides over it.
#[derive(Clone, Debug)]
pub struct Obstacle {
    centre: Vec2,
    outline: Outline,
    heights: Range<f64>,
    velocity: Vec2,
    moving: Range<f64>,
    present: Range<f64>,
}

#[derive(Clone, Copy, Debug)]
enum Outline {
    Rectangle { half: Vec2 },
    Circle { radius: f64 },
}

impl Obstacle {
    /// A box that fills these ranges of x, y and z.
    pub fn block(x: Range<f64>, y: Range<f64>, z: Range<f64>) -> Self {
        let (low, high) = (Vec2::new(x.start, y.start), Vec2::new(x.end, y.end));
        Self::new((low + high) / 2.0, Outline::Rectangle { half: (high - low) / 2.0 }, z)
    }

    /// An upright cylinder, such as a post or a person.
    pub fn pole(x: f64, y: f64, radius: f64, z: Range<f64>) -> Self {
        Self::new(Vec2::new(x, y), Outline::Circle { radius }, z)
    }

    fn new(centre: Vec2, outline: Outline, heights: Range<f64>) -> Self {
        Self {
            centre,
            outline,
            heights,
            velocity: Vec2::zeros(),
            moving: 0.0..0.0,
            present: f64::MIN..f64::MAX,
        }
    }

    /// Makes it move between two times, and stand still before and after.
    pub fn moving(self, velocity: Vec2, during: Range<f64>) -> Self {
        Self { velocity, moving: during, ..self }
    }

    /// Makes it exist only between two times.
    pub fn present(self, during: Range<f64>) -> Self {
        Self { present: during, ..self }
    }

    fn centre_at(&self, time: f64) -> Option<Vec2> {
        let moved = (time.min(self.moving.end) - self.moving.start).max(0.0);
        self.present.contains(&time).then(|| self.centre + self.velocity * moved)
    }

    /// Whether it overlaps a rectangle of half-size `half` at `pose`, which fills `heights(local)`.
    pub(crate) fn touches(
        &self,
        time: f64,
        pose: Pose2,
        half: Vec2,
        heights: impl Fn(Vec2) -> Range<f64>,
    ) -> bool {
        let Some(centre) = self.centre_at(time) else { return false };
        let local = pose.to_local(centre);
        let nearest = local.sup(&-half).inf(&half);
        let overlaps = match self.outline {
            Outline::Circle { radius } => (local - nearest).norm() < radius,
            Outline::Rectangle { half: own } => {
                // No axis of either rectangle separates them.
                let turn = pose.heading().abs();
                let turned = |half: Vec2| Vec2::new(half.dot(&turn), half.dot(&turn.yx()));
                local.abs() < half + turned(own) && (centre - pose.position()).abs() < own + turned(half)
            }
        };
        let filled = heights(nearest);
        overlaps && filled.start < self.heights.end && self.heights.start < filled.end
    }

    /// Shortens each ray, given from `anchor`, to where it enters the solid.
    pub(crate) fn cast(&self, packets: &mut [Packet], anchor: Vec2, time: f64) {
        let Some(centre) = self.centre_at(time) else { return };
        let centre = (centre - anchor).cast::<f32>();
        for packet in packets {
            let ([x, y, z], [dx, dy, dz]) = (packet.origin, packet.direction);
            let (x, y) = (x - centre.x, y - centre.y);
            let (enter, leave) = match self.outline {
                Outline::Rectangle { half } => {
                    let half = half.cast::<f32>();
                    let (a, b) = (slab(x, pace(dx), -half.x, half.x), slab(y, pace(dy), -half.y, half.y));
                    (a.0.max(b.0), a.1.min(b.1))
                }
                Outline::Circle { radius } => {
                    let (square, miss) = (dx * dx + dy * dy, x * dy - y * dx);
                    // NaN where the ray passes beside it.
                    let chord = (square * (radius * radius) as f32 - miss * miss).sqrt();
                    let nearest = -(x * dx + y * dy);
                    ((nearest - chord) / square, (nearest + chord) / square)
                }
            };
            let (level, past) = slab(z, pace(dz), self.heights.start as f32, self.heights.end as f32);
            let range = enter.max(level).max(f32x8::ZERO);
            packet.record(range.simd_le(leave) & range.simd_le(past), range, DRY);
        }
    }
}
