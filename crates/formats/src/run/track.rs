//! `trajectory.csv`: where the simulated robot really went, written as it goes.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use stepnav_core::{Pose2, Truth};

pub struct Track {
    path: PathBuf,
    /// Made for the first pose. After a failure, it holds the error.
    file: Option<io::Result<BufWriter<File>>>,
    last: Option<Truth>,
    drive: Drive,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Drive {
    pub metres: f64,
    pub seconds: f64,
}

impl Track {
    pub fn new(path: PathBuf) -> Self {
        Self { path, file: None, last: None, drive: Drive::default() }
    }

    pub fn add(&mut self, truth: &Truth) {
        let place = truth.world_from_base.translation.vector;
        if let Some(last) = &self.last {
            if truth.stamp <= last.stamp {
                return;
            }
            self.drive.metres += (place - last.world_from_base.translation.vector).xy().norm();
            self.drive.seconds += truth.stamp - last.stamp;
        }
        self.last = Some(truth.clone());
        let file = self.file.take().unwrap_or_else(|| self.begin());
        self.file = Some(file.and_then(|mut file| write_row(&mut file, truth).map(|()| file)));
    }

    pub fn finish(self) -> io::Result<Option<Drive>> {
        self.file.map(|file| file?.flush().map(|()| self.drive)).transpose()
    }

    fn begin(&self) -> io::Result<BufWriter<File>> {
        let mut file = BufWriter::new(File::create(&self.path)?);
        writeln!(file, "t,x,y,yaw,z,roll,pitch,forward,left,turn")?;
        Ok(file)
    }
}

fn write_row(file: &mut impl Write, truth: &Truth) -> io::Result<()> {
    let (pose, twist) = (&truth.world_from_base, truth.twist);
    let (Pose2 { x, y, yaw }, (roll, pitch, _)) = (Pose2::flatten(pose), pose.rotation.euler_angles());
    let row =
        [truth.stamp, x, y, yaw, pose.translation.z, roll, pitch, twist.forward, twist.left, twist.turn];
    writeln!(file, "{}", row.map(|value| format!("{value:.6}")).join(","))
}
