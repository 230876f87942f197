//! Negative obstacles. A cell with no returns is a drop only where a beam has passed through it,
//! well below where the ground would have gone on.

use stepnav_core::simd::{max, min};

use crate::blind_zone::Stance;
use crate::cells::Cells;
use crate::fast::indices_where;
use crate::ground::Footing;
use crate::limits::Limits;

/// Far from the last ground seen, a beam's depth says little of what lies between (m).
const FARTHEST_FROM_RIM: f32 = 3.0;

/// Keeps how low the beams have passed over unseen cells, and forgets ground that they passed under.
#[inline(always)]
pub fn note_bounds(cells: &mut Cells, bounds: &[f32], dips: &[f32], now: f32, limits: &Limits) {
    let count = bounds.len();
    let Cells { ground, slope, bound, dip, assumed, seen_at, .. } = cells;
    let [ground, slope, bound, dip, assumed, seen_at] =
        [ground, slope, bound, dip, assumed, seen_at].map(|layer| &mut layer[..count]);
    let dips = &dips[..count];
    // One layer at a time, so that each loop vectorises.
    for i in 0..count {
        let undercut = (bounds[i] < ground[i] - limits.band(slope[i])) & (seen_at[i] < now);
        ground[i] += if undercut { f32::NAN } else { 0.0 };
    }
    for i in 0..count {
        seen_at[i] = max(
            seen_at[i],
            if ground[i].is_nan() & (dips[i] < dip[i] + limits.step) { now } else { f32::MIN },
        );
    }
    for (kept, new) in [(&mut *bound, bounds), (dip, dips)] {
        for i in 0..count {
            kept[i] = max(min(kept[i], new[i]), if ground[i].is_nan() { f32::MIN } else { f32::INFINITY });
        }
    }
    for i in 0..count {
        assumed[i] += if bound[i] < assumed[i] - limits.step { f32::NAN } else { 0.0 };
    }
}

/// Gives the least depth of each drop to it and to the unseen cells between it and its rim, and 0
/// to all others. `ground` has the gaps bridged. Only the dips are remembered, so a drop that was
/// judged from a false rim goes when that does.
pub fn find(
    depths: &mut [f32],
    columns: usize,
    dips: &[f32],
    footings: &[Footing],
    ground: &[f32],
    stance: &Stance,
    limits: &Limits,
) {
    depths.fill(0.0);
    for index in indices_where(dips.len(), |index| (dips[index] < f32::INFINITY) & ground[index].is_nan()) {
        let footing = &footings[index];
        let explained = limits.step.max(4.0 * limits.range_noise + limits.drop_slope * footing.gap);
        if footing.level - dips[index] <= explained || footing.blocked || footing.gap > FARTHEST_FROM_RIM {
            continue;
        }
        let (level, descent) = approach_to(footing.rim as usize, footings, limits);
        let [x, y] = [index % columns, index / columns].map(|cells| cells as f32 * limits.cell);
        // Between far rings the way to the rim shows no slope, but the robot stands on it.
        let descent = descent.max(stance.fall_toward(x, y));
        if level - dips[index] > explained + descent * footing.gap {
            let mut place = index;
            while ground[place].is_nan() && footings[place].gap > 0.0 && depths[place] == 0.0 {
                depths[place] = level - dips[index];
                place = footings[place].inner as usize;
            }
        }
    }
    // The ways to a ragged rim run together, and leave slits between them.
    for index in indices_where(depths.len(), |index| depths[index] > 0.0) {
        let beside = [
            (index % columns > 0, -1),
            ((index + 1) % columns > 0, 1),
            (true, -(columns as isize)),
            (true, columns as isize),
        ];
        for other in
            beside.into_iter().filter(|&(inside, _)| inside).map(|(_, step)| index.wrapping_add_signed(step))
        {
            if ground.get(other).is_some_and(|ground| ground.is_nan()) && depths[other] == 0.0 {
                depths[other] = depths[index];
            }
        }
    }
}

/// The lowest level on the last stretch to `rim`, since the shadow of a rock is no drop; and how
/// steeply that stretch falls, since over a rounded crest it falls as the last ray that touched it.
fn approach_to(rim: usize, footings: &[Footing], limits: &Limits) -> (f32, f32) {
    let (mut place, mut lowest, mut steepest) = (rim, footings[rim].level, 0.0_f32);
    for cells in 1..=limits.cells(2.0 * limits.lever) {
        place = footings[place].inner as usize;
        lowest = lowest.min(footings[place].level);
        if cells as f32 * limits.cell >= limits.lever {
            let run = cells as f32 * limits.cell + footings[place].gap;
            steepest =
                steepest.max((footings[place].level - footings[rim].level - limits.range_noise / 2.0) / run);
        }
    }
    (lowest, steepest)
}
