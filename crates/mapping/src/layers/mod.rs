//! Updates each cell's state from one batch of scans.

pub mod assumed;
pub mod bounds;
pub mod height;
pub mod obstacles;
pub mod snapshot;
