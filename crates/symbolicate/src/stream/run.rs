//! The loop over a stream: events go one way, and all other lines through the trace filter.

use std::io::{Read, Write};

use ilsym_sentry::Header;
use ilsym_trace::Flow;
use memchr::{memchr, memrchr};

use super::document::next_candidate;
use super::events::{EVENT_MARK, Events, Reading};
use super::options::{Input, Output, StreamError, StreamOptions, StreamSummary};
use super::pauses::Watched;
use super::pipe::{Arrival, Pipe, Source};
use crate::Symbolicator;
use crate::logs::{Releases, TraceFilter};
use crate::supply::NoRelease;

impl Symbolicator {
    /// Symbolicates events, envelopes and logs as they arrive, in constant memory. Input may be
    /// compressed with gzip or Zstandard.
    ///
    /// Output is flushed before each read that could block, so this can answer line by line. A
    /// trace that such a read divides is judged in parts, which [`Self::symbolicate_live`] avoids.
    /// A log keeps its encoding; input that starts with an event is answered in UTF-8.
    pub fn symbolicate_stream(
        &self,
        input: impl Read,
        mut output: impl Write,
        options: &StreamOptions,
    ) -> Result<StreamSummary, StreamError> {
        self.run_stream(Source::new(Box::new(input), false), &mut output, options)
    }

    /// As [`Self::symbolicate_stream`], for a pipe or a socket. The input is read on a thread of
    /// its own, so a trace can be held back until it ends or the input pauses for 100 ms.
    pub fn symbolicate_live(
        &self,
        input: impl Read + Send + 'static,
        mut output: impl Write,
        options: &StreamOptions,
    ) -> Result<StreamSummary, StreamError> {
        let reader = Box::new(Watched::new(input).map_err(StreamError::Read)?);
        self.run_stream(Source::new(reader, true), &mut output, options)
    }

    fn run_stream<'s>(
        &'s self,
        source: Source<'s>,
        output: &'s mut dyn Write,
        options: &'s StreamOptions,
    ) -> Result<StreamSummary, StreamError> {
        let releases = self.releases(options).map_err(|why| options.stream_error(&why))?;
        self.run_stream_of(releases, source, output, options)
    }

    pub(super) fn run_stream_of<'s>(
        &'s self,
        releases: Releases,
        source: Source<'s>,
        output: &'s mut dyn Write,
        options: &'s StreamOptions,
    ) -> Result<StreamSummary, StreamError> {
        let limits = &self.config().limits;
        let pipe = Pipe::open(source, output, limits.input_bytes)?;
        let stream = Stream {
            traces: TraceFilter::new(self, releases, options, !pipe.is_plain_utf8()),
            events: Events::new(self, options),
            pipe,
            line_limit: limits.line_bytes.min(i32::MAX as u64) as usize,
            expects_events: options.input != Input::Text,
        };
        stream.run()
    }

    pub(super) fn releases(&self, options: &StreamOptions) -> Result<Releases, NoRelease> {
        match &options.release {
            Some(name) => self.finder.release(name).map(Releases::One),
            None if options.any_release => self.finder.all_releases().map(Releases::Any),
            None => Ok(Releases::None),
        }
    }
}

pub(super) struct Stream<'s> {
    pub(super) pipe: Pipe<'s>,
    pub(super) events: Events<'s>,
    pub(super) traces: TraceFilter<'s>,
    pub(super) line_limit: usize,
    /// Until the stream shows itself to be a log, each line is looked at by itself.
    pub(super) expects_events: bool,
}

/// A blank line, a comment or a Markdown fence, any of which may come before a pasted event.
fn is_preamble(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [] | [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

impl Stream<'_> {
    fn run(mut self) -> Result<StreamSummary, StreamError> {
        let options = self.events.options;
        if !(self.expects_events && self.starts_with_event()?)
            && options.output != Output::FrameList
        {
            self.pipe.mirror_encoding()?;
        }
        let outcome = self.read_to_end();
        // What was held back is written even if the input breaks off.
        self.end_traces()?;
        outcome?;
        self.pipe.finish()?;
        Ok(StreamSummary { traces: self.traces.finish(), events: self.events.summary })
    }

    fn read_to_end(&mut self) -> Result<(), StreamError> {
        loop {
            match self.next_line()? {
                Some(0) => return Ok(()),
                None => self.read_long_line()?,
                Some(end) if self.expects_events => self.read_among_events(end)?,
                Some(end) => self.read_log(end)?,
            }
        }
    }

    /// The end of the next line, or `None` if it is over the limit. While it waits for that line,
    /// it writes what is ready.
    fn next_line(&mut self) -> Result<Option<usize>, StreamError> {
        let mut searched = 0;
        loop {
            let unread = self.pipe.unread();
            let newline = memchr(b'\n', &unread[searched..]).map(|at| searched + at + 1);
            if let Some(end) = newline.or(self.pipe.is_at_end().then_some(unread.len())) {
                return Ok((end <= self.line_limit).then_some(end));
            }
            searched = unread.len();
            if searched > self.line_limit {
                return Ok(None);
            }
            // Half a line means that its writer has more to say.
            let flow =
                if searched == 0 && self.pipe.may_block() { Flow::MayBlock } else { Flow::Flowing };
            self.traces.write_ready(flow, &mut self.pipe.sink)?;
            if self.pipe.read_once()? == Arrival::Pause {
                self.traces.write_ready(Flow::Paused, &mut self.pipe.sink)?;
            }
        }
    }

    pub(super) fn end_traces(&mut self) -> Result<(), StreamError> {
        Ok(self.traces.write_ready(Flow::Ended, &mut self.pipe.sink)?)
    }

    fn read_among_events(&mut self, end: usize) -> Result<(), StreamError> {
        if self.try_envelope(end)? {
            return Ok(());
        }
        let line = &self.pipe.unread()[..end];
        let was_preamble = is_preamble(line) || Header::of(line) == Some(Header::Likely);
        self.read_candidate(end)?;
        // One bad line among events is not the start of a log.
        let summary = &self.events.summary;
        self.expects_events =
            self.events.options.input == Input::Events || summary.read > 0 || was_preamble;
        Ok(())
    }

    /// Filters all the whole lines that have arrived, up to one that may be an event.
    fn read_log(&mut self, first_end: usize) -> Result<(), StreamError> {
        let unread = self.pipe.unread();
        let length = if self.pipe.is_at_end() {
            unread.len()
        } else {
            memrchr(b'\n', unread).map_or(first_end, |last| last + 1)
        };
        let may_have_events = self.events.options.input == Input::Detect;
        match may_have_events.then(|| next_candidate(&unread[..length])).flatten() {
            Some(0) => self.read_candidate(first_end)?,
            candidate => self.traces.push(self.pipe.take(candidate.unwrap_or(length)).0),
        }
        Ok(())
    }

    /// Reads the line that ends at `line_end`, or the document that it opens, as an event if it is one.
    fn read_candidate(&mut self, line_end: usize) -> Result<(), StreamError> {
        let end = self.document_end(line_end)?.unwrap_or(line_end);
        let is_forced = self.events.options.input == Input::Events;
        if ilsym_sentry::is_from_web_api(&self.pipe.unread()[..end]) {
            self.events.summary.from_web_api += 1;
        }
        let mut reading = Reading::NotAnEvent;
        if is_forced || memchr::memmem::find(&self.pipe.unread()[..end], EVENT_MARK).is_some() {
            self.end_traces()?;
            reading = self.events.read(self.traces.line_number(), &self.pipe.unread()[..end]);
        }
        let (text, sink) = self.pipe.take(end);
        let is_log = match reading {
            Reading::Event { .. } => false,
            Reading::Unreadable => end == line_end && !is_forced,
            Reading::NotAnEvent => !is_forced,
        };
        if is_log {
            self.traces.push(text);
        } else {
            self.traces.skip(text);
            self.events.write(&reading, text, sink)?;
        }
        Ok(())
    }
}
