//! How a subcommand ends, and the exit status that follows.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use stepnav_core::ConfigError;
use stepnav_formats::InputError;

pub enum Exit {
    Done,
    GoalNotReached,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct BadInput(String);

/// An error that is the user's to mend, and so gives status 2: `result.map_err(bad_input)?`.
/// A `ConfigError` or an `InputError` needs no marking.
pub fn bad_input(cause: impl Display) -> anyhow::Error {
    BadInput(format!("{cause:#}")).into()
}

/// Prints a result. Unlike `println!`, it lets the reader of a pipe leave early.
pub fn print(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{text}").or_else(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Ok(()),
        _ => Err(error),
    })
}

pub fn status(result: anyhow::Result<Exit>) -> ExitCode {
    ExitCode::from(match result {
        Ok(Exit::Done) => 0,
        Ok(Exit::GoalNotReached) => 3,
        Err(error) => {
            eprintln!("error: {error:#}");
            if error.is::<BadInput>() || error.is::<ConfigError>() || error.is::<InputError>() {
                2
            } else {
                1
            }
        }
    })
}
