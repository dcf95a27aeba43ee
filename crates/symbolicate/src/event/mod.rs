//! Sentry events (RFC 13): frames that name an image, a method and an IL offset.

mod images;

use ilsym_cache::{Location, Miss};
use ilsym_pdb::{LimitExceeded, Limits};
use ilsym_sentry::{Annotations, Frame, FrameStatus, ImageStatus, ParseError};

use crate::source_text::snip;
use crate::supply::Wants;
use crate::{Symbolicator, Symbols};
use images::{Found, Images, Search};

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

/// A symbolicated event.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The same text, with members added to or replaced in its frames and .NET images.
    pub json: String,
    /// Whether it has a `debug_meta`, without which no frame can be resolved.
    pub has_debug_meta: bool,
    /// How many frames it has, not counting those of other platforms.
    pub frames: u64,
    /// How many of them now have a location.
    pub resolved: u64,
    /// How many have none, although their image's PDB was found.
    pub unresolved_with_symbols: u64,
}

/// Why text could not be symbolicated as an event.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EventError {
    /// It is not a JSON object.
    #[error("this is not a JSON event: {0}")]
    Invalid(String),
    /// It, or the result, is over a limit.
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
}

impl Symbolicator {
    /// Adds locations and statuses to one event. Every other byte stays as it came, and a miss
    /// erases nothing.
    pub fn symbolicate_event(
        &self,
        json: &str,
        options: &EventOptions,
    ) -> Result<Event, EventError> {
        let limits = &self.config().limits;
        let parsed = parse(json, limits)?;
        let images = Images::of(&parsed);
        let wants = Wants { sources: options.context_lines.is_some(), ..Wants::default() };
        let search = Search { symbolicator: self, wants, deadline: self.finder.event_deadline() };
        if search.deadline.is_some() {
            images.fetch(parsed.frames(), search);
        }
        let mut writer =
            FrameWriter { symbolicator: self, options, out: Annotations::new(&parsed) };
        let mut event = Event {
            json: String::new(),
            has_debug_meta: parsed.has_debug_meta(),
            frames: 0,
            resolved: 0,
            unresolved_with_symbols: 0,
        };

        let mut budget = limits.budget(json.len());
        for frame in parsed.frames() {
            let image = images.for_frame(frame);
            if image.is_err() && parsed.is_foreign(frame) {
                continue;
            }
            let before = writer.out.added_bytes();
            event.frames += 1;
            match image.map(|image| image.find(search)) {
                Err(reason) => writer.out.set_frame_miss(frame, FrameStatus::UnknownImage, reason),
                Ok(Err(miss)) => {
                    let status = FrameStatus::without_symbols(miss.status);
                    writer.out.set_frame_miss(frame, status, &miss.reason);
                }
                Ok(Ok(found)) => match writer.resolve(frame, found) {
                    Ok(()) => event.resolved += 1,
                    Err(reason) => {
                        event.unresolved_with_symbols += 1;
                        writer.out.set_frame_miss(frame, FrameStatus::MissingSymbol, &reason);
                    }
                },
            }
            budget.spend(writer.out.added_bytes() - before)?;
        }
        let mut out = writer.out;
        for image in images.all.iter().flatten() {
            match image.outcome.get() {
                Some(Ok(found)) => out.set_found(image.entry, found.matched),
                Some(Err(miss)) => out.set_image_miss(image.entry, miss.status, &miss.reason),
                None => out.set_image_miss(
                    image.entry,
                    ImageStatus::Unused,
                    "no frame points at this image",
                ),
            }
        }
        Ok(Event { json: out.apply(), ..event })
    }
}

fn parse<'a>(json: &'a str, limits: &Limits) -> Result<ilsym_sentry::Event<'a>, EventError> {
    LimitExceeded::check("the event's size in bytes", json.len() as u64, limits.line_bytes)?;
    let event = ilsym_sentry::Event::parse(json, limits.json_depth);
    if let Err(ParseError::TooDeep(depth)) = event {
        LimitExceeded::check("the nesting of JSON", depth, limits.json_depth)?;
    }
    event.map_err(|error| EventError::Invalid(error.to_string()))
}

struct FrameWriter<'s, 'a> {
    symbolicator: &'s Symbolicator,
    options: &'s EventOptions,
    out: Annotations<'a>,
}

impl<'a> FrameWriter<'_, 'a> {
    /// The error is the reason why the frame has no line.
    fn resolve(&mut self, frame: Frame<'_, 'a>, found: &Found) -> Result<(), String> {
        let symbols = &found.symbols;
        let method = frame.method().ok_or("the frame has no valid function_id")?;
        if frame.lacks_function()
            && let Some(function) = symbols.function(method)
        {
            self.out.set_function(frame, function);
        }
        let offset = frame.il_offset().ok_or(Miss::UnknownOffset);
        let at = offset.and_then(|offset| symbols.cache().try_lookup(method, offset));
        let at = at.map_err(|miss| miss.to_string())?;
        let url = symbols.source_url(at.path());
        let location = ilsym_sentry::Location {
            path: at.path(),
            file_name: ilsym_pdb::file_name(at.path()),
            line: at.line(),
            column: at.column(),
            language: at.language().name(),
            url: url.as_deref(),
        };
        self.out.set_location(frame, location);
        self.add_context(frame, symbols, at);
        self.out.set_symbolicated(frame, found.matched);
        Ok(())
    }

    fn add_context(&mut self, frame: Frame<'_, 'a>, symbols: &Symbols, at: Location<'_>) {
        if let Some(radius) = self.options.context_lines
            && let Some(source) = self.symbolicator.source_text(symbols, at.document())
            && let Some(own) = source.line(at.line())
        {
            let line = |number: u32| source.line(number).map(snip);
            let before = (at.line().saturating_sub(radius).max(1)..at.line()).map_while(line);
            let after =
                (at.line().saturating_add(1)..=at.line().saturating_add(radius)).map_while(line);
            self.out.set_context(frame, before, snip(own), after);
        }
    }
}
