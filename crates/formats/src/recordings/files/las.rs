//! LAS and LAZ surveys.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::cut_short;
use crate::cloud::Cloud;
use crate::limits::check_points;

/// Memory grows with the points that are really there, this many bytes at a time.
const BATCH_BYTES: u64 = 4 << 20;

pub fn read(path: &Path) -> Result<Cloud> {
    let mut reader =
        las::Reader::from_path(path).context("this is not a LAS or LAZ file, or it is damaged")?;
    let claimed = check_points(reader.header().number_of_points())?;
    let batch = BATCH_BYTES / u64::from(reader.header().point_format().len()).max(1);
    let mut points = Vec::new();
    while points.len() < claimed {
        let data = reader.read_points(batch).context("its points are cut short or damaged")?;
        ensure!(!data.is_empty(), cut_short(points.len(), claimed));
        points.extend(data.x().zip(data.y()).zip(data.z()).map(|((x, y), z)| [x, y, z]));
    }
    Ok(Cloud { points, ..Cloud::default() })
}
