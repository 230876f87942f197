//! The lowest return in each cell, and whether it looks like ground.

use stepnav_core::Grid;
use stepnav_core::simd::min;

use crate::cells::Cells;
use crate::input::cloud::Cloud;
use crate::input::intensity::{BRIGHT, MeanIntensity};
use crate::padded::{LANES, Padded, none_finite};
use crate::scales::Scales;

/// A return needs this many cells within `NEAR` cells at about its height, or it may be a reflection.
const SUPPORTERS: f32 = 2.0;
const NEAR: isize = 2;

/// One cell in this many tells the usual intensity.
const SAMPLED: usize = 7;

pub struct Lowest {
    /// Infinite where the cell has no return.
    pub height: Vec<f32>,
    /// The same where it has no support, and elsewhere −∞.
    pub stray: Vec<f32>,
    pub columns: Vec<Column>,
    /// The mean intensity of the lowest returns. Against the sweep's, which walls raise, asphalt would be faint.
    usual_intensity: f32,
    padded: Padded,
}

/// The returns of one cell, from its lowest up.
#[derive(Clone, Copy, Default)]
pub struct Column {
    /// How far above the lowest return the same surface may reach.
    pub band: f32,
    /// The sum and count of the heights above the lowest return, within the band.
    pub sum: f32,
    pub count: f32,
    /// Whether there are returns above the band and within the robot's height, as from a wall.
    pub upright: bool,
    /// Of the lowest return.
    intensity: f32,
}

impl Lowest {
    pub fn new(grid: Grid) -> Self {
        let (cells, padded) = (grid.cells(), Padded::new(grid, NEAR as usize));
        Self {
            height: vec![0.0; cells],
            stray: vec![0.0; cells],
            columns: vec![Column::default(); cells],
            usual_intensity: f32::NAN,
            padded,
        }
    }

    #[inline]
    pub fn is_supported(&self, index: usize) -> bool {
        self.stray[index] < self.height[index]
    }

    #[inline]
    pub fn is_bright(&self, index: usize) -> bool {
        self.columns[index].intensity > BRIGHT * self.usual_intensity
    }

    /// False if the lowest return has no intensity, as is `is_bright`.
    #[inline]
    pub fn is_faint(&self, index: usize) -> bool {
        self.columns[index].intensity < BRIGHT * self.usual_intensity
    }

    #[inline(always)]
    pub fn find(&mut self, cloud: &Cloud, cells: &Cells, scales: &Scales) {
        self.height.fill(f32::INFINITY);
        for (&cell, &z) in cloud.cell.iter().zip(&cloud.z) {
            if let Some(lowest) = self.height.get_mut(cell as usize) {
                *lowest = min(*lowest, z);
            }
        }
        for (column, &slope) in self.columns.iter_mut().zip(&cells.slope) {
            *column = Column { band: scales.band(slope), intensity: f32::NAN, ..Column::default() };
        }
        for ((&cell, &z), &intensity) in cloud.cell.iter().zip(&cloud.z).zip(&cloud.intensity) {
            if let Some(column) = self.columns.get_mut(cell as usize) {
                let above = z - self.height[cell as usize];
                let within = f32::from(above <= column.band);
                column.sum += within * above;
                column.count += within;
                column.upright |= (above > column.band) & (above < scales.height);
                column.intensity = std::hint::select_unpredictable(above == 0.0, intensity, column.intensity);
            }
        }
        let mut intensity = MeanIntensity::default();
        self.columns.iter().step_by(SAMPLED).for_each(|column| intensity.add(column.intensity));
        self.usual_intensity = intensity.mean();
        self.find_strays(scales);
    }

    #[inline(always)]
    fn find_strays(&mut self, scales: &Scales) {
        self.padded.load(&self.height);
        let square = (-NEAR..=NEAR).flat_map(|north| (-NEAR..=NEAR).map(move |east| (east, north)));
        let tolerance = |east: isize, north: isize| {
            1.5 * scales.range_noise + scales.slope / 4.0 * scales.cell * (east as f32).hypot(north as f32)
        };
        let taps = square.filter(|&tap| tap != (0, 0));
        let taps: Vec<_> =
            taps.map(|(east, north)| (self.padded.offset(east, north), tolerance(east, north))).collect();
        for block in self.padded.blocks() {
            let (own, mut count) = (self.padded.at(block, 0), [0.0; LANES]);
            if !none_finite(own) {
                for &(offset, tolerance) in &taps {
                    let other = self.padded.at(block, offset);
                    for lane in 0..LANES {
                        count[lane] += if (other[lane] - own[lane]).abs() <= tolerance { 1.0 } else { 0.0 };
                    }
                }
            }
            for lane in 0..LANES {
                count[lane] = if count[lane] >= SUPPORTERS { f32::NEG_INFINITY } else { own[lane] };
            }
            block.write(&mut self.stray, count);
        }
    }
}
