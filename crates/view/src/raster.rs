//! A layer as a picture.

use std::ops::RangeInclusive;

use rerun::components::Colormap;
use rerun::external::arrow::datatypes::{ArrowPrimitiveType, Float16Type};
use rerun::{ChannelDatatype, DepthImage, ImageFormat, SegmentationImage};
use stepnav_core::{Grid, Vec2};

type Half = <Float16Type as ArrowPrimitiveType>::Native;

/// A copy of a layer, so that it holds no message in shared memory.
#[derive(Clone)]
pub(crate) struct Raster {
    pub grid: Grid,
    pub values: Vec<f32>,
}

/// Which cells of a map are shown. Where several become one, the highest ranked stands for them all.
pub(crate) struct Thinning {
    grid: Grid,
    /// None if all are shown.
    kept: Option<Vec<usize>>,
}

impl Thinning {
    pub fn new(grid: Grid, max_cells: usize, rank: impl Fn(usize) -> f32) -> Self {
        let coarse = |by: usize| Grid {
            cell: grid.cell * by as f64,
            columns: grid.columns.div_ceil(by),
            rows: grid.rows.div_ceil(by),
            ..grid
        };
        let by = (1..).find(|&by| coarse(by).cells() <= max_cells.max(1)).unwrap_or(1);
        let best = |block: usize| {
            let (column, row) = (block % coarse(by).columns * by, block / coarse(by).columns * by);
            let cells = (row..grid.rows.min(row + by)).flat_map(|row| {
                (column..grid.columns.min(column + by)).map(move |column| row * grid.columns + column)
            });
            // `max` takes NaN to the lowest rank.
            cells.max_by(|&a, &b| rank(a).max(f32::MIN).total_cmp(&rank(b).max(f32::MIN))).unwrap_or(0)
        };
        Self { grid: coarse(by), kept: (by > 1).then(|| (0..coarse(by).cells()).map(best).collect()) }
    }

    /// Cells that a short layer lacks have no value.
    pub fn apply<T: Copy + Into<f32>>(&self, layer: &[T]) -> Raster {
        let value = |index: usize| layer.get(index).map_or(f32::NAN, |&value| value.into());
        let values = match &self.kept {
            Some(kept) => kept.iter().copied().map(value).collect(),
            None => {
                let mut values: Vec<_> = layer.iter().map(|&value| value.into()).collect();
                values.resize(self.grid.cells(), f32::NAN);
                values
            }
        };
        Raster { grid: self.grid, values }
    }
}

impl Raster {
    /// A layer that keeps its highest values if it must be thinned.
    pub fn of(grid: Grid, layer: &[f32], max_cells: usize) -> Self {
        Thinning::new(grid, max_cells, |index| layer.get(index).copied().unwrap_or(f32::NAN)).apply(layer)
    }

    pub fn at(&self, point: Vec2) -> f32 {
        self.grid.index_at(point).map_or(f32::NAN, |index| self.values[index])
    }

    /// From its least value to its greatest.
    pub fn range(&self) -> RangeInclusive<f32> {
        let known = || self.values.iter().copied().filter(|value| value.is_finite());
        let least = known().reduce(f32::min).unwrap_or(0.0);
        least..=known().fold(least + 0.01, f32::max)
    }

    pub fn size(&self) -> [u32; 2] {
        [self.grid.columns as u32, self.grid.rows as u32]
    }

    /// Each cell's bytes, with the northern row first.
    pub fn pixels<const N: usize>(&self, bytes: impl Fn(usize) -> [u8; N]) -> Vec<u8> {
        let Grid { columns, rows, .. } = self.grid;
        let mut pixels = Vec::with_capacity(columns * rows);
        for row in (0..rows).rev() {
            pixels.extend((row * columns..(row + 1) * columns).map(&bytes));
        }
        pixels.into_flattened()
    }

    /// A depth image is the one kind that has a colour scale and keeps its values for hovering.
    /// It holds three significant digits, or all of them if `exact`.
    pub fn picture(&self, scale: RangeInclusive<f32>, exact: bool) -> DepthImage {
        let (bytes, datatype) = if exact {
            (self.pixels(|index| self.values[index].to_le_bytes()), ChannelDatatype::F32)
        } else {
            (self.pixels(|index| Half::from_f32(self.values[index]).to_le_bytes()), ChannelDatatype::F16)
        };
        DepthImage::from_data_type_and_bytes(bytes, self.size(), datatype)
            .with_colormap(Colormap::Viridis)
            .with_depth_range([f64::from(*scale.start()), f64::from(*scale.end())])
    }

    pub fn classes(&self, class: impl Fn(usize) -> u8) -> SegmentationImage {
        SegmentationImage::new(
            self.pixels(|index| [class(index)]),
            ImageFormat::segmentation(self.size(), ChannelDatatype::U8),
        )
    }
}

/// Where a point of the world lies in a picture of `grid`, if it is in it.
pub(crate) fn pixel(grid: &Grid, point: Vec2) -> Option<[f32; 2]> {
    let at = (point - grid.origin) / grid.cell;
    grid.index_at(point).map(|_| [at.x as f32, (grid.rows as f64 - at.y) as f32])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thinned_layer_keeps_its_worst_cell_in_place() {
        let grid = Grid { origin: Vec2::new(5e5, 4e6), cell: 0.1, columns: 101, rows: 37 };
        let mut layer = vec![f32::NAN; grid.cells()];
        (layer[1234], layer[1235]) = (0.9, 0.1);
        let raster = Raster::of(grid, &layer, 100);
        assert!((50..=100).contains(&raster.values.len()));
        assert_eq!(raster.at(grid.centre(1234)), 0.9);
    }

    #[test]
    fn pictures_have_north_at_the_top() {
        let grid = Grid::centred(Vec2::zeros(), 2.0, 1.0);
        assert_eq!(Raster::of(grid, &[0.0; 4], 100).pixels(|index| [index as u8]), [2, 3, 0, 1]);
        assert_eq!(pixel(&grid, grid.centre(2)), Some([0.5, 0.5]));
    }
}
