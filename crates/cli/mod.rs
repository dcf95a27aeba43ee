//! The `ilsym` command: arguments and printing. The work is in the libraries.

mod advice;
mod args;
mod check;
mod convert;
mod following;
mod framework;
mod ingest;
mod inspect;
mod locations;
mod lookup;
mod msbuild;
mod output;
mod progress;
mod query;
mod serve;
mod short_form;
mod sources;
mod store;
mod summary;
mod symbolicate;
mod windows;

use std::ffi::OsString;
use std::io::Write;

use args::{Cli, Command};
use clap::CommandFactory;
pub use locations::{add_credentials, expect_deployments};
use output::Outcome;

fn run_command(mut command: Command) -> anyhow::Result<Outcome> {
    command.paths_mut().into_iter().try_for_each(windows::expand_wildcards)?;
    match command {
        Command::Convert(args) => match &args.store {
            Some(store) => ingest::run(&args, store),
            None => convert::run(&args),
        },
        Command::Lookup(args) => lookup::run(&args),
        Command::Symbolicate(args) => symbolicate::run(&args),
        Command::Serve(args) => serve::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Sources(args) => sources::run(&args),
        Command::Store { command } => store::run(&command),
        Command::MsbuildPublish => Ok(msbuild::publish()),
        Command::MsbuildStamp => msbuild::stamp(),
        Command::Completions { shell } => {
            // The generator panics on a closed pipe, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ilsym", &mut script);
            std::io::stdout().write_all(&script)?;
            Ok(Outcome::Success)
        }
    }
}

/// Runs the command, and returns its exit status. The first argument is the program's name. After
/// wrong usage or `--help`, this ends the process instead.
pub fn run(arguments: Vec<OsString>) -> u8 {
    let status = match run_command(short_form::parse(arguments)) {
        Ok(Outcome::Success) => 0,
        Ok(Outcome::Failure) => 1,
        Err(error) if output::is_closed_pipe(&error) => 0,
        Err(error) => {
            output::error(output::explained(&error));
            1
        }
    };
    // Python ends its process without flushing Rust's buffer.
    let _ = std::io::stdout().flush();
    status
}
