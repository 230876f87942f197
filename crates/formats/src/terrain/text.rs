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
    let stated = |key: &str| table.preamble.iter().find_map(|line| entry(line, key));
    for (key, found) in [("ncols", columns), ("nrows", rows)] {
        let claimed = stated(key).unwrap_or(found as f64);
        ensure!(claimed == found as f64, "its header gives {key} {claimed}, but there are {found}");
    }
    check_is_grid(&table)?;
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

/// The value in a line such as `cellsize 0.5`, which a spreadsheet may have quoted and padded.
fn entry(line: &str, key: &str) -> Option<f64> {
    let is_padding = |letter: char| letter.is_whitespace() || ",;=\"".contains(letter);
    number(line.to_lowercase().trim_matches(is_padding).strip_prefix(key)?.trim_matches(is_padding))
}

/// Other tables would be read as terrain without complaint, and be wrong.
fn check_is_grid(table: &Table) -> Result<()> {
    let names_axes = table.header.as_ref().is_some_and(|names| names.starts_with(&["x".into(), "y".into()]));
    let is_narrow = table.columns <= 4 && table.rows().len() > 25 * table.columns;
    ensure!(
        !names_axes && !is_narrow,
        "this looks like a list of points, not a grid of heights; save it as PLY, PCD or LAS"
    );
    let counts = |row: &[f64]| {
        row.len() > 4 && row[1] <= 2.0 && row[1..].windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    };
    let first_two: Vec<_> = table.rows().take(2).map(|(_, row)| counts(row)).collect();
    ensure!(
        first_two != [true, false],
        "its first row numbers the columns; save the heights alone, with no labels"
    );
    Ok(())
}
