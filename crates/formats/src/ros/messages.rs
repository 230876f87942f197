//! Stamps, poses and velocities.

use nalgebra::UnitQuaternion;
use serde::{Deserialize, Serialize};
use stepnav_core::Pose3;

macro_rules! messages {
    ($($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty),* })*) => {
        $($(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        pub struct $name { $(pub $field: $type),* })*
    };
}

messages! {
    Time { sec: i32, nanosec: u32 }
    Header { stamp: Time, frame_id: String }
    /// Also stands for `Point`.
    Vector3 { x: f64, y: f64, z: f64 }
    Quaternion { x: f64, y: f64, z: f64, w: f64 }
    Pose { position: Vector3, orientation: Quaternion }
    PoseStamped { header: Header, pose: Pose }
    PoseWithCovariance { pose: Pose, covariance: [[f64; 6]; 6] }
    PoseWithCovarianceStamped { header: Header, pose: PoseWithCovariance }
    Twist { linear: Vector3, angular: Vector3 }
    TwistStamped { header: Header, twist: Twist }
    TwistWithCovariance { twist: Twist, covariance: [[f64; 6]; 6] }
    Odometry { header: Header, child_frame_id: String, pose: PoseWithCovariance, twist: TwistWithCovariance }
    Transform { translation: Vector3, rotation: Quaternion }
    TransformStamped { header: Header, child_frame_id: String, transform: Transform }
    /// `tf2_msgs/TFMessage`.
    TfMessage { transforms: Vec<TransformStamped> }
}

/// A frame's name without the leading slash that ROS 1 allowed.
pub fn frame_name(frame_id: &str) -> &str {
    frame_id.trim_start_matches('/')
}

impl Time {
    pub fn from_seconds(seconds: f64) -> Self {
        let whole = seconds.floor();
        Self { sec: whole as i32, nanosec: (((seconds - whole) * 1e9).round() as u32).min(999_999_999) }
    }

    pub fn seconds(&self) -> f64 {
        f64::from(self.sec) + f64::from(self.nanosec) * 1e-9
    }
}

impl Pose {
    /// `None` unless the position is finite and the quaternion is a rotation.
    pub fn to_pose3(&self) -> Option<Pose3> {
        rigid(&self.position, &self.orientation)
    }
}

impl Transform {
    /// `None` unless the translation is finite and the quaternion is a rotation.
    pub fn to_pose3(&self) -> Option<Pose3> {
        rigid(&self.translation, &self.rotation)
    }
}

impl PoseWithCovariance {
    /// The covariance's diagonal, unless it is all zeros or negative, which both mean "unknown".
    pub fn variance(&self) -> Option<[f64; 6]> {
        let variance: [f64; 6] = std::array::from_fn(|axis| self.covariance[axis][axis]);
        let usable = variance.iter().all(|value| value.is_finite() && *value >= 0.0);
        (usable && variance != [0.0; 6]).then_some(variance)
    }
}

impl Odometry {
    /// Takes the child frame as the base. `None` if the pose is not one.
    pub fn to_odometry(&self) -> Option<stepnav_core::Odometry> {
        let Twist { linear, angular } = &self.twist.twist;
        let twist = stepnav_core::Twist::new(linear.x, linear.y, angular.z);
        Some(stepnav_core::Odometry {
            stamp: self.header.stamp.seconds(),
            world_from_base: self.pose.pose.to_pose3()?,
            twist: twist.is_finite().then_some(twist),
            variance: self.pose.variance(),
        })
    }
}

fn rigid(position: &Vector3, rotation: &Quaternion) -> Option<Pose3> {
    let position = [position.x, position.y, position.z];
    let rotation = nalgebra::Quaternion::new(rotation.w, rotation.x, rotation.y, rotation.z);
    let valid = position.iter().all(|metres| metres.abs() <= 1e8) && (rotation.norm() - 1.0).abs() < 0.05;
    valid.then(|| Pose3::from_parts(position.into(), UnitQuaternion::from_quaternion(rotation)))
}
