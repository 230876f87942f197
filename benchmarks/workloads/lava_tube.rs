//! Spot follows waypoints through a long lava tube.
//!
//! Over this distance the odometry drifts by more than the tube is wide, so waypoints that were
//! surveyed beforehand would end up in the rock. As an operator or an exploration planner would,
//! this gives the next two waypoints from where the robot stands, each time that it passes one.

use anyhow::{Context, Result, anyhow};
use serde_json::json;
use stepnav_core::{Config, Message, Phase, Pose2, Request, Waypoint};
use stepnav_lockstep::Simulation;
use stepnav_sim::{Simulator, World};

pub fn run(seed: &str) -> Result<()> {
    let config = Config::load(
        "spot",
        &["sim.world=lava-tube", "sim.length=450", "sim.timeout=1440", &format!("sim.seed={seed}")],
    )?;
    let scene = World::generate(&config).context("no such world")?;
    let mut simulation = Simulation::new(&config, Simulator::new(&config, scene.world, scene.start)?);
    let (mut believed, mut actual, mut ahead) = (scene.start, scene.start, &scene.waypoints[..]);
    let (mut given, mut left, mut metres, mut recovering) = (0, 0, 0.0, 0);
    let ending = loop {
        if left < given || given == 0 {
            ahead = &ahead[given - left..];
            let place = |waypoint: &Waypoint| Waypoint {
                position: believed.to_world(actual.to_local(waypoint.position)),
                yaw: None,
            };
            simulation
                .request(&Request::Go(ahead.iter().take(2).map(place).collect()))
                .map_err(|why| anyhow!(why))?;
            (given, left) = (ahead.len().min(2), ahead.len().min(2));
        }
        let ending = simulation.step(&mut |message| match message {
            Message::Odometry(odometry) => believed = Pose2::flatten(&odometry.world_from_base),
            Message::Truth(truth) => {
                let before = std::mem::replace(&mut actual, Pose2::flatten(&truth.world_from_base));
                metres += (actual.position() - before.position()).norm();
            }
            Message::Directive(order) if order.task == stepnav_core::Task::Drive => {
                left = order.waypoints.len()
            }
            Message::Status(status) => recovering += usize::from(status.phase == Phase::Recovering),
            _ => {}
        });
        if let Some(ending) = ending {
            break ending;
        }
    };
    let found = json!({
        "outcome": ending.outcome.name(),
        "reason": ending.reason,
        "metres": metres,
        "seconds": simulation.simulator.time(),
        "recovering_seconds": recovering as f64 / 10.0,
        "drift": (believed.position() - actual.position()).norm(),
    });
    println!("{found}");
    Ok(())
}
