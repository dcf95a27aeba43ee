//! The header lines of an envelope: one of its own, and then one before each item's payload.

use crate::json::Record;
use crate::patch::Patch;

/// Headers are a few hundred bytes. Parsing every long line as one would be wasted.
const LONGEST_HEADER: usize = 16 << 10;

fn header(line: &[u8]) -> Option<Record<'_>> {
    Record::parse(str::from_utf8(line).ok().filter(|line| line.len() <= LONGEST_HEADER)?)
}

/// Whether a line opens an envelope.
pub fn is_envelope_header(line: &[u8]) -> bool {
    const KEYS: [&str; 5] = ["event_id", "dsn", "sdk", "sent_at", "trace"];
    let is_event = |header: &Record<'_>| header.get("debug_meta").is_some();
    header(line).is_some_and(|header| {
        let known = KEYS.iter().filter(|key| header.get(key).is_some()).count();
        // In a log, `trace` is text and `event_id` may be a number.
        let has_own_types = ["trace", "sdk"]
            .iter()
            .all(|key| header.get(key).is_none_or(|it| it.starts_with(['{', 'n'])))
            && header.get("event_id").is_none_or(|id| id.starts_with(['"', 'n']));
        !is_event(&header)
            && has_own_types
            && (known == header.0.len()
                || header.get("sent_at").or(header.get("dsn")).is_some() && known > 1)
    })
}

/// An item's header.
#[derive(Debug, Clone, Copy)]
pub struct Item {
    /// Whether the payload is an event.
    pub is_event: bool,
    /// The payload's length. Without one, it runs to the end of its line.
    pub length: Option<u64>,
}

impl Item {
    /// Reads a line, if it is an item's header.
    pub fn parse(line: &[u8]) -> Option<Self> {
        let header = header(line).filter(|header| header.get("debug_meta").is_none())?;
        Some(Self { is_event: header.text("type")? == "event", length: header.number("length") })
    }
}

/// An item's header with another length, if one is given.
pub fn with_length(header: &str, length: Option<usize>) -> String {
    let mut patch = Patch::new(header);
    if let (Some(record), Some(length)) = (Record::parse(header), length) {
        patch.set(&record, "length", length as u64);
    }
    patch.apply()
}
