//! Where the robot is and how it moves, from odometry.

use std::collections::VecDeque;

use stepnav_core::{Odometry, Pose2, Robot, State, Twist, wrap_angle};

/// Without a measured velocity, poses this far apart give one (s).
const BASELINE: f64 = 0.1;

/// A pose this much farther than the robot could have driven has jumped (m, and rad).
const JUMP: f64 = 0.15;

/// A stamp this much older than the newest is a clock set back, not a late message (s).
const CLOCK_JUMP: f64 = 1.0;

/// The share of the response time that is taken to be delay, and not lag.
const DELAY_SHARE: f64 = 0.5;

/// Beyond this share of its top speed, plus so many m/s, the robot is running away.
const OVERSPEED: (f64, f64) = (1.25, 0.2);

pub struct Motion {
    robot: Robot,
    recent: VecDeque<(f64, Pose2)>,
    twist: Twist,
    jumped_at: Option<f64>,
    too_fast: bool,
}

impl Motion {
    pub fn new(robot: &Robot) -> Self {
        Self {
            robot: robot.clone(),
            recent: VecDeque::new(),
            twist: Twist::default(),
            jumped_at: None,
            too_fast: false,
        }
    }

    pub fn add(&mut self, odometry: &Odometry) {
        let (stamp, pose) = (odometry.stamp, Pose2::flatten(&odometry.world_from_base));
        if !(stamp.is_finite() && pose.position().norm() < 1e9 && pose.yaw.is_finite()) {
            return;
        }
        if let Some(&(before, last)) = self.recent.back() {
            let elapsed = stamp - before;
            if (-CLOCK_JUMP..=0.0).contains(&elapsed) {
                return;
            }
            let moved = (pose.position() - last.position()).norm() - 1.5 * self.robot.max_speed * elapsed;
            let turned = wrap_angle(pose.yaw - last.yaw).abs() - 1.5 * self.robot.max_turn_rate * elapsed;
            if moved.max(turned) > JUMP {
                self.jumped_at = Some(stamp);
                self.recent.clear();
            }
        }
        self.recent.push_back((stamp, pose));
        while self.recent.get(1).is_some_and(|(then, _)| stamp - then >= BASELINE) {
            self.recent.pop_front();
        }
        let measured = odometry.twist.filter(Twist::is_finite).or_else(|| self.differenced());
        let fastest = self.robot.max_speed * OVERSPEED.0 + OVERSPEED.1;
        self.too_fast = measured.is_some_and(|twist| twist.speed() > fastest);
        self.twist = measured.map_or(self.twist, |twist| self.robot.limit(twist));
    }

    fn differenced(&self) -> Option<Twist> {
        let (&(then, from), &(now, to)) = (self.recent.front()?, self.recent.back()?);
        let turned = wrap_angle(to.yaw - from.yaw);
        let moved = Pose2 { yaw: from.yaw + turned / 2.0, ..from }.to_local(to.position()) / (now - then);
        (now > then).then(|| Twist::new(moved.x, moved.y, turned / (now - then)))
    }

    pub fn stamp(&self) -> Option<f64> {
        self.recent.back().map(|&(stamp, _)| stamp)
    }

    /// When the pose or its clock last jumped.
    pub fn jumped_at(&self) -> Option<f64> {
        self.jumped_at
    }

    /// Whether the robot moves faster than plans can allow for.
    pub fn is_too_fast(&self) -> bool {
        self.too_fast
    }

    pub fn latest(&self) -> Option<State> {
        self.recent.back().map(|&(_, pose)| State { pose, twist: self.twist })
    }

    /// The state to which the commands so far commit a robot that answers them late.
    ///
    /// For a first-order lag τ, p + τv moves exactly as commanded, so plans start from there. A
    /// pure delay differs: the robot keeps to its arc, and has yet to feel the last `commanded` change.
    pub fn committed(&self, now: f64, response_time: f64, commanded: Twist) -> Option<State> {
        let &(stamp, pose) = self.recent.back()?;
        let pose = pose.advanced(self.twist, (now - stamp).clamp(0.0, CLOCK_JUMP));
        let twist = blend(self.twist, commanded, DELAY_SHARE / 2.0);
        let end = pose.advanced(Twist { turn: twist.turn * DELAY_SHARE, ..twist }, response_time);
        Some(State { pose: Pose2 { yaw: pose.yaw + twist.turn * response_time, ..end }, twist: self.twist })
    }
}

pub fn blend(a: Twist, b: Twist, share: f64) -> Twist {
    let mix = |a: f64, b: f64| a + (b - a) * share;
    Twist::new(mix(a.forward, b.forward), mix(a.left, b.left), mix(a.turn, b.turn))
}
