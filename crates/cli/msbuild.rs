//! `ilsym msbuild-publish`, which the NuGet package runs after `Publish`.
//!
//! Its settings come in environment variables, because `cmd.exe` cannot quote every file name. It
//! prints warnings and errors in the format that MSBuild recognises.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use ilsym::files::{Origin, printable};
use ilsym::store::internal::makes_redundant;
use ilsym::store::{IngestOptions, OnReuse, Store};

use crate::ingest::{Job, Report};
use crate::output::{self, Outcome, counted, shown};
use crate::shell;

pub(crate) fn run() -> Outcome {
    publish().unwrap_or_else(|failure| {
        error(output::explained(&failure));
        Outcome::Failure
    })
}

fn publish() -> anyhow::Result<Outcome> {
    let folder = PathBuf::from(setting("ILSYM_MSBUILD_FOLDER")?);
    let release = setting("ILSYM_MSBUILD_RELEASE")?;
    let mut store = Store::open(setting("ILSYM_MSBUILD_STORE")?)?;
    if !store.is_bucket() {
        store = Store::new(std::path::absolute(store.root())?);
        if is_inside(store.root(), &folder) {
            bail!(
                "the store, {}, is in the publish folder and would ship with the app; set IlsymStore \
                 to a folder outside it",
                shown(store.root())
            );
        }
    }
    let mut options = IngestOptions::default();
    options.sources = is_on("ILSYM_MSBUILD_SOURCES");
    options.call_sites = is_on("ILSYM_MSBUILD_CALL_SITES");
    let job = Job {
        inputs: std::slice::from_ref(&folder),
        store,
        release: Some(&release),
        options,
        on_reuse: OnReuse::Record,
        naming_advice: "raise the version, or set IlsymRelease to a name for each build",
    };
    let report = job.run();
    report.all_warnings().iter().for_each(warning);
    report.lines(&job.store).iter().for_each(message);
    if report.is_recorded {
        if is_on("ILSYM_MSBUILD_REMOVE_PDBS") {
            remove_pdbs(&job, &report, &folder);
        }
        message(format_args!("to resolve its logs: {}", resolving_command(&job.store, &release)));
    }
    let errors = report.errors(job.inputs);
    errors.iter().for_each(error);
    Ok(Outcome::failure_if(!errors.is_empty()))
}

fn setting(name: &str) -> anyhow::Result<String> {
    let value = std::env::var(name).ok().filter(|value| !value.is_empty());
    value.with_context(|| {
        format!("{name} is not set; only the Ilsym.Build package runs this command")
    })
}

fn is_on(name: &str) -> bool {
    setting(name).is_ok_and(|value| value.trim().eq_ignore_ascii_case("true"))
}

/// `path` need not exist yet.
fn is_inside(path: &Path, folder: &Path) -> bool {
    let existing = path.ancestors().find_map(|ancestor| ancestor.canonicalize().ok());
    existing.zip(folder.canonicalize().ok()).is_some_and(|(path, folder)| path.starts_with(folder))
}

fn remove_pdbs(job: &Job<'_>, report: &Report, folder: &Path) {
    let mut removed = 0;
    for (module, _) in &report.done {
        let is_own_file = |origin: &&Origin| {
            **origin == Origin::from(origin.path())
                && module.assemblies.iter().all(|assembly| assembly.origin != **origin)
        };
        for path in module.origins().iter().filter(is_own_file).map(Origin::path) {
            // A symbolic link can lead out of the publish folder, and files there must stay.
            let is_published = path.parent().is_some_and(|parent| is_inside(parent, folder));
            let is_redundant = |file: Vec<u8>| makes_redundant(&job.store, &file, &job.options);
            let name = shown(path);
            if !is_published || !std::fs::read(path).is_ok_and(is_redundant) {
                message(format_args!("kept {name}, which the store cannot wholly replace"));
            } else if let Err(cause) = std::fs::remove_file(path) {
                warning(format_args!("{name}: it could not be removed, and will ship: {cause}"));
            } else {
                removed += 1;
            }
        }
    }
    message(format_args!("removed {} from the publish folder", counted(removed, "PDB")));
}

fn resolving_command(store: &Store, release: &str) -> String {
    let program = std::env::current_exe().unwrap_or_else(|_| "ilsym".into());
    let separator = if release.starts_with('-') { '=' } else { ' ' };
    format!(
        "{} symbolicate crash.log --store {} --release{separator}{}",
        shell::program(&program),
        shell::quoted(&store.root().to_string_lossy()),
        shell::quoted(release)
    )
}

/// MSBuild looks for `error` or `warning` before the second colon of a line. The label has both
/// colons, so no name in the text can be mistaken for those words.
fn message(text: impl Display) {
    print("ilsym: note", text);
}

fn warning(text: impl Display) {
    print("ilsym : warning ILSYM001", text);
}

fn error(text: impl Display) {
    print("ilsym : error ILSYM002", text);
}

fn print(label: &str, text: impl Display) {
    let _ = output::print_line(format_args!("{label}: {}", printable(&text.to_string())));
}
