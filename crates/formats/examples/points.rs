//! Writes every point of a cloud or a bag to standard output, as little-endian float64 x, y and z.
//! The tests compare them with what independent readers give.

use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use stepnav_core::Config;
use stepnav_formats::{Recording, read_points};

fn main() -> Result<()> {
    let file = std::env::args().nth(1).context("usage: points FILE")?;
    let mut values = Vec::new();
    if file.ends_with(".bag") || file.ends_with(".mcap") || file.ends_with(".db3") {
        let config = Config::load("husky", &[&format!("replay.input={file}"), "replay.sensor_height=1"])?;
        for placed in Recording::open(&config)? {
            values.extend(placed?.scan.xyz.iter().copied().map(f64::from));
        }
    } else {
        values = read_points(Path::new(&file))?.into_flattened();
    }
    let mut out = BufWriter::new(std::io::stdout().lock());
    values.iter().try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
    Ok(out.flush()?)
}
