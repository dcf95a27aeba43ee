//! `ilsym symbolicate [FILE]`

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anstream::{AutoStream, ColorChoice};
use anyhow::{Context, anyhow};
use ilsym_symbolicate::{
    Config, Input, Output, Server, Source, Store, StreamError, StreamOptions, StreamSummary,
    Symbolicator,
};

use crate::args::{EventFormat, InputKind, Symbolicate};
use crate::output::{self, Outcome, counted, shown};
use crate::{advice, store};

const OFFSETS_HINT: &str = "hint: this trace has no IL offsets, so no tool can recover its lines. To get them in future, \
     add this to an <ItemGroup> in the project file: <RuntimeHostConfigurationOption \
     Include=\"Switch.System.Diagnostics.StackTrace.ShowILOffsets\" Value=\"true\" />";

pub(crate) fn run(args: &Symbolicate) -> anyhow::Result<Outcome> {
    let symbolicator = Symbolicator::new(config(args)?);
    let path = args.file.as_deref().filter(|path| *path != Path::new("-"));
    let name = path.map_or("standard input".to_owned(), shown);
    let input: Box<dyn Read> = match path {
        Some(path) => Box::new(File::open(path).with_context(|| name.clone())?),
        None => Box::new(io::stdin().lock()),
    };
    let summary = symbolicator
        .symbolicate_stream(input, io::stdout().lock(), &options(args))
        .map_err(|error| match error {
            StreamError::Read(error) => anyhow!("{name}: {error}"),
            StreamError::Write(error) => anyhow::Error::new(error).context("standard output"),
            other => other.into(),
        })?;
    print_summary(&summary);

    let StreamSummary { traces, events, .. } = summary;
    if events.unreadable > 0 && events.read == 0 && traces.frames == 0 {
        return Err(anyhow!(
            "{name}: no event in it could be read, for the reason above; if it is a log, add \
             --input text"
        ));
    }
    let shortfalls =
        traces.unresolved_with_symbols + events.unresolved_with_symbols + events.unreadable;
    Ok(Outcome::failure_if(args.strict && shortfalls > 0))
}

fn config(args: &Symbolicate) -> anyhow::Result<Config> {
    let authorised = |server: Server, variable: &str| {
        server.with_token(&std::env::var(variable).unwrap_or_default())
    };
    let mut config = Config::default();
    for text in &args.symbols {
        config.sources.extend(Source::parse(text)?.into_iter().map(|source| match source {
            Source::Server(server) => Source::Server(authorised(server, "ILSYM_SYMBOLS_TOKEN")),
            other => other,
        }));
    }
    let remote_store =
        args.remote_store.as_deref().map(Server::new).transpose().context("--remote-store")?;
    config.remote_store = remote_store.map(|server| authorised(server, "ILSYM_STORE_TOKEN"));
    config.store = args.store.clone().or_else(store::default_folder).map(Store::new);
    config.advice =
        if args.store.is_some() { advice::with_named_store } else { advice::with_default_store };
    config.keep_sources = !args.no_sources;
    config.timeout = Duration::from_secs(args.timeout);
    config.on_warning = Some(Arc::new(|message| output::warning(message)));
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
    (options.release, options.context_lines) = (args.release.clone(), args.context);
    // Only the decision is anstream's. Its stream would also strip the log's own colours.
    options.color = AutoStream::auto(io::stdout()).current_choice() == ColorChoice::AlwaysAnsi;
    options
}

fn print_summary(StreamSummary { traces, events, .. }: &StreamSummary) {
    if events.read > 0 {
        output::note(format_args!(
            "resolved {} of {} in {}",
            events.resolved,
            counted(events.frames, "frame"),
            counted(events.read, "event")
        ));
    }
    if traces.frames > 0 || events.read + events.unreadable == 0 {
        output::note(format_args!(
            "resolved {} of {}",
            traces.resolved,
            counted(traces.frames, "frame")
        ));
    }
    for group in &traces.unresolved {
        output::note(format_args!(
            "  {}: {}: {}",
            group.module,
            counted(group.count, "frame"),
            group.reason
        ));
    }
    if traces.resolved > 0
        && traces
            .unresolved
            .iter()
            .any(|group| group.status == ilsym_symbolicate::Unresolved::OtherBuild)
    {
        output::warning(
            "where a module's symbols are from another build, doubt the frames of it that did \
             resolve",
        );
    }
    if traces.lacks_offsets {
        output::note(OFFSETS_HINT);
    }
}
