//! North-up GeoTIFF with one band.

use std::fs::File;
use std::io::{BufReader, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use stepnav_core::{Grid, Vec2};
use tiff::decoder::{Decoder, DecodingResult};
use tiff::encoder::{TiffEncoder, colortype::Gray32Float};
use tiff::tags::Tag;

use super::{centred, flip_rows};
use crate::limits::check_cells;

type Tiff = Decoder<BufReader<File>>;

// Keys of the GeoKey directory, and the values that matter here.
const MODEL_IS_GEOGRAPHIC: (u16, u16) = (1024, 2);
const PIXEL_IS_AREA: (u16, u16) = (1025, 1);
const PIXEL_IS_POINT: (u16, u16) = (1025, 2);
pub const HORIZONTAL_UNIT: u16 = 3076;
pub const VERTICAL_UNIT: u16 = 4099;
const FEET: [u16; 2] = [9002, 9003];

pub fn read(path: &Path, cell: Option<f64>) -> Result<(Grid, Vec<f32>)> {
    let mut tiff = Decoder::new(BufReader::new(File::open(path)?))?;
    let (columns, rows) = tiff.dimensions().map(|(columns, rows)| (columns as usize, rows as usize))?;
    check_cells(columns, rows)?;
    let colours = tiff.colortype()?;
    ensure!(matches!(colours, tiff::ColorType::Gray(8..)), "it holds {colours:?}, not one band of heights");
    let grid = match corner_and_cell(&mut tiff)? {
        Some((corner, cell)) => Grid { origin: corner - Vec2::y() * rows as f64 * cell, cell, columns, rows },
        None => centred(columns, rows, cell)?,
    };
    let no_data = tiff.get_tag_ascii_string(Tag::GdalNodata).ok().and_then(|text| text.trim().parse().ok());
    let mut values = floats(tiff.read_image()?)?;
    ensure!(values.len() == grid.cells(), "it holds {} values for {} cells", values.len(), grid.cells());
    values.iter_mut().filter(|value| Some(**value) == no_data).for_each(|value| *value = f32::NAN);
    Ok((grid, flip_rows(&values, columns)))
}

pub fn write(path: &Path, grid: Grid, layer: &[f32]) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    let mut tiff = TiffEncoder::new(&mut file)?;
    let mut image = tiff.new_image::<Gray32Float>(grid.columns as u32, grid.rows as u32)?;
    let (tags, top) = (image.encoder(), grid.origin.y + grid.size().y);
    tags.write_tag(Tag::ModelPixelScaleTag, &[grid.cell, grid.cell, 0.0][..])?;
    tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, grid.origin.x, top, 0.0][..])?;
    tags.write_tag(Tag::GeoKeyDirectoryTag, &[1, 1, 0, 1, PIXEL_IS_AREA.0, 0, 1, PIXEL_IS_AREA.1][..])?;
    tags.write_tag(Tag::GdalNodata, "nan")?;
    image.write_data(&flip_rows(layer, grid.columns))?;
    Ok(file.flush()?)
}

/// The outer north-west corner and the side of a cell, if the file states them.
fn corner_and_cell(tiff: &mut Tiff) -> Result<Option<(Vec2, f64)>> {
    let keys = tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
    let has = |(key, value)| geo_key(&keys, key) == Some(value);
    let in_feet = |key| FEET.into_iter().any(|foot| has((key, foot)));
    ensure!(!has(MODEL_IS_GEOGRAPHIC), "it is in degrees; reproject it to metres, as with gdalwarp");
    ensure!(
        !in_feet(HORIZONTAL_UNIT) && !in_feet(VERTICAL_UNIT),
        "it is in feet; convert it to metres, as with gdalwarp"
    );
    let [scale, tie, matrix] = [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag]
        .map(|tag| tiff.get_tag_f64_vec(tag).unwrap_or_default());
    let (corner, width, height) = match (&scale[..], &tie[..], &matrix[..]) {
        (&[width, height, ..], &[column, row, _, x, y, ..], _) => {
            (Vec2::new(x - column * width, y + row * height), width, height)
        }
        (_, _, &[width, 0.0, _, x, 0.0, height, _, y, ..]) => (Vec2::new(x, y), width, -height),
        ([], [], []) => return Ok(None),
        _ => bail!("it is rotated or only partly georeferenced; warp it to north-up, as with gdalwarp"),
    };
    ensure!(
        (width - height).abs() <= 1e-4 * width,
        "its cells are {width} by {height} m; resample it to square, north-up cells, as with gdalwarp -tr"
    );
    let to_corner = if has(PIXEL_IS_POINT) { Vec2::new(-0.5, 0.5) * width } else { Vec2::zeros() };
    Ok(Some((corner + to_corner, width)))
}

/// The value of a key that the directory holds in place.
pub fn geo_key(directory: &[u16], key: u16) -> Option<u16> {
    directory.as_chunks::<4>().0.iter().skip(1).find(|entry| entry[..3] == [key, 0, 1]).map(|entry| entry[3])
}

fn floats(image: DecodingResult) -> Result<Vec<f32>> {
    macro_rules! convert {
        ($($kind:ident),*) => {
            match image {
                DecodingResult::F32(values) => Some(values),
                $(DecodingResult::$kind(values) => Some(values.iter().map(|&value| value as f32).collect()),)*
                _ => None,
            }
        };
    }
    convert!(F64, U8, U16, U32, I8, I16, I32).context("its heights are neither float32, float64 nor integers")
}
