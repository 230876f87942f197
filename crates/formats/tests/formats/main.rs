//! The readers and the run folder, from outside. `tests/files/make_samples.py` writes the samples.

mod damage;
mod point_cloud;
mod readers;
mod run_folder;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use stepnav_core::Config;

fn samples(prefix: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples");
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.file_name().unwrap().to_string_lossy().starts_with(prefix));
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

fn config() -> Config {
    static CONFIG: LazyLock<Config> =
        LazyLock::new(|| Config::load("husky", &["terrain.cell=0.5", "terrain.white_height=10"]).unwrap());
    CONFIG.clone()
}

fn config_for(input: &Path) -> Config {
    let mut config = config();
    config.replay.input = Some(input.display().to_string());
    config
}
