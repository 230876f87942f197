//! A height field. A *patch* is the bilinear square between four cell centres.

use stepnav_core::{Grid, Vec2};

use super::packet::{DRY, NO_RETURN, WET};
use super::pyramid::Pyramid;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Material {
    Dry,
    Wet,
    Water,
    /// Where the terrain has no height.
    Void,
}

#[derive(Clone)]
pub(super) struct Surface {
    pub cell: f64,
    /// Patches along x and y: one fewer than cells.
    pub patches: [usize; 2],
    pub pyramid: Pyramid,
    /// For each cell.
    heights: Vec<f32>,
    /// For each patch.
    tops: Vec<f32>,
    materials: Vec<Material>,
}

impl Surface {
    /// A patch with an unknown corner is void: it sinks to the lowest height and swallows rays.
    pub fn new(grid: &Grid, mut heights: Vec<f32>) -> Self {
        let (columns, patches) = (grid.columns, [grid.columns - 1, grid.rows - 1]);
        let corners = || {
            let firsts = (0..grid.rows - 1).flat_map(move |row| row * columns..(row + 1) * columns - 1);
            firsts.map(move |first| [first, first + 1, first + columns, first + columns + 1])
        };
        let known = |cells: [usize; 4]| cells.iter().all(|&cell| heights[cell].is_finite());
        let materials =
            corners().map(|cells| if known(cells) { Material::Dry } else { Material::Void }).collect();
        let lowest = heights.iter().copied().filter(|height| height.is_finite()).reduce(f32::min);
        for height in heights.iter_mut().filter(|height| !height.is_finite()) {
            *height = lowest.unwrap_or(f32::MIN);
        }
        let top = |cells: [usize; 4]| cells.iter().fold(f32::MIN, |top, &cell| top.max(heights[cell]));
        let tops: Vec<_> = corners().map(top).collect();
        Self {
            cell: grid.cell,
            patches,
            pyramid: Pyramid::new(patches[0], tops.clone()),
            heights,
            tops,
            materials,
        }
    }

    pub fn paint(&mut self, material: Material, inside: impl Fn(Vec2) -> bool) {
        let columns = self.patches[0];
        for (index, old) in self.materials.iter_mut().enumerate() {
            let centre =
                Vec2::new((index % columns) as f64 + 0.5, (index / columns) as f64 + 0.5) * self.cell;
            if *old != Material::Void && inside(centre) {
                *old = material;
            }
        }
    }

    pub fn material(&self, at: Vec2) -> Material {
        self.locate(at).map_or(Material::Void, |(patch, _)| self.materials[self.index(patch)])
    }

    pub fn height(&self, at: Vec2) -> Option<f64> {
        let (patch, [x, y]) = self.locate(at)?;
        let [base, east, north, twist] = self.coefficients(patch).map(f64::from);
        (self.materials[self.index(patch)] != Material::Void)
            .then_some(base + east * x + north * y + twist * x * y)
    }

    /// The patch that holds a point, and where in it the point lies.
    #[inline]
    fn locate(&self, at: Vec2) -> Option<([usize; 2], [f64; 2])> {
        let along = |metres: f64, patches: usize| {
            let at = metres / self.cell;
            let patch = (at as u32).min(patches as u32 - 1);
            (at >= 0.0 && at - f64::from(patch) <= 1.0).then_some((patch as usize, at - f64::from(patch)))
        };
        let ((column, x), (row, y)) = (along(at.x, self.patches[0])?, along(at.y, self.patches[1])?);
        Some(([column, row], [x, y]))
    }

    #[inline]
    fn index(&self, [column, row]: [usize; 2]) -> usize {
        row * self.patches[0] + column
    }

    #[inline]
    pub fn top(&self, patch: [usize; 2]) -> f32 {
        self.tops[self.index(patch)]
    }

    #[inline]
    pub fn reflectivity(&self, patch: [usize; 2]) -> f32 {
        match self.materials[self.index(patch)] {
            Material::Dry => DRY,
            Material::Wet => WET,
            Material::Water | Material::Void => NO_RETURN,
        }
    }

    /// a, b, c and d of the patch's height a + bx + cy + dxy.
    #[inline(always)]
    pub fn coefficients(&self, [column, row]: [usize; 2]) -> [f32; 4] {
        let columns = self.patches[0] + 1;
        let cells = &self.heights[row * columns + column..][..columns + 2];
        let (east, north) = (cells[1] - cells[0], cells[columns] - cells[0]);
        [cells[0], east, north, cells[columns + 1] - cells[columns] - east]
    }
}
