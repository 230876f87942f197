//! How a graph tells its nodes which robot they drive.

use std::collections::BTreeMap;

use anyhow::{Context, ensure};
use stepnav_core::Config;

/// The version of the graphs' wiring that these nodes understand.
const GRAPH_VERSION: &str = "1";

/// The robot that `$STEPNAV_ROBOT` names, with the overrides of `$STEPNAV_SET` and then those of
/// each `$STEPNAV_SET_*` in the order of their names. Semicolons or new lines separate overrides.
pub fn config_from_env() -> anyhow::Result<Config> {
    let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
    config_from(&std::env::vars_os().map(|(name, value)| (text(name), text(value))).collect())
}

fn config_from(variables: &BTreeMap<String, String>) -> anyhow::Result<Config> {
    let version = variables.get("STEPNAV_GRAPH_VERSION").map_or(GRAPH_VERSION, String::as_str);
    ensure!(
        version == GRAPH_VERSION,
        "graph version {version} is unknown; this stepnav reads version {GRAPH_VERSION}"
    );
    let robot = variables
        .get("STEPNAV_ROBOT")
        .context("STEPNAV_ROBOT is not set; give a robot's name or file under the graph's `env`")?;
    let overrides = variables
        .iter()
        .filter(|(name, _)| *name == "STEPNAV_SET" || name.starts_with("STEPNAV_SET_"))
        .flat_map(|(_, list)| list.split([';', '\n', '\r']).map(str::trim))
        .filter(|assignment| !assignment.is_empty());
    Ok(Config::load(robot.trim(), &overrides.collect::<Vec<_>>())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn config(variables: &[(&str, &str)]) -> anyhow::Result<Config> {
        config_from(&variables.iter().map(|&(name, value)| (name.into(), value.into())).collect())
    }

    #[test]
    fn further_variables_add_to_the_graphs_own_overrides() {
        let own = ("STEPNAV_SET", "risk.alpha=0.2; sim.seed=4\r\nsim.world=subway;");
        let config = config(&[("STEPNAV_ROBOT", "spot"), ("STEPNAV_SET_A", "risk.alpha=0.5"), own]).unwrap();
        assert_eq!((config.risk.alpha, config.sim.seed, config.sim.world.as_str()), (0.5, 4, "subway"));
    }

    #[test]
    fn a_graph_of_another_version_is_refused() {
        let error = config(&[("STEPNAV_ROBOT", "spot"), ("STEPNAV_GRAPH_VERSION", "2")]).unwrap_err();
        assert!(error.to_string().contains("graph version 2"));
    }

    #[test]
    fn no_robot_is_assumed() {
        assert!(config(&[]).unwrap_err().to_string().contains("STEPNAV_ROBOT"));
    }
}
