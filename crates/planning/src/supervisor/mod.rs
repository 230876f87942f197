//! The mission: goals, the risk level, recovery and status.

#[cfg(test)]
mod closed_loop_tests;
mod motion_check;
mod progress;
mod pursuit;
mod recovery;
#[cfg(test)]
mod tests;

use stepnav_core::{
    Command, Config, Directive, Drive, Gait, LETHAL_RISK, Odometry, Path, Phase, Request, Status, Task,
    Trajectory, Vec2, Waypoint,
};

use self::motion_check::{Fault, MotionCheck};
use self::progress::Progress;
use self::recovery::Recovery;
use crate::motion::Motion;
use crate::{EMERGENCY_STOP, place};

const MOST_WAYPOINTS: usize = 10_000;

enum Activity {
    Driving,
    Retreating {
        way: Vec<Vec2>,
        seconds_left: f64,
    },
    /// Idle, reached, unreachable, or stopped for going astray.
    Done(Phase),
}

/// Turns requests and what the planners report into directives and a status.
pub struct Supervisor {
    config: Config,
    motion: Motion,
    motion_check: MotionCheck,
    /// What the check has found since the last update.
    fault: Option<Fault>,
    /// The robot does not obey, so not even a planned stop is safe. A new goal ends this.
    disobeys: bool,
    waypoints: Vec<Waypoint>,
    alpha: f64,
    stopped: bool,
    activity: Activity,
    reason: String,
    progress: Progress,
    recovery: Recovery,
    /// Where the ground tilted the robot. These are avoided whatever the goal.
    tilted_at: Vec<Vec2>,
    forget_before: Option<f64>,
    path: Option<Path>,
    /// The stamp of the last path that was not blocked.
    open_at: f64,
    trajectory: Option<Trajectory>,
    /// The controller's last command: when, and why it braked for want of data.
    command: Option<(f64, Option<String>)>,
    last_update: Option<f64>,
    ordered_at: Option<f64>,
    /// How long the robot has been told to hold at its goal (s).
    held_for: f64,
}

impl Supervisor {
    /// Idle, at the α of the settings.
    pub fn new(config: &Config) -> Self {
        Self {
            config: config.clone(),
            motion: Motion::new(config),
            motion_check: MotionCheck::new(&config.robot),
            fault: None,
            disobeys: false,
            waypoints: Vec::new(),
            alpha: config.risk.alpha,
            stopped: false,
            activity: Activity::Done(Phase::Idle),
            reason: "waiting for a goal".into(),
            progress: Progress::new(config),
            recovery: Recovery::default(),
            tilted_at: Vec::new(),
            forget_before: None,
            path: None,
            open_at: f64::MIN,
            trajectory: None,
            command: None,
            last_update: None,
            ordered_at: None,
            held_for: 0.0,
        }
    }

    /// Takes a request, or says why not and changes nothing.
    pub fn request(&mut self, request: &Request) -> Result<(), String> {
        match request {
            Request::Go(waypoints) => {
                if !(1..=MOST_WAYPOINTS).contains(&waypoints.len()) {
                    return Err(format!(
                        "a goal has 1 to {MOST_WAYPOINTS} waypoints, not {}",
                        waypoints.len()
                    ));
                }
                waypoints
                    .iter()
                    .try_for_each(|&waypoint| Waypoint::try_from(Vec::from(waypoint)).map(drop))?;
                self.waypoints.clone_from(waypoints);
                if std::mem::take(&mut self.disobeys) {
                    self.motion_check = MotionCheck::new(&self.config.robot);
                }
                self.start_leg();
            }
            Request::Cancel => {
                self.waypoints.clear();
                self.finish(Phase::Idle, "the goal was cancelled".into());
            }
            Request::Alpha(alpha) if (0.0..1.0).contains(alpha) => {
                (self.alpha, self.recovery.lowered_alpha) = (*alpha, None)
            }
            Request::Alpha(alpha) => {
                return Err(format!("α must be at least 0 and less than 1, not {alpha}"));
            }
            Request::Stop => self.stopped = true,
            Request::Release => self.stopped = false,
            _ => return Err("this supervisor does not know that request".into()),
        }
        Ok(())
    }

    /// The requests that bring a new supervisor to where this one is.
    pub fn mission(&self) -> Vec<Request> {
        let under_way = !matches!(self.activity, Activity::Done(_));
        let goal = under_way.then(|| Request::Go(self.waypoints.clone()));
        self.stopped
            .then_some(Request::Stop)
            .into_iter()
            .chain([Request::Alpha(self.alpha)])
            .chain(goal)
            .collect()
    }

    /// Takes a pose.
    pub fn add_odometry(&mut self, odometry: &Odometry) {
        if let Some(jump) = self.motion.add(odometry) {
            self.progress.follow_jump(jump);
            let way = if let Activity::Retreating { way, .. } = &mut self.activity {
                &mut way[..]
            } else {
                &mut []
            };
            let places = way.iter_mut().chain(&mut self.recovery.avoid).chain(&mut self.tilted_at);
            places.chain(&mut self.recovery.trapped_at).for_each(|point| *point = jump.apply(*point));
        }
        let (Some(stamp), Some(robot)) = (self.motion.stamp(), self.motion.latest()) else { return };
        if self.motion.jumped_at() == Some(stamp) {
            self.motion_check.restart();
        }
        self.fault = self.fault.or(self.motion_check.add_pose(stamp, robot.pose));
    }

    /// Takes the geometric planner's answer.
    pub fn add_path(&mut self, path: &Path) {
        if path.blocked.is_none() {
            self.open_at = path.stamp;
        }
        self.path = Some(path.clone());
    }

    /// Takes the MPC's answer.
    pub fn add_trajectory(&mut self, trajectory: &Trajectory) {
        self.trajectory = Some(trajectory.clone());
    }

    /// Takes what the controller sent, to compare the robot's motion with it.
    pub fn add_command(&mut self, command: &Command) {
        let hindrance = self.trajectory.as_ref().and_then(|trajectory| trajectory.hindrance.as_ref());
        // The stop is the supervisor's own, and the commands still tell of it just after a release.
        let starved =
            command.braking.clone().filter(|reason| Some(reason) != hindrance && reason != EMERGENCY_STOP);
        self.command = Some((command.stamp, starved));
        self.motion_check.add_command(command);
    }

    /// Advances the mission to `now` (s). It is due about ten times a second.
    pub fn update(&mut self, now: f64) -> (Directive, Status) {
        let elapsed = self.last_update.replace(now).map_or(0.0, |then| (now - then).clamp(0.0, 1.0));
        self.ordered_at = Some(self.ordered_at.map_or(now, |then| then.min(now)));
        let held = self.held(now);
        if let Some((fault, robot)) = self.fault.take().zip(self.motion.latest()) {
            self.answer_fault(fault, robot.pose.position(), now);
        }
        let task = match self.motion.latest() {
            _ if self.stopped || self.disobeys => Task::Stop,
            Some(robot) => self.pursue(robot, now, if held.is_some() { 0.0 } else { elapsed }),
            None => Task::Hold,
        };
        let phase = match self.activity {
            _ if self.stopped => Phase::Stopped,
            Activity::Done(phase) => phase,
            _ if held.is_some() => Phase::Stopped,
            _ if self.recovery.trapped_at.is_some() => Phase::Recovering,
            _ => Phase::Driving,
        };
        let waypoints = match &self.activity {
            Activity::Driving => self.waypoints.clone(),
            Activity::Retreating { way, .. } => {
                way.iter().map(|&position| Waypoint { position, yaw: None }).collect()
            }
            Activity::Done(_) => Vec::new(),
        };
        let alpha = self.recovery.lowered_alpha.unwrap_or(self.alpha);
        let is_waiting = phase == Phase::Stopped && (self.stopped || !self.disobeys);
        let reason = held.filter(|_| is_waiting).unwrap_or_else(|| self.reason.clone());
        let (avoid, forget_before) =
            ([&self.recovery.avoid[..], &self.tilted_at].concat(), self.forget_before);
        let directive = Directive { stamp: now, task, waypoints, avoid, alpha, forget_before };
        (
            directive,
            Status {
                stamp: now,
                phase,
                reason,
                alpha,
                goal: self.waypoints.last().copied(),
                gait: self.gait(),
            },
        )
    }

    /// Why the robot is not free to drive, through no fault of the terrain.
    fn held(&self, now: f64) -> Option<String> {
        match &self.command {
            _ if self.stopped => Some(EMERGENCY_STOP.into()),
            Some((stamp, starved)) if now - stamp <= self.config.controller.plan_timeout => starved.clone(),
            _ => Some("waiting for the controller".into()),
        }
    }

    fn start_leg(&mut self) {
        (self.activity, self.recovery, self.ordered_at) = (Activity::Driving, Recovery::default(), None);
        self.held_for = 0.0;
        self.progress.new_waypoint();
        self.reason = self.heading_for();
    }

    fn finish(&mut self, phase: Phase, reason: String) {
        (self.activity, self.recovery, self.reason) = (Activity::Done(phase), Recovery::default(), reason);
    }

    fn heading_for(&self) -> String {
        self.waypoints.first().map(|next| format!("heading for {}", place(next.position))).unwrap_or_default()
    }

    fn gait(&self) -> Option<Gait> {
        let risk = self.trajectory.as_ref().map_or(f64::INFINITY, |trajectory| trajectory.risk);
        (self.config.robot.drive == Drive::Legged).then_some(match risk {
            risk if risk <= self.config.mpc.full_speed_risk => Gait::Trot,
            risk if risk <= f64::from(LETHAL_RISK) => Gait::Walk,
            _ => Gait::Crawl,
        })
    }
}
