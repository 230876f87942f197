//! How a car arrives with a heading: a turn, a straight, a turn and a short run-in (a Dubins path).

use std::f64::consts::TAU;

use stepnav_core::{Pose2, Robot, Twist, Vec2};

/// Turns are this much wider than the car's tightest, which leaves it room to correct.
const EASE: f64 = 1.3;

/// The approach begins within this many turning radii of the goal.
const RANGE: f64 = 6.0;

/// Between the points of the curve (m).
const SPACING: f64 = 0.05;

/// The curve is kept once chosen: planned afresh, every small error would call for a full circle.
#[derive(Default)]
pub struct Approach {
    points: Vec<Vec2>,
}

impl Approach {
    /// What remains of the curve, if the car is near the goal and some curve is `passable` throughout.
    pub fn path(
        &mut self,
        robot: &Robot,
        from: Pose2,
        to: Pose2,
        passable: impl Fn(Vec2) -> bool,
    ) -> Option<Vec<Vec2>> {
        let distance = |point: &Vec2| (point - from.position()).norm();
        let passed =
            self.points.windows(2).take_while(|pair| distance(&pair[1]) < distance(&pair[0])).count();
        self.points.drain(..passed);
        let clear = |points: &[Vec2]| points.iter().all(|&point| passable(point));
        let on_it = self.points.len() > 1 && distance(&self.points[0]) < robot.turning_radius / 2.0;
        if !(on_it && clear(&self.points)) {
            let near = distance(&to.position()) < RANGE * robot.turning_radius;
            let sides = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].into_iter().filter(|_| near);
            let curves =
                sides.filter_map(|(first, last)| curve(from, to, EASE * robot.turning_radius, first, last));
            self.points = curves.filter(|points| clear(points)).min_by_key(Vec::len).unwrap_or_default();
        }
        Some(self.points.clone()).filter(|points| !points.is_empty())
    }
}

/// `first` and `last` are 1 for a left turn and −1 for a right one.
fn curve(from: Pose2, to: Pose2, radius: f64, first: f64, last: f64) -> Option<Vec<Vec2>> {
    let run_in = radius / 2.0;
    let between = to.to_world(Vec2::new(-run_in, last * radius)) - from.to_world(Vec2::y() * first * radius);
    let offset = (first - last) * radius;
    let straight = Some(between.norm_squared() - offset * offset).filter(|&square| square >= 0.0)?.sqrt();
    let heading = between.y.atan2(between.x) + offset.atan2(straight);
    let arc = |side: f64, angle: f64| (side / radius, (side * angle + 1e-9).rem_euclid(TAU) * radius);
    let legs = [arc(first, heading - from.yaw), (0.0, straight), arc(last, to.yaw - heading), (0.0, run_in)];

    let (mut pose, mut points) = (from, vec![from.position()]);
    for (curvature, length) in legs {
        let pieces = (length / SPACING).round().max(1.0);
        for _ in 0..pieces as usize {
            pose = pose.advanced(Twist::new(1.0, 0.0, curvature), length / pieces);
            if length > SPACING / 2.0 {
                points.push(pose.position());
            }
        }
    }
    Some(points)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_curve_ends_at_the_goal_along_its_heading() {
        let to = Pose2::new(7.0, 2.0, 2.5);
        for (first, last) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
            let points = curve(Pose2::new(0.0, 0.0, -1.0), to, 1.5, first, last).unwrap();
            let [.., before, end] = points[..] else { panic!() };
            assert!(
                (end - to.position()).norm() < 0.01 && (end - before).normalize().dot(&to.heading()) > 0.999
            );
        }
    }
}
