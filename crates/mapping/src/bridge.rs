//! Fills the gaps between returns that are too small to hide harm.

use stepnav_core::Grid;

use crate::limits::Limits;

/// How much the ground may wander from a straight line across a gap, as a share of the distance
/// to the nearer end: one standard deviation.
const WANDER: f32 = 0.04;

/// The ground of every cell, measured or bridged.
#[derive(Default)]
pub struct Ground {
    pub height: Vec<f32>,
    /// The variance among neighbours, and that which the drift adds.
    pub variance: Vec<f32>,
    pub drift: Vec<f32>,
    /// The lowest that a beam has passed over an unmeasured cell.
    pub bound: Vec<f32>,
    /// In the shadow under a step down, the height of its foot. Elsewhere NaN.
    pub foot: Vec<f32>,
    /// For each cell, the cells that its bridge spans; 0 if it is measured.
    span: Vec<u16>,
}

impl Ground {
    /// Bridges along rows and along columns, and keeps the shorter bridge.
    #[inline(always)]
    pub fn bridge(&mut self, grid: Grid, limits: &Limits) {
        self.span.clear();
        self.span.extend(self.height.iter().map(|height| if height.is_nan() { u16::MAX } else { 0 }));
        self.foot.clear();
        self.foot.resize(grid.cells(), f32::NAN);
        let mut measured = vec![0; grid.columns.max(grid.rows)];
        let rows = (0..grid.rows).map(|row| (row * grid.columns, 1, grid.columns));
        for (start, stride, length) in
            rows.chain((0..grid.columns).map(|column| (column, grid.columns, grid.rows)))
        {
            let mut count = 0;
            for place in 0..length {
                measured[count] = place;
                count += usize::from(self.span[start + place * stride] == 0);
            }
            for end in 1..count {
                if (2..=limits.gap + 1).contains(&(measured[end] - measured[end - 1])) {
                    self.bridge_gap(&measured[..count], end, |place| start + place * stride, limits);
                }
            }
        }
    }

    /// Bridges from `measured[end - 1]` to `measured[end]`, which are places along one line.
    #[inline]
    fn bridge_gap(
        &mut self,
        measured: &[usize],
        end: usize,
        index: impl Fn(usize) -> usize,
        limits: &Limits,
    ) {
        let (from, to) = (measured[end - 1], measured[end]);
        let (first, last, span) = (index(from), index(to), (to - from) as f32);
        let rise = self.height[last] - self.height[first];

        // A rise that the slope on neither side accounts for is a step, and must not become a ramp.
        let least = limits.step.max(4.0 * limits.range_noise);
        let is_step = rise.abs() > least && {
            let slope_from = |end: usize, baseline: usize, others: &mut dyn Iterator<Item = &usize>| {
                let other = others.copied().find(|other| other.abs_diff(end) >= baseline).unwrap_or(end);
                (self.height[index(other)] - self.height[index(end)]) / (other as f32 - end as f32)
            };
            // Noise spreads one ring over a few cells at one height, so the longer baseline takes in the next.
            let slopes = [3, 2 * (to - from)].into_iter().flat_map(|baseline| {
                [
                    slope_from(from, baseline, &mut measured[..end].iter().rev()),
                    slope_from(to, baseline, &mut measured[end..].iter()),
                ]
            });
            let along = slopes.fold(0.0_f32, |most, slope| most.max(slope * rise.signum()));
            rise.abs() > least + along * span
        };
        for place in from + 1..to {
            let (cell, share) = (index(place), (place - from) as f32 / span);
            let height = self.height[first] + share * rise;
            if is_step {
                self.foot[cell] = self.height[first].min(self.height[last]);
            } else if (span as u16) < self.span[cell] && self.bound[cell] >= height - limits.step {
                let blend = |layer: &[f32]| layer[first] + share * (layer[last] - layer[first]);
                let wander = WANDER * limits.cell * span * (share * (1.0 - share)).sqrt();
                (self.variance[cell], self.drift[cell]) =
                    (blend(&self.variance) + wander * wander, blend(&self.drift));
                (self.height[cell], self.span[cell]) = (height, span as u16);
            }
        }
    }
}
