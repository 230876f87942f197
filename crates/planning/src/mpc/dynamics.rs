//! The robot's motion: one set of equations for both of the paper's models.
//!
//! The state is `[x, y, yaw, v_x, v_y, v_θ]` and the control is `[a_x, a_y, a_θ]`. The yaw rate is
//! `κ v_x v_θ + (1 − κ) v_θ`, so for a car (κ = 1) `v_θ` is the curvature. Differential drive lacks
//! `v_y` and `a_y`; its `v_θ` stays in the state, so that its change from step to step is limited.

use nalgebra::{Matrix6, Matrix6x3, Vector3, Vector6};
use stepnav_core::{Config, Pose2, State, Twist, Vec2};

pub type X = Vector6<f64>;
pub type Velocity = Vector3<f64>;

/// The horizon lasts at least this many times as long as a stop from top speed.
const STOPS_IN_HORIZON: f64 = 1.75;

pub fn pose(x: &X) -> Pose2 {
    Pose2::new(x[0], x[1], x[2])
}

pub fn position(x: &X) -> Vec2 {
    x.xy()
}

pub fn velocity(x: &X) -> Velocity {
    x.fixed_rows::<3>(3).into()
}

#[derive(Clone)]
pub struct Model {
    pub kappa: f64,
    pub steps: usize,
    pub dt: f64,
    pub lowest: Velocity,
    pub highest: Velocity,
    pub acceleration: Vector3<f64>,
    pub max_turn_rate: f64,
}

impl Model {
    pub fn new(config: &Config) -> Self {
        let (robot, mpc) = (&config.robot, &config.mpc);
        let car = robot.turning_radius > 0.0;
        let turn = if car { robot.turning_radius.recip() } else { robot.max_turn_rate };
        let turn_change = robot.max_turn_acceleration / if car { robot.max_speed } else { 1.0 };
        // The two linear axes share one limit.
        let (ahead, aside) = if robot.sideways_speed() > 0.0 { (0.92, 0.39) } else { (1.0, 0.0) };
        let acceleration =
            Vector3::new(ahead * robot.max_acceleration, aside * robot.max_acceleration, turn_change)
                * mpc.acceleration_share;
        let highest = Velocity::new(robot.max_speed, robot.sideways_speed(), turn);
        Self {
            kappa: f64::from(car),
            steps: mpc.steps,
            dt: mpc.step.max(STOPS_IN_HORIZON * robot.max_speed / acceleration.x / mpc.steps as f64),
            lowest: -highest.component_mul(&Velocity::new(mpc.reverse_share, 1.0, 1.0)),
            highest,
            acceleration,
            max_turn_rate: robot.max_turn_rate,
        }
    }

    /// Which of the three velocities the robot has.
    pub fn axes(&self) -> &'static [usize] {
        if self.highest.y > 0.0 { &[0, 1, 2] } else { &[0, 2] }
    }

    /// The yaw rate for each unit of `v_θ`.
    pub fn steering(&self, forward: f64) -> f64 {
        self.kappa * forward + 1.0 - self.kappa
    }

    pub fn twist(&self, velocity: Velocity) -> Twist {
        Twist::new(velocity.x, velocity.y, self.steering(velocity.x) * velocity.z)
    }

    pub fn state(&self, x: &X) -> State {
        State { pose: pose(x), twist: self.twist(velocity(x)) }
    }

    /// One step, by the midpoint rule.
    pub fn next(&self, x: &X, control: Vector3<f64>) -> X {
        let end = pose(x).advanced(self.twist(velocity(x) + control * self.dt / 2.0), self.dt);
        let v = velocity(x) + control * self.dt;
        X::new(end.x, end.y, end.yaw, v.x, v.y, v.z)
    }

    pub fn control(&self, from: &X, to: &X) -> Vector3<f64> {
        (velocity(to) - velocity(from)) / self.dt
    }

    /// The derivatives of `next` by the state and by the control.
    pub fn jacobians(&self, x: &X, control: Vector3<f64>) -> (Matrix6<f64>, Matrix6x3<f64>) {
        let (dt, mean) = (self.dt, velocity(x) + control * self.dt / 2.0);
        let (sin, cos) = (x[2] + self.twist(mean).turn * dt / 2.0).sin_cos();
        let by_yaw = Vector3::new(-sin * mean.x - cos * mean.y, cos * mean.x - sin * mean.y, 0.0) * dt;
        let by_yaw_rate = by_yaw * dt / 2.0 + Vector3::z() * dt;
        let by_velocity = nalgebra::Matrix3::from_columns(&[
            Vector3::new(cos, sin, 0.0) * dt + by_yaw_rate * self.kappa * mean.z,
            Vector3::new(-sin, cos, 0.0) * dt,
            by_yaw_rate * self.steering(mean.x),
        ]);
        let (mut a, mut b) = (Matrix6::identity(), Matrix6x3::zeros());
        a.fixed_view_mut::<2, 1>(0, 2).copy_from(&by_yaw.xy());
        a.fixed_view_mut::<3, 3>(0, 3).copy_from(&by_velocity);
        b.fixed_view_mut::<3, 3>(0, 0).copy_from(&(by_velocity * dt / 2.0));
        b.fixed_view_mut::<3, 3>(3, 0).fill_diagonal(dt);
        (a, b)
    }

    /// The velocities allowed at step `k`: the robot's own, and slow enough to stop by the last step.
    pub fn bounds(&self, k: usize) -> [Velocity; 2] {
        let stoppable = self.acceleration * self.dt * (self.steps - k) as f64;
        [self.lowest.sup(&-stoppable), self.highest.inf(&stoppable)]
    }

    /// The states that follow from asking for the velocity `wanted(k, state before)` at each step `k`.
    /// Whatever is asked, they keep to the robot's limits and end at rest.
    pub fn roll_out(&self, start: X, mut wanted: impl FnMut(usize, &X) -> Velocity) -> Vec<X> {
        let mut states = Vec::with_capacity(self.steps + 1);
        states.push(start);
        for k in 1..=self.steps {
            let (x, [lowest, highest]) = (states[k - 1], self.bounds(k));
            let mut target = wanted(k, &x).sup(&lowest).inf(&highest);
            target.x = target.x.min((self.highest.x.powi(2) - target.y.powi(2)).sqrt());
            let sharpest = self.max_turn_rate / self.steering(target.x).abs();
            target.z = target.z.min(sharpest).max(-sharpest);
            let control =
                ((target - velocity(&x)) / self.dt).sup(&-self.acceleration).inf(&self.acceleration);
            states.push(self.next(&x, control));
        }
        states
    }

    /// The velocity of a trajectory, a time after its start.
    pub fn velocity_at(&self, states: &[X], time: f64) -> Velocity {
        let steps = (time / self.dt).max(0.0);
        match states.get(steps as usize..) {
            Some([from, to, ..]) => velocity(from).lerp(&velocity(to), steps.fract()),
            _ => Velocity::zeros(),
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::prelude::*;

    use super::*;
    use crate::testing::config;

    #[test]
    fn jacobians_agree_with_finite_differences() {
        let mut random = StdRng::seed_from_u64(1);
        for kappa in [0.0, 0.4, 1.0] {
            let model = Model { kappa, ..Model::new(&config("spot")) };
            let x = X::from_fn(|_, _| random.random_range(-2.0..2.0));
            let u = Vector3::from_fn(|_, _| random.random_range(-2.0..2.0));
            let ((a, b), h) = (model.jacobians(&x, u), 1e-6);
            for i in 0..6 {
                let slope =
                    (model.next(&(x + X::ith(i, h)), u) - model.next(&(x - X::ith(i, h)), u)) / (2.0 * h);
                assert!((slope - a.column(i)).norm() < 1e-7, "κ = {kappa}, state {i}");
            }
            for i in 0..3 {
                let slope = (model.next(&x, u + Vector3::ith(i, h)) - model.next(&x, u - Vector3::ith(i, h)))
                    / (2.0 * h);
                assert!((slope - b.column(i)).norm() < 1e-7, "κ = {kappa}, control {i}");
            }
        }
    }

    #[test]
    fn whatever_is_asked_a_roll_out_keeps_the_limits_and_ends_at_rest() {
        let mut random = StdRng::seed_from_u64(2);
        for robot in ["husky", "spot", "jackal", "car"] {
            let (config, start) = (config(robot), X::zeros());
            let model = Model::new(&config);
            let states =
                model.roll_out(start, |_, _| Velocity::from_fn(|_, _| random.random_range(-1.0..9.0)));
            for pair in states.windows(2) {
                let twist = model.state(&pair[1]).twist;
                let limited = config.robot.limit(twist);
                assert!((limited.speed() - twist.speed()).abs() + (limited.turn - twist.turn).abs() < 1e-9);
                assert!(model.control(&pair[0], &pair[1]).xy().norm() <= config.robot.max_acceleration);
            }
            assert!(velocity(&states[model.steps]).norm() < 1e-9);
        }
    }
}
