//! The commands that the NuGet package runs.
//!
//! Their settings come in environment variables, because `cmd.exe` cannot quote every file name. They
//! print warnings and errors in the format that MSBuild recognises.

mod publish;
mod remove_pdbs;
mod warnings;

use std::fmt::Display;
use std::path::Path;

use crate::files::internal::{Stamp, stamp_build_id};
use crate::files::printable;
use anyhow::Context;

use crate::cli::output::{self, Outcome};

/// `ilsym msbuild-publish`, which runs after `Publish`.
pub(crate) fn publish() -> Outcome {
    publish::run().unwrap_or_else(|failure| {
        error(output::explained(&failure));
        Outcome::Failure
    })
}

/// `ilsym msbuild-stamp`, which runs after the compiler. `BuildIds.targets` reads what it prints.
pub(crate) fn stamp() -> anyhow::Result<Outcome> {
    let answer = match stamp_build_id(Path::new(&setting("ILSYM_MSBUILD_ASSEMBLY")?))? {
        Stamp::Done => "done",
        Stamp::Impossible => "impossible",
    };
    Outcome::Success.after(output::print_line(answer))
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
