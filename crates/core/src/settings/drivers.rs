use std::net::Ipv4Addr;

use super::section;

section! {
    /// The ROS 2 driver.
    pub struct Ros2 {
        /// The PointCloud2 topics.
        cloud_topics: Vec<String> = vec!["/points".into()];
        /// Have lost parts of clouds sent again. Best-effort publishers are then not heard.
        reliable_clouds: bool = false;
        /// The Odometry topic. Its frame is the world.
        odometry_topic: String = "/odom".into();
        /// The topic of moving transforms.
        tf_topic: String = "/tf".into();
        /// The topic of fixed transforms.
        tf_static_topic: String = "/tf_static".into();
        /// The PoseStamped topic of goals.
        goal_topic: String = "/goal_pose".into();
        /// The Float64 topic that sets α.
        alpha_topic: String = "/stepnav/alpha".into();
        /// The Bool topic of the emergency stop: true stops, until the same publisher says false.
        stop_topic: String = "/stepnav/stop".into();
        /// The Bool topic on which true ends every publisher's stop.
        release_topic: String = "/stepnav/release".into();
        /// The topic of velocity commands.
        command_topic: String = "/cmd_vel".into();
        /// Send commands as TwistStamped, not Twist.
        stamped_commands: bool = false;
        /// Commands a second.
        command_rate: f64 = 50.0, 10.0..=500.0;
        /// How long the controller may be silent before zero is sent (s).
        command_timeout: f64 = 0.2, 0.02..=2.0;
        /// The namespace of the node, and of its topics `risk`, `path`, `trajectory` and `status`.
        namespace: String = "/stepnav".into();
        /// The frame at the centre of the footprint. Unset, it is the odometry's child frame, or
        /// `base_footprint` if tf fixes that to it and `robot.base_height` is 0.
        base_frame: Option<String> = None;
    }
}

section! {
    /// The Velodyne driver.
    pub struct Velodyne {
        /// Which of the robot's sensors it is. Unset, the first `vlp16`.
        sensor: Option<String> = None;
        /// The local address to listen on. A sensor that broadcasts is heard only on 0.0.0.0.
        listen: Ipv4Addr = Ipv4Addr::UNSPECIFIED;
        /// The UDP port to which the sensor sends.
        port: u16 = 2368, 1.0..=65535.0;
        /// The sensor's own address. Unset, it is that of the first sensor heard.
        sender: Option<Ipv4Addr> = None;
        /// A pcap or pcapng file to play, in place of listening.
        pcap: Option<String> = None;
    }
}
