use super::section;

section! {
    /// The rolling elevation map.
    pub struct Mapping {
        /// Side of the map (m).
        size: f64 = 20.0, 2.0..=5000.0;
        /// Side of a cell (m).
        cell: f64 = 0.1, 0.01..=100.0;
    }
}
