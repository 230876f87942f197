//! How late the robot answers its commands.
//!
//! Over any change of speed Δv, a robot that answers T late falls T Δv behind its commands. T is
//! fitted to that by least squares, on the forward speed.

use stepnav_core::Robot;

/// Shortfalls and changes of speed fade with this time constant, and the fit with this one (s).
const WINDOW: f64 = 1.0;
const MEMORY: f64 = 60.0;

/// A robot that seems slower than this is stuck, not late (s).
const SLOWEST: f64 = 0.8;

pub struct Response {
    /// The robot's stated response time, which the fit may raise but not lower.
    stated: f64,
    /// The weight of the stated time in the fit: a small part of one start from rest.
    prior: f64,
    /// The time, the commanded speed and the measured speed.
    last: Option<(f64, f64, f64)>,
    shortfall: f64,
    change: f64,
    products: f64,
    squares: f64,
}

impl Response {
    pub fn new(robot: &Robot, stated: f64) -> Self {
        let prior = 0.03 * robot.max_speed.powi(2);
        Self { stated, prior, last: None, shortfall: 0.0, change: 0.0, products: 0.0, squares: 0.0 }
    }

    pub fn observe(&mut self, now: f64, commanded: f64, measured: f64) {
        let Some((then, was_commanded, was_measured)) = self.last.replace((now, commanded, measured)) else {
            return;
        };
        let elapsed = now - then;
        if !(0.0..WINDOW / 2.0).contains(&elapsed) {
            (self.shortfall, self.change) = (0.0, 0.0);
            return;
        }
        let (fading, kept) = ((-elapsed / WINDOW).exp(), (-elapsed / MEMORY).exp());
        self.shortfall =
            self.shortfall * fading + (commanded + was_commanded - measured - was_measured) / 2.0 * elapsed;
        self.change = self.change * fading + measured - was_measured;
        self.products = self.products * kept + self.shortfall * self.change * elapsed;
        self.squares = self.squares * kept + self.change * self.change * elapsed;
    }

    pub fn time(&self) -> f64 {
        ((self.products + self.prior * self.stated) / (self.squares + self.prior))
            .min(SLOWEST)
            .max(self.stated)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::config;

    #[test]
    fn one_start_from_rest_reveals_the_delay_plus_the_lag() {
        for (delay, lag) in [(0.02, 0.15), (0.15, 0.3), (0.3, 0.05)] {
            let (mut response, mut speed) = (Response::new(&config("husky").robot, 0.17), 0.0);
            let command = |time: f64| (2.0 * time).clamp(0.0, 1.0);
            for now in (0..400).map(|tick| f64::from(tick) * 0.008) {
                response.observe(now, command(now), speed);
                speed += (command(now - delay) - speed) * 0.008 / lag;
            }
            assert!(
                (response.time() / (delay + lag) - 1.0).abs() < 0.2,
                "{delay} + {lag}: {}",
                response.time()
            );
        }
    }
}
