//! One range sensor: casts every beam from where the sensor was when it fired.

use std::ops::Range;

use nalgebra::{Matrix3x4, Vector3};
use rand::RngExt;
use rand_distr::StandardNormal;
use stepnav_core::settings::Sim;
use stepnav_core::{Beams, CloudFrame, Pose3, Scan, Sensor, Vec2};
use wide::f32x8;

use crate::world::packet::{LANES, NO_RETURN, Packet, WET};
use crate::{Obstacle, Random, SimError, World};

/// Columns that are cast together. The sensor moves evenly between the first and the last.
const BATCH: usize = 64;

/// The share by which the strength of a return varies either way.
const SPECKLE: f32 = 0.25;

/// Dust hangs within this range of the sensor (m).
const DUST_REACH: f32 = 6.0;

/// How much longer the path of a mirrored beam is (m).
const DETOUR: Range<f32> = 0.5..3.0;

pub(crate) struct Scanner {
    name: String,
    base_from_sensor: Pose3,
    beams: Beams,
    /// The sine and cosine of each column's azimuth, and of each ring's elevation.
    azimuths: Vec<(f32, f32)>,
    elevations: Vec<(f32, f32)>,
    /// For each ring, its beams in the base frame and what they meet of the robot itself.
    mounted: Vec<Vec<Packet>>,
}

impl Scanner {
    pub fn new(sensor: &Sensor) -> Result<Self, SimError> {
        let beams = sensor.model.beams().ok_or_else(|| SimError::UnknownBeams(sensor.name.clone()))?;
        let azimuths: Vec<_> =
            (0..beams.columns).map(|column| (beams.azimuth(column) as f32).sin_cos()).collect();
        let elevations: Vec<_> =
            (0..beams.rings).map(|ring| (beams.elevation(ring) as f32).sin_cos()).collect();
        let base_from_sensor = sensor.base_from_sensor();
        let mount = base_from_sensor.cast::<f32>();
        let packet = |ring: (f32, f32), columns: &[(f32, f32)]| {
            let direction = |lane: usize| mount * beam(ring, columns[lane.min(columns.len() - 1)]);
            let direction =
                [0, 1, 2].map(|axis| f32x8::from_array(std::array::from_fn(|lane| direction(lane)[axis])));
            Packet::new(sensor.position.map(|at| f32x8::splat(at as f32)), direction, beams.max_range as f32)
        };
        let ring = |&ring| azimuths.chunks(LANES).map(|columns| packet(ring, columns)).collect();
        let mounted = elevations.iter().map(ring).collect();
        Ok(Self { name: sensor.name.clone(), base_from_sensor, beams, azimuths, elevations, mounted })
    }

    /// Puts a part of the robot, given in the base frame, in the way of the beams.
    pub fn attach(&mut self, part: &Obstacle) {
        self.mounted.iter_mut().for_each(|ring| part.cast(ring, Vec2::zeros(), 0.0));
    }

    /// The sweep that ends at `stamp`, by a robot that was at `world_from_base(time)`.
    pub fn sweep(
        &self,
        world: &World,
        stamp: f64,
        world_from_base: impl Fn(f64) -> Pose3,
        settings: &Sim,
        random: &mut Random,
    ) -> Scan {
        let Beams { rings, columns, .. } = self.beams;
        let visible = self.beams.min_range as f32..self.beams.max_range as f32;
        let [mut xyz, mut intensity, mut time] =
            [3, 1, 1].map(|width| Vec::with_capacity(width * rings * columns));
        let mut packets = Vec::new();
        for first in (0..columns).step_by(BATCH) {
            let batch = first..columns.min(first + BATCH);
            self.cast(world, batch.clone(), stamp, &world_from_base, &mut packets);
            for column in batch.clone() {
                let (fired, azimuth, lane) =
                    (self.fired(column) as f32, self.azimuths[column], column % LANES);
                let packets = packets[(column - first) / LANES..].iter().step_by(batch.len().div_ceil(LANES));
                for (&elevation, packet) in self.elevations.iter().zip(packets) {
                    let (range, reflectivity) =
                        (packet.range.as_array()[lane], packet.reflectivity.as_array()[lane]);
                    if let Some((range, strength)) = echo(range, reflectivity, settings, random)
                        && visible.contains(&range)
                    {
                        xyz.extend_from_slice((beam(elevation, azimuth) * range).as_slice());
                        intensity.push(strength);
                    }
                }
                time.resize(intensity.len(), fired);
            }
        }
        Scan {
            stamp,
            sensor: self.name.clone(),
            base_from_sensor: self.base_from_sensor,
            frame: CloudFrame::Sensor,
            xyz: xyz.into(),
            intensity: Some(intensity.into()),
            time: (self.beams.sweep > 0.0).then(|| time.into()),
        }
    }

    /// When a column fires, in seconds after the sweep's end.
    fn fired(&self, column: usize) -> f64 {
        ((column + 1) as f64 / self.beams.columns as f64 - 1.0) * self.beams.sweep
    }

    /// Fills `packets` with the beams of some columns and what they meet, ring by ring.
    fn cast(
        &self,
        world: &World,
        batch: Range<usize>,
        stamp: f64,
        world_from_base: impl Fn(f64) -> Pose3,
        packets: &mut Vec<Packet>,
    ) {
        let times = [batch.start, batch.end].map(|column| stamp + self.fired(column));
        let [first, last] = times.map(|time| -> Matrix3x4<f32> {
            let mut pose = world_from_base(time);
            pose.translation.vector -= world.anchor().push(0.0);
            pose.to_homogeneous().fixed_rows::<3>(0).into_owned().cast()
        });
        // For each packet of a ring, the rows of the base's pose when each lane fires.
        let pose = |column: usize| {
            let share =
                f32x8::from_array(std::array::from_fn(|lane| (column + lane) as f32)) / batch.len() as f32;
            let entry = |at: (usize, usize)| first[at] + (last[at] - first[at]) * share;
            let row = |row| [entry((row, 0)), entry((row, 1)), entry((row, 2)), entry((row, 3))];
            [row(0), row(1), row(2)]
        };
        let poses: Vec<_> = (0..batch.len()).step_by(LANES).map(pose).collect();
        packets.clear();
        for ring in &self.mounted {
            let done = packets.len();
            packets.extend(
                ring[batch.start / LANES..].iter().zip(&poses).map(|(packet, pose)| packet.moved(pose)),
            );
            world.cast(&mut packets[done..], times[0].midpoint(times[1]));
        }
    }
}

/// A beam's direction in the sensor's frame, from the sines and cosines of its angles.
#[inline]
fn beam((up, level): (f32, f32), (left, ahead): (f32, f32)) -> Vector3<f32> {
    Vector3::new(level * ahead, level * left, up)
}

/// The range and intensity that the sensor measures, if anything comes back.
#[inline]
fn echo(range: f32, reflectivity: f32, settings: &Sim, random: &mut Random) -> Option<(f32, f32)> {
    let faults = settings.dust + settings.reflections;
    let (range, strength) = match if faults > 0.0 { random.random() } else { 1.0 } {
        luck if luck < settings.dust => (random.random::<f32>() * range.min(DUST_REACH), WET),
        _ if reflectivity == NO_RETURN => return None,
        luck if luck < faults => (range + random.random_range(DETOUR), WET),
        _ => (range, reflectivity),
    };
    let noise = settings.range_noise * random.sample::<f64, _>(StandardNormal);
    Some((range + noise as f32, strength * (1.0 + SPECKLE * (2.0 * random.random::<f32>() - 1.0))))
}
