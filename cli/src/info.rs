//! `stepnav info`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::exit::{Exit, print};
use crate::options::{Overrides, RobotOptions, TerrainOptions};

/// Show what a bag, a cloud, a folder of scans, a pose file or a terrain file holds
#[derive(Args)]
#[command(after_help = "\
Examples:
  stepnav info drive.mcap
  stepnav info heights.csv --terrain-cell 0.1")]
pub struct Arguments {
    file: PathBuf,
    #[command(flatten)]
    robot: RobotOptions,
    #[command(flatten)]
    terrain: TerrainOptions,
}

pub fn run(arguments: Arguments) -> Result<Exit> {
    let mut flags = Overrides::default();
    arguments.terrain.add_to(&mut flags)?;
    print(stepnav_formats::describe(&arguments.file, &arguments.robot.load(&flags)?)?)?;
    Ok(Exit::Done)
}
