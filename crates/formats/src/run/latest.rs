//! Numbered run folders.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// Makes the next numbered folder under `runs`, and points `runs/latest` at it.
pub fn new_run_folder(runs: &Path) -> io::Result<PathBuf> {
    let cannot = |error| io::Error::other(format!("cannot make a folder in {}: {error}", runs.display()));
    let name = claim_number(runs).map_err(cannot)?;
    // A link cannot be overwritten, but it can be renamed over.
    let link = runs.join(format!(".latest-{name}"));
    std::os::unix::fs::symlink(&name, &link)
        .and_then(|()| fs::rename(&link, runs.join("latest")))
        .map_err(cannot)?;
    Ok(runs.join(name))
}

fn claim_number(runs: &Path) -> io::Result<String> {
    fs::create_dir_all(runs)?;
    let taken = fs::read_dir(runs)?.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<u32>().ok());
    let mut number = u64::from(taken.max().unwrap_or(0));
    loop {
        number += 1;
        let name = format!("{number:04}");
        match fs::create_dir(runs.join(&name)) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            made => return made.map(|()| name),
        }
    }
}
