use super::section;

section! {
    /// The Rerun recording.
    pub struct Record {
        /// Whether to write `run.rrd`.
        enabled: bool = true;
    }
}
