//! How a rigid robot rests on the ground, and what harms it.

use nalgebra::{Point3, Rotation3, Vector3};
use stepnav_core::{Pose2, Pose3, Robot, Vec2};

use crate::World;

const OFF_THE_TERRAIN: &str = "left the terrain";

/// The plane through the four contacts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stance {
    pub pose: Pose2,
    /// Under the base (m).
    pub height: f64,
    /// Rise per metre ahead, and to the left.
    pub slope: Vec2,
}

impl Stance {
    /// Where the robot comes to rest; the harm if a contact has no ground under it.
    pub fn settle(world: &World, robot: &Robot, pose: Pose2) -> Result<Self, &'static str> {
        let half = Vec2::new(robot.wheelbase, robot.track) / 2.0;
        let mut stance = Self { pose, height: 0.0, slope: Vec2::zeros() };
        for side in [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(Vec2::from) {
            let contact = pose.to_world(side.component_mul(&half));
            if world.is_water(contact) {
                return Err("fell into water");
            }
            let share = world.height(contact).ok_or(OFF_THE_TERRAIN)? / 4.0;
            stance.height += share;
            stance.slope += side.component_div(&half) * share;
        }
        Ok(stance)
    }

    /// The frame on the plane, under the base.
    fn world_from_ground(&self) -> Pose3 {
        let ahead = Vector3::new(1.0, 0.0, self.slope.x).normalize();
        let up = (-self.slope).push(1.0).normalize();
        let tilt = Rotation3::from_basis_unchecked(&[ahead, up.cross(&ahead), up]);
        let rotation = Rotation3::from_axis_angle(&Vector3::z_axis(), self.pose.yaw) * tilt;
        Pose3::from_parts(self.pose.position().push(self.height).into(), rotation.into())
    }

    pub fn world_from_base(&self, robot: &Robot) -> Pose3 {
        self.world_from_ground() * nalgebra::Translation3::new(0.0, 0.0, robot.base_height)
    }

    /// The first harm that standing here does.
    pub fn harm(&self, world: &World, robot: &Robot, time: f64) -> Option<&'static str> {
        let half = Vec2::new(robot.length, robot.width) / 2.0;
        let stretch = (1.0 + self.slope.norm_squared()).sqrt();
        let plane = |local: Vec2| self.height + self.slope.dot(&local);
        let filled =
            |local: Vec2| plane(local) + robot.clearance * stretch..plane(local) + robot.height * stretch;
        let tilt = self.slope.map(|slope| slope.abs().atan().to_degrees());
        let Some(rise) = self.rise(world, half) else { return Some(OFF_THE_TERRAIN) };
        if tilt.x > robot.max_pitch_deg || tilt.y > robot.max_roll_deg {
            Some("tipped")
        } else if rise > robot.clearance * stretch {
            Some("struck the ground")
        } else if world.has_ceiling() && self.strikes_ceiling(world, half, robot.height) {
            Some("struck the ceiling")
        } else if world.obstacles().iter().any(|obstacle| obstacle.touches(time, self.pose, half, filled)) {
            Some("struck an obstacle")
        } else {
            None
        }
    }

    /// How far the ground under the footprint rises above the plane, if it is all there.
    fn rise(&self, world: &World, half: Vec2) -> Option<f64> {
        let ahead = self.pose.heading();
        let left = Vec2::new(-ahead.y, ahead.x);
        let mut rise: f64 = 0.0;
        for local in probes(world, self.pose, half) {
            let ground = world.height(self.pose.position() + ahead * local.x + left * local.y)?;
            rise = rise.max(ground - self.height - self.slope.dot(&local));
        }
        Some(rise)
    }

    fn strikes_ceiling(&self, world: &World, half: Vec2, height: f64) -> bool {
        let world_from_top = self.world_from_ground() * nalgebra::Translation3::new(0.0, 0.0, height);
        probes(world, Pose2::flatten(&world_from_top), half).any(|local| {
            let top = world_from_top * Point3::from(local.push(0.0));
            world.ceiling(top.xy().coords).is_some_and(|ceiling| ceiling < top.z)
        })
    }
}

/// Where to test a rectangle, in its own frame. Bilinear ground peaks at a cell's centre or on the
/// outline, so with those nothing thin slips through. An 11 × 7 lattice covers coarse ground.
fn probes(world: &World, pose: Pose2, half: Vec2) -> impl Iterator<Item = Vec2> {
    let grid = world.grid();
    let spaced = |gaps: usize| (0..=gaps).map(move |index| 2.0 * index as f64 / gaps as f64 - 1.0);
    let lattice = spaced(10).flat_map(move |x| spaced(6).map(move |y| Vec2::new(x, y)));
    let outline = spaced((4.0 * half.max() / grid.cell).ceil() as usize)
        .flat_map(|along| [[along, 1.0], [along, -1.0], [1.0, along], [-1.0, along]].map(Vec2::from));

    let (ahead, offset) = (pose.heading(), pose.position() - world.anchor());
    let reach = Vec2::new(half.dot(&ahead.abs()), half.dot(&ahead.yx().abs()));
    let span = move |axis: usize| {
        let cells = ((offset[axis] - reach[axis]) / grid.cell).ceil() as i64
            ..=((offset[axis] + reach[axis]) / grid.cell) as i64;
        cells.map(move |cell| cell as f64 * grid.cell - offset[axis])
    };
    let centres = span(1)
        .flat_map(move |y| span(0).map(move |x| Vec2::new(x, y)))
        .map(move |at| Vec2::new(ahead.dot(&at), ahead.perp(&at)))
        .filter(move |local| local.abs() <= half);
    lattice.chain(outline).map(move |unit| unit.component_mul(&half)).chain(centres)
}
