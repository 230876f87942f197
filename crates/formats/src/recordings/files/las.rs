//! LAS and LAZ surveys.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::cut_short;
use crate::cloud::Cloud;
use crate::limits::check_points;
use crate::terrain::geotiff::{HORIZONTAL_UNIT, VERTICAL_UNIT, geo_key};

/// Memory grows with the points that are really there, this many bytes at a time.
const BATCH_BYTES: u64 = 4 << 20;

/// The classes of low and high noise. Their points are read as NaN.
const NOISE: [u8; 2] = [7, 18];

// The records that describe the coordinate system.
const GEO_KEYS: u16 = 34735;
const WELL_KNOWN_TEXT: u16 = 2112;

/// In metres, each with its EPSG code.
const FOOT: (u16, f64) = (9002, 0.3048);
const SURVEY_FOOT: (u16, f64) = (9003, 1200.0 / 3937.0);

/// The metres in a unit of x and y, and in a unit of z. Heights with no unit have that of x and y.
pub fn units(path: &Path) -> Result<[f64; 2]> {
    let reader = las::Reader::from_path(path)?;
    let record =
        |id| reader.header().all_vlrs().find(|vlr| vlr.user_id == "LASF_Projection" && vlr.record_id == id);
    let [across, up] = if let Some(text) = record(WELL_KNOWN_TEXT) {
        let text = String::from_utf8_lossy(&text.data).to_lowercase();
        let (horizontal, vertical) =
            text.split_at(text.find("vert_cs").or(text.find("vertcrs")).unwrap_or(text.len()));
        [horizontal, vertical].map(last_unit)
    } else {
        let bytes = record(GEO_KEYS).map_or(&[][..], |keys| &keys.data);
        let words: Vec<_> = bytes.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect();
        [HORIZONTAL_UNIT, VERTICAL_UNIT].map(|key| {
            let code = geo_key(&words, key)?;
            Some(
                [FOOT, SURVEY_FOOT]
                    .into_iter()
                    .find(|(known, _)| *known == code)
                    .map_or(1.0, |(_, metres)| metres),
            )
        })
    };
    Ok([across.unwrap_or(1.0), up.or(across).unwrap_or(1.0)])
}

/// The factor of the last `UNIT["name",factor]`, which is that of the axes.
fn last_unit(text: &str) -> Option<f64> {
    let factor: f64 = text.rsplit_once("unit[")?.1.split([',', ']']).nth(1)?.trim().parse().ok()?;
    [1.0, FOOT.1, SURVEY_FOOT.1].into_iter().find(|metres| (factor - metres).abs() < 1e-7)
}

pub fn read(path: &Path) -> Result<Cloud> {
    let mut reader =
        las::Reader::from_path(path).context("this is not a LAS or LAZ file, or it is damaged")?;
    let claimed = check_points(reader.header().number_of_points())?;
    let batch = BATCH_BYTES / u64::from(reader.header().point_format().len()).max(1);
    let mut points = Vec::new();
    while points.len() < claimed {
        let data = reader.read_points(batch).context("its points are cut short or damaged")?;
        ensure!(!data.is_empty(), cut_short(points.len(), claimed));
        let classified = data.x().zip(data.y()).zip(data.z()).zip(data.classification());
        points.extend(
            classified
                .map(|(((x, y), z), class)| if NOISE.contains(&class) { [f64::NAN; 3] } else { [x, y, z] }),
        );
    }
    Ok(Cloud { points, ..Cloud::default() })
}
