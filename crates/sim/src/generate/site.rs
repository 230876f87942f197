//! Ground under construction, and the route that must stay clear.

use std::f64::consts::TAU;
use std::ops::Range;

use rand::RngExt;
use stepnav_core::{Grid, Pose2, Robot, Vec2, Waypoint};

use super::Scene;
use crate::world::tabulate;
use crate::{Random, World};

/// The sizes in the generators suit a robot of this radius (m), and scale with it.
const USUAL_RADIUS: f64 = 0.6;

/// Distances grow with a large robot, but do not shrink with a small one.
pub(super) fn scale(robot: &Robot) -> f64 {
    (robot.radius() / USUAL_RADIUS).max(robot.turning_radius / 2.0).max(1.0)
}

pub(super) struct Site {
    pub random: Random,
    grid: Grid,
    heights: Vec<f32>,
    route: Vec<Vec2>,
    /// How far hazards keep from the route: enough to turn on the spot, and more.
    room: f64,
}

impl Site {
    pub fn new(
        robot: &Robot,
        [x, y]: [Range<f64>; 2],
        route: Vec<Vec2>,
        random: Random,
        height: impl Fn(f64, f64) -> f64,
    ) -> Self {
        let cell = if robot.width < 0.45 { 0.05 } else { 0.1 * scale(robot) };
        let [columns, rows] = [&x, &y].map(|span| ((span.end - span.start) / cell).ceil() as usize);
        let grid = Grid { origin: Vec2::new(x.start, y.start), cell, columns, rows };
        Self {
            random,
            grid,
            heights: tabulate(&grid, height),
            route,
            room: robot.radius() + 0.5 * scale(robot),
        }
    }

    /// The radius of the largest hazard that fits here. Both ends of the route get twice the room.
    pub fn space_at(&self, at: Vec2) -> f64 {
        let to_leg = |leg: &[Vec2]| {
            let (along, offset) = (leg[1] - leg[0], at - leg[0]);
            (offset - along * (offset.dot(&along) / along.norm_squared()).clamp(0.0, 1.0)).norm_squared()
        };
        let ends = [0, self.route.len() - 1].map(|end| (at - self.route[end]).norm() - self.room);
        self.route.windows(2).map(to_leg).fold(f64::MAX, f64::min).sqrt().min(ends[0]).min(ends[1])
            - self.room
    }

    /// Adds `height(local)` to the ground within `reach` of a pose.
    pub fn raise(&mut self, pose: Pose2, reach: f64, height: impl Fn(Vec2) -> f64) {
        let at = (pose.position() - self.grid.origin) / self.grid.cell;
        let span = |at: f64| (at - reach / self.grid.cell) as isize..=(at + reach / self.grid.cell) as isize;
        for index in span(at.y).flat_map(|row| span(at.x).map(move |column| (column, row))) {
            if let Some(index) = self.grid.index(index.0, index.1) {
                self.heights[index] += height(pose.to_local(self.grid.centre(index))) as f32;
            }
        }
    }

    /// A lumpy dome within `radius`; a pit, if the height is negative.
    pub fn rock(&mut self, at: Vec2, radius: f64, height: f64) {
        let [yaw, phase] = [(); 2].map(|()| self.random.random_range(0.0..TAU));
        let narrowness = self.random.random_range(1.0..1.5);
        self.raise(Pose2::new(at.x, at.y, yaw), radius, |local| {
            let edge = radius * (0.9 + 0.1 * (3.0 * local.y.atan2(local.x) + phase).sin());
            height * (1.0 - (local.x.hypot(local.y * narrowness) / edge).powi(3)).max(0.0).sqrt()
        });
    }

    /// A box with upright sides, of half-size `half`.
    pub fn block(&mut self, pose: Pose2, half: Vec2, height: f64) {
        self.raise(pose, half.norm(), |local| if local.abs() <= half { height } else { 0.0 });
    }

    /// Puts a boulder on the straight line between two places, where the route is farthest off.
    pub fn bar(&mut self, from: Vec2, to: Vec2, most_radius: f64, height: f64) {
        let places = (4..=16).map(|step| from.lerp(&to, f64::from(step) / 20.0));
        if let Some((at, space)) = places.map(|at| (at, self.space_at(at))).max_by(|a, b| a.1.total_cmp(&b.1))
        {
            self.rock(at, space.min(most_radius), height);
        }
    }

    pub fn finish(self, waypoints: &[Vec2]) -> Scene {
        let (start, ahead) = (self.route[0], self.route[1] - self.route[0]);
        Scene {
            world: World::new(self.grid, self.heights),
            start: Pose2::new(start.x, start.y, ahead.y.atan2(ahead.x)),
            waypoints: waypoints.iter().map(|&position| Waypoint { position, yaw: None }).collect(),
            route: self.route,
        }
    }
}

/// Smooth random relief, as a sum of waves of about one length.
pub(super) struct Relief {
    waves: [(Vec2, f64); 6],
    amplitude: f64,
}

impl Relief {
    /// Its height stays within ±`amplitude`, and is typically a third of that.
    pub fn new(wavelength: f64, amplitude: f64, random: &mut Random) -> Self {
        let waves = std::array::from_fn(|index| {
            let bearing = (index as f64 + random.random::<f64>()) * TAU / 12.0;
            let number = TAU / wavelength * random.random_range(0.6..1.4);
            (Vec2::new(bearing.cos(), bearing.sin()) * number, random.random_range(0.0..TAU))
        });
        Self { waves, amplitude }
    }

    /// Hills whose slope stays well inside the robot's tilt limits.
    pub fn rolling(robot: &Robot, wavelength: f64, random: &mut Random) -> Self {
        let slope = (0.55 * robot.max_roll_deg.min(robot.max_pitch_deg)).to_radians().tan();
        Self::new(wavelength, slope * wavelength / TAU, random)
    }

    /// Bumps that the robot's belly clears.
    pub fn rough(robot: &Robot, random: &mut Random) -> Self {
        let tilting = robot.track * robot.max_roll_deg.min(robot.max_pitch_deg).to_radians() / 8.0;
        Self::new(2.0 * robot.radius(), (0.25 * robot.clearance).min(tilting), random)
    }

    pub fn at(&self, x: f64, y: f64) -> f64 {
        let sum: f64 = self.waves.iter().map(|(wave, phase)| (wave.x * x + wave.y * y + phase).sin()).sum();
        sum * self.amplitude / self.waves.len() as f64
    }
}
