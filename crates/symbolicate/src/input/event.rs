//! Parsing the text of one event.

use ilsym_pdb::{LimitExceeded, Limits};
use ilsym_sentry::{Event, Nesting, ParseError};
use memchr::memchr;
use memchr::memmem::find;

use super::stray_bytes::Masked;
use crate::EventError;

/// Text without this cannot be an event that has anything to resolve.
pub(super) const EVENT_MARK: &[u8] = b"\"debug_meta\"";

/// A parsed event, with the text that it was found in.
#[derive(Clone, Copy)]
pub(crate) struct EventText<'t> {
    /// In an envelope, the header line before the event. It may give the event's length.
    pub(crate) item_header: &'t [u8],
    /// What comes before the JSON object, the object, and what comes after it.
    pub(crate) parts: [&'t [u8]; 3],
    pub(crate) event: &'t Event<'t>,
    /// The text that `event` was parsed from.
    pub(crate) masked: &'t Masked<'t>,
}

pub(crate) fn parse_event<'j>(json: &'j str, limits: &Limits) -> Result<Event<'j>, EventError> {
    LimitExceeded::check("the event's size in bytes", json.len() as u64, limits.line_bytes)?;
    let event = Event::parse(json, limits.json_depth);
    if let Err(ParseError::TooDeep(depth)) = event {
        LimitExceeded::check("the nesting of JSON", depth, limits.json_depth)?;
    }
    event.map_err(|error| EventError::Invalid(error.to_string()))
}

/// Parses the first JSON object in `text`, and gives it to `receive`.
pub(super) fn with_event<R>(
    text: &[u8],
    limits: &Limits,
    receive: impl FnOnce(EventText<'_>) -> R,
) -> Result<R, EventError> {
    let parts @ [before, object, _] = split_object(text);
    if before.trim_ascii().ends_with(b"[") {
        return Err(EventError::Invalid("expected an object".to_owned()));
    }
    let masked = Masked::new(object).map_err(|error| {
        let position = error.valid_up_to();
        EventError::Invalid(format!("byte {position} is not UTF-8; save it as UTF-8 or UTF-16"))
    })?;
    let double_byte;
    let (masked, event) = match parse_event(&masked.text, limits) {
        Err(error) if str::from_utf8(object).is_err() => {
            double_byte = Masked::of_double_byte_page(object);
            (&double_byte, parse_event(&double_byte.text, limits).or(Err(error))?)
        }
        parsed => (&masked, parsed?),
    };
    Ok(receive(EventText { item_header: &[], parts, event: &event, masked }))
}

/// Splits off what surrounds the object that opens first, such as a sentence or a stray byte.
fn split_object(text: &[u8]) -> [&[u8]; 3] {
    let (before, rest) = text.split_at(memchr(b'{', text).unwrap_or(0));
    let length = match rest.trim_ascii_end() {
        object if object.ends_with(b"}") => object.len(),
        _ => Nesting::length_of_object(rest).unwrap_or(rest.len()),
    };
    [before, &rest[..length], &rest[length..]]
}

pub(super) fn looks_like_event(text: &[u8]) -> bool {
    text.trim_ascii_start().starts_with(b"{") && find(text, EVENT_MARK).is_some()
}

/// Whether text has an event's `debug_meta` as a key, and does not just mention it.
pub(super) fn has_event_key(text: &[u8]) -> bool {
    find(text, b"\"debug_meta\":").is_some()
}
