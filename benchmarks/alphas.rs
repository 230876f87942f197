//! Draws one moment in the subway at α = 0.1, 0.5 and 0.9, side by side.
//!
//! ```text
//! cargo run --release --example alphas -- docs/images/alphas.png
//! ```

use std::error::Error;
use std::time::Instant;

use stepnav_core::{Config, LETHAL_RISK, Message, RiskMap, Vec2};
use stepnav_lockstep::Perception;
use stepnav_mapping::Mapper;
use stepnav_sim::{Simulator, World};

/// The side of a panel in cells, of a cell in pixels, and the space between panels in pixels.
const CELLS: usize = 130;
const ZOOM: usize = 3;
const SPACE: usize = 12;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("usage: alphas OUT.png")?;
    let config = Config::load("husky", &["sim.world=subway"])?;
    let scene = World::generate(&config).ok_or("there is no subway")?;
    let (mut simulator, mut mapper) =
        (Simulator::new(&config, scene.world, scene.start)?, Mapper::new(&config));
    let mut terrain = None;
    for message in simulator.tour(&scene.route[..2], config.robot.max_speed) {
        match message {
            Message::Scan(scan) => mapper.add_scan(scan),
            Message::Odometry(odometry) => mapper.add_odometry(&odometry),
            _ => {}
        }
        terrain = mapper.update().or(terrain);
    }
    let terrain = terrain.ok_or("the drive gave no map")?;

    let side = CELLS * ZOOM;
    let width = 3 * side + 2 * SPACE;
    let mut pixels = vec![[255; 3]; width * side];
    for (panel, alpha) in [0.1, 0.5, 0.9].into_iter().enumerate() {
        let mut perception = Perception::new(&config);
        perception.set_alpha(alpha);
        let risk = perception.assess_in_detail(terrain.clone(), mapper.detail(), Instant::now(), &mut |_| {});
        let risk = risk.ok_or("fusion gave no map")?;
        let robot = risk.grid.origin + risk.grid.size() / 2.0;
        for (x, y) in (0..side).flat_map(|y| (0..side).map(move |x| (x, y))) {
            let from_robot = Vec2::new(x as f64 - side as f64 / 2.0, side as f64 / 2.0 - y as f64)
                * risk.grid.cell
                / ZOOM as f64;
            let index = risk.grid.index_at(robot + from_robot).ok_or("the map is too small")?;
            pixels[y * width + panel * (side + SPACE) + x] =
                if from_robot.norm() < 0.2 { [0, 90, 255] } else { colour(&risk, index) };
        }
    }
    let mut encoder = png::Encoder::new(std::fs::File::create(path)?, width as u32, side as u32);
    encoder.set_color(png::ColorType::Rgb);
    Ok(encoder.write_header()?.write_image_data(pixels.as_flattened())?)
}

/// White up to 0.05, yellow to red up to 0.5, and black above that or where lethal.
fn colour(risk: &RiskMap, index: usize) -> [u8; 3] {
    match risk.cvar[index] {
        cvar if cvar > LETHAL_RISK || risk.lethal[index] == 1 => [0; 3],
        cvar if cvar > 0.05 => [255, (255.0 * (LETHAL_RISK - cvar) / (LETHAL_RISK - 0.05)) as u8, 0],
        _ => [255; 3],
    }
}
