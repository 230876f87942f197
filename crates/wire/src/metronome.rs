//! A steady beat for the nodes that act on time and not on messages.

use std::time::{Duration, Instant};

/// Beats that do not drift. When the process falls far behind, it gives up the beats that it missed.
pub struct Metronome {
    period: Duration,
    due: Instant,
    slack: Duration,
}

impl Metronome {
    pub fn new(period: Duration) -> Self {
        Self { period, due: Instant::now(), slack: period / 2 }
    }

    /// Makes up for beats that are late by no more than this.
    pub fn catching_up(self, slack: Duration) -> Self {
        Self { slack, ..self }
    }

    /// Sleeps until the next beat.
    pub fn wait(&mut self) {
        std::thread::sleep(self.due.saturating_duration_since(Instant::now()));
        let now = Instant::now();
        self.due = self.due.max(now.checked_sub(self.slack).unwrap_or(now)) + self.period;
    }
}
