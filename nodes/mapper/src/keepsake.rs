//! The hazards near the robot, kept in a file for the next mapper should this one die.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use stepnav_core::Vec2;
use stepnav_mapping::Mapper;
use stepnav_remote::Folder;

/// A hazard takes longer than this to get from the sensors' view into their blind zone.
const PERIOD: Duration = Duration::from_millis(400);

pub struct Keepsake {
    file: PathBuf,
    due: Instant,
}

impl Keepsake {
    pub fn new(graph: &str) -> Result<Self> {
        Ok(Self { file: Folder::of_user()?.node_state(graph, "mapper"), due: Instant::now() })
    }

    pub fn read(&self) -> Result<Vec<Vec2>> {
        let bytes = fs::read(&self.file).with_context(|| format!("cannot read {}", self.file.display()))?;
        let numbers: Vec<_> = bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect();
        Ok(numbers.as_chunks::<2>().0.iter().copied().map(Vec2::from).collect())
    }

    pub fn update(&mut self, mapper: &Mapper) -> Result<()> {
        if Instant::now() < self.due {
            return Ok(());
        }
        self.due = Instant::now() + PERIOD;
        let bytes: Vec<_> =
            mapper.nearby_hazards().iter().flatten().flat_map(|axis| axis.to_le_bytes()).collect();
        let draft = self.file.with_extension("mapper-draft");
        fs::write(&draft, bytes)
            .and_then(|()| fs::rename(&draft, &self.file))
            .with_context(|| format!("cannot write {}", self.file.display()))
    }

    /// Removes the file, when the graph has ended.
    pub fn close(self) {
        fs::remove_file(self.file).ok();
    }
}
