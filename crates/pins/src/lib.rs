//! Holds the planned dependencies, so that their features stay the same as crates are added.
