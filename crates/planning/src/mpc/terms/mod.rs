//! The costs and constraints of one step, one to a file.
//!
//! A cost gives its value, and a [`Quadratic`] for the QP. A constraint gives how far a state
//! exceeds it, which the slack pays for, and a [`Limit`] row for the QP.

pub mod clearance;
pub mod risk;
pub mod speed;
pub mod strike;
pub mod tilt;
pub mod tracking;

use nalgebra::{Matrix3, Vector3};

use stepnav_core::Vec2;

use super::dynamics::X;
use super::problem::Problem;

/// By central differences over one cell.
fn gradient(problem: &Problem, at: Vec2, field: impl Fn(&Problem, Vec2) -> f64) -> Vec2 {
    let h = problem.surroundings.cell() / 2.0;
    Vec2::from_fn(|axis, _| {
        (field(problem, at + Vec2::ith(axis, h)) - field(problem, at - Vec2::ith(axis, h))) / (2.0 * h)
    })
}

/// A cost to second order in x, y and yaw. The Hessian is positive semi-definite.
#[derive(Clone, Copy, Default)]
pub struct Quadratic {
    pub gradient: Vector3<f64>,
    pub hessian: Matrix3<f64>,
}

impl Quadratic {
    /// Adds a cost that varies along one direction, with this slope and curvature.
    fn along(mut self, direction: Vector3<f64>, slope: f64, curvature: f64) -> Self {
        self.gradient += direction * slope;
        self.hessian += direction * direction.transpose() * curvature;
        self
    }
}

/// `excess + gradient · δx ≤ slack`.
#[derive(Clone, Copy)]
pub struct Limit {
    pub excess: f64,
    pub gradient: X,
}

impl Limit {
    /// Fills a row that has nothing to constrain, so that the QP keeps its shape.
    pub const IDLE: Self = Self { excess: -1.0, gradient: X::new(0.0, 0.0, 0.0, 0.0, 0.0, 0.0) };

    fn on_pose(excess: f64, gradient: Vector3<f64>) -> Self {
        Self { excess, gradient: X::new(gradient.x, gradient.y, gradient.z, 0.0, 0.0, 0.0) }
    }
}
