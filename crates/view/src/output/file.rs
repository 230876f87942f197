//! A recording of bounded size that keeps its newest data.
//!
//! When `run.rrd` holds half of the limit, it replaces `run.earlier.rrd` and starts again.

use std::error::Error;
use std::fs::File;
use std::path::{Path, PathBuf};

use rerun::external::re_log_encoding::{Encoder, EncodingOptions};
use rerun::log::LogMsg;

use super::{Preamble, lock};
use crate::ViewError;

/// Room that is kept for each message in the index at a file's end.
const INDEX_BYTES: u64 = 1000;

/// That index is held in memory until then, so a file larger than this goes without.
const LARGEST_INDEXED: u64 = 100_000_000;

pub(super) struct RollingFile {
    path: PathBuf,
    pub max_bytes: u64,
    preamble: Preamble,
    /// Unbuffered, so that a killed process leaves all it had written. After a failure, its cause.
    encoder: Result<Encoder<File>, String>,
    bytes: u64,
    /// The size at which the file rolls over.
    full: u64,
}

impl RollingFile {
    pub fn create(path: &Path, max_bytes: u64, preamble: Preamble) -> Result<Self, ViewError> {
        let encoder =
            start(path).map_err(|error| ViewError::File { path: path.into(), cause: error.to_string() })?;
        // One left by another run would pass for a part of this one.
        std::fs::remove_file(earlier(path)).ok();
        Ok(Self {
            path: path.into(),
            max_bytes,
            preamble,
            encoder: Ok(encoder),
            bytes: 0,
            full: max_bytes / 2,
        })
    }

    /// After a failure, such as a full disk, it writes no more and `close` tells why.
    pub fn write(&mut self, message: &LogMsg) {
        if let Err(error) = self.try_write(message) {
            self.encoder = Err(error.to_string());
        }
    }

    fn try_write(&mut self, message: &LogMsg) -> Result<(), Box<dyn Error>> {
        let Ok(encoder) = &mut self.encoder else { return Ok(()) };
        // A message is no larger in the file than in memory.
        if self.bytes + rerun::SizeBytes::total_size_bytes(message) > self.full {
            encoder.finish()?;
            std::fs::rename(&self.path, earlier(&self.path))?;
            (*encoder, self.bytes) = (start(&self.path)?, 0);
            for message in lock(&self.preamble).iter() {
                self.bytes += encoder.append(message)? + INDEX_BYTES;
            }
            // A limit that the preamble alone fills would leave no room for data.
            self.full = (self.max_bytes / 2).max(2 * self.bytes);
        }
        self.bytes += encoder.append(message)? + INDEX_BYTES;
        if self.bytes > LARGEST_INDEXED {
            encoder.do_not_emit_footer();
        }
        Ok(())
    }

    pub fn close(self) -> Result<(), ViewError> {
        let finished =
            self.encoder.and_then(|mut encoder| encoder.finish().map_err(|error| error.to_string()));
        finished.map_err(|cause| ViewError::File { path: self.path, cause })
    }
}

fn start(path: &Path) -> Result<Encoder<File>, Box<dyn Error>> {
    Ok(Encoder::new_eager(
        rerun::build_info().version,
        EncodingOptions::PROTOBUF_COMPRESSED,
        File::create(path)?,
    )?)
}

fn earlier(path: &Path) -> PathBuf {
    path.with_extension("earlier.rrd")
}
