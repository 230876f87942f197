use super::section;

section! {
    /// The recording that `stepnav map` and the replay driver read.
    pub struct Replay {
        /// A scan, a folder of scans or a bag.
        input: Option<String> = None;
        /// A file of poses that place the sensor in the world.
        poses: Option<String> = None;
        /// The sensor's height above the ground (m).
        sensor_height: Option<f64> = None, 0.0..=100.0;
    }
}
