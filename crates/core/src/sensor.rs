//! Range sensors: where they are mounted and where their beams point.

use nalgebra::UnitQuaternion;
use serde::{Deserialize, Serialize};

use crate::Pose3;
use crate::settings::section;

section! {
    /// One range sensor on the robot.
    pub struct Sensor {
        /// The name that its scans carry. Over ROS 2 or in a bag, its frame.
        name: String = "lidar".into();
        /// `vlp16`, `os0-32`, `depth-camera` or `other`. Beams that return nothing reveal pits only
        /// where the model is known, and `other` cannot be simulated.
        model: SensorModel = SensorModel::Other;
        /// Where it is, from the base: ahead, left and up (m).
        position: [f64; 3] = [0.0; 3], -20.0..=20.0;
        /// Its roll, pitch and yaw (degrees). A positive pitch looks down.
        rpy_deg: [f64; 3] = [0.0; 3], -360.0..=360.0;
    }
}

impl Sensor {
    pub fn base_from_sensor(&self) -> Pose3 {
        let [roll, pitch, yaw] = self.rpy_deg.map(f64::to_radians);
        Pose3::from_parts(self.position.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SensorModel {
    Vlp16,
    #[serde(rename = "os0-32")]
    Os0_32,
    /// A stereo camera, thinned to 64 × 40 beams.
    DepthCamera,
    Other,
}

/// A beam pattern: evenly spaced rings and columns, centred on the sensor's x axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beams {
    pub rings: usize,
    /// From the lowest ring to the highest (rad).
    pub vertical_span: f64,
    pub columns: usize,
    /// The angle that the columns share equally (rad).
    pub horizontal_span: f64,
    pub min_range: f64,
    pub max_range: f64,
    /// From the first column to the last (s); 0 if all are taken at once.
    pub sweep: f64,
}

impl Beams {
    pub fn elevation(&self, ring: usize) -> f64 {
        (ring as f64 / (self.rings - 1) as f64 - 0.5) * self.vertical_span
    }

    /// Columns count clockwise, as a LiDAR spins.
    pub fn azimuth(&self, column: usize) -> f64 {
        (0.5 - (column as f64 + 0.5) / self.columns as f64) * self.horizontal_span
    }
}

impl SensorModel {
    pub fn beams(self) -> Option<Beams> {
        let (rings, vertical, columns, horizontal, min_range, max_range, sweep) = match self {
            Self::Vlp16 => (16, 30.0_f64, 1808, 360.0_f64, 0.9, 100.0, 0.1),
            Self::Os0_32 => (32, 90.0, 512, 360.0, 0.3, 35.0, 0.1),
            Self::DepthCamera => (40, 58.0, 64, 87.0, 0.2, 4.0, 0.0),
            Self::Other => return None,
        };
        let (vertical_span, horizontal_span) = (vertical.to_radians(), horizontal.to_radians());
        Some(Beams { rings, vertical_span, columns, horizontal_span, min_range, max_range, sweep })
    }
}
