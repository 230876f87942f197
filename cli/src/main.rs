//! The `stepnav` command. Each subcommand has a file, with its arguments and a `run`.

mod completions;
mod exit;
mod explain;
mod info;
mod map;
mod options;
mod remote;
mod results;
mod sim;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Risk-aware navigation for ground robots on terrain that nobody has mapped.
#[derive(Parser)]
#[command(
    name = "stepnav",
    version,
    after_help = "\
Examples:
  stepnav sim --world rubble --robot husky
  stepnav map drive.bag --robot husky --out site
  stepnav explain site --at=4,-2

Exit status: 0 done or goal reached, 2 bad input or usage, 3 goal not reached, 1 anything else."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant)]
enum Command {
    Sim(sim::Arguments),
    Map(map::Arguments),
    Info(info::Arguments),
    Explain(explain::Arguments),
    #[command(flatten)]
    Remote(remote::Remote),
    Completions(completions::Arguments),
}

fn main() -> ExitCode {
    exit::status(match Cli::parse().command {
        Command::Sim(arguments) => sim::run(arguments),
        Command::Map(arguments) => map::run(arguments),
        Command::Info(arguments) => info::run(arguments),
        Command::Explain(arguments) => explain::run(arguments),
        Command::Remote(remote) => remote.run(),
        Command::Completions(arguments) => completions::run(arguments),
    })
}
