//! Poses in order of time, and the pose between them.

use std::collections::VecDeque;

use stepnav_core::{Odometry, Pose3};

use super::source::Skip;

/// The longest gap between poses that is interpolated over (s).
const LONGEST_GAP: f64 = 1.0;

/// A scan this near in time to a pose may use it as it is (s).
pub const NEAR: f64 = 0.05;

#[derive(Default)]
pub struct Track(VecDeque<Odometry>);

pub fn posed(stamp: f64, world_from_base: Pose3) -> Odometry {
    Odometry { stamp, world_from_base, twist: None, variance: None }
}

pub fn no_pose(detail: String) -> Skip {
    Skip { reason: "no pose", detail }
}

impl Track {
    pub fn insert(&mut self, pose: Odometry) {
        match self.0.binary_search_by(|known| known.stamp.total_cmp(&pose.stamp)) {
            Ok(place) => self.0[place] = pose,
            Err(place) => self.0.insert(place, pose),
        }
    }

    pub fn at(&self, stamp: f64) -> Result<Odometry, Skip> {
        let next = self.0.partition_point(|pose| pose.stamp <= stamp);
        let (before, after) = (next.checked_sub(1).map(|last| &self.0[last]), self.0.get(next));
        if let (Some(from), Some(to)) = (before, after)
            && to.stamp - from.stamp <= LONGEST_GAP
        {
            let (start, share) = (from.world_from_base, (stamp - from.stamp) / (to.stamp - from.stamp));
            let world_from_base = start.try_lerp_slerp(&to.world_from_base, share, 1e-9).unwrap_or(start);
            return Ok(Odometry { stamp, world_from_base, ..from.clone() });
        }
        let distance = |pose: &Odometry| (pose.stamp - stamp).abs();
        match before.into_iter().chain(after).min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(pose) if distance(pose) <= NEAR => Ok(Odometry { stamp, ..pose.clone() }),
            Some(pose) => Err(no_pose(format!(
                "it is from {stamp:.3} s, and the nearest pose from {:.3} s",
                pose.stamp
            ))),
            None => Err(no_pose("no pose could be read".into())),
        }
    }

    /// The poses after `start`, through the first that is not before `end`.
    pub fn covering(&self, start: f64, end: f64) -> Vec<Odometry> {
        let count = self.0.partition_point(|pose| pose.stamp < end) + 1;
        self.0.iter().take(count).filter(|pose| pose.stamp > start).cloned().collect()
    }

    /// Drops the poses that no scan from `stamp` on will need.
    pub fn forget_before(&mut self, stamp: f64) {
        while self.0.get(1).is_some_and(|next| next.stamp < stamp - LONGEST_GAP) {
            self.0.pop_front();
        }
    }

    /// How many poses are not before `stamp`.
    pub fn count_from(&self, stamp: f64) -> usize {
        self.0.len() - self.0.partition_point(|pose| pose.stamp < stamp)
    }
}
