//! Where the recording goes.

mod file;
mod link;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rerun::log::{Chunk, ChunkBatcherConfig, LogMsg};
use rerun::sink::{LogSink, SinkFlushError};
use rerun::{RecordingStream, RecordingStreamBuilder, StoreKind};
use stepnav_core::settings::Record;

use crate::{ViewError, Window};
use file::RollingFile;
use link::Link;

pub(crate) const APPLICATION: &str = "stepnav";

/// How long rows are gathered. Each batch costs about 2 kB, so the file waits longer than a viewer.
const LIVE_BATCH: Duration = Duration::from_millis(100);
const FILE_BATCH: Duration = Duration::from_secs(2);

/// Each entity has a batch. Together they must be small beside the size limit, or the last ones
/// to be written would push out the newest data of the others.
const BATCHES_IN_FILE: u64 = 100;

/// What a new file or a newly connected viewer needs first: the layout, and all that is timeless.
type Preamble = Arc<Mutex<Vec<LogMsg>>>;

enum Destination {
    File(Box<RollingFile>),
    Viewer(Link),
    Closed,
}

/// The far end of one Rerun stream.
#[derive(Clone)]
pub(crate) struct Output {
    preamble: Preamble,
    destination: Arc<Mutex<Destination>>,
}

impl Output {
    /// The file and the viewer, as far as the settings ask for them.
    pub fn open(settings: &Record, rrd: &Path, window: Window) -> Result<Vec<Self>, ViewError> {
        let parse = |url: &String| link::parse(url).ok_or_else(|| ViewError::Url(url.clone()));
        let url = settings.url.as_ref().map(parse).transpose()?;
        let mut outputs = Vec::new();
        let mut add = |preamble, destination| {
            outputs.push(Self { preamble, destination: Arc::new(Mutex::new(destination)) })
        };
        if settings.enabled {
            let (preamble, max_bytes) = (Preamble::default(), (settings.max_megabytes * 1e6) as u64);
            add(preamble.clone(), Destination::File(RollingFile::create(rrd, max_bytes, preamble)?.into()));
        }
        if let Some(url) =
            url.or_else(|| (window == Window::IfDisplay && settings.viewer).then(link::open_window)?)
        {
            let preamble = Preamble::default();
            add(preamble.clone(), Destination::Viewer(Link::new(url, preamble)));
        }
        Ok(outputs)
    }

    pub fn stream(&self) -> Result<RecordingStream, ViewError> {
        let usual = ChunkBatcherConfig::DEFAULT;
        let batches = match &*lock(&self.destination) {
            Destination::File(file) => ChunkBatcherConfig {
                flush_tick: FILE_BATCH,
                flush_num_bytes: usual.flush_num_bytes.min(file.max_bytes / BATCHES_IN_FILE),
                ..usual
            },
            _ => ChunkBatcherConfig { flush_tick: LIVE_BATCH, ..usual },
        };
        RecordingStreamBuilder::new(APPLICATION)
            .enabled(true)
            .batcher_config(batches)
            .set_sinks(vec![Box::new(self.clone()) as Box<dyn LogSink>])
            .map_err(|error| ViewError::Rerun(error.to_string()))
    }

    pub fn close(self) -> Result<(), ViewError> {
        match std::mem::replace(&mut *lock(&self.destination), Destination::Closed) {
            Destination::File(file) => file.close()?,
            Destination::Viewer(link) => link.close(),
            Destination::Closed => {}
        }
        Ok(())
    }
}

impl LogSink for Output {
    fn send(&self, message: LogMsg) {
        let timeless = is_timeless(&message);
        match &mut *lock(&self.destination) {
            Destination::File(file) => file.write(&message),
            Destination::Viewer(link) if !timeless => return link.offer(message),
            _ => {}
        }
        if timeless {
            lock(&self.preamble).push(message);
        }
    }

    /// The file has no buffer, and a viewer is never waited for.
    fn flush_blocking(&self, _timeout: Duration) -> Result<(), SinkFlushError> {
        Ok(())
    }
}

fn is_timeless(message: &LogMsg) -> bool {
    match message {
        LogMsg::ArrowMsg(store, data) if store.kind() == StoreKind::Recording => {
            Chunk::from_arrow_msg(data).is_ok_and(|chunk| chunk.is_static())
        }
        _ => true,
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
