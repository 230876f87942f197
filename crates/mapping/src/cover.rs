//! Which steps to make lethal, so that the poses that strike the ground are forbidden and few others.
//!
//! A lethal cell forbids every pose whose footprint covers it, so this is a weighted set cover. It is
//! done greedily: first come the cells that forbid most striking poses for each easy pose lost. A cell
//! that would cost too many is spared, and the planners keep out of the poses that strike it.

use stepnav_core::simd::{max, min};

use crate::fast::indices_where;
use crate::limits::Limits;
use crate::padded::{Block, Lanes, Padded};
use crate::pose_set::{PoseSet, Stencil};

// Rises and steps are given here as shares of the step limit.

/// A pose weighs one for each of these that its rise exceeds. It strikes from the first, which is
/// under the limit because a cell's height is a mean, and so lower than its top.
const GRADES: [f32; 3] = [0.9, 1.05, 1.2];

/// A pose with a smaller rise is easy.
const EASY: f32 = 0.63;

/// A cell under the first step is never made lethal, and one over the last always is. One over the
/// second is, if it is struck and costs little.
const LEAST_STEP: f32 = 0.3;
const HIGH_STEP: f32 = 0.7;
const SURE_STEP: f32 = 1.2;

/// The least step of a cell that is chosen, and the most of one that is spared.
const CHOSEN: f32 = 1.1;
const SPARED: f32 = 0.8;

/// In each round, how many easy poses may be lost for each unit of weight.
const PRICES: [f32; 7] = [0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0];

/// A cell that is lethal already may cost this many times more, so that lethal cells do not wander.
const LOYALTY: f32 = 1.5;

/// As shares of the poses that touch a cell: the easy ones that are taken to be lost in any case, and
/// the most that count as little.
const ALWAYS_LOST: f32 = 0.007;
const LITTLE: f32 = 0.1;

/// A footprint touches a cell whose centre is this many cells outside it, on average over its headings.
const TOUCH: f32 = 0.6;

pub struct Cover {
    /// The poses that have a cell's centre under them, and those that touch the cell.
    over: Stencil,
    touching: Stencil,
    easy: PoseSet,
    /// By grade. A pose counts only while it is in the first.
    striking: [PoseSet; 3],
}

/// A cell that poses strike, and that may be made lethal.
struct Cell {
    index: usize,
    place: usize,
    step: f32,
    was_lethal: bool,
}

impl Cover {
    pub fn new(layout: &Padded, limits: &Limits) -> Self {
        Self {
            over: Stencil::new(layout, limits, 0.0),
            touching: Stencil::new(layout, limits, TOUCH),
            easy: PoseSet::new(layout),
            striking: GRADES.map(|_| PoseSet::new(layout)),
        }
    }

    /// Starts a map, on which every pose is easy until it has been tried.
    pub fn reset(&mut self) {
        self.easy.fill(u8::MAX);
        self.striking.iter_mut().for_each(|poses| poses.fill(0));
    }

    /// Notes the rises of a block's poses in some headings. NaN is neither easy nor striking.
    #[inline(always)]
    pub fn note(&mut self, block: Block, headings: u8, rises: Lanes) {
        self.easy.set(block, headings, rises.map(|rise| rise < EASY));
        if rises.iter().fold(false, |any, &rise| any | (rise > GRADES[0])) {
            for (poses, grade) in self.striking.iter_mut().zip(GRADES) {
                poses.set(block, headings, rises.map(|rise| rise > grade));
            }
        }
    }

    /// Takes a lethal cell's poses out of the reckoning. It is trusted to stop only those over its centre.
    #[inline(always)]
    fn take(&mut self, place: usize) {
        self.easy.remove(place, &self.touching);
        self.striking[0].remove(place, &self.over);
    }

    /// Raises the steps that are to be lethal over the limit, and lowers the spared ones under it.
    /// `before` holds those of the last map, and `blocked` lists the cells that are lethal for other reasons.
    /// Gives the `strikes` layer.
    #[inline(always)]
    pub fn apply(
        &mut self,
        steps: &mut [f32],
        before: &[f32],
        blocked: &[usize],
        layout: &Padded,
        limit: f32,
    ) -> Vec<u8> {
        let mut sure: Vec<_> = blocked.iter().map(|&index| layout.place_of(index)).collect();
        let mut struck = Vec::new();
        for index in indices_where(steps.len(), |i| steps[i] > LEAST_STEP * limit) {
            let (place, step) = (layout.place_of(index), steps[index] / limit);
            if step > SURE_STEP || (step > 1.0 && self.costs_little(place)) {
                sure.push(place);
                continue;
            }
            steps[index] = min(steps[index], SPARED * limit);
            if self.striking[0].count(place, &self.over) > 0.0 {
                struck.push(Cell { index, place, step, was_lethal: before[index] > limit });
            }
        }
        for &place in &sure {
            self.take(place);
        }
        // Chosen cells may stand far apart, so the planners are told of the poses between them too.
        let mut strikes = vec![0; steps.len()];
        for block in layout.blocks() {
            block.write(&mut strikes, self.striking[0].headings(block));
        }
        // Beside a wall, a pose that only touches it must not make the ground in between lethal.
        for &place in &sure {
            self.striking[0].remove(place, &self.touching);
        }
        for cell in self.choose(&struck) {
            steps[cell.index] = max(cell.step, CHOSEN) * limit;
        }
        strikes
    }

    #[inline(always)]
    fn choose<'a>(&mut self, cells: &'a [Cell]) -> Vec<&'a Cell> {
        let (mut open, mut chosen) = (Vec::from_iter(cells), Vec::new());
        open.sort_by(|a, b| b.step.total_cmp(&a.step));
        for price in PRICES {
            for cell in std::mem::take(&mut open) {
                let worth = self.weight(cell.place) * price * if cell.was_lethal { LOYALTY } else { 1.0 };
                if worth == 0.0 {
                    continue;
                }
                if worth > self.easy.count(cell.place, &self.touching) + ALWAYS_LOST * self.touching.poses {
                    self.take(cell.place);
                    chosen.push(cell);
                } else {
                    open.push(cell);
                }
            }
        }
        // A long step is to be an unbroken line.
        for cell in cells {
            if cell.step > HIGH_STEP && self.costs_little(cell.place) {
                chosen.push(cell);
            }
        }
        chosen
    }

    /// Poses that could not be tried are not easy, so this also holds where there is no ground to try them on.
    #[inline(always)]
    fn costs_little(&self, place: usize) -> bool {
        self.easy.count(place, &self.touching) < LITTLE * self.touching.poses
    }

    /// Of the striking poses over a cell.
    #[inline(always)]
    fn weight(&self, place: usize) -> f32 {
        let [any, more, most] = &self.striking;
        any.count(place, &self.over)
            + any.count_shared(more, place, &self.over)
            + any.count_shared(most, place, &self.over)
    }
}
