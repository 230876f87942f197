use super::section;

section! {
    /// The ROS 2 driver.
    pub struct Ros2 {
        /// The PointCloud2 topics.
        cloud_topics: Vec<String> = vec!["/points".into()];
    }
}

section! {
    /// The Velodyne driver.
    pub struct Velodyne {
        /// The UDP port to which the sensor sends.
        port: u16 = 2368;
    }
}
