//! Maps and messages for tests.

use stepnav_core::Config;

pub fn config(robot: &str) -> Config {
    Config::load(robot, &[]).unwrap()
}
