//! What the map remembers, in a window that rolls with the robot.

use nalgebra::{Point3, Vector3};
use stepnav_core::{Grid, Pose3, Vec2};

use crate::obstacles::Obstacle;

#[derive(Clone, Copy)]
pub struct Cell {
    /// The measured height of the ground, or NaN.
    pub ground: f32,
    /// Its variance when it was last measured.
    pub variance: f32,
    /// The variance that the odometry has added since.
    pub drift: f32,
    /// The size of the slope in the last map, or NaN.
    pub slope: f32,
    /// As in the terrain map.
    pub intensity: f32,
    /// Where there is no measurement, a height taken from the robot's own stance; or NaN.
    pub assumed: f32,
    /// Where there is no measurement, the lowest that a beam has passed. The ground is below it.
    pub bound: f32,
    /// The least depth of a drop, or 0.
    pub drop: f32,
    /// When the ground or the drop was last seen.
    pub seen_at: f32,
    pub obstacle: Obstacle,
}

impl Cell {
    pub const UNSEEN: Self = Self {
        ground: f32::NAN,
        variance: 0.0,
        drift: 0.0,
        slope: f32::NAN,
        intensity: f32::NAN,
        assumed: f32::NAN,
        bound: f32::INFINITY,
        drop: 0.0,
        seen_at: 0.0,
        obstacle: Obstacle::NONE,
    };

    pub fn raise(&mut self, by: f32) {
        self.ground += by;
        self.assumed += by;
        self.bound += by;
        self.obstacle.raise(by);
    }
}

pub struct Cells {
    pub grid: Grid,
    /// The height in the world from which the map's heights count.
    pub datum: f64,
    pub all: Vec<Cell>,
    /// The grid's origin is `first_origin` plus `rolled` cells, so rounding never adds up.
    first_origin: Vec2,
    rolled: Vec2,
}

impl Cells {
    pub fn new(grid: Grid, datum: f64) -> Self {
        Self {
            grid,
            datum,
            all: vec![Cell::UNSEEN; grid.cells()],
            first_origin: grid.origin,
            rolled: Vec2::zeros(),
        }
    }

    /// Where the map's own frame starts, in the world.
    pub fn corner(&self) -> Vector3<f64> {
        self.grid.origin.push(self.datum)
    }

    /// The same pose, in the map's frame.
    pub fn local(&self, world_from: &Pose3) -> Pose3 {
        Pose3::from_parts((world_from.translation.vector - self.corner()).into(), world_from.rotation)
    }

    /// The cell that holds a point of the map's frame.
    #[inline]
    pub fn index_at(&self, x: f32, y: f32) -> Option<usize> {
        let per_metre = 1.0 / self.grid.cell as f32;
        if x >= 0.0 && y >= 0.0 {
            self.grid.index((x * per_metre) as isize, (y * per_metre) as isize)
        } else {
            None
        }
    }

    /// Moves the window by whole cells, so that `centre` is in its middle.
    pub fn roll_to(&mut self, centre: Vec2) {
        let rolled = ((centre - self.grid.size() / 2.0 - self.first_origin) / self.grid.cell).map(f64::round);
        let (by, columns, rows) = (rolled - self.rolled, self.grid.columns, self.grid.rows);
        (self.rolled, self.grid.origin) = (rolled, self.first_origin + rolled * self.grid.cell);
        if by.x.abs() >= columns as f64 || by.y.abs() >= rows as f64 {
            return self.all.fill(Cell::UNSEEN);
        }
        let (east, north) = (by.x as isize, by.y as isize);
        let offset = north * columns as isize + east;
        let kept = self.all.len() - offset.unsigned_abs();
        match offset {
            0 => return,
            1.. => self.all.copy_within(offset as usize.., 0),
            _ => self.all.copy_within(..kept, offset.unsigned_abs()),
        }
        let new =
            |by: isize, count: usize| if by > 0 { count - by as usize..count } else { 0..by.unsigned_abs() };
        for (row, cells) in self.all.chunks_exact_mut(columns).enumerate() {
            cells[if new(north, rows).contains(&row) { 0..columns } else { new(east, columns) }]
                .fill(Cell::UNSEEN);
        }
    }

    /// Moves everything in the map by a turn about the vertical and a shift.
    pub fn transform(&mut self, new_from_old: &Pose3) {
        let (old_grid, old) = (self.grid, self.all.clone());
        let middle = (old_grid.origin + old_grid.size() / 2.0).push(self.datum);
        let moved = new_from_old * Point3::from(middle);
        self.roll_to(moved.coords.xy());
        self.datum = moved.z;
        for (index, cell) in self.all.iter_mut().enumerate() {
            let from = new_from_old.inverse_transform_point(&self.grid.centre(index).push(moved.z).into());
            *cell = old_grid.index_at(from.coords.xy()).map_or(Cell::UNSEEN, |from| old[from]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rolling_changes_no_cell_that_stays_and_brings_in_only_unseen_ones() {
        let name = |place: Vec2| (place.x * 1000.0 + place.y) as f32;
        for east in -13..=13 {
            for north in -13..=13 {
                let mut cells = Cells::new(Grid::centred(Vec2::zeros(), 6.0, 0.5), 0.0);
                let before = cells.grid;
                (0..before.cells()).for_each(|index| cells.all[index].ground = name(before.centre(index)));
                cells.roll_to(Vec2::new(east.into(), north.into()) * 0.5);
                for (index, cell) in cells.all.iter().enumerate() {
                    let place = cells.grid.centre(index);
                    let kept = Some(cell.ground).filter(|ground| !ground.is_nan());
                    assert_eq!(kept, before.index_at(place).map(|_| name(place)), "{east}, {north}");
                }
            }
        }
    }
}
