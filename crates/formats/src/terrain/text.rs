//! Rows of heights in metres, from north to south: bare, or under the header of an Esri ASCII grid.

use std::path::Path;

use anyhow::{Result, ensure};
use stepnav_core::settings::Terrain;
use stepnav_core::{Grid, Vec2};

use super::centred;
use crate::limits::{check_cells, read_text};
use crate::table::{Table, number};

pub fn read(path: &Path, scale: &Terrain) -> Result<(Grid, Vec<f32>)> {
    let table = Table::parse(&read_text(path)?)?;
    let (columns, rows) = (table.columns, table.rows().len());
    let stated = |key: &str| {
        table.preamble.iter().find_map(|line| {
            let mut words = line.split([' ', '\t', ';', '=', '"']).filter(|word| !word.is_empty());
            let rest = line.trim().to_lowercase().strip_prefix(&format!("{key},")).map(String::from);
            match rest {
                Some(rest) => number(rest.trim_matches([',', ' '])),
                None if words.next()?.eq_ignore_ascii_case(key) => number(words.next()?),
                None => None,
            }
        })
    };
    for (key, found) in [("ncols", columns), ("nrows", rows)] {
        let claimed = stated(key).unwrap_or(found as f64);
        ensure!(claimed == found as f64, "its header gives {key} {claimed}, but there are {found}");
    }
    let lists_points =
        table.header.as_ref().is_some_and(|names| names.starts_with(&["x".into(), "y".into()]));
    ensure!(
        !lists_points && (columns > 4 || rows <= 25 * columns),
        "this looks like a list of points, not a grid of heights; save it as PLY, PCD or LAS"
    );
    check_cells(columns, rows)?;
    let mut grid = centred(columns, rows, stated("cellsize").or(scale.cell))?;
    let corner = |axis: &str| {
        stated(&format!("{axis}llcorner"))
            .or(stated(&format!("{axis}llcenter")).map(|at| at - grid.cell / 2.0))
    };
    if let (Some(x), Some(y)) = (corner("x"), corner("y")) {
        grid.origin = Vec2::new(x, y);
    }
    let no_data = stated("nodata_value");
    let height = |&value: &f64| if Some(value) == no_data { f32::NAN } else { value as f32 };
    Ok((grid, table.rows().rev().flat_map(|(_, row)| row.iter().map(height)).collect()))
}
