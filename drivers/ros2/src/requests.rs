//! Passes goals, α and the emergency stop to the supervisor, which may be restarting and miss them.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use stepnav_core::{Config, Phase, Request, Status, Waypoint};
use stepnav_formats::ros::{PoseStamped, frame_name};

use crate::frames::Frames;

/// How long the supervisor has to show that it has heard.
const ANSWER: Duration = Duration::from_millis(300);
/// How long a request is tried, and how long a goal waits for odometry and tf.
const PATIENCE: Duration = Duration::from_secs(5);

pub struct Requests {
    /// What is to be sent now.
    due: Vec<Request>,
    unconfirmed: Vec<Sent>,
    /// A goal that cannot be placed in the world yet, and when it came.
    unplaced: Option<(PoseStamped, Instant)>,
    /// A goal in a frame that may shift against the world, such as `map`, and where it was last placed.
    followed: Option<(PoseStamped, Waypoint)>,
    /// So much shift moves the goal (m).
    shift: f64,
    /// When the stop was last sent, while it is held.
    stop_sent: Option<Instant>,
}

struct Sent {
    request: Request,
    first: Instant,
    last: Instant,
}

impl Requests {
    pub fn new(config: &Config) -> Self {
        let (due, unconfirmed, shift) = (Vec::new(), Vec::new(), config.supervisor.goal_tolerance / 2.0);
        Self { due, unconfirmed, unplaced: None, followed: None, shift, stop_sent: None }
    }

    pub fn set_goal(&mut self, goal: PoseStamped, now: Instant) {
        self.unplaced = Some((goal, now));
    }

    pub fn set_alpha(&mut self, alpha: f64, now: Instant) -> Result<()> {
        ensure!((0.0..1.0).contains(&alpha), "α must be at least 0 and less than 1, not {alpha}");
        self.insist(Request::Alpha(alpha), now);
        Ok(())
    }

    /// The stop is sent for as long as it is held, so nothing else can release it. A release is sent
    /// once, lest it undo a later stop from elsewhere.
    pub fn set_stop(&mut self, held: bool, now: Instant) {
        if held && self.stop_sent.is_none_or(|sent| now - sent >= ANSWER) {
            self.stop_sent = Some(now);
            self.due.push(Request::Stop);
        } else if !held && self.stop_sent.take().is_some() {
            self.due.push(Request::Release);
        }
    }

    /// Places a goal that has come, or gives up on it and says why.
    pub fn place_goal(&mut self, frames: &Frames, now: Instant) -> Result<()> {
        let Some((goal, came)) = self.unplaced.take() else { return Ok(()) };
        match frames.waypoint(&goal) {
            Ok(waypoint) => {
                // A goal given from the robot must not move along with it.
                let is_relative = frames.is_on_robot(frame_name(&goal.header.frame_id));
                self.followed = (!is_relative).then_some((goal, waypoint));
                self.insist(Request::Go(vec![waypoint]), now);
            }
            Err(_) if now - came < PATIENCE => self.unplaced = Some((goal, came)),
            Err(cause) => return Err(cause),
        }
        Ok(())
    }

    pub fn hear(&mut self, status: &Status, frames: &Frames, now: Instant) {
        self.unconfirmed.retain(|sent| !shows(status, &sent.request) && now - sent.first < PATIENCE);
        for sent in self.unconfirmed.iter_mut().filter(|sent| now - sent.last >= ANSWER) {
            sent.last = now;
            self.due.push(sent.request.clone());
        }
        if let Some((goal, placed)) = &mut self.followed
            && status.phase == Phase::Driving
            && is_goal(status, placed)
            && let Ok(waypoint) = frames.waypoint(goal)
            && (waypoint.position - placed.position).norm() > self.shift
        {
            *placed = waypoint;
            self.insist(Request::Go(vec![waypoint]), now);
        }
    }

    pub fn take_due(&mut self) -> Vec<Request> {
        std::mem::take(&mut self.due)
    }

    /// Sends a request, in place of any other of its kind, until the status shows it.
    fn insist(&mut self, request: Request, now: Instant) {
        let kind = std::mem::discriminant(&request);
        self.unconfirmed.retain(|sent| std::mem::discriminant(&sent.request) != kind);
        self.due.push(request.clone());
        self.unconfirmed.push(Sent { request, first: now, last: now });
    }
}

fn shows(status: &Status, request: &Request) -> bool {
    match request {
        Request::Go(waypoints) => waypoints.last().is_some_and(|last| is_goal(status, last)),
        Request::Alpha(alpha) => status.alpha == *alpha,
        _ => true,
    }
}

fn is_goal(status: &Status, waypoint: &Waypoint) -> bool {
    status.goal.is_some_and(|goal| goal.position == waypoint.position)
}
