//! How far each cell would rise under the robot: under its nose as it comes up to the cell, or
//! under its belly as it straddles it. A smooth ramp gives nothing, however steep.

use stepnav_core::simd::{max, min, or};

use crate::limits::Limits;
use crate::padded::{LANES, Padded, none_finite};
use crate::plane::Planes;

/// One of the eight directions from which the robot may come.
struct Approach {
    /// Where its front contacts, its middle and its rear contacts would be.
    front: isize,
    middle: isize,
    rear: isize,
    /// The distance from the cell to the front contacts, over that from them to the middle and to the rear.
    per_middle: f32,
    per_rear: f32,
    /// From the front contacts to the cell (m).
    toward: [f32; 2],
    /// Where the contacts on this side would be, with the robot over the cell.
    astride: isize,
}

/// In cells: from the nose to the front contacts, and from those to the middle.
fn lengths(limits: &Limits) -> (usize, usize) {
    (limits.cells(limits.overhang).max(limits.cells(limits.lever * 0.75)), limits.cells(limits.lever))
}

/// How far the search reaches, in cells.
pub fn reach(limits: &Limits) -> usize {
    let (nose, half) = lengths(limits);
    nose + 2 * half
}

/// `peaks` holds the top of each cell, and `ground` what the robot would stand on.
#[inline(always)]
pub fn measure(peaks: &[f32], ground: &Padded, planes: &Planes, limits: &Limits) -> Vec<f32> {
    let (mut steps, approaches) = (vec![f32::NAN; peaks.len()], approaches(ground, limits));
    for block in ground.blocks() {
        let peak = block.read(peaks);
        if none_finite(peak) {
            continue;
        }
        let (slope_x, slope_y) = (block.read(&planes.slope_x), block.read(&planes.slope_y));
        let mut step = peak.map(|peak| peak * 0.0).map(f32::abs);
        for way in &approaches {
            let (front, middle, rear) =
                (ground.at(block, way.front), ground.at(block, way.middle), ground.at(block, way.rear));
            let (near, far) = (ground.at(block, way.astride), ground.at(block, -way.astride));
            for i in 0..LANES {
                // The rise that the robot's own pitch accounts for. Of two estimates the larger is taken,
                // and never a fall that the cell's plane lacks, so a rock behind does not raise this cell.
                let fitted = slope_x[i] * way.toward[0] + slope_y[i] * way.toward[1];
                let (short, long) =
                    ((front[i] - middle[i]) * way.per_middle, (front[i] - rear[i]) * way.per_rear);
                let pitched = max(or(max(or(short, long), long), max(0.0, fitted)), min(0.0, fitted));
                step[i] = max(step[i], peak[i] - front[i] - pitched);
                step[i] = max(step[i], peak[i] - (near[i] + far[i]) / 2.0);
            }
        }
        block.write(&mut steps, step);
    }
    steps
}

fn approaches(ground: &Padded, limits: &Limits) -> Vec<Approach> {
    let (nose, half) = lengths(limits);
    let directions = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)];
    let approach = |(east, north): (isize, isize)| {
        let along =
            |cells: usize| ((cells as f32 / (east as f32).hypot(north as f32)).round() as isize).max(1);
        let (nose, half, whole) = (along(nose), along(half), along(2 * half));
        let offset = |steps: isize| ground.offset(east * steps, north * steps);
        Approach {
            front: offset(nose),
            middle: offset(nose + half),
            rear: offset(nose + whole),
            per_middle: nose as f32 / half as f32,
            per_rear: nose as f32 / whole as f32,
            toward: [east, north].map(|axis| -(axis * nose) as f32 * limits.cell),
            astride: offset(half),
        }
    };
    directions.map(approach).into()
}
