//! A station platform along x: pillars, clutter, two barriers with a gate each, and a drop to the track.

use std::f64::consts::TAU;

use rand::RngExt;
use stepnav_core::{Pose2, Robot, Vec2};

use super::Scene;
use super::site::{Site, scale};
use crate::Random;

const DISTANCE: f64 = 21.0;

/// The platform reaches this far to either side, and past the start and the goal (m).
const HALF_WIDTH: f64 = 4.5;
const TRACK_WIDTH: f64 = 3.5;
const TRACK_DEPTH: f64 = 1.1;

/// How much wider than the robot a gate is (m).
const GATE_ROOM: f64 = 0.9;

/// Boxes and benches that are tried; those too near the route are left out.
const CLUTTER: usize = 45;

pub(super) fn generate(robot: &Robot, mut random: Random) -> Scene {
    let scale = scale(robot);
    let (goal, half_width) = (Vec2::new(DISTANCE * scale, 0.0), HALF_WIDTH * scale);
    let side = if random.random() { 1.0 } else { -1.0 };
    let gates = [(1.0, side), (2.0, -side)]
        .map(|(third, side)| Vec2::new(goal.x * third / 3.0, side * random.random_range(1.6..2.6) * scale));
    let approach = Vec2::new(1.5 * scale, 0.0);
    let through = gates.iter().flat_map(|gate| [gate - approach, gate + approach]);
    let route = [Vec2::zeros()].into_iter().chain(through).chain([goal]).collect();

    let roof = (3.0 * scale).max(robot.height + scale);
    let (wall, tall) = (roof + 0.1, 2.0 * robot.clearance + 0.2 * scale);
    let [x, y] = [-half_width..goal.x + half_width, -half_width - TRACK_WIDTH * scale..half_width];
    let in_barrier = |x: f64, y: f64| {
        let half_gate = (robot.width + GATE_ROOM * scale) / 2.0;
        gates.iter().any(|gate| (x - gate.x).abs() < 0.15 * scale && (y - gate.y).abs() > half_gate)
    };
    let floor = |at_x, at_y| match () {
        () if !x.contains(&at_x) || !y.contains(&at_y) => wall,
        () if at_y < -half_width => -TRACK_DEPTH * scale,
        () if in_barrier(at_x, at_y) => tall + 0.7 * scale,
        () => 0.0,
    };
    let walled = [&x, &y].map(|span| span.start - 0.5 * scale..span.end + 0.5 * scale);
    let mut site = Site::new(robot, walled, route, random, floor);

    for (along, across) in
        (0..8).flat_map(|pillar| [-2.8, 2.8].map(|across| (3.5 * f64::from(pillar) - 1.75, across)))
    {
        let (at, half) = (Vec2::new(along, across) * scale, Vec2::repeat(0.25 * scale));
        if site.space_at(at) >= half.norm() {
            site.block(Pose2::new(at.x, at.y, 0.0), half, wall);
        }
    }
    for _ in 0..CLUTTER {
        let random = &mut site.random;
        let at = Vec2::new(random.random_range(x.clone()), random.random_range(-0.85..0.95) * half_width);
        let half = Vec2::new(random.random_range(0.15..0.7), random.random_range(0.12..0.3)) * scale;
        let (yaw, height) = (random.random_range(0.0..TAU), random.random_range(0.7..2.0) * tall);
        if site.space_at(at) >= half.norm() {
            site.block(Pose2::new(at.x, at.y, yaw), half, height);
        }
    }
    let scene = site.finish(&[goal]);
    Scene { world: scene.world.with_ceiling(|_, _| roof), ..scene }
}
