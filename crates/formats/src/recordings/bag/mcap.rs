//! MCAP files, with messages of ROS 1 or ROS 2.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result, bail};
use mcap::records::{Record, op};
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::reader::{MAX_RECORD_BYTES, Message, Part, Topic, Wanted};

/// Memory grows with the bytes that are really there, this many at a time.
const READ_BYTES: usize = 1 << 20;

pub struct Reader {
    file: BufReader<File>,
    records: LinearReader,
    kinds: HashMap<u16, String>,
    topics: HashMap<u16, Rc<Topic>>,
    wanted: Wanted,
}

impl Reader {
    pub fn open(path: &Path, wanted: Wanted) -> Result<Self> {
        let options = LinearReaderOptions::default().with_validate_chunk_crcs(true);
        let records = LinearReader::new_with_options(options.with_record_length_limit(MAX_RECORD_BYTES));
        let file = BufReader::new(File::open(path)?);
        Ok(Self { file, records, kinds: HashMap::new(), topics: HashMap::new(), wanted })
    }
}

impl Part for Reader {
    fn next(&mut self) -> Result<Option<Message>> {
        while let Some(event) = self.records.next_event() {
            let record = match event? {
                LinearReadEvent::ReadRequest(wanted) => {
                    let count = self.file.read(self.records.insert(wanted.min(READ_BYTES)))?;
                    self.records.notify_read(count);
                    continue;
                }
                LinearReadEvent::Record {
                    opcode: opcode @ (op::SCHEMA | op::CHANNEL | op::MESSAGE),
                    data,
                } => mcap::parse_record(opcode, data)?,
                LinearReadEvent::Record { opcode: op::DATA_END, .. } => break,
                LinearReadEvent::Record { opcode: 0, .. } => bail!("it runs into zeros"),
                LinearReadEvent::Record { .. } => continue,
            };
            match record {
                Record::Schema { header, .. } => drop(self.kinds.insert(header.id, header.name)),
                Record::Channel(channel) => {
                    let kind = self.kinds.get(&channel.schema_id).map_or("unknown", String::as_str);
                    self.topics
                        .insert(channel.id, Topic::new(&channel.topic, kind, &channel.message_encoding));
                }
                Record::Message { header, data } => {
                    let topic =
                        self.topics.get(&header.channel_id).context("a message has no topic")?.clone();
                    let data = (self.wanted)(&topic).then(|| data.into_owned());
                    return Ok(Some(Message { topic, logged: header.log_time as f64 * 1e-9, data }));
                }
                _ => {}
            }
        }
        Ok(None)
    }
}
