//! The plane on which the robot would stand in each cell, by least squares.

use stepnav_core::simd::{max, min};

use crate::limits::Limits;
use crate::padded::{LANES, Padded, none_finite};

/// Where too little is seen to fit a plane, the slope is still known this well.
const MOST_SLOPE_STD: f32 = 0.12;

/// Samples from the centre to the edge of the disc. Finer maps are sampled more sparsely.
const SAMPLES: isize = 3;

pub struct Planes {
    pub slope_x: Vec<f32>,
    pub slope_y: Vec<f32>,
    pub slope_std: Vec<f32>,
    pub roughness: Vec<f32>,
}

/// The radius of the disc that the contacts sweep, in cells.
pub fn reach(limits: &Limits) -> usize {
    limits.cells(1.2 * limits.lever)
}

/// `variance` is that of each height among its neighbours.
#[inline(always)]
pub fn fit(heights: &Padded, variance: &[f32], limits: &Limits) -> Planes {
    let blank = || vec![f32::NAN; variance.len()];
    let mut planes = Planes { slope_x: blank(), slope_y: blank(), slope_std: blank(), roughness: blank() };
    let taps = taps(heights, limits);
    // Pulls the slope toward level along any direction in which nothing is seen.
    let ridge = taps.iter().map(|tap| tap.x * tap.x).sum::<f32>() / 100.0;
    for block in heights.blocks() {
        let own = heights.at(block, 0);
        if none_finite(own) {
            continue;
        }
        let [mut n, mut x, mut y, mut z, mut xx, mut xy, mut yy, mut xz, mut yz, mut zz] =
            [[0.0_f32; LANES]; 10];
        for tap in &taps {
            let other = heights.at(block, tap.offset);
            for i in 0..LANES {
                let rise = other[i] - own[i];
                let used = rise.abs() <= tap.most_rise;
                let [one, dx, dy, dz] = [1.0, tap.x, tap.y, rise].map(|value| if used { value } else { 0.0 });
                (n[i], x[i], y[i], z[i]) = (n[i] + one, x[i] + dx, y[i] + dy, z[i] + dz);
                (xx[i], xy[i], yy[i]) = (xx[i] + dx * dx, xy[i] + dx * dy, yy[i] + dy * dy);
                (xz[i], yz[i], zz[i]) = (xz[i] + dx * dz, yz[i] + dy * dz, zz[i] + dz * dz);
            }
        }

        let (variance, [mut slope_x, mut slope_y, mut slope_std, mut roughness]) =
            (block.read(variance), [own; 4]);
        for i in 0..LANES {
            // 0 / 0 makes every result NaN where the cell has no height.
            let per = n[i] / (n[i] * n[i]);
            let (xx, xy, yy) =
                (xx[i] - x[i] * x[i] * per, xy[i] - x[i] * y[i] * per, yy[i] - y[i] * y[i] * per);
            let (xz, yz, zz) =
                (xz[i] - x[i] * z[i] * per, yz[i] - y[i] * z[i] * per, zz[i] - z[i] * z[i] * per);
            let determinant = (xx + ridge) * (yy + ridge) - xy * xy;
            let (a, b) =
                (((yy + ridge) * xz - xy * yz) / determinant, ((xx + ridge) * yz - xy * xz) / determinant);
            let squares = zz - 2.0 * (a * xz + b * yz) + a * a * xx + 2.0 * a * b * xy + b * b * yy;
            let residual = max(squares * per, 0.0);
            // The error of the fit, and that of four contacts which each miss the plane.
            let of_fit = variance[i] * (xx + yy + 2.0 * ridge) / (2.0 * determinant);
            let of_contacts = (variance[i] + residual) / (4.0 * limits.lever * limits.lever);
            (slope_x[i], slope_y[i], roughness[i]) = (a, b, residual.sqrt());
            slope_std[i] = min((of_fit + of_contacts).sqrt(), MOST_SLOPE_STD);
        }
        block.write(&mut planes.slope_x, slope_x);
        block.write(&mut planes.slope_y, slope_y);
        block.write(&mut planes.slope_std, slope_std);
        block.write(&mut planes.roughness, roughness);
    }
    planes
}

struct Tap {
    offset: isize,
    x: f32,
    y: f32,
    /// A neighbour further up or down than this is across a cliff, and no part of this ground.
    most_rise: f32,
}

fn taps(heights: &Padded, limits: &Limits) -> Vec<Tap> {
    let reach = reach(limits) as isize;
    let samples = SAMPLES.min(reach);
    let square = (-samples..=samples).flat_map(|north| (-samples..=samples).map(move |east| [east, north]));
    let disc = square.filter(|[east, north]| east * east + north * north <= samples * (samples + 1));
    disc.map(|sample| {
        let [east, north] = sample.map(|steps| ((steps * reach) as f32 / samples as f32).round());
        let (x, y) = (east * limits.cell, north * limits.cell);
        let most_rise = limits.step + 2.0 * limits.slope * x.hypot(y);
        Tap { offset: heights.offset(east as isize, north as isize), x, y, most_rise }
    })
    .collect()
}
