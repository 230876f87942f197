//! Sends a command at a steady rate, whatever else arrives, and a zero when it leaves.

use std::time::{Duration, Instant};

use stepnav_core::{Command, Message, Twist};
use stepnav_planning::Controller;
use stepnav_wire::{Event, Metronome, Node};

/// The supervisor needs the commands no more often than it updates (s).
const SAMPLE_PERIOD: f64 = 0.1;

/// A `clock` input that has stopped makes nothing stale, so it is timed on the wall.
const CLOCK_TIMEOUT: Duration = Duration::from_millis(300);

fn main() -> anyhow::Result<()> {
    let (mut node, config) = Node::join()?;
    node.keep_time();
    let mut controller = Controller::new(&config);
    let mut metronome = Metronome::new(Duration::from_secs_f64(1.0 / config.controller.rate));
    let (mut sampled, mut ticked) = (f64::NEG_INFINITY, (f64::NAN, Instant::now()));

    'graph: while node.is_running() {
        metronome.wait();
        while let Some(event) = node.poll() {
            match event {
                Event::Message(Message::Odometry(odometry), _) => controller.add_odometry(&odometry),
                Event::Message(Message::Directive(directive), _) => controller.direct(&directive),
                Event::Message(Message::Trajectory(trajectory), _) => controller.follow(trajectory),
                Event::ClockJumped => controller = Controller::new(&config),
                Event::Closed(input) if input == "odometry" => break 'graph,
                _ => {}
            }
        }
        let Some(now) = node.now() else {
            node.send(standstill(0.0, "no pose has arrived"))?;
            continue;
        };
        if now != ticked.0 {
            ticked = (now, Instant::now());
        } else if ticked.1.elapsed() > CLOCK_TIMEOUT {
            node.send(standstill(now, "the clock has stopped"))?;
            continue;
        }
        let command = node.timed(|| controller.command(now));
        node.send(Message::Command(command.clone()))?;
        if (now - sampled).abs() >= SAMPLE_PERIOD {
            sampled = now;
            node.send_on("command_sample", Message::Command(command))?;
        }
    }
    let now = node.now().unwrap_or_default();
    node.send(standstill(now, "the graph has stopped"))
}

fn standstill(stamp: f64, why: &str) -> Message {
    Message::Command(Command { stamp, twist: Twist::default(), braking: Some(why.into()) })
}
