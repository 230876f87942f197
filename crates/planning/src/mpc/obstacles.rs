//! Signed distances from the footprint to forbidden ground. Parry's types stay in this file.

use nalgebra::Vector3;
use parry2d_f64::math::{Pose, Vector};
use parry2d_f64::query::details::contact_support_map_support_map;
use parry2d_f64::shape::{ConvexPolygon, Cuboid};
use stepnav_core::{Pose2, Robot, Vec2};

pub struct Obstacles {
    footprint: Cuboid,
    /// Shapes are given from here, to keep their precision in UTM coordinates.
    origin: Vec2,
    /// In order of their band, and then of x, so that those near a pose are found by bisection.
    shapes: Vec<Shape>,
    keys: Vec<(i32, f64)>,
    /// The height of a band, which no shape's radius exceeds.
    band: f64,
    pub polygons: Vec<Vec<Vec2>>,
}

struct Shape {
    polygon: ConvexPolygon,
    centre: Vector,
    radius: f64,
}

#[derive(Clone, Copy)]
pub struct Contact {
    pub obstacle: usize,
    /// Negative when they overlap.
    pub distance: f64,
    /// Its derivative by x, y and yaw.
    pub gradient: Vector3<f64>,
    /// The nearest point of the obstacle.
    pub at: Vec2,
}

impl Obstacles {
    pub fn new(robot: &Robot, origin: Vec2, polygons: Vec<Vec<Vec2>>) -> Self {
        let shape = |corners: &Vec<Vec2>| {
            let corners: Vec<_> =
                corners.iter().map(|corner| Vector::new(corner.x - origin.x, corner.y - origin.y)).collect();
            let centre = corners.iter().sum::<Vector>() / corners.len() as f64;
            let radius = corners.iter().map(|corner| corner.distance(centre)).fold(0.0, f64::max);
            Some(Shape { polygon: ConvexPolygon::from_convex_polyline(corners)?, centre, radius })
        };
        let footprint = Cuboid::new(Vector::new(robot.length, robot.width) / 2.0);
        let mut shapes: Vec<_> = polygons.iter().filter_map(shape).collect();
        let band = shapes.iter().map(|shape| shape.radius).fold(robot.width / 2.0, f64::max);
        shapes.sort_by(|a, b| {
            (a.centre.y / band)
                .floor()
                .total_cmp(&(b.centre.y / band).floor())
                .then(a.centre.x.total_cmp(&b.centre.x))
        });
        let keys =
            shapes.iter().map(|shape| ((shape.centre.y / band).floor() as i32, shape.centre.x)).collect();
        Self { footprint, origin, shapes, keys, band, polygons }
    }

    /// Every obstacle nearer to the footprint than `within`.
    pub fn contacts(&self, pose: Pose2, within: f64) -> impl Iterator<Item = Contact> {
        let base = Pose::new(Vector::new(pose.x - self.origin.x, pose.y - self.origin.y), pose.yaw);
        let (inverse, reach) = (base.inverse(), self.footprint.half_extents + within);
        self.around(base.translation, reach.length()).filter_map(move |obstacle| {
            let shape = &self.shapes[obstacle];
            if (inverse * shape.centre).abs().cmpgt(reach + shape.radius).any() {
                return None;
            }
            let corners = shape.polygon.points().iter().map(|&corner| inverse * corner);
            let (low, high) =
                corners.fold((Vector::MAX, Vector::MIN), |(low, high), at| (low.min(at), high.max(at)));
            if low.cmpgt(reach).any() || high.cmplt(-reach).any() {
                return None;
            }
            let Some(contact) =
                contact_support_map_support_map(&inverse, &self.footprint, &shape.polygon, within)
            else {
                // The solver can fail on shapes that overlap deeply, which must not pass for clear.
                let inside = (inverse * shape.centre).abs().cmplt(self.footprint.half_extents).all();
                let (distance, at) =
                    (-self.footprint.half_extents.min_element(), self.to_world(shape.centre));
                return inside.then_some(Contact { obstacle, distance, gradient: Vector3::zeros(), at });
            };
            let away = base.rotation * -contact.normal1;
            let gradient = Vector3::new(away.x, away.y, contact.point1.perp_dot(-contact.normal1));
            Some(Contact { obstacle, distance: contact.dist, gradient, at: self.to_world(contact.point2) })
        })
    }

    /// The shapes that could come within `distance` of a point.
    fn around(&self, point: Vector, distance: f64) -> impl Iterator<Item = usize> {
        let (low, high) = (point - distance - self.band, point + distance + self.band);
        ((low.y / self.band).floor() as i32..=(high.y / self.band).floor() as i32).flat_map(move |band| {
            let first = self.keys.partition_point(|&key| key < (band, low.x));
            (first..self.keys.len()).take_while(move |&index| self.keys[index] < (band, high.x))
        })
    }

    fn to_world(&self, point: Vector) -> Vec2 {
        self.origin + Vec2::new(point.x, point.y)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::config;

    fn contact(pose: [f64; 3]) -> Contact {
        let triangle = vec![Vec2::new(1.0, 0.0), Vec2::new(2.0, -0.5), Vec2::new(2.0, 0.5)];
        let obstacles = Obstacles::new(&config("husky").robot, Vec2::new(0.3, 0.1), vec![triangle]);
        obstacles.contacts(Pose2::new(pose[0], pose[1], pose[2]), 1.0).next().unwrap()
    }

    #[test]
    fn distance_is_from_the_true_footprint_and_negative_inside() {
        assert!((contact([0.0, 0.0, 0.0]).distance - 0.505).abs() < 1e-6);
        assert!((contact([0.0, 0.0, std::f64::consts::FRAC_PI_2]).distance - 0.665).abs() < 1e-6);
        assert!((contact([0.6, 0.0, 0.0]).distance + 0.095).abs() < 1e-6);
    }

    #[test]
    fn the_gradient_agrees_with_finite_differences() {
        for pose in [[0.1, 0.2, 0.3], [1.2, 1.0, -0.9], [0.55, 0.1, 0.1]] {
            for axis in 0..3 {
                let at = |h: f64| contact((Vector3::from(pose) + Vector3::ith(axis, h)).into()).distance;
                assert!(((at(1e-4) - at(-1e-4)) / 2e-4 - contact(pose).gradient[axis]).abs() < 1e-3);
            }
        }
    }
}
