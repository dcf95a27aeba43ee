//! `ilsym crash.log`, which is `symbolicate` with the symbols that lie nearby.

use std::ffi::OsString;
use std::io::{BufRead, IsTerminal};
use std::path::{Path, PathBuf};

use crate::store::internal::project_stores;
use crate::{Config, Source};
use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser};

use crate::cli::args::{Cli, Command, Symbolicate};
use crate::cli::output::{self, shown};

/// The command that the arguments name. If a file has a subcommand's name, the subcommand wins.
pub(crate) fn parse(mut arguments: Vec<OsString>) -> Command {
    if arguments.len() == 1 && has_piped_input() {
        arguments.push("-".into());
    }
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
            take_folders(&mut args);
            Command::Symbolicate(args)
        }
        // If the first argument is a file, the mistake must be in one of `symbolicate`'s flags.
        Err(in_flags) if !first.to_string_lossy().starts_with('-') => in_flags.exit(),
        _ => error.exit(),
    }
}

/// This waits for the first byte, which stays in the buffer.
fn has_piped_input() -> bool {
    let mut input = std::io::stdin().lock();
    !input.is_terminal() && input.fill_buf().is_ok_and(|bytes| !bytes.is_empty())
}

/// In `ilsym app.log publish`, the folder is not a log. It is a store, or it holds symbols.
fn take_folders(args: &mut Symbolicate) {
    let has_log = args.files.iter().any(|path| !path.is_dir()) || has_piped_input();
    for folder in args.files.extract_if(.., |path| has_log && path.is_dir()) {
        let is_store = ["releases", ".staging"].iter().any(|name| folder.join(name).is_dir());
        if is_store && args.locations.store.is_none() {
            output::note(format_args!("using the store {}", shown(&folder)));
            args.locations.store = Some(folder);
        } else {
            output::note(format_args!("using the assemblies and PDBs in {}", shown(&folder)));
            // The dot keeps a folder named `nuget` from meaning the server.
            args.locations.symbols.push(Path::new(".").join(folder).to_string_lossy().into_owned());
        }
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

/// Adds the projects' stores and the nearby folders, unless flags name others, and says which.
pub(crate) fn add_nearby_symbols(args: &Symbolicate, config: &mut Config) {
    let seeks_stores = args.locations.store.is_none() && args.locations.remote_store.is_none();
    if seeks_stores {
        config.project_stores = project_stores(Path::new("."));
    }
    for store in &config.project_stores {
        output::note(format_args!("using the store {}", shown(store.root())));
    }
    if !args.locations.symbols.is_empty() || args.chooses_release() {
        return;
    }
    let folders = nearby_folders(&args.files);
    let describe = |folder: &PathBuf| {
        if folder == Path::new(".") { "the current folder".to_owned() } else { shown(folder) }
    };
    let places = Vec::from_iter(folders.iter().map(describe)).join(" and ");
    match (folders.iter().any(|folder| has_build(folder)), config.project_stores.is_empty()) {
        (true, true) => output::note(format_args!(
            "using the assemblies and PDBs in {places}; to use another build, pass --symbols or --release"
        )),
        (true, false) => output::note(format_args!(
            "frames without build ids are taken to be from the build in {places}; if another build \
             wrote the log, pass --release"
        )),
        (false, true) if seeks_stores => output::note(format_args!(
            "found no .ilsym store, and no assembly or PDB in {places}; run this in your solution's \
             folder, or pass --store or --symbols"
        )),
        (false, _) => {}
    }
    config.sources.extend(folders.into_iter().map(Source::FilesIn));
}

/// This only chooses a message. The scan itself recognises files by their content.
fn has_build(folder: &Path) -> bool {
    let is_build_file = |path: PathBuf| {
        let extension = path.extension().unwrap_or_default();
        ["dll", "exe", "pdb", "wasm"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    };
    folder.read_dir().into_iter().flatten().flatten().any(|entry| is_build_file(entry.path()))
}

/// The folder of each log, and the current one, each once.
fn nearby_folders(logs: &[PathBuf]) -> Vec<PathBuf> {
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
