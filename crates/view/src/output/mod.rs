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

/// How long rows are gathered. Each batch costs about a kilobyte, so a file alone waits longer.
const LIVE_BATCH: Duration = Duration::from_millis(200);
const FILE_BATCH: Duration = Duration::from_secs(1);

/// What a new file or a newly connected viewer needs first: the layout, and all that is timeless.
type Preamble = Arc<Mutex<Vec<LogMsg>>>;

#[derive(Clone)]
pub(crate) struct Output {
    preamble: Preamble,
    file: Arc<Mutex<Option<RollingFile>>>,
    link: Arc<Mutex<Option<Link>>>,
}

impl Output {
    /// None if there is nowhere to write.
    pub fn open(settings: &Record, rrd: &Path, window: Window) -> Result<Option<Self>, ViewError> {
        let preamble = Preamble::default();
        let url = settings
            .url
            .as_ref()
            .map(|url| link::parse(url).ok_or_else(|| ViewError::Url(url.clone())))
            .transpose()?;
        let max_bytes = (settings.max_megabytes * 1e6) as u64;
        let file =
            settings.enabled.then(|| RollingFile::create(rrd, max_bytes, preamble.clone())).transpose()?;
        let url = url.or_else(|| (window == Window::IfDisplay && settings.viewer).then(link::open_window)?);
        let link = url.map(|url| Link::new(url, preamble.clone()));
        Ok((file.is_some() || link.is_some()).then(|| Self {
            preamble,
            file: Arc::new(file.into()),
            link: Arc::new(link.into()),
        }))
    }

    pub fn stream(&self) -> Result<RecordingStream, ViewError> {
        let flush_tick = if lock(&self.link).is_some() { LIVE_BATCH } else { FILE_BATCH };
        let builder = RecordingStreamBuilder::new(APPLICATION).enabled(true);
        let builder =
            builder.batcher_config(ChunkBatcherConfig { flush_tick, ..ChunkBatcherConfig::DEFAULT });
        builder
            .set_sinks(vec![Box::new(self.clone()) as Box<dyn LogSink>])
            .map_err(|error| ViewError::Rerun(error.to_string()))
    }

    pub fn close(self) -> Result<(), ViewError> {
        let written = lock(&self.file).take().map_or(Ok(()), RollingFile::close);
        if let Some(link) = lock(&self.link).take() {
            link.close();
        }
        written
    }
}

impl LogSink for Output {
    fn send(&self, message: LogMsg) {
        if let Some(file) = &mut *lock(&self.file) {
            file.write(&message);
        }
        if is_timeless(&message) {
            lock(&self.preamble).push(message);
        } else if let Some(link) = &*lock(&self.link) {
            link.offer(message);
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
