//! A map of the whole drive, pieced together from the rolling window.

use std::collections::HashMap;

use stepnav_core::{Grid, Vec2};

use super::maps::{Layers, Maps};

/// Cells along the side of a tile. Only tiles that were seen take memory.
const TILE: i64 = 32;

#[derive(Clone, Copy)]
struct Cell {
    elevation: f32,
    elevation_std: f32,
    cvar: f32,
    lethal: bool,
}

/// For each cell, the last that was known of it.
#[derive(Default)]
pub struct Mosaic {
    /// The first window's grid, from whose origin cells are counted, and the last α.
    frame: Option<(Grid, f64)>,
    tiles: HashMap<[i64; 2], Vec<Option<Cell>>>,
}

impl Mosaic {
    pub fn paste(&mut self, Maps { terrain, risk, .. }: &Maps) {
        let first = self.frame.map_or(risk.grid, |(grid, _)| grid);
        self.frame = Some((first, risk.alpha));
        for index in (0..risk.grid.cells()).filter(|&index| risk.seen[index] != 0 || risk.lethal[index] != 0)
        {
            let at = (risk.grid.centre(index) - first.origin) / first.cell;
            let [column, row] = [at.x, at.y].map(|at| i64::from(at.floor() as i32));
            let tile = self.tiles.entry([column.div_euclid(TILE), row.div_euclid(TILE)]);
            let cells = tile.or_insert_with(|| vec![None; (TILE * TILE) as usize]);
            cells[(row.rem_euclid(TILE) * TILE + column.rem_euclid(TILE)) as usize] = Some(Cell {
                elevation: terrain.elevation[index],
                elevation_std: terrain.elevation_std[index],
                cvar: risk.cvar[index],
                lethal: risk.lethal[index] != 0,
            });
        }
    }

    /// One raster round every tile. If that would be too large, cells are merged and the riskiest stands.
    pub fn layers(self) -> Option<Layers> {
        let (first, alpha) = self.frame?;
        let span = |axis: usize| {
            let places = || self.tiles.keys().map(|tile| tile[axis] * TILE);
            Some((places().min()?, places().max()? + TILE - places().min()?))
        };
        let ((west, width), (south, height)) = (span(0)?, span(1)?);
        let merged = |merge: i64| [width, height].map(|cells| (cells as usize).div_ceil(merge as usize));
        let merge =
            (1..).find(|&merge| merged(merge)[0].saturating_mul(merged(merge)[1]) <= Grid::MAX_CELLS)?;
        let ([columns, rows], corner) = (merged(merge), Vec2::new(west as f64, south as f64));
        let grid = Grid {
            origin: first.origin + corner * first.cell,
            cell: first.cell * merge as f64,
            columns,
            rows,
        };
        let mut raster: Vec<Option<Cell>> = vec![None; grid.cells()];
        for (tile, cells) in &self.tiles {
            for (index, cell) in (0..).zip(cells).filter_map(|(index, cell)| Some((index, (*cell)?))) {
                let [column, row] =
                    [tile[0] * TILE + index % TILE - west, tile[1] * TILE + index / TILE - south];
                let slot = &mut raster[(row / merge) as usize * columns + (column / merge) as usize];
                if slot.is_none_or(|held| (cell.lethal, cell.cvar) > (held.lethal, held.cvar)) {
                    *slot = Some(cell);
                }
            }
        }
        let layer = |name: &str, unseen: f32, value: fn(Cell) -> f32| {
            (name.into(), raster.iter().map(|cell| cell.map_or(unseen, value)).collect())
        };
        let named = vec![
            layer("elevation", f32::NAN, |cell| cell.elevation),
            layer("elevation_std", f32::NAN, |cell| cell.elevation_std),
            layer("cvar", f32::NAN, |cell| cell.cvar),
            layer("lethal", 0.0, |cell| cell.lethal.into()),
            layer("seen", 0.0, |_| 1.0),
        ];
        Some(Layers { grid, alpha, named })
    }
}
