//! What stands on the ground or hangs over it. Returns are evidence for an obstacle, and only rays
//! that go right through it are evidence against.

use crate::cells::Cells;
use crate::ground::Footing;
use crate::limits::Limits;
use crate::rays::Rays;
use crate::tally::{Tallies, Tally};

/// Evidence counts returns. Fewer than this may be dust.
const CONFIRMED: f32 = 3.0;
const MOST_EVIDENCE: f32 = 10.0;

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
    evidence: f32,
    confirmed: bool,
    /// Whether rays have passed under it, so that more of them say nothing.
    pub hanging: bool,
}

impl Obstacle {
    pub const NONE: Self = Self {
        place: [0.0; 2],
        bottom: f32::INFINITY,
        top: f32::NEG_INFINITY,
        floor: 0.0,
        hit_at: 0.0,
        evidence: 0.0,
        confirmed: false,
        hanging: false,
    };

    #[inline]
    pub fn is_confirmed(&self) -> bool {
        self.confirmed
    }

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
    pub rays: &'a [Rays],
    pub now: f32,
    pub limits: &'a Limits,
}

impl Sighting<'_> {
    pub fn update(&self, cells: &mut Cells) {
        let columns = cells.grid.columns;
        for (row, cells) in cells.all.chunks_exact_mut(columns).enumerate() {
            for (column, cell) in cells.iter_mut().enumerate() {
                let index = row * columns + column;
                let tally = self.tallies.get(index).filter(|tally| tally.raised.count > 0.0);
                if tally.is_some() || cell.obstacle.evidence > 0.0 {
                    let corner = [column, row].map(|cells| cells as f32 * self.limits.cell);
                    let tally = tally.filter(|tally| !self.is_scatter(tally, index, columns, corner));
                    self.weigh(&mut cell.obstacle, tally, index, corner);
                    // What turns out to be the ground itself is no obstacle.
                    if cell.obstacle.top < cell.ground + self.limits.step / 2.0 {
                        cell.obstacle = Obstacle::NONE;
                    }
                }
            }
        }
    }

    fn weigh(&self, obstacle: &mut Obstacle, tally: Option<&Tally>, index: usize, corner: [f32; 2]) {
        let hits = tally.map_or(0.0, |tally| tally.raised.count);
        if let Some(Tally { level, raised, .. }) = tally {
            obstacle.place = [0, 1].map(|axis| raised.places[axis] / hits - corner[axis]);
            obstacle.bottom = obstacle.bottom.min(level + raised.bottom);
            obstacle.top = obstacle.top.max(level + raised.top);
            obstacle.hanging |= self.footings[index].overhung || self.bounds[index] < obstacle.bottom;
            obstacle.evidence = (obstacle.evidence + hits).min(MOST_EVIDENCE);
            (obstacle.floor, obstacle.hit_at) = (*level, self.now);
        }
        if hits < CONFIRMED && obstacle.evidence > 0.0 {
            let place = [0, 1].map(|axis| corner[axis] + obstacle.place[axis]);
            let heights = obstacle.solid_between(self.limits.range_noise);
            if self.rays.iter().any(|rays| rays.saw_through(place, heights, self.limits)) {
                obstacle.evidence -= SEEN_THROUGH;
            }
        }
        obstacle.confirmed |= obstacle.evidence >= CONFIRMED;
        if obstacle.evidence <= 0.0 || !obstacle.confirmed && self.now - obstacle.hit_at > DOUBT_LASTS {
            *obstacle = Obstacle::NONE;
        }
    }

    fn is_scatter(&self, tally: &Tally, index: usize, columns: usize, corner: [f32; 2]) -> bool {
        let (raised, cell) = (&tally.raised, self.limits.cell);
        let near = self.limits.range_noise.min(cell / 2.0);
        let toward = |axis: usize, stride: usize| match raised.places[axis] / raised.count - corner[axis] {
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
