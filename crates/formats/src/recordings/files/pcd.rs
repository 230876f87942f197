//! PCL's PCD files: ascii, binary and binary_compressed.
//!
//! The format is a header over the same columns as a PointCloud2, so it shares that code. Reading it
//! here also lets every claim in the header be checked before memory is set aside.

use anyhow::{Context, Result, bail, ensure};

use super::{cut_short, lzf, split_header, text_rows};
use crate::cloud::{Cloud, Scalar};
use crate::limits::check_points;

struct Header {
    fields: Vec<Field>,
    points: usize,
    storage: String,
}

struct Field {
    name: String,
    scalar: Scalar,
    count: usize,
}

pub fn parse(bytes: &[u8]) -> Result<Cloud> {
    let (lines, body) = split_header(bytes, "data").context("this is not a PCD file: it has no DATA line")?;
    let Header { fields, points, storage } = Header::parse(&lines)?;
    let names: Vec<_> = fields.iter().map(|field| field.name.as_str()).collect();
    let values_before = |field: usize| fields[..field].iter().map(|field| field.count).sum::<usize>();
    let bytes_before = |field: usize| fields[..field].iter().map(Field::bytes).sum::<usize>();
    let (columns, record) = (values_before(fields.len()), bytes_before(fields.len()));
    ensure!(record > 0, "its points have no fields");
    match storage.as_str() {
        _ if points == 0 => Ok(Cloud::default()),
        "ascii" => {
            let text = String::from_utf8_lossy(body);
            let values = text_rows(text.lines().filter(|line| !line.trim().is_empty()), points, columns)?;
            let column =
                |field| Ok(values.iter().skip(values_before(field)).step_by(columns).copied().collect());
            Cloud::gather(&names, None, column)
        }
        "binary" => {
            ensure!(body.len() / record >= points, cut_short(body.len() / record, points));
            Cloud::gather(&names, None, |field| {
                Ok(fields[field].scalar.column(body.chunks(record).take(points), bytes_before(field), false))
            })
        }
        // Here all the values of one field come together.
        "binary_compressed" => {
            let data = decompress(body, points.saturating_mul(record))?;
            Cloud::gather(&names, None, |field| {
                let records = data[bytes_before(field) * points..].chunks(fields[field].bytes()).take(points);
                Ok(fields[field].scalar.column(records, 0, false))
            })
        }
        other => bail!("`DATA {other}` is not ascii, binary or binary_compressed"),
    }
}

fn decompress(body: &[u8], expected: usize) -> Result<Vec<u8>> {
    let &[packed, unpacked, ..] = body.as_chunks().0 else { bail!("it is cut short after its header") };
    let [packed, unpacked] = [packed, unpacked].map(|size| u32::from_le_bytes(size) as usize);
    ensure!(unpacked == expected, "its data has {unpacked} bytes, but its header calls for {expected}");
    let packed = body[8..].get(..packed).context("it is cut short within its compressed data")?;
    lzf::decompress(packed, unpacked).context("its compressed data is damaged")
}

impl Header {
    fn parse(lines: &[Vec<String>]) -> Result<Self> {
        let entry = |key: &str| lines.iter().find_map(|words| (words.first()? == key).then(|| &words[1..]));
        let number = |key: &str| -> Result<Option<u64>> {
            let word = entry(key).and_then(<[_]>::first);
            word.map(|word| word.parse().with_context(|| format!("its header gives `{word}` {key}")))
                .transpose()
        };
        let gridded =
            number("width")?.map(|width| anyhow::Ok(width.saturating_mul(number("height")?.unwrap_or(1))));
        let points = number("points")?.or(gridded.transpose()?).context("its header gives no POINTS")?;
        let names = entry("fields").context("its header gives no FIELDS")?;
        let field = |(place, name): (usize, &String)| {
            let word = |key| entry(key).and_then(|words| words.get(place)).map(String::as_str);
            let count =
                word("count").map_or(Some(1), |count| count.parse::<u16>().ok().filter(|&count| count > 0));
            let described = word("type").zip(word("size")).and_then(scalar).zip(count);
            let (scalar, count) =
                described.with_context(|| format!("field `{name}` has no valid TYPE, SIZE or COUNT"))?;
            Ok(Field { name: name.clone(), scalar, count: count.into() })
        };
        Ok(Self {
            points: check_points(points)?,
            fields: names.iter().enumerate().map(field).collect::<Result<_>>()?,
            storage: entry("data").unwrap_or_default().concat(),
        })
    }
}

impl Field {
    fn bytes(&self) -> usize {
        self.scalar.size() * self.count
    }
}

fn scalar((kind, size): (&str, &str)) -> Option<Scalar> {
    use Scalar::*;
    let family: &[Scalar] = match kind {
        "i" => &[I8, I16, I32, I64],
        "u" => &[U8, U16, U32, U64],
        "f" => &[F32, F64],
        _ => &[],
    };
    family.iter().copied().find(|scalar| size.parse() == Ok(scalar.size()))
}
