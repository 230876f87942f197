//! The last check on what the base is told.

use std::time::{Duration, Instant, SystemTime};

use stepnav_core::{Config, Robot, Twist};
use stepnav_formats::ros::{self, Header, Time, TwistStamped, Vector3};

use crate::stop::EmergencyStop;

pub struct Gate {
    pub stop: EmergencyStop,
    robot: Robot,
    timeout: Duration,
    /// The controller's last command, and when it came.
    command: Option<(Twist, Instant)>,
    /// The robot's time, and when it was so.
    time: Option<(f64, Instant)>,
    base_frame: String,
}

impl Gate {
    pub fn new(config: &Config, stop: EmergencyStop) -> Self {
        let (robot, timeout) = (config.robot.clone(), Duration::from_secs_f64(config.ros2.command_timeout));
        Self { stop, robot, timeout, command: None, time: None, base_frame: String::new() }
    }

    pub fn command(&mut self, twist: Twist, now: Instant) {
        self.command = Some((twist, now));
    }

    /// A base refuses stamped commands that look old, so they are stamped on its own clock.
    pub fn set_header(&mut self, stamp: f64, base_frame: &str, now: Instant) {
        self.time = Some((stamp, now));
        base_frame.clone_into(&mut self.base_frame);
    }

    /// The command within the robot's limits; zero if it is old, or not finite, or the stop is held.
    pub fn output(&self, now: Instant) -> TwistStamped {
        let fresh = self.command.filter(|(_, came)| now.duration_since(*came) <= self.timeout);
        let twist = fresh.filter(|_| !self.stop.is_held()).map(|(twist, _)| self.robot.limit(twist));
        let Twist { forward, left, turn } = twist.unwrap_or_default();
        let stamp = match self.time {
            Some((stamp, then)) => stamp + now.duration_since(then).as_secs_f64(),
            None => SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64(),
        };
        TwistStamped {
            header: Header { stamp: Time::from_seconds(stamp), frame_id: self.base_frame.clone() },
            twist: ros::Twist {
                linear: Vector3 { x: forward, y: left, z: 0.0 },
                angular: Vector3 { x: 0.0, y: 0.0, z: turn },
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_fresh_finite_command_within_the_limits_leaves() {
        let folder = tempfile::tempdir().unwrap();
        let stop = EmergencyStop::open(folder.path().join("stop"), false).unwrap();
        let (mut gate, now) = (Gate::new(&Config::load("husky", &[]).unwrap(), stop), Instant::now());
        let sent = |gate: &Gate, milliseconds| {
            let ros::Twist { linear, angular } = gate.output(now + Duration::from_millis(milliseconds)).twist;
            [linear.x, linear.y, angular.z]
        };
        assert_eq!(sent(&gate, 0), [0.0; 3]);
        gate.command(Twist::new(0.5, 0.0, f64::NAN), now);
        assert_eq!(sent(&gate, 0), [0.0; 3]);
        gate.command(Twist::new(4.0, 1.0, -9.0), now);
        assert_eq!((sent(&gate, 190), sent(&gate, 210)), ([1.0, 0.0, -2.0], [0.0; 3]));
        gate.stop.hear([1; 16].into(), true).unwrap();
        assert_eq!(sent(&gate, 0), [0.0; 3]);
    }
}
