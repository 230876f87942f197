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

pub struct Snapshot<'a> {
    pub config: &'a Config,
    pub terrain: &'a TerrainMap,
    pub risk: &'a RiskMap,
    /// The robot's pose at the map's stamp, in truth and by odometry.
    pub truly: Pose3,
    pub believed: Pose3,
}

#[derive(Default)]
pub struct Score {
    squared_error: Mean,
    covered: Mean,
    /// By a lethal cell or a tilt limit, and by those or the strike limit.
    harmful_forbidden: Mean,
    harmful_refused: Mean,
    easy_refused: Mean,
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
    pub fn add(&mut self, map: &Snapshot, ground: &Ground, random: &mut Random) {
        for _ in 0..CELLS.0 {
            let Some(index) = map.terrain.grid.index_at(map.draw(CELLS.1, random).position()) else {
                continue;
            };
            let (centre, height) = (map.terrain.grid.centre(index), f64::from(map.terrain.elevation[index]));
            let at = |turns: u8| map.to_truth(Pose2::new(centre.x, centre.y, f64::from(turns) * FRAC_PI_4));
            let drivable =
                || (0..4).any(|turns| ground.strain(at(turns)).is_some_and(|strain| strain <= 1.0));
            if let Some(truth) =
                ground.world.height(at(0).position()).filter(|_| height.is_finite() && drivable())
            {
                let error = (height - map.believed.translation.z) - (truth - map.truly.translation.z);
                self.squared_error.add(error * error);
                self.covered.add(error.abs() <= 2.0 * f64::from(map.terrain.elevation_std[index]));
            }
        }
        for _ in 0..POSES.0 {
            let pose = map.draw(POSES.1, random);
            let Some(forbidden) = map.forbids(pose) else { continue };
            let refused = forbidden || map.risk.strike(pose) > RiskMap::STRIKE_LIMIT;
            match ground.strain(map.to_truth(pose)) {
                Some(strain) if strain > 1.0 => {
                    self.harmful_forbidden.add(forbidden);
                    self.harmful_refused.add(refused);
                }
                Some(strain) if strain <= EASY => self.easy_refused.add(refused),
                _ => {}
            }
        }
    }

    pub fn holds(&self, exact_odometry: bool) -> bool {
        (!exact_odometry || self.squared_error.get().sqrt() <= 0.03)
            && (0.9..=0.99).contains(&self.covered.get())
            && self.harmful_forbidden.get() >= 0.99
            && self.easy_refused.get() <= 0.03
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:.1} | {:.1}%", 100.0 * self.squared_error.get().sqrt(), 100.0 * self.covered.get())?;
        let [forbidden, refused, easy] = [&self.harmful_forbidden, &self.harmful_refused, &self.easy_refused];
        write!(f, " | {:.1}% of {}", 100.0 * forbidden.get(), forbidden.count)?;
        write!(f, " | {:.1}% | {:.1}% of {}", 100.0 * refused.get(), 100.0 * easy.get(), easy.count)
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

    /// Whether a lethal cell or a tilt limit forbids the pose. None unless all its footprint is seen.
    fn forbids(&self, pose: Pose2) -> Option<bool> {
        let (robot, grid) = (&self.config.robot, self.risk.grid);
        let (half, ahead) = (Vec2::new(robot.length, robot.width) / 2.0, pose.heading().abs());
        let bounds = Vec2::new(half.dot(&ahead), half.dot(&ahead.yx())).add_scalar(grid.cell / 2.0);
        let (column, row) = grid.column_and_row(grid.index_at(pose.position())?);
        let (reach, mut lethal) = ((robot.radius() / grid.cell) as isize + 2, false);
        for (east, north) in
            (-reach..=reach).flat_map(|east| (-reach..=reach).map(move |north| (east, north)))
        {
            let index = grid.index(column + east, row + north)?;
            let (local, apart) =
                (pose.to_local(grid.centre(index)).abs(), (grid.centre(index) - pose.position()).abs());
            if local <= half && self.risk.seen[index] == 0 {
                return None;
            }
            let overlaps = local < half.add_scalar(ahead.sum() * grid.cell / 2.0) && apart < bounds;
            lethal |= overlaps && self.risk.lethal[index] == 1;
        }
        let limits = [robot.max_pitch_deg, robot.max_roll_deg]
            .map(|limit| limit.to_radians() * self.config.risk.tilt_share);
        Some(lethal || self.risk.tilt_cvar(pose).iter().zip(limits).any(|(&tilt, limit)| tilt > limit))
    }
}
