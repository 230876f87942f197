//! Negative obstacles. A cell with no returns is a drop only where a beam has passed through it,
//! well below where the ground would have gone on.

use crate::cells::Cells;
use crate::ground::Footing;
use crate::limits::Limits;

/// Far from the last ground seen, a beam's depth says little of what lies between (m).
const FARTHEST_FROM_RIM: f32 = 3.0;

/// Keeps how low the beams have passed over unseen cells, and forgets ground that they passed under.
pub fn note_bounds(cells: &mut Cells, bounds: &[f32], now: f32, limits: &Limits) {
    for (cell, &bound) in cells.all.iter_mut().zip(bounds) {
        if bound < cell.ground - limits.band(cell.slope) && cell.seen_at < now {
            cell.ground = f32::NAN;
        }
        if cell.ground.is_nan() {
            cell.bound = cell.bound.min(bound);
            if cell.bound < cell.assumed - limits.step {
                cell.assumed = f32::NAN;
            }
        }
    }
}

/// Marks each drop, and the unseen cells between it and its rim. `ground` has the gaps bridged.
pub fn mark(cells: &mut Cells, footings: &[Footing], ground: &[f32], now: f32, limits: &Limits) {
    for (index, footing) in footings.iter().enumerate() {
        if !ground[index].is_nan() {
            cells.all[index].drop = 0.0;
            continue;
        }
        let depth = footing.level - cells.all[index].bound;
        let explained = limits.step + limits.drop_slope * footing.gap;
        if depth <= explained || footing.blocked || footing.gap > FARTHEST_FROM_RIM {
            continue;
        }
        if depth > explained + descent_to(footing.rim as usize, footings, limits) * footing.gap {
            let (mut place, mut gap) = (index, f32::INFINITY);
            while ground[place].is_nan() && footings[place].gap < gap {
                let cell = &mut cells.all[place];
                let done = cell.seen_at == now && cell.drop > 0.0;
                (cell.drop, cell.seen_at, cell.assumed) = (cell.drop.max(depth), now, f32::NAN);
                if done {
                    break;
                }
                (gap, place) = (footings[place].gap, footings[place].inner as usize);
            }
        }
    }
}

/// How steeply the ground already falls on the way to `rim`. Over a rounded crest, that is as
/// steeply as the last ray that touched it.
fn descent_to(rim: usize, footings: &[Footing], limits: &Limits) -> f32 {
    let (mut place, mut steepest) = (rim, 0.0_f32);
    for cells in 1..=limits.cells(2.0 * limits.lever) {
        place = footings[place].inner as usize;
        if cells as f32 * limits.cell >= limits.lever {
            let run = cells as f32 * limits.cell + footings[place].gap;
            steepest = steepest.max((footings[place].level - footings[rim].level) / run);
        }
    }
    steepest
}
