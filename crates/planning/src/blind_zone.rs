//! The ground near the robot that none of its beams can reach.

use nalgebra::Point3;
use stepnav_core::{Beams, Pose3, Robot, Vec2};

/// Ground this near the edge of a sensor's view is hidden by the least slope (rad).
const FRINGE: f64 = 0.06;

pub struct BlindZone {
    sensors: Vec<(Pose3, Beams)>,
    base_height: f64,
}

impl BlindZone {
    pub fn new(robot: &Robot) -> Self {
        let known = robot.sensors.iter().filter_map(|sensor| Some((sensor, sensor.model.beams()?)));
        let sensors = known.map(|(sensor, beams)| (sensor.base_from_sensor().inverse(), beams)).collect();
        Self { sensors, base_height: robot.base_height }
    }

    /// Whether level ground at (ahead, left) is out of view. With no known beam pattern, all is.
    pub fn contains(&self, local: Vec2) -> bool {
        !self.sensors.iter().any(|(sensor_from_base, beams)| {
            let point = sensor_from_base * Point3::new(local.x, local.y, -self.base_height);
            let range = point.coords.norm();
            (beams.min_range..beams.max_range).contains(&range)
                && (point.z / range).asin().abs() < beams.vertical_span / 2.0 - FRINGE
                && point.y.atan2(point.x).abs() <= beams.horizontal_span / 2.0
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::config;

    #[test]
    fn a_husky_sees_ahead_sooner_than_beside_itself() {
        let zone = BlindZone::new(&config("husky").robot);
        assert!(zone.contains(Vec2::new(0.9, 0.0)) && !zone.contains(Vec2::new(1.4, 0.0)));
        assert!(zone.contains(Vec2::new(0.0, 1.4)) && !zone.contains(Vec2::new(0.0, 5.0)));
    }
}
