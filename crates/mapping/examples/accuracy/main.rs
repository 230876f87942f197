//! Drives over terrain files in the simulator, and compares the map with the true ground.
//!
//! ```text
//! cargo run --release --example accuracy -- TERRAIN... [SECTION.SETTING=VALUE]...
//! ```
//!
//! It exits with 1 if a figure misses its target.

mod score;
mod truth;

use std::error::Error;
use std::process::ExitCode;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus as Random;
use stepnav_core::{Config, Message, Pose3, RiskMap, TerrainMap};
use stepnav_mapping::Mapper;
use stepnav_risk::{FactorKind, Fusion};
use stepnav_sim::{Simulator, World};

use score::{Score, Snapshot};
use truth::Ground;

/// Metres driven in each run.
const ROUTE: f64 = 30.0;

/// Seconds between the maps that are judged. Truth and odometry both fall on these times.
const INTERVAL: f64 = 1.6;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (settings, files): (Vec<&str>, Vec<&str>) =
        arguments.iter().map(String::as_str).partition(|text| text.contains('='));
    if files.is_empty() {
        return Err("usage: accuracy TERRAIN... [SECTION.SETTING=VALUE]...".into());
    }
    println!(
        "| Terrain | Robot | Odometry | RMSE (cm) | Within ±2σ | Harmful poses forbidden | With the strike limit | Easy poses forbidden |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let mut holds = true;
    for file in files {
        for robot in ["husky", "spot"] {
            for (odometry, drift) in [("exact", "sim.drift=0"), ("drifting", "sim.drift=1")] {
                let config = Config::load(robot, &[&[drift], &settings[..]].concat())?;
                let (grid, heights) = stepnav_formats::read_terrain(file.as_ref(), &config)?;
                let score = drive(&config, &World::from_heights(grid, heights)?)?;
                let name = std::path::Path::new(file).file_stem().unwrap_or_default().display();
                println!("| {name} | {robot} | {odometry} | {score} |");
                holds &= score.holds(config.sim.drift == 0.0);
            }
        }
    }
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn drive(config: &Config, world: &World) -> Result<Score, Box<dyn Error>> {
    let (ground, mut random) =
        (Ground { world, robot: &config.robot }, Random::seed_from_u64(config.sim.seed));
    let (start, route) =
        ground.wander(ROUTE, &mut random).ok_or("there is no safe route over this terrain")?;
    let (mut simulator, mut mapper) = (Simulator::new(config, world.clone(), start)?, Mapper::new(config));
    let (mut score, mut truly, mut believed) = (Score::default(), Pose3::identity(), Pose3::identity());
    let is_due = |stamp: f64| (stamp / INTERVAL - (stamp / INTERVAL).round()).abs() < 1e-4;
    for message in simulator.tour(&route, config.robot.max_speed) {
        match message {
            Message::Scan(scan) => mapper.add_scan(scan),
            Message::Truth(truth) if is_due(truth.stamp) => truly = truth.world_from_base,
            Message::Odometry(odometry) => {
                mapper.add_odometry(&odometry);
                believed = if is_due(odometry.stamp) { odometry.world_from_base } else { believed };
            }
            _ => {}
        }
        if let Some(terrain) = mapper.update().filter(|terrain| is_due(terrain.stamp)) {
            let risk = assess(config, &terrain).ok_or("fusion gave no map")?;
            score.add(
                &Snapshot { config, terrain: &terrain, risk: &risk, truly, believed },
                &ground,
                &mut random,
            );
        }
    }
    simulator.truth().harm.map_or(Ok(score), |harm| Err(format!("the robot {harm} on its route").into()))
}

fn assess(config: &Config, terrain: &TerrainMap) -> Option<RiskMap> {
    let mut fusion = Fusion::new(config, FactorKind::ALL.map(|kind| kind.name().into()).into());
    fusion.add_terrain(terrain);
    FactorKind::ALL.into_iter().find_map(|kind| fusion.add_factor(kind.assess(config, terrain)))
}
