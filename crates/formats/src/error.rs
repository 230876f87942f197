//! The one error of every reader.

use std::path::{Path, PathBuf};

/// A file that cannot be used, and why.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct InputError {
    path: PathBuf,
    cause: String,
}

impl InputError {
    /// What is wrong, without the file's name.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

/// Runs a reader and blames `path` for its failure, unless it has already blamed another file.
pub(crate) fn reading<T>(path: &Path, read: impl FnOnce() -> anyhow::Result<T>) -> Result<T, InputError> {
    read().map_err(|error| {
        error.downcast().unwrap_or_else(|error| InputError { path: path.into(), cause: format!("{error:#}") })
    })
}

/// The extension of a file's name, in lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
