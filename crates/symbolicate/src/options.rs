//! The options of one call: what the input is, and what to write.

use ilsym_trace::MemoSize;

/// What a stream holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// Decided by content: a JSON object with a `debug_meta` is an event, and all else is a log.
    #[default]
    Detect,
    /// Sentry events or envelopes. Any other line gets a warning.
    Events,
    /// A log, even where a line is an event.
    Text,
}

/// What to write.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// The input, with locations added.
    #[default]
    Same,
    /// Logs with locations added, and each event as a stack trace for people.
    Readable,
    /// Events with locations added, and in place of a log one line of JSON for each frame.
    FrameList,
}

/// How to symbolicate a stream.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct StreamOptions {
    /// What the stream holds.
    pub input: Input,
    /// What to write.
    pub output: Output,
    /// The release, in the store or the remote store, that wrote the log. Traces with build ids need
    /// none.
    pub release: Option<String>,
    /// The member of each JSON or logfmt record that names its release, such as `service.version`.
    /// A record without it gets `release` or `any_release`.
    pub release_from: Option<String>,
    /// Without a `release`, try all of the store's. A frame is then resolved only if the releases
    /// that match its whole trace agree on its line.
    pub any_release: bool,
    /// In [`Output::FrameList`], give each set of fitting releases a number, and list its names only for
    /// the first frame that has it. A store may have thousands of releases.
    pub releases_once: bool,
    /// How many lines of embedded source to show above and below a frame's line. By default logs
    /// get no source, and events get five lines.
    pub context_lines: Option<u32>,
    /// Whether added locations, source lines and readable events are coloured with ANSI codes.
    pub color: bool,
    /// Infer the lines of a log's frames that have no usable IL offset, and mark them as inferred.
    pub infer: bool,
    /// Give no warnings about lines of the input. Such warnings may quote the input.
    pub quiet: bool,
    /// Only tests change this, to show that it has no effect on the output.
    pub(crate) memo_size: MemoSize,
}

/// How to symbolicate an event.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EventOptions {
    /// The lines of embedded source to add on each side of a frame's own, or `None` for no source
    /// at all. The default is 5.
    pub context_lines: Option<u32>,
}

impl Default for EventOptions {
    fn default() -> Self {
        Self { context_lines: Some(5) }
    }
}
