//! Ground that no sensor can see, but that the robot must count on to move at all.

use std::f32::consts::TAU;

use nalgebra::{Isometry3, Point3, Vector3};
use stepnav_core::{Config, Vec2};

use crate::cells::Cells;
use crate::limits::Limits;
use crate::obstacles::MOST_EVIDENCE;

/// The ground round the blind zone may leave the robot's plane by this slope, and still be joined to it.
const BEND: f32 = 0.25;

/// The plane on which the robot stands, in the map's frame.
pub struct Stance {
    pub centre: Point3<f32>,
    up: Vector3<f32>,
    base_from_map: Isometry3<f32>,
}

impl Stance {
    pub fn new(map_from_base: Isometry3<f32>, config: &Config) -> Self {
        let centre = map_from_base * Point3::new(0.0, 0.0, -config.robot.base_height as f32);
        Self { centre, up: map_from_base * Vector3::z(), base_from_map: map_from_base.inverse() }
    }

    fn at(&self, x: f32, y: f32) -> Point3<f32> {
        let rise = -(self.up.x * (x - self.centre.x) + self.up.y * (y - self.centre.y)) / self.up.z.max(0.1);
        Point3::new(x, y, self.centre.z + rise)
    }

    /// How steeply the robot's plane falls toward a place.
    pub fn fall_toward(&self, x: f32, y: f32) -> f32 {
        let point = self.at(x, y);
        (self.centre.z - point.z) / (point - self.centre).xy().norm().max(1e-3)
    }

    /// Puts a low obstacle where an earlier map had a hazard. Like any other, it goes when it is seen through.
    pub fn recall(&self, cells: &mut Cells, place: Vec2, limits: &Limits) {
        let Some(index) = cells.grid.index_at(place) else { return };
        let local = (place - cells.grid.origin).cast::<f32>();
        let floor = self.at(local.x, local.y).z;
        cells.obstacles[index].survey(floor, floor + 2.0 * limits.step);
        cells.evidence[index] = MOST_EVIDENCE;
    }

    /// Takes the unmeasured cells under the footprint for ground.
    pub fn assume_underfoot(&self, cells: &mut Cells, config: &Config) {
        let (robot, cell) = (&config.robot, cells.grid.cell as f32);
        let [ahead, aside] = [robot.length, robot.width].map(|size| size as f32 / 2.0 + 0.75 * cell);
        let reach = (ahead.hypot(aside) / cell) as isize + 1;
        let (column, row) = ((self.centre.x / cell) as isize, (self.centre.y / cell) as isize);
        for (column, row) in
            (-reach..=reach).flat_map(|a| (-reach..=reach).map(move |b| (column + a, row + b)))
        {
            let point = self.at((column as f32 + 0.5) * cell, (row as f32 + 0.5) * cell);
            let local = self.base_from_map * point;
            if let Some(index) =
                cells.grid.index(column, row).filter(|_| local.x.abs() < ahead && local.y.abs() < aside)
                && cells.ground[index].is_nan()
                && cells.bound[index] >= point.z - robot.clearance as f32
            {
                (cells.assumed[index], cells.drift[index]) = (point.z, 0.0);
            }
        }
    }

    /// Joins a robot that has not yet moved to the first thing seen in each direction, where that
    /// lies near its own plane and no beam says otherwise. It always gets room to turn.
    pub fn assume_around(&self, cells: &mut Cells, drops: &[f32], config: &Config, limits: &Limits) {
        cells.assumed.fill(f32::NAN);
        let reach = config.mpc.blind_start as f32;
        let (stride, turning) =
            (limits.cell / 2.0, (config.robot.radius() as f32 + 2.0 * limits.cell).min(reach));
        let directions = (TAU * reach / stride) as usize;
        let mut line = Vec::new();
        for direction in 0..directions {
            let (north, east) = (direction as f32 * TAU / directions as f32).sin_cos();
            line.clear();
            let mut bend = None;
            for range in (1..(reach / stride) as usize).map(|step| step as f32 * stride) {
                let point = self.at(self.centre.x + east * range, self.centre.y + north * range);
                let Some(index) = cells.index_at(point.x, point.y) else { break };

                if cells.obstacle(index).is_some() || !cells.ground[index].is_nan() {
                    let rise = if cells.ground[index].is_nan() { 0.0 } else { cells.ground[index] - point.z };
                    bend = (rise.abs() <= limits.step + BEND * range).then_some(rise / range);
                    break;
                }
                if drops[index] > 0.0 {
                    break;
                }
                line.push((index, range, point.z));
            }
            for &(index, range, height) in
                line.iter().filter(|(_, range, _)| bend.is_some() || *range <= turning)
            {
                let height = height + bend.unwrap_or(0.0) * range;
                if cells.bound[index] >= height - limits.step {
                    (cells.assumed[index], cells.drift[index]) = (height, 0.0);
                }
            }
        }
    }
}
