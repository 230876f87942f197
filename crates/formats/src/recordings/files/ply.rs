//! The vertices of a PLY file: ascii, or binary in either byte order.
//!
//! PLY crates build a value for each property of each element. Only a few columns are wanted here, so
//! they are read in place, by the code that reads a PointCloud2.

use anyhow::{Context, Result, bail, ensure};

use super::{cut_short, split_header, text_rows};
use crate::cloud::{Cloud, Scalar};
use crate::limits::check_points;

struct Element {
    name: String,
    count: u64,
    properties: Vec<Property>,
}

struct Property {
    name: String,
    scalar: Scalar,
    /// The type of a list's length.
    list: Option<Scalar>,
}

pub fn parse(bytes: &[u8]) -> Result<Cloud> {
    let header = split_header(bytes, "end_header").filter(|(lines, _)| lines[0] == ["ply"]);
    let (lines, mut body) = header.context("this is not a PLY file, or its header is cut short")?;
    let (format, elements) = parse_header(&lines)?;
    let place = elements.iter().position(|element| element.name == "vertex").context("it has no vertices")?;
    let (before, Element { count, properties, .. }) = (&elements[..place], &elements[place]);
    let points = check_points(*count)?;
    ensure!(properties.iter().all(|property| property.list.is_none()), "its vertices hold lists");
    let names: Vec<_> = properties.iter().map(|property| property.name.as_str()).collect();
    let big_endian = match format {
        "binary_little_endian" => false,
        "binary_big_endian" => true,
        "ascii" => {
            let text = String::from_utf8_lossy(body);
            let skipped =
                before.iter().fold(0_usize, |lines, element| lines.saturating_add(element.count as usize));
            let lines = text.lines().filter(|line| !line.trim().is_empty()).skip(skipped);
            let values = text_rows(lines, points, names.len())?;
            let column = |field| Ok(values.iter().skip(field).step_by(names.len()).copied().collect());
            return Cloud::gather(&names, None, column);
        }
        other => bail!("its format `{other}` is not ascii, binary_little_endian or binary_big_endian"),
    };
    for element in before {
        body = skip(body, element, big_endian).context("it is cut short before its vertices")?;
    }
    let bytes_before = |field: usize| properties[..field].iter().map(|property| property.scalar.size()).sum();
    let record = usize::max(bytes_before(names.len()), 1);
    ensure!(body.len() / record >= points, cut_short(body.len() / record, points));
    Cloud::gather(&names, None, |field| {
        Ok(properties[field].scalar.column(body.chunks(record).take(points), bytes_before(field), big_endian))
    })
}

fn parse_header(lines: &[Vec<String>]) -> Result<(&str, Vec<Element>)> {
    let (mut format, mut elements) = ("", Vec::<Element>::new());
    for line in lines {
        let words: Vec<_> = line.iter().map(String::as_str).collect();
        let unclear = || format!("its header line `{}` makes no sense", line.join(" "));
        match words[..] {
            ["format", name, ..] => format = name,
            ["element", name, count] => {
                let count = count.parse().ok().with_context(unclear)?;
                elements.push(Element { name: name.into(), count, properties: Vec::new() });
            }
            ["property", ..] => {
                let (element, property) =
                    elements.last_mut().zip(property(&words[1..])).with_context(unclear)?;
                element.properties.push(property);
            }
            ["ply" | "comment" | "obj_info" | "end_header", ..] | [] => {}
            _ => bail!(unclear()),
        }
    }
    Ok((format, elements))
}

fn property(words: &[&str]) -> Option<Property> {
    let (list, kind, name) = match *words {
        ["list", length, kind, name] => (Some(scalar(length)?), kind, name),
        [kind, name, ..] => (None, kind, name),
        _ => return None,
    };
    Some(Property { name: name.into(), scalar: scalar(kind)?, list })
}

/// What follows all the items of an element.
fn skip<'a>(mut body: &'a [u8], element: &Element, big_endian: bool) -> Option<&'a [u8]> {
    let items = if element.properties.is_empty() { 0 } else { element.count };
    for property in (0..items).flat_map(|_| &element.properties) {
        let length = match property.list {
            Some(scalar) => {
                scalar.column([body.split_off(..scalar.size())?].into_iter(), 0, big_endian)[0] as usize
            }
            None => 1,
        };
        body = body.get(length.checked_mul(property.scalar.size())?..)?;
    }
    Some(body)
}

fn scalar(name: &str) -> Option<Scalar> {
    Some(match name {
        "char" | "int8" => Scalar::I8,
        "uchar" | "uint8" => Scalar::U8,
        "short" | "int16" => Scalar::I16,
        "ushort" | "uint16" => Scalar::U16,
        "int" | "int32" => Scalar::I32,
        "uint" | "uint32" => Scalar::U32,
        "float" | "float32" => Scalar::F32,
        "double" | "float64" => Scalar::F64,
        _ => return None,
    })
}
