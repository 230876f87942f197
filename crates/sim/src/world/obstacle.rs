//! Upright solids that a height field cannot hold: they overhang, move, or come and go.

use std::ops::Range;

use stepnav_core::{Pose2, Vec2};

use super::{Hit, Material, Ray};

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

    /// Shortens each hit to where its ray, given from `anchor`, enters the solid.
    pub(crate) fn cast(&self, rays: &[Ray], anchor: Vec2, time: f64, hits: &mut [Hit]) {
        let Some(centre) = self.centre_at(time) else { return };
        for (ray, hit) in rays.iter().zip(hits) {
            let (origin, direction) = (ray.origin.cast::<f64>(), ray.direction.cast::<f64>());
            let (offset, heading) = (origin.xy() + anchor - centre, direction.xy());
            let [mut enter, mut leave] = match self.outline {
                Outline::Rectangle { half } => {
                    let [x, y] =
                        [0, 1].map(|axis| slab(offset[axis], heading[axis], &(-half[axis]..half[axis])));
                    [x[0].max(y[0]), x[1].min(y[1])]
                }
                Outline::Circle { radius } => {
                    let square = heading.norm_squared().max(f64::MIN_POSITIVE);
                    let chord = square * radius * radius - offset.perp(&heading).powi(2);
                    if chord < 0.0 {
                        continue;
                    }
                    [-1.0, 1.0].map(|side| (side * chord.sqrt() - offset.dot(&heading)) / square)
                }
            };
            let [above, below] = slab(origin.z, direction.z, &self.heights);
            (enter, leave) = (enter.max(above).max(0.0), leave.min(below));
            if enter <= leave && enter < f64::from(hit.range) {
                *hit = Hit { range: enter as f32, material: Material::Dry };
            }
        }
    }
}

/// The ranges at which a coordinate enters and leaves an interval.
fn slab(origin: f64, direction: f64, interval: &Range<f64>) -> [f64; 2] {
    let [a, b] = [interval.start, interval.end].map(|edge| (edge - origin) / direction);
    [a.min(b), a.max(b)]
}
