//! A cloud with no sensor, and the grid that suits it.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use stepnav_core::{Config, Grid, Vec2};

use super::files::{is_las, las, read_cloud};
use crate::cloud::is_return;
use crate::limits::check_points;

/// Cells are made coarser to keep the map within this many, unless their size is given.
const COMFORTABLE_CELLS: usize = 4_000_000;

/// With fewer points than this in the average cell that has any, the map is mostly gaps.
const POINTS_PER_CELL: f64 = 2.0;

/// Sparse points make cells no coarser than this (m), unless the map would still have many of them.
const COARSEST_FOR_GAPS: f64 = 2.0;
const MANY_CELLS: usize = 250_000;

#[non_exhaustive]
pub struct Survey {
    pub grid: Grid,
    /// The valid ones, in the world.
    pub points: Vec<[f64; 3]>,
    /// What was changed to make a map of it, for the user to read.
    pub notices: Vec<String>,
}

impl Survey {
    pub(super) fn read(tiles: &[PathBuf], config: &Config) -> Result<Self> {
        let (mut points, mut notices) = (Vec::new(), Vec::new());
        for tile in tiles {
            let mut more = read_cloud(tile)?.points;
            more.retain(|point| is_return(point) && point.iter().all(|metres| metres.abs() <= 1e8));
            let [across, up] = if is_las(tile) { las::units(tile)? } else { [1.0; 2] };
            if [across, up] != [1.0; 2] {
                more.iter_mut().for_each(|[x, y, z]| [*x, *y, *z] = [*x * across, *y * across, *z * up]);
                notices = vec!["the survey is in feet; the map, the start and the goal are in metres".into()];
            }
            check_points((points.len() + more.len()) as u64)?;
            if points.is_empty() { points = more } else { points.append(&mut more) }
        }
        ensure!(!points.is_empty(), "none of its points is valid");
        let area = Area::round(&points, config.replay.survey_size);
        if let Some(cell) = config.replay.survey_cell {
            let grid = area.grid(cell);
            crate::limits::check_cells(grid.columns, grid.rows)?;
            return Ok(Self { grid, points, notices });
        }
        let (mut grid, mut why) = (area.grid(config.mapping.cell), None);
        while let Some(reason) = too_fine(grid, &points) {
            (grid, why) = (area.grid(coarser(grid.cell)), Some(reason));
        }
        notices.extend(why.map(|why| {
            let (cell, asked) = (grid.cell, config.mapping.cell);
            format!("cells are {cell} m instead of {asked} m, as {why}; smaller hazards do not show (--cell sets this)")
        }));
        Ok(Self { grid, points, notices })
    }
}

struct Area {
    low: Vec2,
    high: Vec2,
}

impl Area {
    fn round(points: &[[f64; 3]], side: Option<f64>) -> Self {
        let places = || points.iter().map(|&[x, y, _]| Vec2::new(x, y));
        let low = places().fold(Vec2::repeat(f64::MAX), |low, place| low.inf(&place));
        let high = places().fold(Vec2::repeat(f64::MIN), |high, place| high.sup(&place));
        let (centre, half) =
            ((low + high) / 2.0, side.map_or((high - low) / 2.0, |side| Vec2::repeat(side / 2.0)));
        Self { low: centre - half, high: centre + half }
    }

    /// Cell edges lie on multiples of the cell, with one to spare on each side.
    fn grid(&self, cell: f64) -> Grid {
        let [first, last] = [self.low, self.high].map(|corner| (corner / cell).map(f64::floor));
        let count = (last - first).add_scalar(3.0);
        Grid {
            origin: first.add_scalar(-1.0) * cell,
            cell,
            columns: count.x as usize,
            rows: count.y as usize,
        }
    }
}

fn too_fine(grid: Grid, points: &[[f64; 3]]) -> Option<&'static str> {
    if grid.columns.saturating_mul(grid.rows) > COMFORTABLE_CELLS {
        return Some("the area is large");
    }
    let cells = || points.iter().filter_map(|&[x, y, _]| grid.index_at(Vec2::new(x, y)));
    let is_sparse =
        || (cells().count() as f64) < POINTS_PER_CELL * cells().collect::<HashSet<_>>().len() as f64;
    ((grid.cell < COARSEST_FOR_GAPS || grid.cells() > MANY_CELLS) && is_sparse())
        .then_some("the points are sparse")
}

/// The next of 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1 and so on.
fn coarser(cell: f64) -> f64 {
    let millimetres = (0..12).flat_map(|power| [10, 15, 20, 30, 50, 75].map(|step| step * 10_i64.pow(power)));
    millimetres.map(|size| size as f64 / 1000.0).find(|size| *size > cell).unwrap_or(2.0 * cell)
}
