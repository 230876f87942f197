//! ROS 1 bags, format 2.0.
//!
//! The `rosbag` crate finds chunks by the index at the end of the file and unpacks them only whole,
//! so it cannot save a bag that was cut off. This reads record after record instead.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::reader::{MAX_RECORD_BYTES, Message, Part, Topic, Wanted, check_size};

pub const MAGIC: &[u8] = b"#ROSBAG V2.0\n";

// The kinds of record.
const MESSAGE: u8 = 2;
const BAG_HEADER: u8 = 3;
const CHUNK: u8 = 5;
const CONNECTION: u8 = 7;

const CUT: &str = "it ends within a record";

pub struct Reader {
    file: BufReader<File>,
    length: u64,
    /// The unread records of a compressed chunk. Those of a plain chunk are read from the file.
    chunk: Cursor<Vec<u8>>,
    topics: HashMap<[u8; 4], Rc<Topic>>,
    wanted: Wanted,
    /// What is wrong with the chunk, to be told once its good records have been read.
    broken_chunk: Option<anyhow::Error>,
    was_closed: bool,
}

impl Reader {
    pub fn open(path: &Path, wanted: Wanted) -> Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        file.seek_relative(MAGIC.len() as i64)?;
        let (length, chunk, topics) = (path.metadata()?.len(), Cursor::default(), HashMap::new());
        Ok(Self { file, length, chunk, topics, wanted, broken_chunk: None, was_closed: false })
    }

    fn in_chunk(&self) -> bool {
        self.chunk.position() < self.chunk.get_ref().len() as u64
    }

    /// Fewer than `count` bytes only at the end of the file or chunk.
    fn up_to(&mut self, count: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count.min(self.length as usize));
        let source: &mut dyn Read = if self.in_chunk() { &mut self.chunk } else { &mut self.file };
        source.take(count as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn exactly(&mut self, count: usize) -> Result<Vec<u8>> {
        Some(self.up_to(count)?).filter(|bytes| bytes.len() == count).context(CUT)
    }

    fn size(&mut self) -> Result<usize> {
        let bytes = self.up_to(4)?.try_into().ok().context(CUT)?;
        check_size(u32::from_le_bytes(bytes).into())
    }

    fn skip(&mut self, count: usize) -> Result<()> {
        if self.in_chunk() {
            self.chunk.seek_relative(count as i64)?;
            ensure!(self.chunk.position() <= self.chunk.get_ref().len() as u64, CUT);
        } else {
            self.file.seek_relative(count as i64)?;
            ensure!(self.file.stream_position()? <= self.length, CUT);
        }
        Ok(())
    }

    fn record(&mut self) -> Result<Option<Message>> {
        let header = self.size().and_then(|size| self.exactly(size))?;
        let size = self.size()?;
        match fixed(&header, "op")? {
            [MESSAGE] => {
                let topic =
                    self.topics.get(&fixed(&header, "conn")?).context("a message has no topic")?.clone();
                let time = u64::from_le_bytes(fixed(&header, "time")?);
                let logged = f64::from(time as u32) + (time >> 32) as f64 * 1e-9;
                let data = if (self.wanted)(&topic) {
                    Some(self.exactly(size)?)
                } else {
                    self.skip(size).map(|()| None)?
                };
                return Ok(Some(Message { topic, logged, data }));
            }
            [CONNECTION] => {
                let kind = text(&self.exactly(size)?, "type")?;
                self.topics
                    .insert(fixed(&header, "conn")?, Topic::new(&text(&header, "topic")?, &kind, "ros1"));
            }
            [CHUNK] => self.unpack(&header, size)?,
            [BAG_HEADER] => {
                self.was_closed =
                    (1..=self.length).contains(&u64::from_le_bytes(fixed(&header, "index_pos")?));
                self.skip(size)?;
            }
            _ => self.skip(size)?,
        }
        Ok(None)
    }

    fn unpack(&mut self, header: &[u8], size: usize) -> Result<()> {
        let compression = text(header, "compression")?;
        if compression == "none" {
            return Ok(());
        }
        let expected = check_size(u32::from_le_bytes(fixed(header, "size")?).into())?;
        // A chunk's sizes are filled in only when it is finished.
        let [size, most] = [size, expected].map(|size| if size == 0 { MAX_RECORD_BYTES } else { size });
        let packed = self.up_to(size)?;
        let decoder: Box<dyn Read> = match compression.as_str() {
            "bz2" => Box::new(bzip2::read::BzDecoder::new(&packed[..])),
            "lz4" => Box::new(lz4::Decoder::new(&packed[..])?),
            other => bail!("its compression `{other}` is not none, bz2 or lz4"),
        };
        let mut records = Vec::new();
        if decoder.take(most as u64 + 1).read_to_end(&mut records).is_err() || records.len() != expected {
            self.broken_chunk = Some(anyhow!("a compressed chunk is incomplete"));
            // A chunk that is all there, yet fails, cannot be trusted anywhere.
            records.truncate(if packed.len() == size { 0 } else { most });
        }
        self.chunk = Cursor::new(records);
        Ok(())
    }
}

impl Part for Reader {
    fn next(&mut self) -> Result<Option<Message>> {
        loop {
            if !self.in_chunk() {
                self.broken_chunk.take().map_or(Ok(()), Err)?;
                if self.file.fill_buf()?.is_empty() {
                    ensure!(self.was_closed, "it has no index at its end");
                    return Ok(None);
                }
            }
            if let Some(message) = self.record()? {
                return Ok(Some(message));
            }
        }
    }
}

/// A header is a run of `name=value` fields, each after its length.
fn field<'a>(mut header: &'a [u8], name: &str) -> Result<&'a [u8]> {
    let mut fields = std::iter::from_fn(|| {
        let length = u32::from_le_bytes(header.split_off(..4)?.try_into().ok()?);
        header.split_off(..length as usize)
    });
    let value = fields.find_map(|field| field.strip_prefix(name.as_bytes())?.strip_prefix(b"="));
    value.with_context(|| format!("a record has no `{name}` field"))
}

fn fixed<const SIZE: usize>(header: &[u8], name: &str) -> Result<[u8; SIZE]> {
    field(header, name)?.try_into().with_context(|| format!("a record's `{name}` field is damaged"))
}

fn text(header: &[u8], name: &str) -> Result<String> {
    Ok(String::from_utf8_lossy(field(header, name)?).into())
}
