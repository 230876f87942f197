//! Scans placed in the map's frame, without the smear of the sweep and without the robot itself.

use std::ops::Range;

use nalgebra::{Isometry3, Point3};
use stepnav_core::input::sweep_of;
use stepnav_core::simd::{max, min};
use stepnav_core::{CloudFrame, Config, Drive, Pose3, Scan};

use crate::cells::Cells;
use crate::fast::{angle, whole};
use crate::input::intensity::MeanIntensity;
use crate::input::poses::Poses;

/// The cell of a point that is off the map, or is not to be used.
pub const NOWHERE: u32 = u32::MAX;

/// Poses in a sweep. At 2 rad/s, the nearest is then wrong by under a milliradian.
const KNOTS: usize = 128;

/// No range sensor reaches this far, so such a coordinate is a fault (m).
const FARTHEST: f32 = 1e4;

/// Every point of a batch of scans, in their order. One that is not to be used is NaN.
#[derive(Default)]
pub struct Cloud {
    pub x: Vec<f32>,
    pub y: Vec<f32>,
    pub z: Vec<f32>,
    /// NaN where the scan has none.
    pub intensity: Vec<f32>,
    pub cell: Vec<u32>,
    /// As the sensor measured them, also of the returns that are not to be used. The range is NaN if there
    /// was no return.
    pub azimuth: Vec<f32>,
    pub elevation: Vec<f32>,
    pub range: Vec<f32>,
    pub sweeps: Vec<Sweep>,
}

/// One scan's part of the cloud.
pub struct Sweep {
    pub points: Range<usize>,
    /// In the middle of the sweep.
    pub map_from_sensor: Isometry3<f32>,
    /// The mean over a sample of its points.
    pub usual_intensity: f32,
}

impl Cloud {
    #[inline(always)]
    pub fn place(&mut self, scans: &[Scan], poses: &Poses, cells: &Cells, config: &Config) {
        let count = scans.iter().map(|scan| scan.points().len()).sum();
        let Self { x, y, z, azimuth, elevation, range, .. } = self;
        [x, y, z, azimuth, elevation, range].into_iter().for_each(|values| values.resize(count, 0.0));
        self.cell.resize(count, NOWHERE);
        self.sweeps.clear();
        self.intensity.clear();
        for scan in scans {
            let start = self.sweeps.last().map_or(0, |sweep| sweep.points.end);
            self.intensity.extend_from_slice(scan.intensity.as_deref().unwrap_or_default());
            self.intensity.resize(start + scan.points().len(), f32::NAN);
            self.place_scan(start..start + scan.points().len(), scan, poses, cells, config);
        }

        let (columns, rows) = (cells.grid.columns as u32, cells.grid.rows as u32);
        let per_metre = 1.0 / cells.grid.cell as f32;
        for (cell, (&x, &y)) in self.cell.iter_mut().zip(self.x.iter().zip(&self.y)) {
            let (column, row) = (whole(x * per_metre), whole(y * per_metre));
            let inside = (x >= 0.0) & (y >= 0.0) & (column < columns) & (row < rows);
            *cell = if inside { row.wrapping_mul(columns).wrapping_add(column) } else { NOWHERE };
        }
    }

    /// Leaves a point out of the map.
    pub fn discard(&mut self, point: usize) {
        (self.x[point], self.cell[point]) = (f32::NAN, NOWHERE);
    }

    #[inline(always)]
    fn place_scan(
        &mut self,
        range: Range<usize>,
        scan: &Scan,
        poses: &Poses,
        cells: &Cells,
        config: &Config,
    ) {
        let [first, last] = sweep_of(scan);
        let base_at = |offset: f32| cells.local(&poses.at(scan.stamp + f64::from(offset)));
        let (points, count) = (scan.points(), range.len());
        let [x, y, z] = [&mut self.x, &mut self.y, &mut self.z].map(|axis| &mut axis[range.start..][..count]);
        let base_from_cloud =
            if scan.frame == CloudFrame::Sensor { scan.base_from_sensor } else { Pose3::identity() };

        // Whoever put the points in the world has dealt with the motion.
        if scan.frame == CloudFrame::World {
            let corner = cells.corner();
            for i in 0..count {
                [x[i], y[i], z[i]] = [0, 1, 2].map(|axis| (f64::from(points[i][axis]) - corner[axis]) as f32);
            }
        } else if let Some(times) = scan.time.as_deref().filter(|_| last > first) {
            let step = (last - first) / KNOTS as f32;
            let knots: [Affine; KNOTS] = std::array::from_fn(|knot| {
                Affine::new(&(base_at(first + (knot as f32 + 0.5) * step) * base_from_cloud))
            });
            let (times, per_second) = (&times[..count], 1.0 / step);
            for i in 0..count {
                let knot = whole(min(KNOTS as f32 - 0.5, max(0.0, (times[i] - first) * per_second)));
                [x[i], y[i], z[i]] = knots[knot as usize % KNOTS].apply(points[i]);
            }
        } else {
            let map_from_cloud = Affine::new(&(base_at(0.0) * base_from_cloud));
            for i in 0..count {
                [x[i], y[i], z[i]] = map_from_cloud.apply(points[i]);
            }
        }

        let middle = base_at((first + last) / 2.0);
        let in_world = scan.frame == CloudFrame::World;
        let base_from_given = Affine::new(&if in_world { middle.inverse() } else { base_from_cloud });
        let (body, sensor_from_base) =
            (Body::new(config, scan), Affine::new(&scan.base_from_sensor.inverse()));
        let [azimuths, elevations, ranges] = [&mut self.azimuth, &mut self.elevation, &mut self.range]
            .map(|values| &mut values[range.start..][..count]);
        for i in 0..count {
            let (given, placed) = (points[i], [x[i], y[i], z[i]]);
            let real = ((given[0] != 0.0) | (given[1] != 0.0) | (given[2] != 0.0))
                & (placed[0].abs() + placed[1].abs() + placed[2].abs() < FARTHEST);
            let in_base = base_from_given.apply(if in_world { placed } else { given });
            x[i] = if real & !body.holds(in_base) { x[i] } else { f32::NAN };
            let [ahead, left, up] = sensor_from_base.apply(in_base);
            (azimuths[i], elevations[i], ranges[i]) = (left, up, if real { ahead } else { f32::NAN });
        }
        // A loop of its own, since it vectorises and the one above does not.
        for i in 0..count {
            let (ahead, left, up) = (ranges[i], azimuths[i], elevations[i]);
            let level = ahead * ahead + left * left;
            (azimuths[i], elevations[i]) = (angle(left, ahead), angle(up, level.sqrt()));
            ranges[i] = (level + up * up).sqrt();
        }
        let (mut usual, sample) = (MeanIntensity::default(), range.clone().step_by(17));
        sample.filter(|&point| !self.x[point].is_nan()).for_each(|point| usual.add(self.intensity[point]));
        let map_from_sensor = (middle * scan.base_from_sensor).cast();
        self.sweeps.push(Sweep { points: range, map_from_sensor, usual_intensity: usual.mean() });
    }
}

impl Sweep {
    pub fn origin(&self) -> Point3<f32> {
        self.map_from_sensor.translation.vector.into()
    }
}

/// A rigid transform as the columns of its matrix, each padded to one vector.
struct Affine([[f32; 4]; 4]);

impl Affine {
    fn new(pose: &Pose3) -> Self {
        Self(pose.to_homogeneous().cast::<f32>().into())
    }

    #[inline(always)]
    fn apply(&self, [x, y, z]: [f32; 3]) -> [f32; 3] {
        let [a, b, c, shift] = &self.0;
        [
            a[0] * x + b[0] * y + c[0] * z + shift[0],
            a[1] * x + b[1] * y + c[1] * z + shift[1],
            a[2] * x + b[2] * y + c[2] * z + shift[2],
        ]
    }
}

/// The box that the robot may fill, in the base frame.
struct Body {
    half_length: f32,
    half_width: f32,
    top: f32,
}

impl Body {
    fn new(config: &Config, scan: &Scan) -> Self {
        let robot = &config.robot;
        // Legs swing out of the footprint, and noise scatters the returns from the body.
        let margin = config.mapping.body_margin * if robot.drive == Drive::Legged { 2.0 } else { 1.0 }
            + 2.5 * config.mapping.range_noise;
        Self {
            half_length: (robot.length / 2.0 + margin) as f32,
            half_width: (robot.width / 2.0 + margin) as f32,
            top: ((robot.height - robot.base_height).max(scan.base_from_sensor.translation.z) + robot.height)
                as f32,
        }
    }

    #[inline(always)]
    fn holds(&self, [x, y, z]: [f32; 3]) -> bool {
        (x.abs() < self.half_length) & (y.abs() < self.half_width) & (z < self.top)
    }
}
