//! One range sensor: casts every beam from where the sensor was when it fired.

use nalgebra::{Matrix3, Vector3};
use rand::RngExt;
use rand_distr::StandardNormal;
use stepnav_core::settings::Sim;
use stepnav_core::{Beams, CloudFrame, Pose3, Scan, Sensor, Vec2};

use crate::world::{Hit, Material, Ray};
use crate::{Obstacle, Random, SimError, World};

/// Columns that are cast together. The sensor moves evenly between the first and the last.
const BATCH: usize = 64;

/// The mean strength of a return, and the share by which it varies either way.
const DRY_INTENSITY: f32 = 0.4;
const WEAK_INTENSITY: f32 = 0.05;
const SPECKLE: f32 = 0.25;

/// Dust hangs within this range of the sensor (m).
const DUST_REACH: f32 = 6.0;

/// How much longer the path of a mirrored beam is (m).
const DETOUR: std::ops::Range<f32> = 0.5..3.0;

pub(crate) struct Scanner {
    name: String,
    base_from_sensor: Pose3,
    beams: Beams,
    /// The sine and cosine of each column's azimuth, and of each ring's elevation.
    azimuths: Vec<(f32, f32)>,
    elevations: Vec<(f32, f32)>,
    /// What each beam meets of the robot itself, ring by ring.
    own_hits: Vec<Hit>,
}

impl Scanner {
    pub fn new(sensor: &Sensor) -> Result<Self, SimError> {
        let beams = sensor.model.beams().ok_or_else(|| SimError::UnknownBeams(sensor.name.clone()))?;
        let nothing = Hit { range: beams.max_range as f32, material: Material::Void };
        Ok(Self {
            name: sensor.name.clone(),
            base_from_sensor: sensor.base_from_sensor(),
            azimuths: (0..beams.columns).map(|column| (beams.azimuth(column) as f32).sin_cos()).collect(),
            elevations: (0..beams.rings).map(|ring| (beams.elevation(ring) as f32).sin_cos()).collect(),
            own_hits: vec![nothing; beams.rings * beams.columns],
            beams,
        })
    }

    /// Puts a part of the robot, given in the base frame, in the way of the beams.
    pub fn attach(&mut self, part: &Obstacle) {
        let mount = self.base_from_sensor.cast::<f32>();
        let beams =
            self.elevations.iter().flat_map(|&ring| self.azimuths.iter().map(move |&column| (ring, column)));
        let ray =
            |(ring, column)| Ray { origin: mount.translation.vector, direction: mount * beam(ring, column) };
        part.cast(&beams.map(ray).collect::<Vec<_>>(), Vec2::zeros(), 0.0, &mut self.own_hits);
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
        let mut hits = Vec::new();
        for first in (0..columns).step_by(BATCH) {
            let batch = first..columns.min(first + BATCH);
            self.cast(world, batch.clone(), stamp, &world_from_base, &mut hits);
            for column in batch.clone() {
                let fired = self.fired(column) as f32;
                for (ring, &elevation) in self.elevations.iter().enumerate() {
                    let hit = hits[ring * batch.len() + column - first];
                    let Some((range, strength)) = echo(hit, settings, random) else { continue };
                    if visible.contains(&range) {
                        xyz.extend_from_slice((beam(elevation, self.azimuths[column]) * range).as_slice());
                        intensity.push(strength);
                        time.push(fired);
                    }
                }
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

    /// Fills `hits` with what the beams of some columns meet, ring by ring.
    fn cast(
        &self,
        world: &World,
        batch: std::ops::Range<usize>,
        stamp: f64,
        world_from_base: impl Fn(f64) -> Pose3,
        hits: &mut Vec<Hit>,
    ) {
        let times = [batch.start, batch.end].map(|column| stamp + self.fired(column));
        let [(place, axes), (last_place, last_axes)] = times.map(|time| -> (Vector3<f32>, Matrix3<f32>) {
            let pose = world_from_base(time) * self.base_from_sensor;
            let place = pose.translation.vector - world.anchor().push(0.0);
            (place.cast(), pose.rotation.to_rotation_matrix().into_inner().cast())
        });
        // For each column: where the sensor is, where a level beam points, and the spin axis.
        let fan = |column: usize| {
            let (share, (sin, cos)) =
                ((column - batch.start) as f32 / batch.len() as f32, self.azimuths[column]);
            let axes = axes + (last_axes - axes) * share;
            (
                place.lerp(&last_place, share),
                axes.column(0) * cos + axes.column(1) * sin,
                axes.column(2).into_owned(),
            )
        };
        let fans: Vec<_> = batch.clone().map(fan).collect();
        let mut rays = Vec::with_capacity(fans.len());
        hits.clear();
        for (&(sin, cos), own_hits) in self.elevations.iter().zip(self.own_hits.chunks(self.beams.columns)) {
            rays.clear();
            rays.extend(
                fans.iter().map(|&(origin, level, up)| Ray { origin, direction: level * cos + up * sin }),
            );
            let done = hits.len();
            hits.extend_from_slice(&own_hits[batch.clone()]);
            world.cast(&rays, times[0].midpoint(times[1]), &mut hits[done..]);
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
fn echo(hit: Hit, settings: &Sim, random: &mut Random) -> Option<(f32, f32)> {
    let luck = if settings.dust + settings.reflections > 0.0 { random.random() } else { 1.0 };
    let (range, strength) = match hit.material {
        _ if luck < settings.dust => (random.random::<f32>() * hit.range.min(DUST_REACH), WEAK_INTENSITY),
        Material::Water | Material::Void => return None,
        _ if luck < settings.dust + settings.reflections => {
            (hit.range + random.random_range(DETOUR), WEAK_INTENSITY)
        }
        Material::Wet => (hit.range, WEAK_INTENSITY),
        Material::Dry => (hit.range, DRY_INTENSITY),
    };
    let noise = settings.range_noise * random.sample::<f64, _>(StandardNormal);
    Some((range + noise as f32, strength * (1.0 + SPECKLE * (2.0 * random.random::<f32>() - 1.0))))
}
