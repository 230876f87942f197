//! Points as files and messages hold them: in columns with names, of any numeric type.

mod scalar;
mod times;

use anyhow::{Result, bail};
use stepnav_core::{CloudFrame, Pose3, Scan};

pub use scalar::Scalar;

const INTENSITY_NAMES: [&str; 5] = ["intensity", "scalar_intensity", "intensities", "i", "reflectivity"];
const TIME_NAMES: [&str; 6] = ["time", "t", "timestamp", "time_stamp", "offset_time", "time_offset"];

/// Points in their source's order, with the invalid ones still among them.
#[derive(Default)]
pub struct Cloud {
    pub points: Vec<[f64; 3]>,
    /// From 0 to 1.
    pub intensity: Option<Vec<f32>>,
    /// Seconds after the stamp.
    pub time: Option<Vec<f32>>,
}

impl Cloud {
    /// Picks the fields that matter by their names, and asks `column` for the values of each by its
    /// place in `names`. Times are read only if the cloud has a `stamp`.
    pub fn gather(
        names: &[&str],
        stamp: Option<f64>,
        mut column: impl FnMut(usize) -> Result<Vec<f64>>,
    ) -> Result<Self> {
        let find = |wanted: &str| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
        let (Some(x), Some(y), Some(z)) = (find("x"), find("y"), find("z")) else {
            bail!("its points have no x, y and z; their fields are [{}]", names.join(", "));
        };
        let mut points: Vec<_> = column(x)?.into_iter().map(|x| [x, 0.0, 0.0]).collect();
        for (axis, field) in [(1, y), (2, z)] {
            points.iter_mut().zip(column(field)?).for_each(|(point, value)| point[axis] = value);
        }
        let mut any_of =
            |names: &[&str]| names.iter().find_map(|name| find(name)).map(&mut column).transpose();
        let intensity = any_of(&INTENSITY_NAMES)?.and_then(|values| from_zero_to_one(&values));
        let time = match stamp {
            Some(stamp) => any_of(&TIME_NAMES)?.and_then(|values| times::after(stamp, &values, &points)),
            None => None,
        };
        Ok(Self { points, intensity, time })
    }

    pub fn into_scan(self, stamp: f64, sensor: String, base_from_sensor: Pose3, frame: CloudFrame) -> Scan {
        let xyz = self.points.as_flattened().iter().map(|&metres| metres as f32).collect();
        let (intensity, time) = (self.intensity.map(Into::into), self.time.map(Into::into));
        Scan { stamp, sensor, base_from_sensor, frame, xyz, intensity, time }
    }
}

/// Drivers mark a beam that gave no return with NaN or with zeros.
pub fn is_return(point: &[f64; 3]) -> bool {
    point.iter().all(|metres| metres.is_finite()) && *point != [0.0; 3]
}

/// No format states the range of its intensities, so it is taken to be the narrowest usual one that fits.
fn from_zero_to_one(values: &[f64]) -> Option<Vec<f32>> {
    let strongest = values.iter().copied().filter(|value| value.is_finite()).fold(0.0, f64::max);
    let full = [1.0, 255.0, 65535.0].into_iter().find(|&full| strongest <= full).unwrap_or(strongest);
    (strongest > 0.0).then(|| {
        values
            .iter()
            .map(|value| if value.is_nan() { 0.0 } else { (value / full).clamp(0.0, 1.0) as f32 })
            .collect()
    })
}
