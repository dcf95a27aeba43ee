//! [`Symbolicator`], which has all the public ways to symbolicate.

use std::io::{Read, Write};
use std::sync::Arc;

use ilsym_cache::{Document, Language, Span};
use ilsym_store::internal::Contents;

use crate::allowance::Unlimited;
use crate::input::{ByteSource, parse_event};
use crate::output::{Frame, StreamSummary};
use crate::pipeline::Run;
use crate::resolve::{Event, resolve_event};
use crate::supply::{Config, DebugImage, Reason, SourceText, Supply, Symbols, Unavailable};
use crate::{EventError, EventOptions, StreamError, StreamOptions};

/// Turns frames into locations. Make one, and share it among any number of threads.
///
/// Threads that ask for the same image at once wait for one download and one conversion.
pub struct Symbolicator {
    pub(crate) supply: Supply,
}

/// Where a frame is in the source.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resolved {
    /// The source file's name as the compiler recorded it.
    pub path: String,
    /// The statement.
    pub span: Span,
    /// The source file's language.
    pub language: Language,
    /// The function as its author wrote it, if the cache has names.
    pub function: Option<String>,
    /// The source file's URL, if the build has Source Link.
    pub source_url: Option<String>,
    /// Whether the image had no stamp, so that only its GUID was matched.
    pub matched_by_guid: bool,
}

/// The result of [`Symbolicator::symbolicate_text`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbolicated {
    /// The text, with a location in each frame that has one.
    pub text: String,
    /// The log's frames in order, resolved or not. Frames without an IL offset are listed only with
    /// [`StreamOptions::infer`]. The frames of Sentry events are not listed, since their JSON in
    /// `text` has the same facts.
    pub frames: Vec<Frame>,
    /// The counts, and what could not be read.
    pub summary: StreamSummary,
}

impl Symbolicator {
    /// Makes a symbolicator. Nothing is read or fetched until a frame needs it.
    pub fn new(config: Config) -> Self {
        Self { supply: Supply::new(config) }
    }

    /// Symbolicates a log that is in memory, and returns the new text and its frames.
    ///
    /// A frame that gets no line is not an error: its [`status`](Frame::status) says why.
    pub fn symbolicate_text(
        &self,
        text: &str,
        options: &StreamOptions,
    ) -> Result<Symbolicated, StreamError> {
        let (mut bytes, mut frames) = (Vec::with_capacity(text.len()), Vec::new());
        let source = ByteSource::in_memory(text.as_bytes());
        let summary = self.run(source, &mut bytes, Some(&mut frames), options)?;
        // The output is UTF-8 like the input, unless the input has zeros that make it look like UTF-16.
        let text = String::from_utf8(bytes)
            .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        Ok(Symbolicated { text, frames, summary })
    }

    /// Symbolicates events, envelopes and logs as they arrive, in constant memory. Input may be
    /// compressed with gzip or Zstandard. A log keeps its encoding, and input that starts with an
    /// event is answered in UTF-8.
    ///
    /// Output is flushed before each read that could block, so this can answer line by line. If such
    /// a read falls within a trace, the two parts are judged separately. For a pipe or a socket, use
    /// [`Self::symbolicate_live`], which avoids that.
    pub fn symbolicate_stream(
        &self,
        input: impl Read,
        mut output: impl Write,
        options: &StreamOptions,
    ) -> Result<StreamSummary, StreamError> {
        self.run(ByteSource::blocking(input), &mut output, None, options)
    }

    /// As [`Self::symbolicate_stream`], for a pipe or a socket. The input is read on a thread of
    /// its own, so a trace can be held back until it ends or the input pauses for 100 ms.
    pub fn symbolicate_live(
        &self,
        input: impl Read + Send + 'static,
        mut output: impl Write,
        options: &StreamOptions,
    ) -> Result<StreamSummary, StreamError> {
        self.run(ByteSource::live(input, Arc::default())?, &mut output, None, options)
    }

    fn run(
        &self,
        source: ByteSource<'_>,
        output: &mut dyn Write,
        frames: Option<&mut Vec<Frame>>,
        options: &StreamOptions,
    ) -> Result<StreamSummary, StreamError> {
        let run = Run::new(&self.supply, options, &Unlimited);
        run.and_then(|mut run| run.symbolicate(source, output, frames))
            .map_err(|failure| failure.error)
    }

    /// Adds locations and statuses to one Sentry event. Every other byte stays as it came, and a
    /// frame that is not resolved keeps any location that it was sent with.
    pub fn symbolicate_event(
        &self,
        json: &str,
        options: &EventOptions,
    ) -> Result<Event, EventError> {
        let event = parse_event(json, &self.config().limits)?;
        resolve_event(&event, json.len(), &self.supply, options)
    }

    /// The location of one frame. `method` is a row or a `0x06` token.
    pub fn resolve(
        &self,
        image: &DebugImage,
        method: u32,
        il_offset: u32,
    ) -> Result<Resolved, Reason> {
        let symbols = self.supply.symbols(image, Contents::empty(), None)?;
        let at = symbols.cache().try_lookup(method, il_offset)?;
        Ok(Resolved {
            path: at.path().to_owned(),
            span: at.span(),
            language: at.language(),
            function: symbols.function(method).map(str::to_owned),
            source_url: symbols.source_url(at.path()),
            matched_by_guid: symbols.debug_id() != image.id(),
        })
    }

    /// An image's symbols, for any number of lookups that allocate nothing.
    pub fn symbols(&self, image: &DebugImage) -> Result<Arc<Symbols>, Unavailable> {
        let wants = if self.config().keep_sources { Contents::SOURCES } else { Contents::empty() };
        self.supply.symbols(image, wants, None)
    }

    /// A document's text, if the cache keeps it. Recently used texts stay decoded in memory.
    pub fn source_text(
        &self,
        symbols: &Symbols,
        document: Document<'_>,
    ) -> Option<Arc<SourceText>> {
        self.supply.source_text(symbols, document)
    }

    /// How many caches are open, once those over [`Config::max_open_caches`] have been closed.
    pub fn open_caches(&self) -> u64 {
        self.supply.open_caches()
    }

    /// The settings that it was made with.
    pub fn config(&self) -> &Config {
        self.supply.config()
    }
}

impl std::fmt::Debug for Symbolicator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Symbolicator").field(self.config()).finish()
    }
}
