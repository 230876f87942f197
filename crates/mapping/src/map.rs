//! The rolling map, and the steps that bring a batch of scans into it.

use stepnav_core::{Config, Grid, Pose3, Scan, TerrainMap, Vec2, simd};

use crate::blind_zone::Stance;
use crate::brightness::Brightness;
use crate::cells::Cells;
use crate::cloud::Cloud;
use crate::drift::{Drift, Fix};
use crate::ground::{self, Footing};
use crate::limits::Limits;
use crate::lowest::Lowest;
use crate::obstacles::{Obstacle, Sighting};
use crate::poses::Poses;
use crate::rays::Rays;
use crate::surface::Surface;
use crate::tally::Tallies;
use crate::{drops, elevation, labels, silent_beams};

/// Points off the map are labelled on one of this size and cell (m).
const WIDE_MAP: (f64, f64) = (200.0, 0.4);

/// A robot that is still within this distance of its start may assume its blind zone (m).
const NOT_MOVED: f64 = 0.05;

pub struct Map {
    config: Config,
    limits: Limits,
    cells: Cells,
    /// The first stamp. Cells keep their times from this, as `f32`.
    epoch: f64,
    /// Where the robot started, until it leaves.
    start: Option<Pose3>,
    last: Option<Fix>,
    forgotten_before: f64,
    terrain: Option<TerrainMap>,
    /// Hazards that an earlier map knew, until the next scans come.
    pub recalled: Vec<Vec2>,

    // The work on one batch, kept to save allocating it.
    cloud: Cloud,
    lowest: Lowest,
    offsets: Vec<f32>,
    rays: Vec<Rays>,
    bounds: Vec<f32>,
    dips: Vec<f32>,
    footings: Vec<Footing>,
    tallies: Tallies,
    surface: Surface,
}

impl Map {
    pub fn new(config: &Config) -> Self {
        let grid = Grid::centred(Vec2::zeros(), config.mapping.size, config.mapping.cell);
        let limits = Limits::new(config, grid.cell);
        Self {
            config: config.clone(),
            limits,
            cells: Cells::new(grid, 0.0),
            epoch: 0.0,
            start: None,
            last: None,
            forgotten_before: f64::MIN,
            terrain: None,
            recalled: Vec::new(),
            cloud: Cloud::default(),
            lowest: Lowest::new(grid),
            offsets: Vec::new(),
            rays: Vec::new(),
            bounds: vec![0.0; grid.cells()],
            dips: vec![0.0; grid.cells()],
            footings: vec![Footing::default(); grid.cells()],
            tallies: Tallies::default(),
            surface: Surface::new(grid, &limits),
        }
    }

    pub fn integrate(&mut self, scans: &[Scan], poses: &Poses, stamp: f64) {
        simd::tuned(
            #[inline(always)]
            || self.integrate_inline(scans, poses, stamp),
        );
    }

    #[inline(always)]
    fn integrate_inline(&mut self, scans: &[Scan], poses: &Poses, stamp: f64) {
        let (drift, stance) = self.move_to((poses.at(stamp), poses.variance_at(stamp)), stamp);
        for place in self.recalled.drain(..) {
            stance.recall(&mut self.cells, place, &self.limits);
        }
        let Self {
            config, limits, cells, cloud, lowest, rays, bounds, dips, footings, tallies, surface, ..
        } = self;
        let (limits, now) = (&*limits, (stamp - self.epoch) as f32);

        cloud.place(scans, poses, cells, config);
        lowest.find(cloud, cells, limits);
        drift.apply(cells, lowest, &mut self.offsets);

        bounds.fill(f32::INFINITY);
        dips.fill(f32::INFINITY);
        rays.resize_with(scans.len(), Rays::default);
        for (rays, sweep) in rays.iter_mut().zip(&cloud.sweeps) {
            rays.trace(cloud, sweep, lowest, cells.grid);
            rays.lower(bounds, dips, limits.drop_slope, cells.grid);
        }

        let under_robot = cells.index_at(stance.centre.x, stance.centre.y).unwrap_or(0);
        ground::segment(footings, (under_robot, stance.centre.z), cells, lowest, bounds, limits);
        let sensor = cloud.sweeps.first().map_or(stance.centre, |sweep| sweep.origin());
        tallies.prepare(cells.grid.columns as u32, sensor, footings, lowest, bounds, limits);
        tallies.count(cloud);

        let brightness = &Brightness::of_ground(tallies);
        elevation::Update { sensor, brightness, drift, now, limits }.fuse(cells, tallies, footings, lowest);
        Sighting { tallies, footings, bounds, brightness, now, limits }.update(cells, rays);

        drops::note_bounds(cells, bounds, dips, now, limits);
        for (scan, sweep) in scans.iter().zip(&cloud.sweeps) {
            let sensor = config.robot.sensors.iter().find(|sensor| sensor.name == scan.sensor);
            if let Some(beams) = sensor.and_then(|sensor| sensor.model.beams()) {
                silent_beams::heed(cells, cloud, sweep, beams, now, limits);
            }
        }
        surface.bridge(cells, limits);
        drops::find(
            &mut surface.drops,
            cells.grid.columns,
            &cells.dip,
            footings,
            &surface.ground.height,
            &stance,
            limits,
        );

        if self.start.is_some() {
            stance.assume_around(cells, &surface.drops, config, limits);
        }
        stance.assume_underfoot(cells, config);
        let tilt_std = if now > 0.0 { drift.tilt.sqrt() } else { 0.0 };
        self.terrain = Some(surface.describe(cells, stamp, tilt_std, limits));
    }

    fn move_to(&mut self, fix: Fix, stamp: f64) -> (Drift, Stance) {
        let position = fix.0.translation.vector;
        if self.last.is_none() {
            // The cells are laid out from the first pose, so the world's origin changes nothing.
            let grid = Grid::centred(position.xy(), self.config.mapping.size, self.config.mapping.cell);
            (self.cells, self.epoch, self.start) = (Cells::new(grid, position.z), stamp, Some(fix.0));
        }
        self.start.take_if(|start| (start.translation.vector - position).norm() > NOT_MOVED);
        self.cells.roll_to(position.xy());
        let drift = Drift::between(&self.last.replace(fix).unwrap_or(fix), &fix, &self.config);
        (drift, Stance::new(self.cells.local(&fix.0).cast(), &self.config))
    }

    pub fn take_terrain(&mut self) -> Option<TerrainMap> {
        self.terrain.take()
    }

    /// The obstacles, steps and drops that may lie in the blind zone.
    pub fn nearby_hazards(&self) -> Vec<Vec2> {
        let (cells, reach) = (&self.cells, self.config.mpc.blind_start);
        let Some((robot, _)) = &self.last else { return Vec::new() };
        let stands = |thing: &Obstacle| thing.bottom - thing.floor < self.limits.height;
        (0..cells.grid.cells())
            .filter(|&index| {
                cells.step[index].abs() > self.limits.step || cells.obstacle(index).is_some_and(stands)
            })
            .map(|index| cells.grid.centre(index))
            .filter(|place| (place - robot.translation.vector.xy()).norm() < reach)
            .collect()
    }

    /// Moves the map with a jump of the odometry, so that it stays right as seen from the robot.
    pub fn follow_jump(&mut self, new_from_old: &Pose3) {
        if let Some((last, _)) = &mut self.last {
            *last = new_from_old * *last;
            self.start = self.start.map(|start| new_from_old * start);
            self.cells.transform(new_from_old);
        }
    }

    /// Makes unseen every hazard that was last seen before `time`.
    pub fn forget_before(&mut self, time: f64) {
        if time.is_nan() || time <= self.forgotten_before {
            return;
        }
        self.forgotten_before = time;
        let time = (time - self.epoch) as f32;
        let (steps, cells) = (self.cells.step.clone(), &mut self.cells);
        for index in 0..cells.grid.cells() {
            // Ground at the rim of what is known has nothing to be measured against, and may be someone's shins.
            let (column, row) = cells.grid.column_and_row(index);
            let mut around = [(1, 0), (-1, 0), (0, 1), (0, -1)]
                .into_iter()
                .filter_map(|(east, north)| cells.grid.index(column + east, row + north));
            let uneven = steps[index].abs() > self.limits.step / 2.0
                || (cells.ground[index].is_finite() && around.any(|other| steps[other].is_nan()));
            if cells
                .obstacle(index)
                .map_or(uneven && cells.seen_at[index] < time, |obstacle| obstacle.hit_at < time)
            {
                cells.forget(index);
            }
        }
    }

    /// 1 for each point of the scan just integrated that is ground.
    pub fn labels(&self, scan: &Scan, poses: &Poses) -> Vec<u8> {
        let mut config = self.config.clone();
        (config.mapping.size, config.mapping.cell) = WIDE_MAP;
        let mut wide = Self::new(&config);
        wide.integrate(std::slice::from_ref(scan), poses, scan.stamp);
        let [near, far] = [self, &wide].map(|Self { cloud, cells, footings, lowest, limits, .. }| {
            labels::label(cloud, cells.grid, footings, lowest, config.mapping.ground_thickness as f32, limits)
        });
        near.into_iter().zip(far).map(|(near, far)| u8::from(near.or(far) == Some(true))).collect()
    }
}
