//! What drivers send.

use nalgebra::{Quaternion, UnitQuaternion};
use stepnav_core::{CloudFrame, Odometry, Pose3, Scan, Truth, Twist};

use super::{Schema, require_near};
use crate::row::{Checked, Reader, Writer, require};

/// How far a quaternion's norm may be from 1, for those that were rounded on their way.
const NORM_TOLERANCE: f64 = 0.01;

impl Schema for Scan {
    fn write(&self, row: Writer) -> Writer {
        row.number("stamp", self.stamp)
            .text("sensor", self.sensor.as_str())
            .numbers("base_from_sensor", pose_numbers(&self.base_from_sensor))
            .text("frame", self.frame.name())
            .array("xyz", &self.xyz)
            .optional_array("intensity", self.intensity.as_ref())
            .optional_array("time", self.time.as_ref())
    }

    fn read(row: &Reader) -> Checked<Self> {
        let xyz = row.array::<f32>("xyz")?;
        require(xyz.len().is_multiple_of(3), "xyz", "in groups of 3")?;
        let per_point = |name| {
            let values = row.optional_array::<f32>(name)?;
            let fits = values.as_ref().is_none_or(|values| values.len() == xyz.len() / 3);
            require(fits, name, "one value for each point").map(|()| values)
        };
        Ok(Self {
            stamp: row.number("stamp")?,
            sensor: row.text("sensor")?.into(),
            base_from_sensor: read_pose(row, "base_from_sensor")?,
            frame: row.named("frame", CloudFrame::from_name)?,
            intensity: per_point("intensity")?,
            time: per_point("time")?,
            xyz,
        })
    }
}

impl Schema for Odometry {
    fn write(&self, row: Writer) -> Writer {
        row.number("stamp", self.stamp)
            .numbers("world_from_base", pose_numbers(&self.world_from_base))
            .optional_numbers("twist", self.twist.map(twist_numbers))
            .optional_numbers("variance", self.variance)
    }

    fn read(row: &Reader) -> Checked<Self> {
        let variance = row.optional_numbers::<6>("variance")?;
        require(variance.iter().flatten().all(|&variance| variance >= 0.0), "variance", "at least 0")?;
        Ok(Self {
            stamp: row.number("stamp")?,
            world_from_base: read_pose(row, "world_from_base")?,
            twist: row.optional_numbers("twist")?.map(twist),
            variance,
        })
    }
}

impl Schema for Truth {
    fn write(&self, row: Writer) -> Writer {
        row.number("stamp", self.stamp)
            .numbers("world_from_base", pose_numbers(&self.world_from_base))
            .numbers("twist", twist_numbers(self.twist))
            .text("harm", self.harm.as_deref())
    }

    fn read(row: &Reader) -> Checked<Self> {
        Ok(Self {
            stamp: row.number("stamp")?,
            world_from_base: read_pose(row, "world_from_base")?,
            twist: twist(row.numbers("twist")?),
            harm: row.optional_text("harm")?.map(Into::into),
        })
    }
}

pub fn twist_numbers(twist: Twist) -> [f64; 3] {
    [twist.forward, twist.left, twist.turn]
}

pub fn twist([forward, left, turn]: [f64; 3]) -> Twist {
    Twist { forward, left, turn }
}

fn pose_numbers(pose: &Pose3) -> [f64; 7] {
    let (at, turn) = (pose.translation, pose.rotation);
    [at.x, at.y, at.z, turn.i, turn.j, turn.k, turn.w]
}

fn read_pose(row: &Reader, name: &str) -> Checked<Pose3> {
    let [x, y, z, i, j, k, w] = row.numbers(name)?;
    require_near(&[x, y, z], name)?;
    let turn = Quaternion::new(w, i, j, k);
    let error = (turn.norm() - 1.0).abs();
    require(error <= NORM_TOLERANCE, name, "a position and a unit quaternion")?;
    // An exact rotation keeps its last bits, so that both hosts compute the same maps.
    let unit = if error < 1e-12 { UnitQuaternion::new_unchecked } else { UnitQuaternion::new_normalize };
    Ok(Pose3::from_parts([x, y, z].into(), unit(turn)))
}
