//! `ilsym crash.log`, which is `symbolicate` with the symbols that lie nearby.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser};

use crate::args::{Cli, Command};

/// The command that the arguments name. If a file has a subcommand's name, the subcommand wins.
pub(crate) fn parse() -> Command {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    let error = match Cli::try_parse_from(&arguments) {
        Ok(cli) => return cli.command,
        Err(error) => error,
    };
    let Some(first) = arguments.get(1).filter(|first| may_start_short_form(first, &error)) else {
        error.exit()
    };
    let mut long = arguments.clone();
    long.insert(1, "symbolicate".into());
    match Cli::try_parse_from(long) {
        Ok(Cli { command: Command::Symbolicate(mut args) }) => {
            args.is_short_form = true;
            Command::Symbolicate(args)
        }
        // If the first argument is a file, the mistake must be in one of `symbolicate`'s flags.
        Err(in_flags) if !first.to_string_lossy().starts_with('-') => in_flags.exit(),
        _ => error.exit(),
    }
}

fn may_start_short_form(first: &OsString, error: &clap::Error) -> bool {
    let text = first.to_string_lossy();
    if text == "help" || Cli::command().find_subcommand(&*text).is_some() {
        return false;
    }
    match error.kind() {
        ErrorKind::UnknownArgument => true,
        ErrorKind::InvalidSubcommand => {
            let is_mistyped = error.get(ContextKind::SuggestedSubcommand).is_some();
            let looks_like_path = text.contains(['.', '/', '\\']) || text == "-";
            let path = Path::new(first);
            path.exists() && !(is_mistyped && path.is_dir()) || looks_like_path
        }
        _ => false,
    }
}

/// The folder of each log, and the current one, each once.
pub(crate) fn nearby_folders(logs: &[PathBuf]) -> Vec<PathBuf> {
    let beside = logs.iter().filter_map(|log| log.parent()).filter(|folder| folder.is_dir());
    let mut folders: Vec<PathBuf> = Vec::new();
    for folder in beside.chain([Path::new(".")]) {
        let real = folder.canonicalize().ok();
        if !folders.iter().any(|known| known.canonicalize().ok() == real) {
            folders.push(folder.to_owned());
        }
    }
    folders
}
