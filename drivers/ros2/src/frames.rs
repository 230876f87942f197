//! Finds stepnav's world and base among a robot's frames.

use anyhow::{Context, Result, ensure};
use nalgebra::Vector3;
use stepnav_core::{Config, Odometry, Pose2, Pose3, Twist, Waypoint};
use stepnav_formats::ros::{self, PoseStamped, Quaternion, TfTree, frame_name};

/// REP 105's frame on the body, and REP 120's on the ground below it.
const BASE_LINK: &str = "base_link";
const BASE_FOOTPRINT: &str = "base_footprint";

pub struct Frames {
    pub tree: TfTree,
    chosen_base: Option<String>,
    base_height: f64,
    robot: Option<Whereabouts>,
}

/// What the newest odometry says.
pub struct Whereabouts {
    pub stamp: f64,
    pub world: String,
    pub base: String,
    /// The frame that the robot's own nodes take for its base.
    body: String,
    pub world_from_base: Pose3,
}

impl Frames {
    pub fn new(config: &Config) -> Self {
        let chosen_base = config.ros2.base_frame.as_deref().map(|frame| frame_name(frame).to_owned());
        Self { tree: TfTree::default(), chosen_base, base_height: config.robot.base_height, robot: None }
    }

    pub fn robot(&self) -> Result<&Whereabouts> {
        self.robot.as_ref().context("no odometry has arrived")
    }

    /// The odometry of the base, whichever of the robot's frames the message tracks.
    pub fn follow(&mut self, message: &ros::Odometry) -> Result<Odometry> {
        let tracked =
            message.to_odometry().context("its position is not finite, or its quaternion no rotation")?;
        let child = Some(frame_name(&message.child_frame_id)).filter(|child| !child.is_empty());
        let child = child.or(self.chosen_base.as_deref()).unwrap_or(BASE_LINK);
        let body = self.chosen_base.as_deref().unwrap_or(child);
        let on_ground =
            self.chosen_base.is_none() && self.base_height == 0.0 && self.is_fixed(child, BASE_FOOTPRINT);
        let base = if on_ground { BASE_FOOTPRINT } else { body };
        let child_from_base = self.tree.lookup(child, base, tracked.stamp)?.target_from_source;
        let world_from_base = tracked.world_from_base * child_from_base;
        let (world, base, body) = (frame_name(&message.header.frame_id).into(), base.into(), body.into());
        self.robot = Some(Whereabouts { stamp: tracked.stamp, world, base, body, world_from_base });
        Ok(Odometry {
            world_from_base,
            twist: twist_of_base(&message.twist.twist, &child_from_base),
            ..tracked
        })
    }

    /// Whether a frame moves with the robot.
    pub fn is_on_robot(&self, frame: &str) -> bool {
        self.robot.as_ref().is_some_and(|robot| {
            let mut below_world = self.tree.ancestry(frame).take_while(|above| *above != robot.world);
            below_world.any(|above| self.is_fixed(above, &robot.base))
        })
    }

    /// Where a goal now lies in the world. A quaternion of all zeros leaves the heading free.
    pub fn waypoint(&self, goal: &PoseStamped) -> Result<Waypoint> {
        let (robot, frame) = (self.robot()?, frame_name(&goal.header.frame_id));
        let has_heading = goal.pose.orientation != Quaternion::default();
        let mut pose = goal.pose.clone();
        pose.orientation.w += if has_heading { 0.0 } else { 1.0 };
        let pose = pose.to_pose3().context("its position is not finite, or its quaternion no rotation")?;
        let world_from_frame = if frame.is_empty() {
            Pose3::identity()
        } else if self.is_on_robot(frame) {
            robot.world_from_base * self.tree.lookup(&robot.base, frame, robot.stamp)?.target_from_source
        } else {
            self.tree.lookup(&robot.world, frame, robot.stamp)?.target_from_source
        };
        let pose = Pose2::flatten(&(world_from_frame * pose));
        ensure!(pose.position().amax() <= 1e8, "it lies beyond ±1e8 m");
        Ok(Waypoint { position: pose.position(), yaw: has_heading.then_some(pose.yaw) })
    }

    fn is_fixed(&self, frame: &str, to: &str) -> bool {
        self.tree.lookup(to, frame, 0.0).is_ok_and(|found| found.newest.is_none())
    }
}

impl Whereabouts {
    /// Whether a frame is one of the base's own, where no sensor is.
    pub fn is_base(&self, frame: &str) -> bool {
        [self.body.as_str(), BASE_LINK, BASE_FOOTPRINT].contains(&frame)
    }
}

/// `None` if it is all zeros, as from a publisher that leaves it out. The stack then uses the poses.
fn twist_of_base(twist: &ros::Twist, child_from_base: &Pose3) -> Option<Twist> {
    let [linear, angular] = [&twist.linear, &twist.angular].map(|v| Vector3::new(v.x, v.y, v.z));
    let to_base = child_from_base.rotation.inverse();
    let velocity = to_base * (linear + angular.cross(&child_from_base.translation.vector));
    let of_base = Twist::new(velocity.x, velocity.y, (to_base * angular).z);
    (of_base.is_finite() && *twist != ros::Twist::default()).then_some(of_base)
}
