//! Drives over terrain files in the simulator, and compares the map with the true ground.
//!
//! ```text
//! cargo run --release --example accuracy -- TERRAIN... [--seeds=FIRST..END] [--rows=TEXT] [--curve=FILE] [SECTION.SETTING=VALUE]...
//! ```
//!
//! Each row pools one route for each seed. `--rows` keeps the rows whose label holds the text, and
//! `--curve` writes the shares of poses misjudged at each α as CSV. It exits with 1 if a row is out of bounds.

mod score;
mod truth;

use std::error::Error;
use std::process::ExitCode;
use std::time::Instant;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus as Random;
use stepnav_core::{Config, Message, Pose3};
use stepnav_lockstep::Perception;
use stepnav_mapping::Mapper;
use stepnav_sim::{Simulator, World};

use score::{ALPHAS, Score, Snapshot};
use truth::Ground;

/// Metres driven in each run.
const ROUTE: f64 = 30.0;

/// Seconds between the maps that are judged. Truth and odometry both fall on these times.
const INTERVAL: f64 = 1.6;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let option = |name: &str| arguments.iter().find_map(|text| text.strip_prefix(name));
    let (settings, files): (Vec<&str>, Vec<&str>) = arguments
        .iter()
        .map(String::as_str)
        .filter(|text| !text.starts_with("--"))
        .partition(|text| text.contains('='));
    let (first, end) =
        option("--seeds=").unwrap_or("200..210").split_once("..").ok_or("--seeds takes FIRST..END")?;
    if files.is_empty() {
        return Err("give at least one terrain file".into());
    }
    println!("| Terrain | Robot | Odometry | {} |\n{}|", Score::COLUMNS, "|---".repeat(9));
    let (mut holds, mut curve) = (true, String::from("row,alpha,harmful_missed,easy_lost\n"));
    for file in files {
        let name = std::path::Path::new(file).file_stem().unwrap_or_default().display();
        for robot in ["husky", "spot"] {
            for (odometry, drift) in [("exact", "sim.drift=0"), ("drifting", "sim.drift=1")] {
                let label = format!("{name} {robot} {odometry}");
                if !label.contains(option("--rows=").unwrap_or_default()) {
                    continue;
                }
                let mut config = Config::load(robot, &[&[drift], &settings[..]].concat())?;
                let (grid, heights) = stepnav_formats::read_terrain(file.as_ref(), &config)?;
                let (world, mut score) = (World::from_heights(grid, heights)?, Score::default());
                for seed in first.parse::<u64>()?..end.parse()? {
                    config.sim.seed = seed;
                    drive(&config, &world, &mut score)?;
                }
                println!("| {name} | {robot} | {odometry} | {score} |");
                holds &= score.holds();
                curve.extend(
                    score.curve().map(|[alpha, missed, lost]| format!("{label},{alpha},{missed},{lost}\n")),
                );
            }
        }
    }
    if let Some(file) = option("--curve=") {
        std::fs::write(file, curve)?;
    }
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn drive(config: &Config, world: &World, score: &mut Score) -> Result<(), Box<dyn Error>> {
    let (ground, mut random) =
        (Ground { world, robot: &config.robot }, Random::seed_from_u64(config.sim.seed));
    let (start, route) =
        ground.wander(ROUTE, &mut random).ok_or("there is no safe route over this terrain")?;
    let (mut simulator, mut mapper) = (Simulator::new(config, world.clone(), start)?, Mapper::new(config));
    let (mut truly, mut believed) = (Pose3::identity(), Pose3::identity());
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
            let assess = |alpha: f64| {
                let mut perception = Perception::new(config);
                perception.set_alpha(alpha);
                perception.assess_in_detail(terrain.clone(), mapper.detail(), Instant::now(), &mut |_| {})
            };
            let risks = ALPHAS.into_iter().map(assess).collect::<Option<_>>().ok_or("fusion gave no map")?;
            let step_std = mapper.detail().ok_or("the map has no detail")?.step_std.values();
            score.add(
                &Snapshot { config, terrain: &terrain, step_std, risks, truly, believed },
                &ground,
                &mut random,
            );
        }
    }
    simulator.truth().harm.map_or(Ok(()), |harm| Err(format!("the robot {harm} on its route").into()))
}
