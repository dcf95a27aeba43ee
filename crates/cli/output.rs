//! Results go to standard output, and everything else to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::Path;

use crate::convert::Warnings;
use crate::files::printable;
use ilsym_files::internal::printable_json;
use serde::Serialize;
use serde_json::{Value, json};

use crate::cli::advice;

/// How a command ended. On failure, it has already printed its errors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Success,
    Failure,
}

impl Outcome {
    pub(crate) fn failure_if(has_failed: bool) -> Self {
        if has_failed { Self::Failure } else { Self::Success }
    }

    /// Combines the outcome with the result of printing its report. A closed pipe is no error, and
    /// does not turn a failure into a success.
    pub(crate) fn after(self, printed: io::Result<()>) -> anyhow::Result<Self> {
        match printed {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(self),
        }
    }
}

pub(crate) fn stdout() -> BufWriter<StdoutLock<'static>> {
    BufWriter::with_capacity(64 << 10, io::stdout().lock())
}

pub(crate) fn print_line(line: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{line}")
}

pub(crate) fn print_json(json: Value) -> io::Result<()> {
    print_line(printable_json(&json.to_string()))
}

/// Writes JSON with no line break after it.
pub(crate) fn write_json(out: &mut impl Write, json: &impl Serialize) -> io::Result<()> {
    out.write_all(printable_json(&serde_json::to_string(json)?).as_bytes())
}

/// Prints a line on standard error. If that is closed, there is nowhere to report it.
pub(crate) fn note(message: impl Display) {
    let _ = io::stderr().write_all(format!("{}\n", printable(&message.to_string())).as_bytes());
}

pub(crate) fn warning(message: impl Display) {
    note(format_args!("warning: {message}"));
}

pub(crate) fn error(message: impl Display) {
    note(format_args!("error: {message}"));
}

/// An error's whole message, with what to do about its cause.
pub(crate) fn explained(error: &anyhow::Error) -> String {
    let advice = error.chain().map(advice::for_error).find(|advice| !advice.is_empty());
    format!("{error:#}{}", advice.unwrap_or_default())
}

pub(crate) fn conversion_warnings(file: impl Display, warnings: &Warnings) {
    warnings.messages().for_each(|message| warning(format_args!("{file}: {message}")));
}

pub(crate) fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy()).into_owned()
}

pub(crate) fn counted(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

pub(crate) fn size(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}

pub(crate) fn failures_json(errors: &[crate::files::Error]) -> Value {
    let failure = |error: &crate::files::Error| {
        let reason = format!("{}{}", error.cause, advice::for_cause(&error.cause));
        json!({"input": error.origin.to_string(), "reason": reason})
    };
    errors.iter().map(failure).collect()
}

pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut io_errors = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    io_errors.any(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Adds the file's name to an error that lacks it. A write error stays an I/O error, so that a
/// closed pipe can be recognised.
pub(crate) fn about(path: &Path, error: crate::inspect::Error) -> anyhow::Error {
    match error {
        crate::inspect::Error::File(error) => error.into(),
        crate::inspect::Error::Write(error) => error.into(),
        other => anyhow::Error::new(other).context(shown(path)),
    }
}
