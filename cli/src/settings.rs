//! `stepnav settings`

use anyhow::Result;
use stepnav_core::Config;

use crate::exit::{Exit, print};

const INTRODUCTION: &str = "\
# Settings

A robot file is TOML, with `version = 1`, a `[robot]` section and any others of those below.
`--set SECTION.SETTING=VALUE` overrides one for a command, and `STEPNAV_SET` does for a graph; a sensor's
is `robot.sensors.0.model`. Units are SI unless the name says otherwise. `stepnav settings` prints this page.
";

pub fn run() -> Result<Exit> {
    print(format!("{INTRODUCTION}{}", Config::manual().trim_end()))?;
    Ok(Exit::Done)
}
