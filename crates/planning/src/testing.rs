//! Maps and messages for tests.

use stepnav_core::{Config, Directive, Grid, Odometry, Pose3, RiskMap, Task, Twist, Vec2, Waypoint};

pub fn config(robot: &str) -> Config {
    Config::load(robot, &[]).unwrap()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ground {
    Risk(f32),
    /// Rises along x, in degrees.
    Slope(f32),
    /// The bits of the headings in which the robot strikes it.
    Strikes(u8),
    Lethal,
    Unseen,
}

pub const OPEN: Ground = Ground::Risk(0.03);

/// A map 12 m a side around a place.
pub fn map_at(x: f64, y: f64, ground: impl Fn(f64, f64) -> Ground) -> RiskMap {
    let grid = Grid::centred(Vec2::new(x, y), 12.0, 0.1);
    let cells: Vec<_> =
        (0..grid.cells()).map(|index| grid.centre(index)).map(|at| ground(at.x, at.y)).collect();
    let cvar = |ground: &Ground| match ground {
        Ground::Risk(risk) => *risk,
        Ground::Slope(_) | Ground::Unseen => 0.2,
        Ground::Strikes(_) => 0.03,
        Ground::Lethal => 1.0,
    };
    let slope =
        |ground: &Ground| if let Ground::Slope(degrees) = ground { degrees.to_radians().tan() } else { 0.0 };
    RiskMap {
        stamp: 0.0,
        grid,
        alpha: 0.9,
        cvar: cells.iter().map(cvar).collect(),
        lethal: cells.iter().map(|&ground| u8::from(ground == Ground::Lethal)).collect(),
        seen: cells.iter().map(|&ground| u8::from(ground != Ground::Unseen)).collect(),
        dominant: vec![0; cells.len()].into(),
        factors: vec!["step".into()],
        slope_x: cells.iter().map(slope).collect(),
        slope_y: vec![0.0; cells.len()].into(),
        slope_std: vec![0.0; cells.len()].into(),
        strikes: cells
            .iter()
            .map(|ground| if let Ground::Strikes(bits) = ground { *bits } else { 0 })
            .collect(),
    }
}

/// Open ground, but for where `lethal` holds.
pub fn walls(lethal: impl Fn(f64, f64) -> bool) -> RiskMap {
    map_at(0.0, 0.0, |x, y| if lethal(x, y) { Ground::Lethal } else { OPEN })
}

pub fn odometry(stamp: f64, [x, y, yaw]: [f64; 3], speed: f64) -> Odometry {
    let world_from_base = Pose3::new([x, y, 0.0].into(), [0.0, 0.0, yaw].into());
    Odometry { stamp, world_from_base, twist: Some(Twist::new(speed, 0.0, 0.0)), variance: None }
}

pub fn waypoint(x: f64, y: f64) -> Waypoint {
    Waypoint { position: Vec2::new(x, y), yaw: None }
}

pub fn drive_to(x: f64, y: f64) -> Directive {
    Directive {
        stamp: 0.0,
        task: Task::Drive,
        waypoints: vec![waypoint(x, y)],
        avoid: Vec::new(),
        alpha: 0.9,
        forget_before: None,
    }
}
