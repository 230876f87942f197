use super::section;

section! {
    /// The simulated world and drive. Only the simulator reads these.
    pub struct Sim {
        /// A terrain file, or `rubble`, `lava-tube` or `subway`.
        world: String = "rubble".into();
        /// Seeds the generated world and all noise.
        seed: u64 = 0;
        /// x, y (m) and yaw (rad). A generated world has its own.
        start: Option<[f64; 3]> = None, -1e8..=1e8;
        /// Places to visit in order, each x, y and optionally yaw. A generated world has its own.
        waypoints: Vec<crate::Waypoint> = Vec::new(), -1e8..=1e8;
        /// Simulated time after which the drive is given up (s).
        timeout: f64 = 300.0, 0.1..=1e6;
    }
}
