//! Tracks the trajectory, and brakes when anything that it rests on is stale.

#[cfg(test)]
mod tests;

use stepnav_core::{
    Command, Config, Directive, Odometry, Origin, Pose2, Robot, State, Task, Trajectory, Twist, settings,
    wrap_angle,
};

use crate::EMERGENCY_STOP;
use crate::motion::{Motion, blend};

/// Turns trajectories into velocity commands within the robot's limits.
pub struct Controller {
    robot: Robot,
    settings: settings::Controller,
    motion: Motion,
    directive: Option<(f64, Task)>,
    trajectory: Option<Trajectory>,
    fault: Option<String>,
    last: Option<(f64, Twist)>,
}

impl Controller {
    /// It brakes until it has a directive, a pose and a trajectory.
    pub fn new(config: &Config) -> Self {
        let (robot, settings) = (config.robot.clone(), config.controller.clone());
        Self {
            motion: Motion::new(config),
            robot,
            settings,
            directive: None,
            trajectory: None,
            fault: None,
            last: None,
        }
    }

    /// Takes a pose.
    pub fn add_odometry(&mut self, odometry: &Odometry) {
        self.motion.add(odometry);
    }

    /// Takes the supervisor's directive, which must keep coming.
    pub fn direct(&mut self, directive: &Directive) {
        self.directive = Some((directive.stamp, directive.task));
    }

    /// Takes the trajectory to track from now on.
    pub fn follow(&mut self, trajectory: Trajectory) {
        self.trajectory = Some(trajectory);
    }

    /// Makes the next command brake for another stage's fault. Driving on then takes a new trajectory.
    pub fn brake(&mut self, reason: &str) {
        (self.fault, self.trajectory) = (Some(reason.into()), None);
    }

    /// The velocity to send at `now` (s), and why it brakes if it does.
    pub fn command(&mut self, now: f64) -> Command {
        let fault = self.fault.take();
        let (wanted, braking) = match self.track(now, fault) {
            Ok(twist) => (self.robot.limit(twist), None),
            Err(reason) => (Twist::default(), Some(reason)),
        };
        let period = 1.0 / self.settings.rate;
        let (then, last) = self.last.unwrap_or((now - period, Twist::default()));
        // A late cycle may catch up on braking, but a clock that jumps must not license a leap.
        let elapsed = if now >= then { (now - then).min(period.max(0.1)) } else { period };
        let twist = self.robot.limit(self.approach(last, wanted, elapsed));
        self.last = Some((now, twist));
        self.motion.add_command(now, twist);
        if braking.is_none() {
            self.motion.learn_response();
        }
        Command { stamp: now, twist, braking }
    }

    /// The velocity that follows the trajectory, or the reason to brake instead.
    fn track(&self, now: f64, fault: Option<String>) -> Result<Twist, String> {
        let fresh = |what: &str, stamp: f64, timeout: f64| match now - stamp {
            age if age.abs() <= timeout => Ok(()),
            age if age < 0.0 => Err(format!("{what} is stamped in the future")),
            _ => Err(format!("{what} is stale")),
        };
        let (ordered, task) = self.directive.ok_or("waiting for the supervisor")?;
        if task == Task::Stop {
            return Err(EMERGENCY_STOP.into());
        }
        fault.map_or(Ok(()), Err)?;
        fresh("the pose", self.motion.stamp().ok_or("waiting for a pose")?, self.settings.pose_timeout)?;
        fresh("the supervisor's directive", ordered, self.settings.plan_timeout)?;
        let trajectory = self.trajectory.as_ref().ok_or("waiting for a trajectory")?;
        fresh("the trajectory", trajectory.stamp, self.settings.plan_timeout)?;
        fresh("the map", trajectory.map_stamp, self.settings.map_timeout)?;
        if self.motion.jumped_at().is_some_and(|jump| (trajectory.map_stamp..=now).contains(&jump)) {
            return Err("the pose jumped, and no map has been made since".into());
        }
        if self.motion.is_too_fast() {
            return Err("the robot is well over its top speed".into());
        }
        if matches!(trajectory.origin, Origin::EmergencyStop | Origin::TiltStop) {
            return Err(trajectory.hindrance.clone().unwrap_or("no trajectory is safe".into()));
        }

        let due = state_at(trajectory, now).ok_or("the trajectory is empty")?;
        let actual = self.motion.committed(now, due.twist).ok_or("waiting for a pose")?;
        let (offset, angle) =
            (actual.pose.to_local(due.pose.position()), wrap_angle(due.pose.yaw - actual.pose.yaw));
        // Feedback fades with the planned motion, so that a robot at rest stays at rest.
        let moving =
            due.twist.speed() / self.robot.max_speed + due.twist.turn.abs() / self.robot.max_turn_rate;
        let gain = self.settings.gain * (4.0 * moving).min(1.0);
        let steering = if self.robot.sideways_speed() > 0.0 { 0.0 } else { due.twist.forward * offset.y };
        let twist = Twist::new(
            due.twist.forward + gain * offset.x,
            due.twist.left + gain * offset.y,
            due.twist.turn + gain * (angle + steering),
        );
        if twist.is_finite() { Ok(twist) } else { Err("the trajectory is not finite".into()) }
    }

    /// Moves all axes by the same share of the way, so that braking keeps to the curve.
    fn approach(&self, from: Twist, to: Twist, seconds: f64) -> Twist {
        let change = Twist::new(to.forward - from.forward, to.left - from.left, to.turn - from.turn);
        let needed = (change.speed() / self.robot.max_acceleration)
            .max(change.turn.abs() / self.robot.max_turn_acceleration);
        if needed <= seconds { to } else { blend(from, to, seconds / needed) }
    }
}

fn state_at(trajectory: &Trajectory, now: f64) -> Option<State> {
    let steps = ((now - trajectory.stamp) / trajectory.step).max(0.0);
    let Some([from, to, ..]) = trajectory.states.get(steps as usize..) else {
        return trajectory.states.last().map(|last| State { pose: last.pose, twist: Twist::default() });
    };
    let (share, seconds) = (steps.fract(), steps.fract() * trajectory.step);
    let pose: Pose2 = from.pose.advanced(blend(from.twist, to.twist, share / 2.0), seconds);
    Some(State { pose, twist: blend(from.twist, to.twist, share) })
}
