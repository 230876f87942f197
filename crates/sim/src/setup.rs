//! The world and the task that a configuration asks for.

use std::fmt::Display;
use std::path::Path;

use stepnav_core::{Config, Grid, Pose2, Waypoint};

use crate::{SimError, Simulator, World};

impl Simulator {
    /// The simulator and the waypoints of the `sim` settings. `read_terrain` is called if the world
    /// is not a generated one.
    pub fn configured<E: Display>(
        config: &Config,
        read_terrain: impl FnOnce(&Path, &Config) -> Result<(Grid, Vec<f32>), E>,
    ) -> Result<(Self, Vec<Waypoint>), SimError> {
        let start = config.sim.start.map(|[x, y, yaw]| Pose2::new(x, y, yaw));
        let waypoints = Some(config.sim.waypoints.clone()).filter(|waypoints| !waypoints.is_empty());
        if let Some(scene) = World::generate(config) {
            let simulator = Self::new(config, scene.world, start.unwrap_or(scene.start))?;
            return Ok((simulator, waypoints.unwrap_or(scene.waypoints)));
        }
        let (grid, heights) = read_terrain(Path::new(&config.sim.world), config)
            .map_err(|error| SimError::World(error.to_string()))?;
        let (start, waypoints) = start.zip(waypoints).ok_or(SimError::NoTask)?;
        Ok((Self::new(config, World::from_heights(grid, heights)?, start)?, waypoints))
    }
}
