//! What makes the stages a dora dataflow: the messages as Arrow, and the event loop that the nodes share.
//!
//! An output is named after the message that it carries, and an input's name starts with that name:
//! `scan`, `scan_rear`, `factor_step`. `docs/messages.md` gives the schemas.

mod clock;
mod environment;
mod inbox;
mod memory;
mod metronome;
mod node;
mod operator;
mod row;
mod schema;

pub use environment::config_from_env;
pub use metronome::Metronome;
pub use node::{Delivery, Event, Node};
#[doc(hidden)]
pub use {dora_operator_api, operator::FactorOperator};
