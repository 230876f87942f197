//! The sensors' clock, as a node can know it.
//!
//! No message arrives before it is stamped, so the clock is the wall's plus the largest
//! `stamp − arrival` seen. A stream that falls silent or behind therefore grows stale, instead of
//! dragging the clock back with it. A simulator, whose time may run slow, sends ticks instead.

use std::collections::VecDeque;

/// So many stamps in a row must agree before the clock moves, so that a stray one does nothing.
const WITNESSES: usize = 3;
/// A stamp further than this ahead of the clock is a jump, or corrupt (s).
const MAX_LEAD: f64 = 0.5;
/// Stamps that go on from further back than this are a jump, not a reordering (s).
const MAX_REORDER: f64 = 0.1;
/// The sensors' clock may run slower than the wall's by this share.
const DRIFT: f64 = 1e-3;
/// How long the clock runs on by itself after a simulator's tick (s).
const COAST: f64 = 0.1;

/// What a stamp means for the clock.
#[derive(Debug, PartialEq)]
pub enum Verdict {
    Fine,
    /// It lies so many seconds in the future, and is not to be used.
    Ahead(f64),
    /// The clock has been set anew, by so many seconds.
    Jumped(f64),
}

/// `wall` is in seconds on any steady clock.
#[derive(Default)]
pub struct Clock {
    /// The time, and the wall's when it was so.
    anchor: Option<(f64, f64)>,
    ticked: bool,
    /// The last few stamps, each with its arrival.
    recent: VecDeque<(f64, f64)>,
    newest: f64,
    /// What `now` last said.
    told: Option<f64>,
}

impl Clock {
    /// The time, once it is known. It never goes back, except at a jump.
    pub fn now(&mut self, wall: f64) -> Option<f64> {
        let now = self.estimate(wall)?;
        self.told = Some(self.told.map_or(now, |told| told.max(now)));
        self.told
    }

    /// Takes a simulator's word for the time.
    pub fn tick(&mut self, time: f64, wall: f64) -> Verdict {
        let before = self.anchor.replace((time, wall));
        if !std::mem::replace(&mut self.ticked, true) {
            self.told = None;
            return Verdict::Fine;
        }
        match before {
            Some((last, _)) if time < last - MAX_REORDER => self.jump(time - last),
            _ => Verdict::Fine,
        }
    }

    /// Learns from the stamp of a pose that has just arrived.
    pub fn observe(&mut self, stamp: f64, wall: f64) -> Verdict {
        if self.recent.len() == WITNESSES {
            self.recent.pop_front();
        }
        self.recent.push_back((stamp, wall));
        let witnessed = self.recent.iter().map(|(stamp, then)| stamp + wall - then).fold(f64::MAX, f64::min);
        let Some(now) = self.estimate(wall) else {
            (self.anchor, self.newest) = (Some((stamp, wall)), stamp);
            return Verdict::Fine;
        };
        if !self.ticked {
            if witnessed > now + MAX_LEAD || self.went_back() {
                (self.anchor, self.newest) = (Some((stamp, wall)), stamp);
                return self.jump(stamp - now);
            }
            self.anchor = Some((now.max(witnessed), wall));
        }
        if stamp > now + MAX_LEAD {
            return Verdict::Ahead(stamp - now);
        }
        self.newest = self.newest.max(stamp);
        Verdict::Fine
    }

    fn estimate(&self, wall: f64) -> Option<f64> {
        let (time, then) = self.anchor?;
        Some(time + if self.ticked { (wall - then).min(COAST) } else { (wall - then) * (1.0 - DRIFT) })
    }

    /// Whether the stamps go on from an earlier time. A stamp that merely sticks does not.
    fn went_back(&self) -> bool {
        let stamps = || self.recent.iter().map(|(stamp, _)| *stamp);
        self.recent.len() == WITNESSES
            && stamps().all(|stamp| stamp < self.newest - MAX_REORDER)
            && stamps().is_sorted_by(|earlier, later| earlier < later)
    }

    fn jump(&mut self, by: f64) -> Verdict {
        self.told = None;
        Verdict::Jumped(by)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Poses at 50 Hz from one wall time to another, stamped `offset` ahead. Gives the jumps.
    fn feed(clock: &mut Clock, from: u32, to: u32, offset: f64) -> Vec<f64> {
        let walls = (from * 50..to * 50).map(|count| f64::from(count) / 50.0);
        let jump = |wall| match clock.observe(wall + offset, wall) {
            Verdict::Jumped(by) => Some(by.round()),
            _ => None,
        };
        walls.filter_map(jump).collect()
    }

    fn running() -> Clock {
        let mut clock = Clock::default();
        assert_eq!(clock.now(0.0), None);
        assert!(feed(&mut clock, 0, 2, 100.0).is_empty());
        clock
    }

    fn assert_time(clock: &mut Clock, wall: f64, expected: f64) {
        let now = clock.now(wall).unwrap();
        assert!((now - expected).abs() < 0.03, "{now} is not {expected}");
    }

    #[test]
    fn time_goes_on_when_the_sensors_fall_silent() {
        assert_time(&mut running(), 5.0, 105.0);
    }

    #[test]
    fn a_delayed_stream_stays_stale() {
        let mut clock = running();
        assert!(feed(&mut clock, 4, 20, 98.0).is_empty());
        assert_time(&mut clock, 20.0, 120.0);
    }

    #[test]
    fn a_stuck_stamp_stays_stale() {
        let mut clock = running();
        assert!((0..50).all(|count| clock.observe(50.0, 2.0 + f64::from(count) / 50.0) == Verdict::Fine));
        assert_time(&mut clock, 3.0, 103.0);
    }

    #[test]
    fn one_stray_stamp_moves_nothing() {
        let mut clock = running();
        assert!(matches!(clock.observe(1e9, 2.0), Verdict::Ahead(_)));
        assert_eq!(clock.observe(0.0, 2.0), Verdict::Fine);
        assert!(feed(&mut clock, 2, 3, 100.0).is_empty());
        assert_time(&mut clock, 3.0, 103.0);
    }

    #[test]
    fn a_jump_either_way_is_followed_and_told_once() {
        for by in [-60.0, 3600.0] {
            let mut clock = running();
            assert_time(&mut clock, 2.0, 102.0);
            assert_eq!(feed(&mut clock, 2, 4, 100.0 + by), [by]);
            assert_time(&mut clock, 4.0, 104.0 + by);
        }
    }

    #[test]
    fn a_simulators_ticks_may_be_slow_and_outweigh_stamps() {
        let mut clock = Clock::default();
        clock.tick(1.0, 0.0);
        assert_time(&mut clock, 5.0, 1.0 + COAST);
        assert_eq!(clock.tick(1.05, 5.0), Verdict::Fine);
        assert!(feed(&mut clock, 5, 6, 50.0).is_empty());
        assert_time(&mut clock, 6.0, 1.05 + COAST);
        assert_eq!(clock.tick(0.0, 6.0), Verdict::Jumped(-1.05));
        assert_time(&mut clock, 6.0, 0.0);
    }
}
