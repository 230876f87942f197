//! The emergency stop that the stop topic holds.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use ros2_client::Gid;
use serde::{Deserialize, Serialize};

/// How many publishers are remembered.
const MOST_PUBLISHERS: usize = 64;

/// It is kept in a file, so that it outlasts the driver.
pub struct EmergencyStop {
    file: PathBuf,
    state: State,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct State {
    /// The publishers whose last word was `true`. Each can take back only its own stop.
    holders: Vec<Gid>,
    /// Held by publishers that are no longer known, so that only a release ends it.
    orphaned: bool,
}

impl EmergencyStop {
    /// A driver that was restarted, and cannot tell how the stop stood, holds it.
    pub fn open(file: PathBuf, is_restart: bool) -> Result<Self> {
        let saved = || serde_json::from_slice(&fs::read(&file).ok()?).ok();
        let lost = || {
            eprintln!("warning: cannot read {}; holding an emergency stop", file.display());
            State { orphaned: true, ..State::default() }
        };
        let state = if is_restart { saved().unwrap_or_else(lost) } else { State::default() };
        let stop = Self { file, state };
        stop.save()?;
        Ok(stop)
    }

    pub fn is_held(&self) -> bool {
        self.state.orphaned || !self.state.holders.is_empty()
    }

    pub fn hear(&mut self, publisher: Gid, stop: bool) -> Result<()> {
        let mut state = self.state.clone();
        if !stop {
            state.holders.retain(|holder| *holder != publisher);
        } else if state.holders.len() == MOST_PUBLISHERS {
            state.orphaned = true;
        } else if !state.holders.contains(&publisher) {
            state.holders.push(publisher);
        }
        self.change_to(state)
    }

    /// Ends every publisher's stop.
    pub fn release(&mut self) -> Result<()> {
        self.change_to(State::default())
    }

    /// The change takes effect even if it cannot be saved.
    fn change_to(&mut self, state: State) -> Result<()> {
        let before = std::mem::replace(&mut self.state, state);
        if self.state == before { Ok(()) } else { self.save() }
    }

    /// Removes the file, when the graph has ended.
    pub fn close(&self) {
        fs::remove_file(&self.file).ok();
    }

    /// A write that fails halfway leaves a file that cannot be read, which counts as a stop.
    fn save(&self) -> Result<()> {
        fs::write(&self.file, serde_json::to_vec(&self.state)?)
            .inspect_err(|_| self.close())
            .with_context(|| format!("cannot keep the emergency stop in {}", self.file.display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stop_outlasts_a_restart_and_the_false_of_other_publishers() {
        let folder = tempfile::tempdir().unwrap();
        let [button, person, newcomer] = [1, 2, 3].map(|id| Gid::from([id; 16]));
        let mut stop = EmergencyStop::open(folder.path().join("stop"), false).unwrap();
        stop.hear(button, true).unwrap();
        stop.hear(person, true).unwrap();
        let mut stop = EmergencyStop::open(folder.path().join("stop"), true).unwrap();
        stop.hear(button, false).unwrap();
        stop.hear(newcomer, false).unwrap();
        assert!(stop.is_held());
        stop.release().unwrap();
        assert!(!stop.is_held());
        for word in [true, false] {
            stop.hear(button, word).unwrap();
            assert_eq!(EmergencyStop::open(folder.path().join("stop"), true).unwrap().is_held(), word);
        }
    }

    #[test]
    fn a_restart_without_the_file_holds_the_stop() {
        let folder = tempfile::tempdir().unwrap();
        assert!(EmergencyStop::open(folder.path().join("stop"), true).unwrap().is_held());
    }
}
