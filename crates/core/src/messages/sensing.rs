//! What drivers send.

use super::{Values, named};
use crate::{Pose3, Twist};

named! {
    /// The frame in which a scan's points are given.
    pub enum CloudFrame {
        Sensor = "sensor",
        Base = "base",
        World = "world",
    }
}

/// One sweep of one sensor.
#[derive(Clone, Debug, PartialEq)]
pub struct Scan {
    pub stamp: f64,
    /// The sensor's name. If the robot has a sensor of this name, its beam pattern applies.
    pub sensor: String,
    /// Where the rays start, whatever the frame of the points.
    pub base_from_sensor: Pose3,
    pub frame: CloudFrame,
    /// x, y and z of each point in turn. Points that are not finite, or all zero, are ignored.
    pub xyz: Values<f32>,
    /// For each point, the strength of its return, from 0 to 1.
    pub intensity: Option<Values<f32>>,
    /// For each point, seconds after `stamp`; negative if before.
    pub time: Option<Values<f32>>,
}

impl Scan {
    pub fn points(&self) -> &[[f32; 3]] {
        self.xyz.as_chunks().0
    }
}

/// An estimate of where the robot is.
#[derive(Clone, Debug, PartialEq)]
pub struct Odometry {
    pub stamp: f64,
    pub world_from_base: Pose3,
    pub twist: Option<Twist>,
    /// The variance of x, y, z, roll, pitch and yaw.
    pub variance: Option<[f64; 6]>,
}

/// What really happened in the simulator. It goes to the record, never to the stack.
#[derive(Clone, Debug, PartialEq)]
pub struct Truth {
    pub stamp: f64,
    pub world_from_base: Pose3,
    pub twist: Twist,
    /// How the robot was harmed, if it was.
    pub harm: Option<String>,
}
