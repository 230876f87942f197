//! Prints the time that the simulator takes for each simulated second, in each generated world.

use std::time::Instant;

use stepnav_core::Config;
use stepnav_sim::{Simulator, World};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for robot in ["husky", "spot", "jackal"] {
        for world in ["rubble", "lava-tube", "subway"] {
            let config = Config::load(robot, &[&format!("sim.world={world}")])?;
            let scene = World::generate(&config).ok_or("not a generated world")?;
            let mut simulator = Simulator::new(&config, scene.world, scene.start)?;
            let start = Instant::now();
            simulator.tour(&scene.route, 3.0).for_each(drop);
            println!(
                "{robot:7} {world:10} {:4.0} ms",
                1e3 * start.elapsed().as_secs_f64() / simulator.time()
            );
        }
    }
    Ok(())
}
