//! The one exception to driving on seen ground only: leaving the blind zone with a new map.

use stepnav_core::{Config, Pose2, RiskMap, Vec2};

use crate::blind_zone::BlindZone;

pub struct BlindStart {
    radius: f64,
    /// The blind zone around the footprint, as (ahead, left).
    zone: Vec<Vec2>,
    /// Those of its places that the last map knew. If most are forgotten, the map is a new one.
    witnesses: Vec<Vec2>,
    start: Option<Vec2>,
    /// Cell centres that have been blind since the start. Once seen or lethal, a cell is off the list.
    pub trusted: Vec<Vec2>,
    /// Those that have been neither in view nor under the robot, although the mapper may assume them.
    pub untried: Vec<Vec2>,
    half_size: Vec2,
    blind_zone: BlindZone,
}

impl BlindStart {
    pub fn new(config: &Config) -> Self {
        let (blind_zone, robot) = (BlindZone::new(&config.robot), &config.robot);
        let ring = |radius: f64| {
            (0..32).map(move |spoke| {
                Pose2::new(0.0, 0.0, f64::from(spoke) * std::f64::consts::TAU / 32.0).heading() * radius
            })
        };
        let around = [1.3, 1.6, 2.0].into_iter().flat_map(|scale| ring(scale * robot.radius()));
        let zone = around.filter(|&local| blind_zone.contains(local)).collect();
        Self {
            radius: config.mpc.blind_start,
            zone,
            witnesses: Vec::new(),
            start: None,
            trusted: Vec::new(),
            untried: Vec::new(),
            half_size: Vec2::new(robot.length, robot.width) / 2.0,
            blind_zone,
        }
    }

    pub fn update(&mut self, map: &RiskMap, robot: Pose2) {
        let unknown = |point: &Vec2| {
            map.grid.index_at(*point).is_some_and(|index| map.seen[index] == 0 && map.lethal[index] == 0)
        };
        let forgotten = self.witnesses.iter().filter(|point| unknown(point)).count();
        if self.start.is_none() || 4 * forgotten > 3 * self.witnesses.len().max(4) {
            self.start = Some(robot.position());
            let centres = (0..map.grid.cells()).map(|index| map.grid.centre(index));
            let near = centres.filter(|centre| (centre - robot.position()).norm() < self.radius);
            self.trusted = near.filter(|&centre| self.blind_zone.contains(robot.to_local(centre))).collect();
            self.untried.clone_from(&self.trusted);
        }
        let still_near = self.start.is_some_and(|start| (start - robot.position()).norm() < self.radius);
        self.trusted.retain(|point| still_near && unknown(point));
        let untried = |local: Vec2| {
            local.abs().sup(&self.half_size) != self.half_size && self.blind_zone.contains(local)
        };
        self.untried.retain(|&point| still_near && untried(robot.to_local(point)));
        let seen = |point: &Vec2| map.grid.index_at(*point).is_some_and(|index| map.seen[index] != 0);
        self.witnesses = self.zone.iter().map(|&local| robot.to_world(local)).filter(seen).collect();
    }
}
