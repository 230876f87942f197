//! The run folder and the Rerun recording of a run in this process.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};
use signal_hook::consts::{SIGINT, SIGTERM};
use stepnav_core::{Config, Message};
use stepnav_formats::{RunFolder, new_run_folder};
use stepnav_view::{View, Window};

use crate::exit::{bad_input, print};

pub struct Results {
    view: View,
    pub folder: RunFolder,
    interrupted: Arc<AtomicBool>,
}

impl Results {
    pub fn create(out: Option<&Path>, config: &Config, window: Window) -> Result<Self> {
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // A second signal ends the process at once.
            signal_hook::flag::register_conditional_default(signal, interrupted.clone())?;
            signal_hook::flag::register(signal, interrupted.clone())?;
        }
        let out = out.map_or_else(|| new_run_folder(Path::new("runs")), |out| Ok(out.into()));
        let mut folder = out.and_then(|out| RunFolder::create(&out, config)).map_err(bad_input)?;
        folder.stage("run.earlier.rrd")?;
        let view = View::new(config, &folder.stage("run.rrd")?, window)?;
        Ok(Self { view, folder, interrupted })
    }

    pub fn observe(&mut self, message: &Message) {
        self.folder.observe(message);
        self.view.log(message);
    }

    /// Fails after Ctrl-C. A long run calls this as it goes.
    pub fn check_interrupt(&self) -> Result<()> {
        ensure!(!self.interrupted.load(Ordering::Relaxed), "interrupted; nothing was written");
        Ok(())
    }

    /// Moves the results into place, and prints the summary.
    pub fn finish(self, outcome: &str, reason: &str) -> Result<()> {
        self.check_interrupt()?;
        self.view.finish()?;
        Ok(print(self.folder.finish(outcome, reason)?)?)
    }
}
