//! Files in and out: terrain, scans, poses and bags are read here, and run folders are written.
//!
//! Every reader fails with an [`InputError`], which names the file and the cause.

mod error;
mod limits;
mod run;
mod table;
mod terrain;

pub use error::InputError;
pub use run::{RunFolder, SavedMap, Summary, new_run_folder};
pub use terrain::{is_terrain, read_terrain};
