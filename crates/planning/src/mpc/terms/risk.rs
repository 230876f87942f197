//! The CVaR under the robot, with its gradient and Hessian by central differences.

use nalgebra::Matrix2;
use stepnav_core::Vec2;

use super::{Quadratic, gradient};
use crate::mpc::problem::Problem;

pub fn cost(problem: &Problem, at: Vec2) -> f64 {
    problem.config.mpc.risk_weight * problem.surroundings.risk(at)
}

pub fn quadratic(problem: &Problem, at: Vec2) -> Quadratic {
    let h = problem.surroundings.cell();
    let value = |x: f64, y: f64| cost(problem, at + Vec2::new(x, y) * h);
    let xx = value(1.0, 0.0) - 2.0 * value(0.0, 0.0) + value(-1.0, 0.0);
    let yy = value(0.0, 1.0) - 2.0 * value(0.0, 0.0) + value(0.0, -1.0);
    let xy = (value(1.0, 1.0) - value(1.0, -1.0) - value(-1.0, 1.0) + value(-1.0, -1.0)) / 4.0;
    let eigen = (Matrix2::new(xx, xy, xy, yy) / (h * h)).symmetric_eigen();
    let slope = gradient(problem, at, cost);
    // Dropping negative curvature projects the Hessian onto the positive semi-definite ones.
    (0..2).fold(Quadratic::default(), |sum, index| {
        let direction: Vec2 = eigen.eigenvectors.column(index).into();
        sum.along(direction.push(0.0), slope.dot(&direction), eigen.eigenvalues[index].max(0.0))
    })
}
