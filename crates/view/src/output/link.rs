//! A live viewer. It may be slow, start late, die and come back, and the sender never waits for it.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, channel, sync_channel};
use std::time::Duration;

use rerun::external::re_uri::ProxyUri;
use rerun::log::LogMsg;
use rerun::sink::{GrpcSink, GrpcSinkConnectionState, LogSink};

use super::{Preamble, lock};

const PORT: u16 = 9876;

/// Batches that wait for the viewer: some seconds' worth. Any more are dropped.
const QUEUE: usize = 2000;

/// How long a viewer gets to take the last data, and the pause before connecting again.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct Link {
    queue: SyncSender<LogMsg>,
    /// Closes when the sending thread ends.
    ended: Receiver<()>,
}

impl Link {
    pub fn new(url: ProxyUri, preamble: Preamble) -> Self {
        let ((queue, queued), (alive, ended)) = (sync_channel(QUEUE), channel());
        std::thread::spawn(move || {
            while let Ending::ViewerLeft = forward(&url, &preamble, &queued) {
                std::thread::sleep(PATIENCE);
            }
            drop(alive);
        });
        Self { queue, ended }
    }

    pub fn offer(&self, message: LogMsg) {
        self.queue.try_send(message).ok();
    }

    pub fn close(self) {
        drop(self.queue);
        self.ended.recv_timeout(PATIENCE).ok();
    }
}

enum Ending {
    ViewerLeft,
    Finished,
}

/// Serves one connection, with the preamble always ahead of the data.
fn forward(url: &ProxyUri, preamble: &Preamble, queued: &Receiver<LogMsg>) -> Ending {
    let (sink, mut introduced) = (GrpcSink::new(url.clone()), 0);
    loop {
        let next = queued.recv_timeout(PATIENCE);
        let news = lock(preamble)[introduced..].to_vec();
        introduced += news.len();
        sink.send_all(news);
        match next {
            Err(RecvTimeoutError::Disconnected) => return Ending::Finished,
            _ if matches!(sink.status(), GrpcSinkConnectionState::Disconnected(_)) => {
                return Ending::ViewerLeft;
            }
            Ok(message) => sink.send(message),
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
}

pub(super) fn parse(url: &str) -> Option<ProxyUri> {
    url.trim().parse().ok()
}

/// Starts a viewer that listens on this machine only, if there is a display. It outlives the run.
pub(super) fn open_window() -> Option<ProxyUri> {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if !(cfg!(target_os = "macos") || is_set("DISPLAY") || is_set("WAYLAND_DISPLAY")) {
        return None;
    }
    let mut viewer = Command::new("rerun");
    viewer.args([
        "--bind=127.0.0.1",
        &format!("--port={PORT}"),
        "--memory-limit=25%",
        "--hide-welcome-screen",
    ]);
    match viewer.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0).spawn() {
        Ok(mut viewer) => {
            std::thread::spawn(move || viewer.wait());
            parse(&format!("rerun+http://127.0.0.1:{PORT}/proxy"))
        }
        Err(error) => {
            eprintln!("going on without a viewer, since `rerun` did not start: {error}");
            None
        }
    }
}
