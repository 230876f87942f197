//! A winding, closed tube along x, with an arched ceiling, a rough floor and fallen boulders.

use std::f64::consts::PI;

use rand::RngExt;
use stepnav_core::{Robot, Vec2};

use super::Scene;
use super::site::{Relief, Site, scale};
use crate::Random;

/// From one waypoint to the next (m). The tube bends once in each leg.
const LEG: f64 = 15.0;
const HALF_WIDTH: f64 = 3.2;

/// How far the tube goes on past the start and the goal (m).
const OVERRUN: f64 = 2.0;

/// Boulders that are tried in each metre; those too near the route are left out.
const BOULDERS: f64 = 1.2;

pub(super) fn generate(robot: &Robot, length: f64, mut random: Random) -> Scene {
    let scale = scale(robot);
    let length = length.max(0.7 * LEG * scale);
    let legs = (length / (LEG * scale)).round().max(1.0) as usize;
    let (leg, side) = (length / legs as f64, if random.random() { scale } else { -scale });
    let swings: Vec<f64> = (0..legs).map(|_| side * random.random_range(2.2..2.9)).collect();
    let middle = |x: f64| swings[((x / leg) as usize).min(legs - 1)] * (PI * x / leg).sin();
    let route =
        (0..=30 * legs).map(|step| step as f64 * leg / 30.0).map(|x| Vec2::new(x, middle(x))).collect();

    let (hills, bumps) =
        (Relief::rolling(robot, 16.0 * scale, &mut random), Relief::rough(robot, &mut random));
    let [bulges, drips] =
        [(6.0, 0.8), (1.5, 0.3)].map(|(size, by)| Relief::new(size * scale, by * scale, &mut random));
    // 0 on the route, and 1 where the floor meets the ceiling.
    let outward = |x: f64, y: f64| {
        let beyond = (-x).max(x - length) - OVERRUN * scale;
        beyond.max(0.0).hypot(y - middle(x)) / (HALF_WIDTH * scale + bulges.at(x, y))
    };
    let (waist, arch) = (robot.height + 0.4 * scale, 1.4 * scale);
    let floor = |x, y| hills.at(x, y) + bumps.at(x, y) + waist * outward(x, y).min(1.02).powi(10);
    let ceiling = |x, y| {
        let vault = (1.0 - outward(x, y).powi(2)).max(0.0).sqrt();
        hills.at(x, y) + waist + (arch + drips.at(x, y)) * vault
    };

    let (end, across) = ((OVERRUN + HALF_WIDTH + 1.5) * scale, (HALF_WIDTH + 4.0) * scale);
    let mut site = Site::new(robot, [-end..length + end, -across..across], route, random, floor);
    let stops: Vec<_> = (0..=legs).map(|stop| Vec2::new(stop as f64 * leg, 0.0)).collect();
    let tall = 2.0 * robot.clearance + 0.2 * scale;
    for ends in stops.windows(2) {
        site.bar(ends[0], ends[1], 0.8 * scale, 1.5 * tall);
    }
    for _ in 0..(BOULDERS * length / scale) as usize {
        let x = site.random.random_range(0.0..length);
        let at = Vec2::new(x, middle(x) + site.random.random_range(-1.0..1.0) * HALF_WIDTH * scale);
        let (radius, height) =
            (site.random.random_range(0.25..0.7) * scale, site.random.random_range(0.6..1.4) * tall);
        if site.space_at(at) >= radius {
            site.rock(at, radius, height);
        }
    }
    let scene = site.finish(&stops[1..]);
    Scene { world: scene.world.with_ceiling(ceiling), ..scene }
}
