//! `stepnav completions`

use anyhow::Result;
use clap::{Args, CommandFactory};

use crate::exit::{Exit, print};

/// Print the script that lets a shell complete stepnav's arguments
#[derive(Args)]
#[command(after_help = "\
Examples:
  source <(stepnav completions bash)
  stepnav completions fish > ~/.config/fish/completions/stepnav.fish")]
pub struct Arguments {
    shell: clap_complete::Shell,
}

pub fn run(arguments: Arguments) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut crate::Cli::command(), "stepnav", &mut script);
    print(String::from_utf8_lossy(&script))?;
    Ok(Exit::Done)
}
