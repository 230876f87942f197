//! What the true ground does to a robot, and a safe route over it.

use std::f64::consts::{PI, TAU};

use rand::RngExt;
use stepnav_core::{Pose2, Robot, Vec2};
use stepnav_sim::World;

use crate::Random;

/// The most strain that the scripted route takes.
const ROUTE_STRAIN: f64 = 0.7;

pub struct Ground<'a> {
    pub world: &'a World,
    pub robot: &'a Robot,
}

impl Ground<'_> {
    /// The largest of pitch, roll and the ground's rise under the body, each as a share of the
    /// robot's limit. Above 1, the robot is harmed. None off the terrain.
    pub fn strain(&self, pose: Pose2) -> Option<f64> {
        let (robot, height) = (self.robot, |local: Vec2| self.world.height(pose.to_world(local)));
        let (centre, slope) = self.plane(pose)?;
        let mut rise = 0.0_f64;
        for (ahead, left) in
            (0..11).flat_map(|ahead| (0..7).map(move |left| (f64::from(ahead), f64::from(left))))
        {
            let local = Vec2::new(robot.length * (ahead / 10.0 - 0.5), robot.width * (left / 6.0 - 0.5));
            rise = rise.max(height(local)? - centre - slope.dot(&local));
        }
        let (tilt, rise) =
            (slope.map(|slope| slope.abs().atan().to_degrees()), rise / slope.push(1.0).norm());
        Some((tilt.x / robot.max_pitch_deg).max(tilt.y / robot.max_roll_deg).max(rise / robot.clearance))
    }

    /// The plane through the contacts: its height under the base, and its slope ahead and to the left.
    pub fn plane(&self, pose: Pose2) -> Option<(f64, Vec2)> {
        let (robot, height) = (self.robot, |local: Vec2| self.world.height(pose.to_world(local)));
        let contact = Vec2::new(robot.wheelbase, robot.track) / 2.0;
        let (mut centre, mut slope) = (0.0, Vec2::zeros());
        for side in [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(Vec2::from) {
            let share = height(side.component_mul(&contact))? / 4.0;
            (centre, slope) = (centre + share, slope + side.component_div(&contact) * share);
        }
        Some((centre, slope))
    }

    /// The step at a cell's centre, as `docs/risk.md` defines it. `at` faces along the map's x axis.
    pub fn step(&self, at: Pose2, cell: f64) -> Option<f64> {
        let (_, slope) = self.plane(at)?;
        let mut step = 0.0_f64;
        for (way, run) in [Vec2::x(), Vec2::y(), -Vec2::x(), -Vec2::y()]
            .into_iter()
            .flat_map(|way| [(way, 2.0), (way, 3.0)])
        {
            let height = |cells: f64| self.world.height(at.to_world(way * cell * cells));
            let [before, foot, top, beyond] =
                [height(-run - 2.0)?, height(-run)?, height(0.0)?, height(2.0)?];
            let explained = ((foot - before).max(beyond - top) / 2.0).max(slope.dot(&way).min(0.0) * cell);
            step = step.max(top - foot - explained * run);
        }
        Some(step)
    }

    /// A start, and straight legs of about `length` in all, each ending as far as it can from the others.
    pub fn wander(&self, length: f64, random: &mut Random) -> Option<(Pose2, Vec<Vec2>)> {
        let grid = self.world.grid();
        (0..1000).find_map(|_| {
            let share = Vec2::from_fn(|_, _| random.random_range(0.25..0.75));
            let mut route = vec![grid.origin + grid.size().component_mul(&share)];
            let start = Some(route[0]).filter(|&start| self.can_turn(start))?;
            let mut driven = 0.0;
            while driven < length {
                let from = route[route.len() - 1];
                let mut leg = || {
                    let along = Pose2::new(from.x, from.y, random.random_range(-PI..PI));
                    let metres = random.random_range(2.0..6.0);
                    let at = |share: f64| along.to_world(Vec2::x() * metres * share);
                    let mut way = (0..=150).map(|step| at(f64::from(step) / 150.0));
                    let safe = way.all(|place| self.is_easy(Pose2::new(place.x, place.y, along.yaw)));
                    (safe && self.can_turn(at(1.0))).then(|| at(1.0))
                };
                let novelty =
                    |end: &Vec2| route.iter().map(|old| (old - end).norm()).fold(f64::MAX, f64::min);
                let to = (0..60).filter_map(|_| leg()).max_by(|a, b| novelty(a).total_cmp(&novelty(b)))?;
                driven += (to - from).norm();
                route.push(to);
            }
            Some((Pose2::new(start.x, start.y, 0.0), route))
        })
    }

    fn can_turn(&self, at: Vec2) -> bool {
        (0..48).all(|step| self.is_easy(Pose2::new(at.x, at.y, f64::from(step) * TAU / 48.0)))
    }

    fn is_easy(&self, pose: Pose2) -> bool {
        self.strain(pose).is_some_and(|strain| strain < ROUTE_STRAIN)
    }
}
