//! What the MPC was given in some cycles of a drive, what it chose, and how long it took.

use anyhow::{Result, anyhow};
use serde_json::{Value, json};
use stepnav_core::{Config, Message, Request, RiskMap, State, Trajectory};
use stepnav_lockstep::Simulation;
use stepnav_sim::Simulator;

/// One cycle in this many is kept, once the robot has left its blind zone.
const EVERY: usize = 6;
const FIRST: usize = 30;

/// Cells each way from the robot that are kept.
const HALF: isize = 32;

pub fn run(settings: &[&str]) -> Result<()> {
    let config = Config::load("husky", settings)?;
    let (simulator, waypoints) = Simulator::configured(&config, stepnav_formats::read_terrain)?;
    let mut simulation = Simulation::new(&config, simulator);
    simulation.request(&Request::Go(waypoints)).map_err(|why| anyhow!(why))?;
    println!("{}", serde_json::to_string(&config)?);

    let (mut map, mut path, mut ms, mut cost, mut cycles) = (None, Vec::new(), 0.0, 0.0, 0);
    let mut previous: Option<Trajectory> = None;
    simulation.run(&mut |message| match message {
        Message::Risk(risk) => map = Some(risk),
        Message::Path(planned) => path = planned.points.iter().map(|point| [point.x, point.y]).collect(),
        Message::Timing(timing) if timing.stage == "mpc" => ms = timing.milliseconds,
        Message::Deliberation(deliberation) => cost = deliberation.costs.iter().map(|term| term.1).sum(),
        Message::Trajectory(chosen) => {
            cycles += 1;
            if let (Some(map), Some(previous)) = (&map, &previous)
                && cycles >= FIRST
                && cycles % EVERY == 0
                && path.len() > 3
            {
                let (states, warm) = (rows(&chosen), rows(previous));
                let window = window(map, chosen.states[0]);
                let found = json!({ "ms": ms, "cost": cost, "step": chosen.step, "states": states, "previous": warm, "path": path, "map": window });
                println!("{found}");
            }
            previous = Some(chosen);
        }
        _ => {}
    });
    Ok(())
}

fn rows(trajectory: &Trajectory) -> Vec<[f64; 5]> {
    trajectory
        .states
        .iter()
        .map(|State { pose, twist }| [pose.x, pose.y, pose.yaw, twist.forward, twist.turn])
        .collect()
}

fn window(map: &RiskMap, robot: State) -> Option<Value> {
    let (column, row) = map.grid.column_and_row(map.grid.index_at(robot.pose.position())?);
    let around = (-HALF..HALF).flat_map(|y| (-HALF..HALF).map(move |x| map.grid.index(column + x, row + y)));
    let cells: Vec<_> = around.collect::<Option<_>>()?;
    let cut = |layer: &[f32]| cells.iter().map(|&index| layer[index]).collect::<Vec<_>>();
    let flags = |layer: &[u8]| cells.iter().map(|&index| layer[index]).collect::<Vec<_>>();
    let first = map.grid.centre(cells[0]);
    Some(json!({
        "first": [first.x, first.y],
        "cell": map.grid.cell,
        "gain": stepnav_core::cvar_gain(map.alpha),
        "layers": {
            "cvar": cut(&map.cvar),
            "lethal": flags(&map.lethal),
            "seen": flags(&map.seen),
            "slope_x": cut(&map.slope_x),
            "slope_y": cut(&map.slope_y),
            "slope_std": cut(&map.slope_std),
        },
    }))
}
