//! Assumed ground. No sensor can see it, but the robot must count on it to move at all: what it stands on, and
//! the lane straight ahead of its start, for which its user vouches.

use std::f32::consts::TAU;

use nalgebra::{Point3, Vector2};
use stepnav_core::{Config, Pose2, Pose3, Vec2};

use crate::cells::Cells;
use crate::input::stance::Stance;
use crate::scales::Scales;

/// The ground beyond the blind zone may leave the robot's plane by this slope, and still be joined to it.
const BEND: f32 = 0.25;

/// The lane is this share of the robot's width wider on each side, and a cell more, so that it can steer.
const LEEWAY: f32 = 0.2;

/// A robot within this distance of its start has not moved (m).
const NOT_MOVED: f64 = 0.05;

/// If the lane is barred, blind ground is assumed out to seen ground within this many lengths of the robot.
const NEARBY: f32 = 1.5;

/// Takes the cells under the footprint for ground, which counts where their returns are missing or too poor.
/// It takes no cell that the footprint does not touch, or the robot could creep on over unseen ground.
pub fn underfoot(stance: &Stance, cells: &mut Cells, config: &Config) {
    let (robot, cell) = (&config.robot, cells.grid.cell as f32);
    let [ahead, aside] = [robot.length, robot.width].map(|size| size as f32 / 2.0 + 0.5 * cell);
    let reach = (ahead.hypot(aside) / cell) as isize + 1;
    let (column, row) = ((stance.centre.x / cell) as isize, (stance.centre.y / cell) as isize);
    for (column, row) in (-reach..=reach).flat_map(|a| (-reach..=reach).map(move |b| (column + a, row + b))) {
        let point = stance.at((column as f32 + 0.5) * cell, (row as f32 + 0.5) * cell);
        let local = stance.base_from_map * point;
        if let Some(index) =
            cells.grid.index(column, row).filter(|_| local.x.abs() < ahead && local.y.abs() < aside)
            && cells.bound[index] >= point.z - robot.clearance as f32
        {
            cells.assumed[index] = point.z;
        }
    }
}

/// The way out of the blind zone.
pub struct Lane {
    /// In the world.
    start: Pose2,
    length: f32,
    /// Whether it has been found to lead to seen ground.
    is_joined: bool,
    has_moved: bool,
    /// Whether the robot has failed to get along it, and whether that has been answered.
    has_failed: bool,
    is_widened: bool,
}

/// The blind cells on a straight line from the robot, and what is seen at its end.
#[derive(Default)]
struct Line {
    /// Each with its distance along the line, and the height there of the plane on which the robot stands.
    cells: Vec<(usize, f32, f32)>,
    /// The distance to the first thing seen, and how far that is above the plane.
    end: Option<(f32, f32)>,
    /// Whether that thing is ground.
    ends_on_ground: bool,
}

impl Lane {
    pub fn new(start: Pose2, config: &Config) -> Self {
        let length = config.mapping.blind_zone as f32;
        Self { start, length, is_joined: false, has_moved: false, has_failed: false, is_widened: false }
    }

    pub fn is_left(&self, robot: Vec2) -> bool {
        (robot - self.start.position()).norm() >= self.length.into()
    }

    pub fn follow_jump(&mut self, new_from_old: &Pose3) {
        let start = Pose3::new(self.start.position().push(0.0), [0.0, 0.0, self.start.yaw].into());
        self.start = Pose2::flatten(&(new_from_old * start));
    }

    /// Takes the places where the robot could not get through.
    pub fn note_failures(&mut self, places: &[Vec2]) {
        self.has_failed |= places.iter().any(|&place| !self.is_left(place));
    }

    /// Lays the lane from the robot's present plane to the first ground that is seen. Beyond that, the
    /// sensors must show the way.
    pub fn assume(&mut self, stance: &Stance, cells: &mut Cells, drops: &[f32], scales: &Scales) {
        let robot = self.start.to_local(stance.centre.coords.xy().cast() + cells.grid.origin);
        self.has_moved |= robot.norm() > NOT_MOVED;
        if !self.has_moved {
            cells.assumed.fill(f32::NAN);
        }
        let [half_length, half_width] = scales.half_size;
        let (tail, nose) = (robot.x as f32 - half_length - scales.cell, robot.x as f32 + half_length);
        let sides = (((1.0 + 2.0 * LEEWAY) * half_width + scales.cell) * 2.0 / scales.cell) as i32;
        let origins = (-sides..=sides).map(|side| {
            let origin = self.start.to_world(Vec2::y() * f64::from(side) * cells.grid.cell / 2.0);
            (origin - cells.grid.origin).cast::<f32>()
        });
        let (origins, ahead) = (origins.collect::<Vec<_>>(), self.start.heading().cast::<f32>());
        let trace = |&origin| {
            Line::trace(
                origin,
                ahead,
                [-half_length - scales.cell, 2.0 * self.length],
                stance,
                cells,
                drops,
                scales,
            )
        };
        let lines: Vec<_> = origins.iter().map(trace).collect();

        let mut ends: Vec<_> = lines.iter().filter_map(|line| line.end).collect();
        let bend = |(distance, rise): (f32, f32)| rise / (distance - nose).max(half_length);
        ends.sort_by(|&a, &b| bend(a).total_cmp(&bend(b)));
        let end = ends.get(ends.len() / 2).copied().filter(|_| 2 * ends.len() > lines.len());
        self.is_joined = (self.is_joined && self.has_moved) || end.is_some_and(|end| is_gentle(end, scales));
        let heights = || {
            let blind = lines.iter().flat_map(|line| &line.cells);
            let in_lane = blind.filter(|(_, distance, _)| (tail..self.length).contains(distance));
            in_lane.map(|&(index, distance, plane)| {
                (index, distance > nose, plane + end.map_or(0.0, bend) * (distance - nose).max(0.0))
            })
        };
        // The rim of a hole that a beam has gone into could be anywhere in the blind zone ahead. What the robot has
        // driven along stays, so that it can back out.
        let is_open = self.is_joined
            && heights().all(|(index, _, height)| cells.bound[index] >= height - scales.clearance);
        for (index, _, height) in heights().filter(|&(_, is_ahead, _)| is_open || is_ahead) {
            cells.assumed[index] = if is_open { height } else { f32::NAN };
        }

        // The robot can turn once it has seen ground all round.
        let turning_place = end.map_or(0.0, |(distance, _)| distance) + 2.0 * half_length.hypot(half_width);
        let is_hazard =
            |index: usize| cells.obstacle(index).is_some() || cells.step[index].abs() > scales.clearance;
        let steps = (0..(turning_place / scales.cell) as usize).map(|step| ahead * step as f32 * scales.cell);
        let mut places = steps.flat_map(|step| origins.iter().map(move |origin| origin + step));
        let is_barred =
            !is_open || places.any(|place| cells.index_at(place.x, place.y).is_some_and(is_hazard));
        let gives_up = self.has_failed && !self.is_widened && robot.norm() < f64::from(2.0 * half_length);
        if !self.has_moved && (is_barred || self.has_failed) || gives_up {
            self.is_widened = self.has_failed;
            assume_around(stance, cells, drops, (2.0 * NEARBY * half_length).min(self.length), scales);
        }
    }
}

/// Joins the robot to the first thing seen in each direction, where that is within `reach`, lies near the robot's
/// own plane, and no beam says otherwise. It also gets room to turn. A robot that sees no ground
/// so near gets nothing, since it would be no better off.
fn assume_around(stance: &Stance, cells: &mut Cells, drops: &[f32], reach: f32, scales: &Scales) {
    let directions = (2.0 * TAU * reach / scales.cell) as usize;
    let trace = |direction: usize| {
        let (north, east) = (direction as f32 * TAU / directions as f32).sin_cos();
        let mut line = Line::trace(
            stance.centre.coords.xy(),
            Vector2::new(east, north),
            [0.0, reach],
            stance,
            cells,
            drops,
            scales,
        );
        line.end.take_if(|end| !is_gentle(*end, scales));
        line
    };
    let lines: Vec<_> = (0..directions).map(trace).collect();
    if !lines.iter().any(|line| line.end.is_some() && line.ends_on_ground) {
        return;
    }
    let turning = scales.half_size[0].hypot(scales.half_size[1]) + 2.0 * scales.cell;
    for line in lines {
        for (index, distance, plane) in
            line.cells.into_iter().filter(|cell| line.end.is_some() || cell.1 < turning)
        {
            let height = plane + line.end.map_or(0.0, |(end, rise)| rise * distance / end);
            if cells.bound[index] >= height - scales.clearance {
                cells.assumed[index] = height;
            }
        }
    }
}

fn is_gentle((distance, rise): (f32, f32), scales: &Scales) -> bool {
    rise.abs() <= scales.clearance + BEND * distance
}

impl Line {
    /// From `origin` in the map's frame, between two distances along `direction`. It stops at a drop, with no end.
    fn trace(
        origin: Vector2<f32>,
        direction: Vector2<f32>,
        [from, to]: [f32; 2],
        stance: &Stance,
        cells: &Cells,
        drops: &[f32],
        scales: &Scales,
    ) -> Self {
        let (mut line, stride) = (Self::default(), scales.cell / 2.0);
        for distance in (0..((to - from) / stride) as usize).map(|step| from + step as f32 * stride) {
            let place = origin + direction * distance;
            let point: Point3<f32> = stance.at(place.x, place.y);
            let Some(index) = cells.index_at(point.x, point.y).filter(|&index| drops[index] <= 0.0) else {
                break;
            };
            let is_unseen = cells.ground[index].is_nan() && cells.obstacle(index).is_none();
            if is_unseen {
                line.cells.push((index, distance, point.z));
            } else if distance > scales.half_size[1] {
                let rise = cells.ground[index] - point.z;
                line.end = Some((distance, if rise.is_nan() { 0.0 } else { rise }));
                line.ends_on_ground = !rise.is_nan();
                break;
            }
        }
        line
    }
}
