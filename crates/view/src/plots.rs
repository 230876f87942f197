//! Numbers over time.

use std::collections::HashMap;

use rerun::{Scalars, SeriesLines};
use stepnav_core::Message;
use stepnav_core::settings::Record;

use crate::palette::{LIMIT, PATH, ROBOT, TRAJECTORY, colour};
use crate::pen::{Pen, child};

/// Stage times and cost terms are many, so each is plotted only this often (Hz).
const SLOW_RATE: f64 = 1.0;

pub(crate) struct Plots {
    rate: f64,
    /// Each stage's longest run since it was last plotted (ms).
    slowest: HashMap<String, f64>,
}

impl Plots {
    pub fn new(pen: &Pen, settings: &Record) -> Self {
        for (entity, name, rgb) in [
            ("speed/measured", "measured", ROBOT),
            ("speed/command", "command", TRAJECTORY),
            ("speed/limit", "limit", LIMIT),
            ("turn/measured", "measured", ROBOT),
            ("turn/command", "command", TRAJECTORY),
            ("caution/risk", "highest CVaR ahead", LIMIT),
            ("caution/alpha", "α", PATH),
            ("tilt/pitch", "pitch", TRAJECTORY),
            ("tilt/roll", "roll", LIMIT),
        ] {
            pen.draw_for_ever(
                entity,
                &SeriesLines::new().with_names([name]).with_colors([colour(rgb)]).with_widths([1.2]),
            );
        }
        Self { rate: settings.plot_rate, slowest: HashMap::new() }
    }

    pub fn add(&mut self, pen: &mut Pen, message: &Message) {
        let plot = |pen: &Pen, entity: &str, value: f64| pen.draw(entity, &Scalars::single(value));
        match message {
            Message::Odometry(odometry) if pen.is_due("odometry plot", self.rate) => {
                let (roll, pitch, _) = odometry.world_from_base.rotation.euler_angles();
                plot(pen, "tilt/pitch", pitch.to_degrees());
                plot(pen, "tilt/roll", roll.to_degrees());
                if let Some(twist) = odometry.twist {
                    plot(pen, "speed/measured", twist.speed());
                    plot(pen, "turn/measured", twist.turn);
                }
            }
            Message::Command(command) if pen.is_due("command plot", self.rate) => {
                plot(pen, "speed/command", command.twist.speed());
                plot(pen, "turn/command", command.twist.turn);
            }
            Message::Trajectory(trajectory) if pen.is_due("trajectory plot", self.rate) => {
                plot(pen, "speed/limit", trajectory.speed_limit);
                plot(pen, "caution/risk", trajectory.risk);
            }
            Message::Risk(risk) if pen.is_due("alpha plot", self.rate) => {
                plot(pen, "caution/alpha", risk.alpha)
            }
            Message::Deliberation(deliberation) if pen.is_due("cost plot", SLOW_RATE.min(self.rate)) => {
                for (term, cost) in &deliberation.costs {
                    pen.draw(child("terms", term), &Scalars::single(*cost));
                }
            }
            Message::Timing(timing) => {
                let slowest = self.slowest.entry(timing.stage.clone()).or_default();
                *slowest = slowest.max(timing.milliseconds);
                if pen.is_due(&format!("timing {}", timing.stage), SLOW_RATE.min(self.rate)) {
                    pen.draw(child("timing", &timing.stage), &Scalars::single(std::mem::take(slowest)));
                }
            }
            _ => {}
        }
    }
}
