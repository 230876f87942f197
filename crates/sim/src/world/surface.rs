//! A height field, and exact ray casting against it.
//!
//! A *patch* is the bilinear square between four cell centres. Neighbouring rays cross open air
//! together, as a bundle that splits as it nears the surface. Each ray then walks the pyramid of
//! height bounds alone, and solves a quadratic in each patch that it may touch.

use stepnav_core::{Grid, Vec2};

use super::pyramid::{Pyramid, greater, lesser};
use super::{Hit, Material, Ray};

/// A bundle splits into this many, down to single rays.
const SPLIT: usize = 8;

#[derive(Clone)]
pub(super) struct Surface {
    cell: f64,
    /// Patches along x and y: one fewer than cells.
    patches: [i32; 2],
    /// For each cell.
    heights: Vec<f32>,
    /// For each patch.
    materials: Vec<Material>,
    pyramid: Pyramid,
}

/// The point at range t is `origin + t × direction`: x and y in patches, and z in metres.
#[derive(Clone, Copy)]
struct Line {
    origin: [f32; 3],
    direction: [f32; 3],
}

impl Surface {
    /// A patch with an unknown corner is void: it sinks to the lowest height and swallows rays.
    pub fn new(grid: &Grid, mut heights: Vec<f32>) -> Self {
        let columns = grid.columns;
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
        let tops = corners().map(|cells| cells.iter().fold(f32::MIN, |top, &cell| top.max(heights[cell])));
        let pyramid = Pyramid::new(columns - 1, tops.collect());
        Self {
            cell: grid.cell,
            patches: [columns as i32 - 1, grid.rows as i32 - 1],
            heights,
            materials,
            pyramid,
        }
    }

    pub fn paint(&mut self, material: Material, inside: impl Fn(Vec2) -> bool) {
        let columns = self.patches[0] as usize;
        for (index, old) in self.materials.iter_mut().enumerate() {
            let centre =
                Vec2::new((index % columns) as f64 + 0.5, (index / columns) as f64 + 0.5) * self.cell;
            if *old != Material::Void && inside(centre) {
                *old = material;
            }
        }
    }

    pub fn material(&self, at: Vec2) -> Material {
        self.locate(at).map_or(Material::Void, |(patch, _)| self.material_of(patch))
    }

    pub fn height(&self, at: Vec2) -> Option<f64> {
        let (patch, [x, y]) =
            self.locate(at).filter(|(patch, _)| self.material_of(*patch) != Material::Void)?;
        let [base, east, north, twist] = self.coefficients(patch).map(f64::from);
        Some(base + east * x + north * y + twist * x * y)
    }

    /// The patch that holds a point, and where in it the point lies.
    fn locate(&self, at: Vec2) -> Option<([i32; 2], [f64; 2])> {
        let at = at / self.cell;
        let inside = [0, 1].iter().all(|&axis| (0.0..=f64::from(self.patches[axis])).contains(&at[axis]));
        let patch = [0, 1].map(|axis| (at[axis] as i32).min(self.patches[axis] - 1));
        inside.then(|| (patch, [0, 1].map(|axis| at[axis] - f64::from(patch[axis]))))
    }

    #[inline]
    fn material_of(&self, [column, row]: [i32; 2]) -> Material {
        self.materials[row as usize * self.patches[0] as usize + column as usize]
    }

    /// a, b, c and d of the patch's height a + bx + cy + dxy.
    #[inline]
    fn coefficients(&self, [column, row]: [i32; 2]) -> [f32; 4] {
        let columns = self.patches[0] as usize + 1;
        let cells = &self.heights[row as usize * columns + column as usize..][..columns + 2];
        let (east, north) = (cells[1] - cells[0], cells[columns] - cells[0]);
        [cells[0], east, north, cells[columns + 1] - cells[columns] - east]
    }

    /// Shortens each hit to where its ray meets the surface. `up` is −1 for a ceiling.
    pub fn cast(&self, rays: &[Ray], up: f32, hits: &mut [Hit]) {
        let scale = [(1.0 / self.cell) as f32, (1.0 / self.cell) as f32, up];
        let scaled = |vector: &nalgebra::Vector3<f32>| [0, 1, 2].map(|axis| vector[axis] * scale[axis]);
        let line = |ray: &Ray| Line { origin: scaled(&ray.origin), direction: scaled(&ray.direction) };
        self.cast_bundle(&rays.iter().map(line).collect::<Vec<_>>(), 0.0, hits);
    }

    /// All of `lines` are known to be clear up to the range `from`.
    fn cast_bundle(&self, lines: &[Line], from: f32, hits: &mut [Hit]) {
        let far = hits.iter().fold(0.0, |far, hit| greater(far, hit.range));
        let clear = self.clear_range(lines, from, far);
        if clear >= far {
            return;
        }
        if lines.len() > SPLIT {
            let size = lines.len().div_ceil(SPLIT).max(SPLIT);
            for (lines, hits) in lines.chunks(size).zip(hits.chunks_mut(size)) {
                self.cast_bundle(lines, clear, hits);
            }
        } else {
            for (line, hit) in lines.iter().zip(hits) {
                *hit = self.walk(line, clear, hit.range).unwrap_or(*hit);
            }
        }
    }

    /// A range up to which none of `lines` meets the surface.
    fn clear_range(&self, lines: &[Line], from: f32, far: f32) -> f32 {
        let (low, high) = (Line::bound(lines, lesser), Line::bound(lines, greater));
        let spread = greater(high.direction[0] - low.direction[0], high.direction[1] - low.direction[1]);
        // Steps much shorter than the bundle is wide, or than a patch, gain nothing.
        let shortest = |range: f32| greater(1.0, 0.5 * spread * range) * self.cell as f32;
        let (mut range, mut step) = (from, if from > 0.0 { 2.0 * shortest(from) } else { 1.0 });
        while range < far {
            let least = [0, 1, 2].map(|axis| lesser(low.at(axis, range), low.at(axis, range + step)));
            let most = [0, 1].map(|axis| greater(high.at(axis, range), high.at(axis, range + step)));
            let outside =
                [0, 1].iter().any(|&axis| most[axis] < 0.0 || least[axis] > self.patches[axis] as f32);
            let top = self.pyramid.top_between(self.nearest([least[0], least[1]]), self.nearest(most));
            if outside || least[2] > top {
                range += step;
                step *= 2.0;
                continue;
            }
            // A falling bundle is still clear until it is level with the top.
            if low.direction[2] < 0.0 {
                range = greater(range, (top - low.origin[2]) / low.direction[2]);
            }
            if step <= shortest(range) {
                break;
            }
            step = greater(0.25 * step, shortest(range));
        }
        range
    }

    #[inline]
    fn nearest(&self, at: [f32; 2]) -> [i32; 2] {
        [0, 1].map(|axis| (at[axis] as i32).min(self.patches[axis] - 1).max(0))
    }

    /// The first hit of one line between two ranges.
    #[inline]
    fn walk(&self, line: &Line, mut range: f32, mut far: f32) -> Option<Hit> {
        let onward = [0, 1].map(|axis| i32::from(line.direction[axis].is_sign_positive()));
        let pace = [0, 1].map(|axis| 1.0 / line.direction[axis]);
        let reach = |axis: usize, edge: i32| (edge as f32 - line.origin[axis]) * pace[axis];
        for axis in [0, 1] {
            range = greater(reach(axis, (1 - onward[axis]) * self.patches[axis]), range);
            far = lesser(reach(axis, onward[axis] * self.patches[axis]), far);
        }
        let (mut patch, mut level) = (self.nearest([0, 1].map(|axis| line.at(axis, range))), 0);
        while range < far {
            let first = patch.map(|index| index >> level << level);
            let exits = [0, 1].map(|axis| lesser(reach(axis, first[axis] + (onward[axis] << level)), far));
            let exit = greater(lesser(exits[0], exits[1]), range);
            let clear = lesser(line.at(2, range), line.at(2, exit)) > self.pyramid.top(level, patch);
            if !clear && level > 0 {
                level -= 1;
                continue;
            }
            if !clear && let Some(beyond) = self.meet(line, patch, range, exit - range) {
                return Some(Hit { range: range + beyond, material: self.material_of(patch) });
            }
            // Step over the block's edge. The other index only moves onward, so rounding cannot loop.
            let (across, along) = if exits[0] < exits[1] { (0, 1) } else { (1, 0) };
            let last = (first[along] + (1 << level)).min(self.patches[along]) - 1;
            let (least, most) =
                if onward[along] == 1 { (patch[along], last) } else { (first[along], patch[along]) };
            patch[along] = (line.at(along, exit) as i32).min(most).max(least);
            patch[across] = first[across] + if onward[across] == 1 { 1 << level } else { -1 };
            if !(0..self.patches[across]).contains(&patch[across]) {
                break;
            }
            let new_parent = (patch[across] ^ first[across]) >> (level + 1) != 0;
            level += u32::from(clear && new_parent && level < self.pyramid.apex());
            range = exit;
        }
        None
    }

    /// How far beyond `range`, and within `length`, a line first meets a patch.
    #[inline]
    fn meet(&self, line: &Line, patch: [i32; 2], range: f32, length: f32) -> Option<f32> {
        let [base, east, north, twist] = self.coefficients(patch);
        let [x, y] = [0, 1].map(|axis| line.at(axis, range) - patch[axis] as f32);
        let [dx, dy, dz] = line.direction;
        // The line is a s² + b s + c above the patch.
        let a = -twist * dx * dy;
        let b = dz - east * dx - north * dy - twist * (x * dy + y * dx);
        let c = line.at(2, range) - base - east * x - north * y - twist * x * y;
        if c <= 0.0 {
            return Some(0.0);
        }
        // The least positive root, in the form that holds as a → 0. It is NaN if there is none.
        let root = 2.0 * c / ((b * b - 4.0 * a * c).sqrt() - b);
        (root >= 0.0 && root <= length).then_some(root)
    }
}

impl Line {
    #[inline]
    fn at(&self, axis: usize, range: f32) -> f32 {
        self.origin[axis] + range * self.direction[axis]
    }

    /// The line that bounds all of `lines` from below, or from above, on every axis.
    #[inline]
    fn bound(lines: &[Self], pick: impl Fn(f32, f32) -> f32) -> Self {
        let picked = |a: [f32; 3], b: [f32; 3]| [0, 1, 2].map(|axis| pick(a[axis], b[axis]));
        lines.iter().fold(lines[0], |bound, line| Self {
            origin: picked(bound.origin, line.origin),
            direction: picked(bound.direction, line.direction),
        })
    }
}
