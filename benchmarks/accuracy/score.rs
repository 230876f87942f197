//! How well the maps of one drive agree with the truth, as seen from the robot.

use std::f64::consts::{FRAC_PI_4, PI};
use std::fmt;

use rand::RngExt;
use stepnav_core::{Config, Pose2, Pose3, RiskMap, TerrainMap, Vec2};

use crate::Random;
use crate::truth::Ground;

/// Cells and poses drawn from each map, and how far from the robot (m).
const CELLS: (usize, f64) = (1000, 5.0);
const POSES: (usize, f64) = (4000, 4.0);

/// A pose is easy if it takes no more than this share of each limit.
const EASY: f64 = 0.6;

/// Poses are judged at each of these risk levels. The table shows the one at `SHOWN`.
pub const ALPHAS: [f64; 7] = [0.0, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99];
const SHOWN: usize = 4;

pub struct Snapshot<'a> {
    pub config: &'a Config,
    pub terrain: &'a TerrainMap,
    pub step_std: Vec<f32>,
    /// One for each of `ALPHAS`.
    pub risks: Vec<RiskMap>,
    /// The robot's pose at the map's stamp, in truth and by odometry.
    pub truly: Pose3,
    pub believed: Pose3,
}

#[derive(Default)]
pub struct Score {
    squared_error: Mean,
    /// The shares of errors within ±2σ.
    heights: Mean,
    slopes: Mean,
    steps: Mean,
    harmful_forbidden: [Mean; ALPHAS.len()],
    easy_forbidden: [Mean; ALPHAS.len()],
}

#[derive(Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: impl Into<f64>) {
        (self.sum, self.count) = (self.sum + value.into(), self.count + 1.0);
    }

    fn get(&self) -> f64 {
        self.sum / self.count
    }
}

impl Score {
    pub const COLUMNS: &str =
        "RMSE (cm) | Heights within ±2σ | Slopes | Steps | Harmful poses forbidden | Easy poses forbidden";

    pub fn add(&mut self, map: &Snapshot, ground: &Ground, random: &mut Random) {
        for _ in 0..CELLS.0 {
            if let Some(index) = map.terrain.grid.index_at(map.draw(CELLS.1, random).position()) {
                self.add_cell(map, ground, index);
            }
        }
        for _ in 0..POSES.0 {
            self.add_pose(map, ground, map.draw(POSES.1, random));
        }
    }

    fn add_cell(&mut self, map: &Snapshot, ground: &Ground, index: usize) -> Option<()> {
        let (centre, height) = (map.terrain.grid.centre(index), f64::from(map.terrain.elevation[index]));
        let at = |turns: u8| map.to_truth(Pose2::new(centre.x, centre.y, f64::from(turns) * FRAC_PI_4));
        let drivable = || (0..4).any(|turns| ground.strain(at(turns)).is_some_and(|strain| strain <= 1.0));
        let truth = ground.world.height(at(0).position()).filter(|_| height.is_finite() && drivable())?;
        let error = (height - map.believed.translation.z) - (truth - map.truly.translation.z);
        self.squared_error.add(error * error);
        self.heights.add(error.abs() <= 2.0 * f64::from(map.terrain.elevation_std[index]));

        // Assumed ground, and ground under an obstacle, has no measured step.
        let std = Some(f64::from(map.step_std[index])).filter(|&std| std > 0.0)?;
        let error = f64::from(map.terrain.step[index]) - ground.step(at(0), map.terrain.grid.cell)?;
        self.steps.add(error.abs() <= 2.0 * std);
        Some(())
    }

    fn add_pose(&mut self, map: &Snapshot, ground: &Ground, pose: Pose2) -> Option<()> {
        let (touched, strain) = (map.touched(pose)?, ground.strain(map.to_truth(pose))?);
        for (number, risk) in map.risks.iter().enumerate() {
            if strain > 1.0 {
                self.harmful_forbidden[number].add(map.forbids(risk, pose, &touched));
            } else if strain <= EASY {
                self.easy_forbidden[number].add(map.forbids(risk, pose, &touched));
            }
        }
        if strain <= 1.0 {
            let (risk, (_, truth)) = (&map.risks[SHOWN], ground.plane(map.to_truth(pose))?);
            let ([pitch, roll], std) = (risk.tilt(pose), risk.grid.sample(&risk.slope_std, pose.position()));
            for error in [-pitch.tan() - truth.x, roll.tan() - truth.y] {
                self.slopes.add(error.abs() <= 2.0 * std);
            }
        }
        Some(())
    }

    pub fn holds(&self) -> bool {
        self.squared_error.get().sqrt() <= 0.03
            && [&self.heights, &self.slopes, &self.steps]
                .iter()
                .all(|share| (0.92..=0.98).contains(&share.get()))
            && self.harmful_forbidden[SHOWN].get() >= 0.99
            && self.easy_forbidden[SHOWN].get() <= 0.05
    }

    /// Each α, with the shares of harmful poses missed and of easy poses lost.
    pub fn curve(&self) -> impl Iterator<Item = [f64; 3]> {
        let shares = self.harmful_forbidden.iter().zip(&self.easy_forbidden);
        ALPHAS
            .into_iter()
            .zip(shares)
            .map(|(alpha, (harmful, easy))| [alpha, 1.0 - harmful.get(), easy.get()])
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:.1}", 100.0 * self.squared_error.get().sqrt())?;
        for share in [&self.heights, &self.slopes, &self.steps] {
            write!(f, " | {:.1}%", 100.0 * share.get())?;
        }
        for share in [&self.harmful_forbidden[SHOWN], &self.easy_forbidden[SHOWN]] {
            write!(f, " | {:.1}% of {}", 100.0 * share.get(), share.count)?;
        }
        Ok(())
    }
}

impl Snapshot<'_> {
    /// A pose on the map, evenly from a disc round the robot.
    fn draw(&self, radius: f64, random: &mut Random) -> Pose2 {
        let outward = Pose2 { yaw: random.random_range(-PI..PI), ..Pose2::flatten(&self.believed) };
        let place = outward.to_world(Vec2::x() * radius * random.random::<f64>().sqrt());
        Pose2::new(place.x, place.y, random.random_range(-PI..PI))
    }

    fn to_truth(&self, pose: Pose2) -> Pose2 {
        let (truly, believed) = (Pose2::flatten(&self.truly), Pose2::flatten(&self.believed));
        let place = truly.to_world(believed.to_local(pose.position()));
        Pose2::new(place.x, place.y, pose.yaw + truly.yaw - believed.yaw)
    }

    /// The cells that the footprint overlaps. None unless all that it covers are seen.
    fn touched(&self, pose: Pose2) -> Option<Vec<usize>> {
        let (robot, grid) = (&self.config.robot, self.terrain.grid);
        let (half, ahead) = (Vec2::new(robot.length, robot.width) / 2.0, pose.heading().abs());
        let bounds = Vec2::new(half.dot(&ahead), half.dot(&ahead.yx())).add_scalar(grid.cell / 2.0);
        let (column, row) = grid.column_and_row(grid.index_at(pose.position())?);
        let (reach, mut touched) = ((robot.radius() / grid.cell) as isize + 2, Vec::new());
        for (east, north) in
            (-reach..=reach).flat_map(|east| (-reach..=reach).map(move |north| (east, north)))
        {
            let index = grid.index(column + east, row + north)?;
            let (local, apart) =
                (pose.to_local(grid.centre(index)).abs(), (grid.centre(index) - pose.position()).abs());
            if local <= half && self.risks[SHOWN].seen[index] == 0 {
                return None;
            }
            let overlaps = local < half.add_scalar(ahead.sum() * grid.cell / 2.0) && apart < bounds;
            touched.extend(overlaps.then_some(index));
        }
        Some(touched)
    }

    /// Whether the planners would refuse the pose: for a lethal cell, its heading or its tilt.
    fn forbids(&self, risk: &RiskMap, pose: Pose2, touched: &[usize]) -> bool {
        let limits = [self.config.robot.max_pitch_deg, self.config.robot.max_roll_deg]
            .map(|limit| limit.to_radians() * self.config.risk.tilt_share);
        touched.iter().any(|&index| risk.lethal[index] == 1)
            || risk.strike(pose) > RiskMap::STRIKE_LIMIT
            || risk.tilt_cvar(pose).iter().zip(limits).any(|(&tilt, limit)| tilt > limit)
    }
}
