//! What stands on the ground or hangs over it. Returns are evidence for an obstacle, and only rays
//! that go right through it are evidence against.

use crate::brightness::{BRIGHT, Brightness};
use crate::cells::Cells;
use crate::fast::indices_where;
use crate::ground::Footing;
use crate::limits::Limits;
use crate::rays::{Doubt, Rays};
use crate::tally::{Tallies, Tally};

/// Evidence counts returns. Fewer than this may be dust.
const CONFIRMED: f32 = 3.0;
pub const MOST_EVIDENCE: f32 = 10.0;

/// Beyond this range (m) returns are few and dust is too faint, so each counts for more.
const FAR: f32 = 7.0;
const FAR_WEIGHT: f32 = 1.5;

/// What being seen through takes away, once in each batch of scans.
const SEEN_THROUGH: f32 = 2.0;

/// An unconfirmed obstacle is forgotten after this long (s).
const DOUBT_LASTS: f32 = 1.0;

/// Range noise scatters a face's returns into the cell in front. A cell with less than this share
/// of a neighbour's returns, all near that neighbour, holds only those.
const SCATTERED_SHARE: f32 = 0.5;

#[derive(Clone, Copy)]
pub struct Obstacle {
    /// The middle of the last returns, from the cell's corner.
    place: [f32; 2],
    pub bottom: f32,
    pub top: f32,
    /// The ground's level as it was last guessed.
    pub floor: f32,
    pub hit_at: f32,
    pub confirmed: bool,
    /// Whether rays have passed under it, so that more of them say nothing.
    hanging: bool,
}

impl Obstacle {
    pub const NONE: Self = Self {
        place: [0.0; 2],
        bottom: f32::INFINITY,
        top: f32::NEG_INFINITY,
        floor: 0.0,
        hit_at: 0.0,
        confirmed: false,
        hanging: false,
    };

    #[inline]
    pub fn raise(&mut self, by: f32) {
        (self.bottom, self.top, self.floor) = (self.bottom + by, self.top + by, self.floor + by);
    }

    /// Adds a point of a survey, which needs no confirming.
    pub fn survey(&mut self, floor: f32, height: f32) {
        *self = Self {
            bottom: self.bottom.min(height),
            top: self.top.max(height),
            floor,
            confirmed: true,
            ..*self
        };
    }

    /// The heights between which a ray would have to hit it.
    fn solid_between(&self, noise: f32) -> [f32; 2] {
        let (middle, half) =
            ((self.top + self.bottom) / 2.0, ((self.top - self.bottom) / 2.0 - noise).max(noise));
        [if self.hanging { middle - half } else { f32::MIN }, middle + half]
    }
}

pub struct Sighting<'a> {
    pub tallies: &'a Tallies,
    pub footings: &'a [Footing],
    pub bounds: &'a [f32],
    pub brightness: &'a Brightness,
    pub now: f32,
    pub limits: &'a Limits,
}

impl Sighting<'_> {
    #[inline(always)]
    pub fn update(&self, cells: &mut Cells, rays: &mut [Rays]) {
        let columns = cells.grid.columns;
        let mut solid = vec![false; cells.evidence.len()];
        for (index, tally) in self.tallies.occupied.iter().filter(|(_, tally)| tally.raised.count > 0.0) {
            if !self.is_scatter(tally, *index, columns) {
                self.add_returns(cells, *index, tally);
                solid[*index] = tally.raised.count >= CONFIRMED;
            }
        }

        let standing = cells.standing();
        let doubt = |&index: &usize| {
            let (obstacle, corner) = (&cells.obstacles[index], [index % columns, index / columns]);
            let place = [0, 1].map(|axis| corner[axis] as f32 * self.limits.cell + obstacle.place[axis]);
            Doubt {
                index,
                place,
                heights: obstacle.solid_between(self.limits.range_noise),
                seen_through: false,
            }
        };
        let mut doubts: Vec<Doubt> = standing.iter().filter(|&&index| !solid[index]).map(doubt).collect();
        let obstacles = doubts.len();
        doubts.extend(self.bumps(cells));
        rays.iter_mut().for_each(|rays| rays.settle(&mut doubts, self.limits));
        for (number, doubt) in doubts.iter().enumerate().filter(|(_, doubt)| doubt.seen_through) {
            if number < obstacles {
                cells.evidence[doubt.index] -= SEEN_THROUGH;
            } else {
                cells.ground[doubt.index] = f32::NAN;
            }
        }

        for index in standing {
            let (obstacle, evidence) = (&mut cells.obstacles[index], &mut cells.evidence[index]);
            obstacle.confirmed |= *evidence >= CONFIRMED;
            let expired = !obstacle.confirmed && self.now - obstacle.hit_at > DOUBT_LASTS;
            let is_ground = obstacle.top < cells.ground[index] + self.limits.step / 2.0;
            let left_at = (obstacle.confirmed && *evidence <= 0.0).then_some(obstacle.hit_at);
            if *evidence <= 0.0 || expired || is_ground {
                (*obstacle, *evidence) = (Obstacle::NONE, 0.0);
            }
            if let Some(time) = left_at {
                forget_feet(cells, index, time);
            }
        }
    }

    /// The steps that these scans have not shown again. One ring on a passing leg looks like a stone.
    fn bumps(&self, cells: &Cells) -> impl Iterator<Item = Doubt> {
        let (columns, limits) = (cells.grid.columns, self.limits);
        let unshown = move |&index: &usize| cells.seen_at[index] < self.now && !cells.ground[index].is_nan();
        let steps = indices_where(cells.step.len(), |index| cells.step[index] > limits.step / 2.0);
        steps.into_iter().filter(unshown).map(move |index| Doubt {
            index,
            place: [index % columns, index / columns].map(|cells| (cells as f32 + 0.5) * limits.cell),
            heights: [f32::MIN, cells.ground[index] - 2.0 * limits.range_noise],
            seen_through: false,
        })
    }

    fn add_returns(&self, cells: &mut Cells, index: usize, tally: &Tally) {
        let Tally { corner, level, raised, .. } = tally;
        let obstacle = &mut cells.obstacles[index];
        obstacle.place = [0, 1].map(|axis| raised.places[axis] / raised.count - corner[axis]);
        obstacle.bottom = obstacle.bottom.min(level + raised.bottom);
        obstacle.top = obstacle.top.max(level + raised.top);
        obstacle.hanging |= self.footings[index].overhung || self.bounds[index] < obstacle.bottom;
        (obstacle.floor, obstacle.hit_at) = (*level, self.now);
        let evidence =
            cells.evidence[index] + self.weight(tally, index, cells.grid.columns as isize) * raised.count;
        cells.evidence[index] = evidence.min(MOST_EVIDENCE);
    }

    /// What each of a cell's raised returns counts for. Dust is near, faint and scattered, so a return
    /// that is only one of those needs no confirming.
    fn weight(&self, tally: &Tally, index: usize, columns: isize) -> f32 {
        let (far, bright) = (tally.range > FAR, self.brightness.share(tally.raised.glow, tally) > BRIGHT);
        let accompanied = || {
            let around = (-2..=2).flat_map(|north| (-2..=2).map(move |east| north * columns + east));
            let mut others = around
                .filter(|&offset| offset != 0)
                .filter_map(|offset| self.tallies.get(index.wrapping_add_signed(offset)));
            tally.raised.count > 1.0 || others.any(|other| other.raised.count > 0.0)
        };
        if (far && bright) || ((far || bright) && accompanied()) {
            CONFIRMED
        } else if far {
            FAR_WEIGHT
        } else {
            1.0
        }
    }

    fn is_scatter(&self, tally: &Tally, index: usize, columns: usize) -> bool {
        let (raised, cell) = (&tally.raised, self.limits.cell);
        let near = self.limits.range_noise.min(cell / 2.0);
        let toward =
            |axis: usize, stride: usize| match raised.places[axis] / raised.count - tally.corner[axis] {
                from_edge if from_edge < near => -(stride as isize),
                from_edge if from_edge > cell - near => stride as isize,
                _ => 0,
            };
        let (east, north) = (toward(0, 1), toward(1, columns));
        let neighbours =
            [east, north, east + north].map(|offset| self.tallies.get(index.wrapping_add_signed(offset)));
        neighbours.into_iter().flatten().any(|other| raised.count < SCATTERED_SHARE * other.raised.count)
    }
}

/// Where an obstacle has left, what was last taken for ground around it may have been its feet.
fn forget_feet(cells: &mut Cells, index: usize, left_at: f32) {
    let (column, row) = cells.grid.column_and_row(index);
    for (east, north) in (-1..=1).flat_map(|north| (-1..=1).map(move |east| (east, north))) {
        if let Some(index) = cells.grid.index(column + east, row + north)
            && (left_at - DOUBT_LASTS..=left_at).contains(&cells.seen_at[index])
        {
            cells.ground[index] = f32::NAN;
        }
    }
}
