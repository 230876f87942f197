//! The ROS messages that only a live robot needs.

use serde::{Deserialize, Serialize};
use stepnav_formats::ros::{Header, Pose, PoseStamped, Time};

/// `Bool`, `Float64` and `String` of `std_msgs`.
#[derive(Serialize, Deserialize)]
pub struct Data<T> {
    pub data: T,
}

#[derive(Deserialize)]
pub struct Clock {
    pub clock: Time,
}

#[derive(Serialize)]
pub struct Path {
    pub header: Header,
    pub poses: Vec<PoseStamped>,
}

#[derive(Serialize)]
pub struct OccupancyGrid {
    pub header: Header,
    pub info: MapMetaData,
    pub data: Vec<i8>,
}

#[derive(Serialize)]
pub struct MapMetaData {
    pub map_load_time: Time,
    pub resolution: f32,
    pub width: u32,
    pub height: u32,
    pub origin: Pose,
}
