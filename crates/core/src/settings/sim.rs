use super::section;

section! {
    /// The simulated world and drive. Only the simulator reads these.
    pub struct Sim {
        /// A terrain file, or `rubble`, `lava-tube` or `subway`.
        world: String = "rubble".into();
        /// Seeds the generated world and all noise.
        seed: u64 = 0;
        /// From the start of the lava tube to its goal (m).
        length: f64 = 30.0, 10.0..=2000.0;
        /// x, y (m) and yaw (rad). A generated world has its own.
        start: Option<[f64; 3]> = None, -1e8..=1e8;
        /// Places to visit in order, each x, y and optionally yaw. A generated world has its own.
        waypoints: Vec<crate::Waypoint> = Vec::new(), -1e8..=1e8;
        /// Simulated time after which the drive is given up (s).
        timeout: f64 = 300.0, 0.1..=1e6;
        /// The standard deviation of a range (m).
        range_noise: f64 = 0.02, 0.0..=1.0;
        /// The share of beams that return from dust in the air.
        dust: f64 = 0.0, 0.0..=0.5;
        /// The share of beams that are mirrored, and seem to return from below the ground.
        reflections: f64 = 0.0, 0.0..=0.5;
        /// Scales the odometry's errors: 0 is exact, and 5 is heavy drift. At 1 they are a random walk
        /// of 1 cm/√m on each axis and 0.05°/√m in yaw, and 0.1° of noise in roll and pitch.
        drift: f64 = 1.0, 0.0..=100.0;
        /// How far the odometry's height creeps up for each metre driven, unknown to it (m).
        height_drift: f64 = 0.0, -1.0..=1.0;
        /// From the end of a sweep to its arrival (s).
        scan_delay: f64 = 0.05, 0.0..=10.0;
        /// From a command to its arrival at the base (s).
        command_delay: f64 = 0.02, 0.0..=10.0;
        /// The base stops this long after its last command (s).
        command_timeout: f64 = 0.25, 0.01..=1e6;
        /// The time constant of the actuators (s).
        actuator_lag: f64 = 0.15, 0.0..=10.0;
        /// The share of its speed at which the robot slips down a slope of 20°.
        slip: f64 = 0.1, 0.0..=1.0;
    }
}
