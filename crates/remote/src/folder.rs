//! The private folder in which supervisors keep their sockets and missions.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use anyhow::{Context, ensure};

/// A folder that is known to belong to this user and to be closed to all others.
#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

impl Folder {
    /// `$STEPNAV_CONTROL_DIR`, or else `/tmp/stepnav-UID`. It does not follow `$TMPDIR`, which dora's
    /// daemon and a shell may not agree on.
    pub fn of_user() -> anyhow::Result<Self> {
        let usual = || format!("/tmp/stepnav-{}", user()).into();
        Self::at(std::env::var_os("STEPNAV_CONTROL_DIR").unwrap_or_else(usual).into())
    }

    pub(crate) fn at(path: PathBuf) -> anyhow::Result<Self> {
        let made = DirBuilder::new().recursive(true).mode(0o700).create(&path);
        let about = made.and_then(|()| fs::symlink_metadata(&path));
        let about = about.with_context(|| format!("cannot make the folder {}", path.display()))?;
        ensure!(
            about.is_dir() && about.uid() == user() && about.mode() & 0o077 == 0,
            "{} must be a folder of your own that others cannot enter; mend it, or set STEPNAV_CONTROL_DIR",
            path.display()
        );
        Ok(Self(path))
    }

    /// The ids of the graphs whose supervisors are listening.
    pub fn graphs(&self) -> Vec<String> {
        let mut graphs = self.unfinished_graphs();
        graphs.retain(|graph| UnixStream::connect(self.socket(graph)).is_ok());
        graphs
    }

    /// The same, with those whose supervisors are restarting, or were killed with their graphs.
    pub fn unfinished_graphs(&self) -> Vec<String> {
        let names = fs::read_dir(&self.0).into_iter().flatten().flatten().map(|entry| entry.file_name());
        let mut graphs: Vec<String> =
            names.filter_map(|name| Some(name.to_str()?.strip_suffix(".sock")?.to_owned())).collect();
        graphs.sort();
        graphs
    }

    /// Where a node of this graph keeps what must outlast its restart.
    pub fn node_state(&self, graph: &str, node: &str) -> PathBuf {
        self.0.join(format!("{graph}.{node}"))
    }

    pub(crate) fn socket(&self, graph: &str) -> PathBuf {
        self.0.join(format!("{graph}.sock"))
    }

    pub(crate) fn mission(&self, graph: &str) -> PathBuf {
        self.0.join(format!("{graph}.json"))
    }
}

fn user() -> u32 {
    // SAFETY: it takes no arguments and cannot fail.
    unsafe { libc::geteuid() }
}
