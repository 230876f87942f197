//! Rolling ground strewn with rocks, slabs and pits.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use stepnav_core::{Pose2, Robot, Vec2};

use super::Scene;
use super::site::{Relief, Site, scale};
use crate::Random;

const DISTANCE: f64 = 15.0;

/// From the start and the goal to the edge of the world (m).
const MARGIN: f64 = 12.0;

/// Pieces that are tried; those too near the route are left out.
const PIECES: usize = 190;

pub(super) fn generate(robot: &Robot, mut random: Random) -> Scene {
    let scale = scale(robot);
    let (goal, margin) = (Vec2::new(DISTANCE * scale, 0.0), MARGIN * scale);
    let bends = f64::from(random.random_range(1..=2));
    let swing = random.random_range(2.2..3.0) * scale * if random.random() { 1.0 } else { -1.0 };
    let along = (0..=60).map(|step| f64::from(step) / 60.0);
    let route = along.map(|share| Vec2::new(goal.x * share, swing * (bends * PI * share).sin())).collect();

    let (hills, bumps) =
        (Relief::rolling(robot, 11.0 * scale, &mut random), Relief::rough(robot, &mut random));
    let [x, y] = [-margin..goal.x + margin, -margin..margin];
    let mut site =
        Site::new(robot, [x.clone(), y.clone()], route, random, |x, y| hills.at(x, y) + bumps.at(x, y));
    let tall = 2.0 * robot.clearance + 0.2 * scale;
    site.bar(Vec2::zeros(), goal, scale, 1.5 * tall);
    for piece in 0..PIECES {
        let at = Vec2::new(site.random.random_range(x.clone()), site.random.random_range(y.clone()));
        let radius = (0.25 + 0.9 * site.random.random::<f64>().powi(2)) * scale;
        let (height, yaw) = (tall * site.random.random_range(0.6..1.6), site.random.random_range(0.0..TAU));
        match piece % 10 {
            _ if site.space_at(at) < radius => {}
            0 if at.y.abs() > 2.0 * radius => site.rock(at, radius, -1.5 * height),
            1 | 2 => site.block(Pose2::new(at.x, at.y, yaw), Vec2::new(0.85, 0.5) * radius, height),
            _ => site.rock(at, radius, height),
        }
    }
    site.finish(&[goal])
}
