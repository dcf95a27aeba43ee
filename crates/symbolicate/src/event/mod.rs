//! Sentry events (RFC 13): frames that name an image, a method and an IL offset.

mod images;
pub(crate) mod json;
pub(crate) mod patch;
pub(crate) mod readable;
mod value;

use ilsym_cache::{Location, Miss};
use ilsym_pdb::{LimitExceeded, Limits};

use crate::source_text::snip;
use crate::unavailable::frame_status;
use crate::{Symbolicator, Symbols};
use images::{Found, Images, Status};
use json::{Nesting, Node, Record};
use patch::Patch;
use value::Array;

const BY_GUID: &str =
    "matched by GUID alone, because the debug_id has no stamp or has an age in its place";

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
    /// How many frames it has.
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
        let root = parse(json, limits)?;
        let images = Images::of(&root);
        let mut writer = FrameWriter { symbolicator: self, options, patch: Patch::new(json) };
        let mut event = Event {
            json: String::new(),
            has_debug_meta: root.get("debug_meta").is_some(),
            frames: 0,
            resolved: 0,
            unresolved_with_symbols: 0,
        };

        let owners = root.list("exception").iter().chain(root.list("threads")).chain([&root]);
        let frames = owners
            .filter_map(|owner| owner.get("stacktrace"))
            .flat_map(|trace| trace.list("frames"));
        let mut budget = limits.budget(json.len());
        for frame in frames.filter_map(Node::record) {
            let before = writer.patch.added_bytes();
            event.frames += 1;
            let miss = match images.for_frame(frame).map(|image| image.find(self)) {
                Err(reason) => Some(Status::new("unknown_image", reason)),
                Ok(Err(status)) => {
                    Some(Status { code: frame_status(status.code), ..status.clone() })
                }
                Ok(Ok(found)) => writer
                    .resolve(frame, found)
                    .inspect_err(|_| event.unresolved_with_symbols += 1)
                    .err(),
            };
            match miss {
                Some(status) => writer.set_miss(frame, FRAME_STATUS, &status),
                None => event.resolved += 1,
            }
            budget.spend(writer.patch.added_bytes() - before)?;
        }
        for image in images.all.iter().flatten() {
            match image.outcome.get() {
                Some(Ok(found)) => writer.set_success(image.record, IMAGE_STATUS, "found", found),
                Some(Err(status)) => writer.set_miss(image.record, IMAGE_STATUS, status),
                None => writer.set_miss(
                    image.record,
                    IMAGE_STATUS,
                    &Status::new("unused", "no frame points at this image"),
                ),
            }
        }
        Ok(Event { json: writer.patch.apply(), ..event })
    }
}

fn parse<'a>(json: &'a str, limits: &Limits) -> Result<Node<'a>, EventError> {
    LimitExceeded::check("the event's size in bytes", json.len() as u64, limits.line_bytes)?;
    // Text with few brackets cannot be deep, and counting them is much faster than following them.
    let brackets = memchr::memchr_iter(b'{', json.as_bytes()).count()
        + memchr::memchr_iter(b'[', json.as_bytes()).count();
    if brackets as u64 > limits.json_depth {
        let mut nesting = Nesting::default();
        nesting.feed(json.as_bytes());
        LimitExceeded::check("the nesting of JSON", nesting.deepest, limits.json_depth)?;
    }
    match Node::parse_event(json) {
        Ok(root @ Node::Object(_)) => Ok(root),
        Ok(_) => Err(EventError::Invalid("expected an object".to_owned())),
        Err(error) => Err(EventError::Invalid(error.to_string())),
    }
}

/// The members that hold a status and its reason.
type StatusKeys = [&'static str; 2];
const FRAME_STATUS: StatusKeys = ["status", "status_reason"];
const IMAGE_STATUS: StatusKeys = ["debug_status", "debug_status_reason"];

struct FrameWriter<'s, 'a> {
    symbolicator: &'s Symbolicator,
    options: &'s EventOptions,
    patch: Patch<'a>,
}

impl<'a> FrameWriter<'_, 'a> {
    fn resolve(&mut self, frame: &Record<'a>, found: &Found) -> Result<(), Status> {
        let number = |name: &str| frame.number(name).and_then(|number| u32::try_from(number).ok());
        let method = number("function_id")
            .ok_or_else(|| Status::new("missing_symbol", "the frame has no valid function_id"))?;
        let is_blank = |value: &str| matches!(value, "null" | "\"\"");
        if frame.get("function").is_none_or(is_blank)
            && let Some(function) = found.symbols.function(method)
        {
            self.patch.set(frame, "function", function);
        }
        let at = number("instruction_addr")
            .ok_or(Miss::UnknownOffset)
            .and_then(|offset| found.symbols.cache().try_lookup(method, offset));
        self.set_location(
            frame,
            &found.symbols,
            at.map_err(|miss| Status::new("missing_symbol", miss))?,
        );
        self.set_success(frame, FRAME_STATUS, "symbolicated", found);
        Ok(())
    }

    fn set_location(&mut self, frame: &Record<'a>, symbols: &Symbols, at: Location<'_>) {
        let patch = &mut self.patch;
        patch.set(frame, "abs_path", at.path());
        patch.set(frame, "filename", ilsym_pdb::file_name(at.path()));
        patch.set(frame, "lineno", u64::from(at.line()));
        if at.column() > 0 {
            patch.set(frame, "colno", u64::from(at.column()));
        }
        patch.set(frame, "lang", at.language().name());
        // Whatever shows the event will make this a link, so it must not be a script.
        if let Some(url) = symbols
            .source_url(at.path())
            .filter(|url| url.starts_with("https://") || url.starts_with("http://"))
        {
            patch.set(frame, "source_link", url.as_str());
        }
        if let Some(radius) = self.options.context_lines
            && let Some(source) = self.symbolicator.source_text(symbols, at.document())
            && let Some(line) = source.line(at.line())
        {
            let mut lines = source.around(at.line(), radius);
            // This also takes the frame's own line, which leaves those after it.
            let before = lines.by_ref().take_while(|&(number, _)| number < at.line());
            patch.set(frame, "pre_context", Array(before.map(|(_, text)| snip(text))));
            patch.set(frame, "context_line", snip(line));
            patch.set(frame, "post_context", Array(lines.map(|(_, text)| snip(text))));
        }
    }

    fn set_success(
        &mut self,
        record: &Record<'a>,
        [status, reason]: StatusKeys,
        code: &str,
        found: &Found,
    ) {
        self.patch.set(record, status, code);
        if found.is_by_guid {
            self.patch.set(record, reason, BY_GUID)
        } else {
            self.patch.remove(record, reason)
        }
    }

    /// A status without a reason is someone else's, or an earlier success, and a miss leaves it.
    fn set_miss(&mut self, record: &Record<'a>, [status, reason]: StatusKeys, miss: &Status) {
        if record.get(status).is_none_or(|existing| existing == "null")
            || record.text(reason).is_some_and(|reason| reason != BY_GUID)
        {
            self.patch.set(record, status, miss.code);
            self.patch.set(record, reason, &*miss.reason);
        }
    }
}
