//! `ilsym symbolicate [FILE]...`

use std::fs::File;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use crate::{Config, Input, Output, StreamError, StreamOptions, StreamSummary, Symbolicator};
use anstream::{AutoStream, ColorChoice};
use anyhow::{Context, anyhow};

use crate::cli::args::{EventFormat, InputKind, Symbolicate};
use crate::cli::output::{self, Outcome, shown};
use crate::cli::summary::Reporter;
use crate::cli::windows::Console;
use crate::cli::{advice, following, locations, short_form, summary};

const STANDARD_INPUT: &str = "-";

pub(crate) fn run(args: &Symbolicate) -> anyhow::Result<Outcome> {
    // The process ends next, so freeing the symbolicator's memory would be wasted time.
    let symbolicator = ManuallyDrop::new(Symbolicator::new(config(args)?));
    let reporter = Reporter::new(args, &symbolicator);
    let only_standard_input = [PathBuf::from(STANDARD_INPUT)];
    let paths = if args.files.is_empty() { &only_standard_input } else { &args.files[..] };
    let mut out = LineEndTracker { out: io::stdout().lock(), ends_line: true };
    let mut has_failed = false;
    let mut trusts_build = false;
    for path in paths {
        let is_standard_input = path == Path::new(STANDARD_INPUT);
        let name = if is_standard_input { "standard input".to_owned() } else { shown(path) };
        if path.is_dir() {
            output::error(format_args!(
                "{name} is a folder, not a log; give a folder of PDBs with --symbols, or a store with --store"
            ));
            has_failed = true;
            continue;
        }
        // If an input has no final newline, its last line must not run into the next input.
        if !out.ends_line {
            out.write_all(b"\n").context("standard output")?;
        }
        match symbolicate(&symbolicator, path, Console::around(&mut out), &options(args), &reporter)
        {
            Ok(summary) => {
                let prefix = if paths.len() > 1 { format!("{name}: ") } else { String::new() };
                reporter.print(&prefix, &summary);
                trusts_build |= summary.traces.inferred_on_trust > 0;
                has_failed |= is_failure(&name, &summary, args.strict);
            }
            Err(StreamError::Write(error)) => return Err(anyhow!(error).context("standard output")),
            // No other input would find the release either.
            Err(error @ (StreamError::Release(..) | StreamError::Releases(_))) => {
                return Err(error.into());
            }
            Err(error) => {
                output::error(format_args!("{name}: {error}{}", advice::for_error(&error)));
                has_failed = true;
            }
        }
        following::exit_if_interrupted();
    }
    if trusts_build {
        output::note(summary::TRUST_NOTE);
    }
    Ok(Outcome::failure_if(has_failed))
}

fn symbolicate(
    symbolicator: &Symbolicator,
    path: &Path,
    out: impl Write,
    options: &StreamOptions,
    reporter: &Reporter<'_>,
) -> Result<StreamSummary, StreamError> {
    if path == Path::new(STANDARD_INPUT) {
        return following::symbolicate(symbolicator, (io::stdin(), out), options, reporter);
    }
    let file = File::open(path).map_err(StreamError::Read)?;
    if path.is_file() {
        symbolicator.symbolicate_stream(file, out, options)
    } else {
        following::symbolicate(symbolicator, (file, out), options, reporter)
    }
}

/// Whether an input that was read to its end still makes the command fail.
fn is_failure(name: &str, summary: &StreamSummary, is_strict: bool) -> bool {
    let StreamSummary { traces, events, unread, .. } = summary;
    if events.unreadable > 0 && events.read == 0 && traces.frames == 0 {
        output::error(format_args!(
            "{name}: no event in it could be read, for the reason above; if it is a log, add --input text"
        ));
        return true;
    }
    let unresolved = traces.unresolved_with_symbols + events.unresolved_with_symbols;
    is_strict && unresolved + events.unreadable + unread > 0
}

/// Remembers whether what was written last ends a line, in UTF-8 or UTF-16.
struct LineEndTracker<W> {
    out: W,
    ends_line: bool,
}

impl<W: Write> Write for LineEndTracker<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.out.write(bytes)?;
        if let Some(last) = bytes[..count].last() {
            self.ends_line = matches!(last, b'\n' | 0);
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

fn config(args: &Symbolicate) -> anyhow::Result<Config> {
    let mut config = locations::config(&args.locations)?;
    // `--any-release` may need a cache for each release. Linux allows 65,530 mappings.
    config.max_open_caches = 16_384;
    match locations::absent_store(&args.locations, &config) {
        Some(message) if args.release.is_some() || args.any_release => anyhow::bail!(message),
        // With `--symbols`, the store is created when the first PDB is converted.
        Some(message) if config.sources.is_empty() => output::warning(message),
        _ => {}
    }
    if args.is_short_form {
        short_form::add_nearby_symbols(args, &mut config);
    }
    Ok(config)
}

fn options(args: &Symbolicate) -> StreamOptions {
    let mut options = StreamOptions::default();
    options.input = match args.input {
        InputKind::Auto => Input::Detect,
        InputKind::Event => Input::Events,
        InputKind::Text => Input::Text,
    };
    options.output = match args.format {
        _ if args.json => Output::FrameList,
        EventFormat::Text => Output::Readable,
        EventFormat::Json => Output::Same,
    };
    options.release = args.release.clone();
    options.release_from = args.release_from.clone();
    options.any_release = args.any_release;
    options.releases_once = args.releases_once;
    options.infer = args.infer;
    options.context_lines = args.context;
    // anstream only makes the decision. Writing through it would also strip the log's own colours.
    options.color = AutoStream::auto(io::stdout()).current_choice() == ColorChoice::AlwaysAnsi;
    options
}
