//! Where the programs that a graph needs are, in a checkout and after `pip install`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// The folder with the nodes, operators and drivers.
pub fn programs() -> Result<PathBuf> {
    let beside = own_folder()?;
    let found =
        [beside.join("../lib/stepnav"), beside].into_iter().find(|at| at.join("stepnav-mapper").is_file());
    let cure = "install the wheel with pip, or run `make build` in a checkout";
    Ok(found
        .with_context(|| format!("this stepnav came without the nodes of a graph; {cure}"))?
        .canonicalize()?)
}

/// `dora` or `rerun`: the one that was installed with stepnav, or else the first on the `PATH`.
pub fn tool(name: &str) -> Result<PathBuf> {
    let found = search_path()?.into_iter().map(|folder| folder.join(name)).find(|file| file.is_file());
    found.with_context(|| format!("`{name}` is not installed; `stepnav doctor` says how to get it"))
}

pub fn search_path() -> Result<Vec<PathBuf>> {
    let beside = own_folder()?;
    let checkout = beside.ancestors().nth(2).map(|root| root.join(".venv/bin"));
    let checkout = checkout.filter(|_| beside.ends_with("target/release"));
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    Ok([beside].into_iter().chain(checkout).chain(std::env::split_paths(&inherited)).collect())
}

fn own_folder() -> Result<PathBuf> {
    let program = std::env::current_exe()?.canonicalize()?;
    Ok(program.parent().unwrap_or(Path::new("/")).into())
}
