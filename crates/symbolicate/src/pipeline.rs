//! Joins the stages: each piece from the input is resolved, and then written.

use std::io::{self, Write};
use std::rc::Rc;

use ilsym_trace::{InputState, Reader};

use crate::allowance::{Allowance, Purpose};
use crate::builds::Chooser;
use crate::error::RunError;
use crate::input::{self, Buffer, ByteSource, Encoding, EventText, Notice, Records, Segment, Sink};
use crate::output::{Encoder, Frame, JudgedTrace, LogWriter, StreamSummary, write_readable};
use crate::resolve::{Verdicts, resolve_event};
use crate::supply::{ReleaseError, Supply};
use crate::{EventOptions, Input, Output, StreamError, StreamOptions};

/// About how much memory a frame takes, from when it is read until it is written.
const BYTES_PER_FRAME: usize = 512;
/// An event is held as it was read, as it was parsed, and as it will be written.
const COPIES_OF_AN_EVENT: usize = 4;

fn release_error(cause: ReleaseError, supply: &Supply, options: &StreamOptions) -> RunError {
    let reason = cause.explain(supply.config());
    let error = match &options.release {
        Some(name) => StreamError::Release(name.clone(), reason),
        None => StreamError::Releases(reason),
    };
    RunError { error, is_unknown_release: !matches!(cause, ReleaseError::Unreadable(_)) }
}

/// What is remembered from one input to the next: the builds and the verdicts of their traces.
pub(crate) struct Run<'s> {
    supply: &'s Supply,
    options: &'s StreamOptions,
    allowance: &'s dyn Allowance,
    chooser: Chooser<'s>,
    verdicts: Verdicts,
    pub(crate) on_progress: Option<ProgressHandler<'s>>,
}

/// It is called before each read, with the summary so far and whether the input has paused.
pub(crate) type ProgressHandler<'h> = &'h dyn Fn(&StreamSummary, bool);

impl<'s> Run<'s> {
    pub(crate) fn new(
        supply: &'s Supply,
        options: &'s StreamOptions,
        allowance: &'s dyn Allowance,
    ) -> Result<Self, RunError> {
        let chooser = Chooser::new(supply, options, allowance)
            .map_err(|cause| release_error(cause, supply, options))?;
        Ok(Self {
            supply,
            options,
            allowance,
            chooser,
            verdicts: Verdicts::new(options),
            on_progress: None,
        })
    }

    /// Symbolicates one input. If `frames` is given, the log's frames are also collected there.
    pub(crate) fn symbolicate(
        &mut self,
        source: ByteSource<'_>,
        output: &mut dyn Write,
        frames: Option<&mut Vec<Frame>>,
    ) -> Result<StreamSummary, RunError> {
        let Self { supply, options, allowance, ref mut chooser, ref mut verdicts, on_progress } =
            *self;
        let limits = &supply.config().limits;
        let buffer = Buffer::open(source, limits.input_bytes)?;
        let mut traces = Reader::new(options.infer, options.memo_size);
        traces.stop_after(allowance.most_bytes() / BYTES_PER_FRAME);
        if buffer.encoding.is_marked() {
            traces.assume_unicode();
        }
        let mut pipeline = Pipeline {
            supply,
            options,
            allowance,
            encoding: buffer.encoding,
            records: options.release_from.as_deref().map(Records::new),
            release: None,
            traces,
            chooser,
            verdicts,
            log: LogWriter::new(supply, options, frames),
            out: Encoder::new(output),
            has_warned_of_nesting: false,
            on_progress,
        };
        input::split(buffer, options.input, limits, &mut pipeline)?;
        Ok(pipeline.log.finish(pipeline.traces.is_legacy()))
    }
}

struct Pipeline<'s, 'r> {
    supply: &'s Supply,
    options: &'s StreamOptions,
    allowance: &'s dyn Allowance,
    encoding: Encoding,
    /// If records name their release, the log passes through this on its way to `traces`.
    records: Option<Records<'s>>,
    /// The release that is named for all the text in `traces`.
    release: Option<Rc<str>>,
    /// Finds the traces in the log, and holds back the lines of one that may not be whole yet.
    traces: Reader,
    chooser: &'s mut Chooser<'r>,
    verdicts: &'s mut Verdicts,
    log: LogWriter<'s>,
    out: Encoder<'s>,
    has_warned_of_nesting: bool,
    on_progress: Option<ProgressHandler<'s>>,
}

impl Pipeline<'_, '_> {
    /// Resolves and writes the lines of the log that are ready.
    fn write_log(&mut self, state: InputState) -> io::Result<()> {
        let segments =
            self.records.as_mut().map(|records| records.take(state == InputState::Ended));
        for Segment { text, release } in segments.into_iter().flatten() {
            if release != self.release {
                self.write_traces(InputState::Ended)?;
                self.release = release;
            }
            self.traces.push(&text);
        }
        self.write_traces(state)
    }

    fn write_traces(&mut self, state: InputState) -> io::Result<()> {
        let Some(batch) = self.traces.take(state) else {
            return Ok(());
        };
        // The text is held twice: by the input's buffer, and by the reader.
        let bytes = 2 * batch.text_bytes() + batch.frames().len() * BYTES_PER_FRAME;
        self.allowance.reserve(Purpose::Text, bytes);
        self.allowance.check()?;
        let mut traces = batch.traces().peekable();
        if traces.peek().is_some() {
            self.chooser.start_batch();
        }
        let mut judged = Vec::new();
        while let Some(trace) = traces.next() {
            let is_continued = !batch.is_in_output(&trace.frames[0]);
            let chosen = self.chooser.choose(&trace, self.release.clone(), is_continued);
            if traces.peek().is_none() && state != InputState::Ended {
                self.chooser.note_unfinished(&trace);
            }
            let lacks_field = self.records.is_some() && self.release.is_none();
            self.log.summary.traces.without_release_field +=
                u64::from(lacks_field && !is_continued);
            let releases = chosen.choice.releases.clone();
            let release_set =
                releases.as_ref().and_then(|names| self.log.summary.traces.count_fitting(names));
            let verdicts = self.verdicts.of(&trace, &chosen);
            self.allowance.check()?;
            judged.push(JudgedTrace { first: trace.first, verdicts, releases, release_set });
        }
        self.log.write(&batch, &judged, &mut self.out)
    }

    /// Copies text that is not searched for frames. Output of the kind `dropped_by` leaves it out.
    fn copy(&mut self, text: &[u8], dropped_by: Output) -> io::Result<()> {
        self.write_log(InputState::Ended)?;
        self.log.skip(text);
        if self.options.output == dropped_by { Ok(()) } else { self.out.write_all(text) }
    }
}

impl Sink for Pipeline<'_, '_> {
    /// A log keeps its encoding. JSON, whether events or a list of frames, is written in UTF-8.
    fn start(&mut self, starts_with_event: bool) -> io::Result<()> {
        let is_json = starts_with_event || self.options.output == Output::FrameList;
        self.out.start_in(if is_json { Encoding::default() } else { self.encoding })
    }

    fn log(&mut self, lines: &[u8]) {
        match &mut self.records {
            Some(records) => records.push(lines),
            None => self.traces.push(lines),
        }
    }

    fn write_ready(&mut self, state: InputState) -> io::Result<()> {
        self.write_log(state)?;
        self.out.flush()?;
        if let Some(on_progress) = self.on_progress {
            on_progress(&self.log.summary, state == InputState::Paused);
        }
        Ok(())
    }

    fn unread_log(&mut self, text: &[u8]) -> io::Result<()> {
        self.copy(text, Output::FrameList)
    }

    fn between_events(&mut self, text: &[u8]) -> io::Result<()> {
        self.copy(text, Output::Readable)
    }

    fn event(&mut self, text: &EventText<'_>) -> io::Result<()> {
        self.write_log(InputState::Ended)?;
        self.allowance.reserve(Purpose::Text, text.masked.text.len() * COPIES_OF_AN_EVENT);
        self.allowance.check()?;
        let context_lines = self.options.context_lines.or(EventOptions::default().context_lines);
        let options = EventOptions { context_lines };
        let event = match resolve_event(text.event, text.masked.text.len(), self.supply, &options) {
            Ok(event) => event,
            Err(error) => {
                self.between_events(text.item_header)?;
                self.notice(Notice::InvalidEvent(error))?;
                return text.parts.iter().try_for_each(|part| self.between_events(part));
            }
        };
        self.log.summary.add_findings_of(&event);
        let counts = &mut self.log.summary.events;
        counts.read += 1;
        counts.frames += event.frames;
        counts.resolved += event.resolved;
        counts.unresolved_with_symbols += event.unresolved_with_symbols;
        [text.item_header].iter().chain(&text.parts).for_each(|part| self.log.skip(part));

        let json = text.masked.restore(event.json);
        if self.options.output == Output::Readable {
            let json = String::from_utf8_lossy(&json);
            return write_readable(&mut self.out, &json, self.options.color);
        }
        let [before, _, after] = text.parts;
        let length = before.len() + json.len() + after.len();
        let header = ilsym_sentry::with_length(&String::from_utf8_lossy(text.item_header), length);
        self.out.write_all(&[header.as_bytes(), before, &json, after].concat())
    }

    fn end(&mut self, odd_byte: &[u8]) -> io::Result<()> {
        self.write_log(InputState::Ended)?;
        self.out.finish(odd_byte)
    }

    fn notice(&mut self, notice: Notice) -> io::Result<()> {
        // The warning's line number is right only once the earlier lines are written.
        self.write_log(InputState::Ended)?;
        let StreamSummary { events, unread, .. } = &mut self.log.summary;
        match notice {
            Notice::InvalidEvent(_) | Notice::CutEvent => events.unreadable += 1,
            Notice::LineUnread(_) if self.options.input == Input::Events => events.unreadable += 1,
            Notice::LineUnread(_)
            | Notice::RestOfLineUnread(_)
            | Notice::NestedEvent
            | Notice::FramesInEnvelope => *unread += 1,
            Notice::LineInParts(_) => {}
        }
        let is_repeated = matches!(notice, Notice::NestedEvent)
            && std::mem::replace(&mut self.has_warned_of_nesting, true);
        if !is_repeated {
            self.log.warn(notice);
        }
        Ok(())
    }

    fn count_web_api_event(&mut self) {
        self.log.summary.events.from_web_api += 1;
    }
}
