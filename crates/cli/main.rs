//! The `ilsym` command: arguments and printing. The work is in the libraries.

mod advice;
mod args;
mod check;
mod convert;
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
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod static_glibc;
mod store;
mod summary;
mod symbolicate;
mod windows;

use std::io::Write;
use std::process::ExitCode;

use args::{Cli, Command};
use clap::CommandFactory;
use output::Outcome;

fn run(mut command: Command) -> anyhow::Result<Outcome> {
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

fn main() -> ExitCode {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if cfg!(target_feature = "crt-static") {
        static_glibc::use_built_in_name_services();
    }
    match run(short_form::parse()) {
        Ok(Outcome::Success) => ExitCode::SUCCESS,
        Ok(Outcome::Failure) => ExitCode::FAILURE,
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::error(output::explained(&error));
            ExitCode::FAILURE
        }
    }
}
