//! The rolling map, and the steps that bring a batch of scans into it.

use stepnav_core::{Config, Grid, Pose2, Pose3, Scan, TerrainDetail, TerrainMap, Vec2, simd};

use crate::alignment::attitude::Attitude;
use crate::alignment::calibration::Calibration;
use crate::alignment::drift::{Drift, Fix};
use crate::cells::Cells;
use crate::features::drops::Drops;
use crate::features::{Features, View};
use crate::input::cloud::Cloud;
use crate::input::lowest::Lowest;
use crate::input::poses::Poses;
use crate::input::precipitation::PrecipitationFilter;
use crate::input::stance::Stance;
use crate::layers::assumed::{self, Lane};
use crate::layers::bounds;
use crate::layers::height::HeightUpdate;
use crate::layers::obstacles::ObstacleUpdate;
use crate::layers::snapshot::Snapshot;
use crate::raycast::{Directions, FreeSpace, missing_returns};
use crate::scales::Scales;
use crate::segmentation::brightness::Brightness;
use crate::segmentation::ground::{self, GroundLevel};
use crate::segmentation::returns::Returns;
use crate::segmentation::{labels, mixed_pixels};

/// Points off the map are labelled on one of this size and cell (m).
const WIDE_MAP: (f64, f64) = (200.0, 0.4);

pub struct Map {
    config: Config,
    scales: Scales,
    cells: Cells,
    /// The first stamp. Cells keep their times from this, as `f32`.
    epoch: f64,
    /// The way out of the blind zone, until the robot has left it.
    pub lane: Option<Lane>,
    /// Whether this map or an earlier one has been given the lane.
    pub has_had_lane: bool,
    last: Option<Fix>,
    attitude: Attitude,
    pub calibration: Calibration,
    /// For each of the robot's sensors.
    directions: Vec<Directions>,
    forgotten_before: f64,
    /// The newest map, until it is taken, and its detail.
    terrain: Option<TerrainMap>,
    pub detail: Option<TerrainDetail>,
    /// What an earlier map knew, until the next scans come.
    pub restored: Snapshot,

    // The work on one batch, kept to save allocating it.
    cloud: Cloud,
    precipitation: PrecipitationFilter,
    lowest: Lowest,
    free: FreeSpace,
    levels: Vec<GroundLevel>,
    returns: Returns,
    features: Features,
}

impl Map {
    pub fn new(config: &Config) -> Self {
        let grid = Grid::centred(Vec2::zeros(), config.mapping.size, config.mapping.cell);
        let scales = Scales::new(config, grid.cell);
        Self {
            config: config.clone(),
            scales,
            cells: Cells::new(grid, 0.0),
            epoch: 0.0,
            lane: None,
            has_had_lane: false,
            last: None,
            attitude: Attitude::default(),
            calibration: Calibration::new(config),
            directions: config.robot.sensors.iter().map(Directions::new).collect(),
            forgotten_before: f64::MIN,
            terrain: None,
            detail: None,
            restored: Snapshot::default(),
            cloud: Cloud::default(),
            precipitation: PrecipitationFilter::default(),
            lowest: Lowest::new(grid),
            free: FreeSpace::new(grid),
            levels: vec![GroundLevel::default(); grid.cells()],
            returns: Returns::default(),
            features: Features::new(grid, &scales),
        }
    }

    /// If `allow_stale`, the features of far cells may be a few maps old.
    pub fn integrate(&mut self, scans: &[Scan], poses: &Poses, stamp: f64, allow_stale: bool) {
        simd::tuned(
            #[inline(always)]
            || self.integrate_inline(scans, poses, stamp, allow_stale),
        );
    }

    #[inline(always)]
    fn integrate_inline(&mut self, scans: &[Scan], poses: &Poses, stamp: f64, allow_stale: bool) {
        let (drift, stance) = self.move_to((poses.at(stamp), poses.variance_at(stamp)), stamp);
        let now = (stamp - self.epoch) as f32;
        let Self { config, scales, cells, cloud, lowest, free, levels, returns, features, .. } = self;
        let scales = &*scales;
        std::mem::take(&mut self.restored).restore(cells, &stance, scales);

        let scans: Vec<_> = scans.iter().map(|scan| self.calibration.correct(scan)).collect();
        cloud.place(&scans, poses, cells, config);
        self.precipitation.apply(cloud, cells, &stance, scales);
        let mount_variance = self.calibration.learn(&scans, cloud, poses, cells);
        let tilt_variance = self.attitude.correct(cloud, cells, drift.tilt, drift.slope);
        free.aim(cloud, cells, &stance, scales);
        lowest.find(cloud, cells, scales);
        drift.apply(cells, lowest);
        free.cast(cloud, lowest, cells.grid, tilt_variance, scales);

        let sensor = cloud.sweeps.first().map_or(stance.centre, |sweep| sweep.origin());
        ground::segment(levels, &stance, cells, lowest, &free.bounds, scales);
        returns.prepare(cells.grid.columns as u32, sensor, levels, lowest, &free.bounds, scales);
        returns.count(cloud);
        mixed_pixels::mark(returns, cloud, cells, lowest, scales);

        let brightness = &Brightness::of_ground(returns);
        HeightUpdate { sensor, brightness, tilt_variance, now, scales }.apply(cells, returns, levels, lowest);
        ObstacleUpdate { returns, levels, bounds: &free.bounds, brightness, tilt_variance, now, scales }
            .apply(cells, &mut free.rays);
        bounds::update(cells, free, now, scales);
        for (scan, sweep) in scans.iter().zip(&cloud.sweeps) {
            if let Some(sensor) = config.robot.sensors.iter().position(|sensor| sensor.name == scan.sensor) {
                self.directions[sensor].observe(cloud, sweep);
                missing_returns::apply(cells, sweep, &self.directions[sensor], stance.centre.z, now, scales);
            }
        }

        let drops = Drops::find(cells, levels, &stance, tilt_variance, scales);
        if let Some(lane) = &mut self.lane {
            lane.assume(&stance, cells, &drops.depth, scales);
        }
        assumed::underfoot(&stance, cells, config);
        // The tilt error that levelling took out of the scans remains in the map as a whole.
        let lean = (drift.tilt - tilt_variance).max(0.0) + mount_variance;
        let robot = Some([stance.centre.x, stance.centre.y].map(|metres| (metres / scales.cell) as isize));
        // The map follows the drift about one batch late.
        let view = View { robot, lean, lag: drift.vertical, allow_stale };
        (self.terrain, self.detail) = Some(features.describe(cells, &drops, view, stamp, scales)).unzip();
    }

    fn move_to(&mut self, fix: Fix, stamp: f64) -> (Drift, Stance) {
        let position = fix.0.translation.vector;
        if self.last.is_none() {
            // The cells are laid out from the first pose, so the world's origin changes nothing.
            let grid = Grid::centred(position.xy(), self.config.mapping.size, self.config.mapping.cell);
            (self.cells, self.epoch) = (Cells::new(grid, position.z), stamp);
            let is_start = !std::mem::replace(&mut self.has_had_lane, true);
            self.lane = is_start.then(|| Lane::new(Pose2::flatten(&fix.0), &self.config));
        }
        self.lane.take_if(|lane| lane.is_left(position.xy()));
        self.cells.roll_to(position.xy());
        let drift = Drift::between(&self.last.replace(fix).unwrap_or(fix), &fix, &self.config);
        (drift, Stance::new(self.cells.local(&fix.0).cast(), &self.config.robot))
    }

    pub fn take_terrain(&mut self) -> Option<TerrainMap> {
        self.terrain.take()
    }

    /// What is known of the ground that may lie in the blind zone.
    pub fn snapshot(&self) -> Snapshot {
        let reach = self.config.mapping.blind_zone.max(2.0 * self.config.robot.length);
        let around = |(robot, _): &Fix| {
            Snapshot::take(&self.cells, robot.translation.vector.xy(), reach, &self.scales)
        };
        self.last.as_ref().map_or_else(|| self.restored.clone(), around)
    }

    /// Moves the map with a jump of the odometry, so that it stays right as seen from the robot.
    pub fn follow_jump(&mut self, new_from_old: &Pose3) {
        if let Some((last, _)) = &mut self.last {
            *last = new_from_old * *last;
            self.lane.iter_mut().for_each(|lane| lane.follow_jump(new_from_old));
            self.calibration.forget_scans();
            self.cells.transform(new_from_old);
            self.features.invalidate();
        }
    }

    /// Resets to unknown each obstacle, step and drop last observed before `time` (s, sensor clock).
    pub fn forget_before(&mut self, time: f64) {
        if time.is_nan() || time <= self.forgotten_before {
            return;
        }
        self.forgotten_before = time;
        self.features.invalidate();
        let time = (time - self.epoch) as f32;
        let (steps, cells, mut forgotten) = (self.cells.step.clone(), &mut self.cells, Vec::new());
        for index in 0..cells.grid.cells() {
            // A border cell has no neighbour to measure a step from, so a misclassified obstacle could hide in it.
            let uneven = steps[index].abs() > self.scales.clearance / 2.0
                || (cells.ground[index].is_finite()
                    && cells.beside(index).any(|other| steps[other].is_nan()));
            if cells
                .obstacle(index)
                .map_or(uneven && cells.seen_at[index] < time, |obstacle| obstacle.hit_at < time)
            {
                cells.forget(index);
                forgotten.push(index);
            }
        }
        // The inside of an obstacle has no returns either.
        let reach = self.scales.cells(self.scales.inference) as isize;
        for index in forgotten {
            cells.around(index, reach).for_each(|other| cells.needs_returns[other] = true);
        }
    }

    /// 1 for each point of the scan just integrated that is ground.
    pub fn labels(&self, scan: &Scan, poses: &Poses) -> Vec<u8> {
        let mut config = self.config.clone();
        (config.mapping.size, config.mapping.cell) = WIDE_MAP;
        let mut wide = Self::new(&config);
        wide.integrate(std::slice::from_ref(scan), poses, scan.stamp, false);
        let [near, far] = [self, &wide].map(|Self { cloud, cells, levels, lowest, scales, .. }| {
            labels::label(cloud, cells, levels, lowest, config.mapping.ground_thickness as f32, scales)
        });
        near.into_iter().zip(far).map(|(near, far)| u8::from(near.or(far) == Some(true))).collect()
    }
}
