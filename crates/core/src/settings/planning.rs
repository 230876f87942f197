use super::section;

section! {
    /// The geometric planner.
    pub struct Planner {
        /// λ: the cost of a metre of riskless ground.
        length_cost: f64 = 0.15, 0.001..=100.0;
    }
}

section! {
    /// The kinodynamic planner.
    pub struct Mpc {
        /// Steps in the horizon.
        steps: usize = 16, 4.0..=100.0;
    }
}

section! {
    /// The tracking controller.
    pub struct Controller {
        /// Commands a second.
        rate: f64 = 125.0, 10.0..=1000.0;
    }
}

section! {
    /// Goals and recovery.
    pub struct Supervisor {
        /// How near the goal counts as there (m).
        goal_tolerance: f64 = 0.25, 0.02..=10.0;
    }
}
