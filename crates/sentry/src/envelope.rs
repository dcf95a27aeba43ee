//! The header lines of an envelope: one of its own, and then one before each item's payload.

use crate::json::Record;
use crate::patch::Patch;

/// Headers are a few hundred bytes. Parsing every long line as one would be wasted.
const LONGEST_HEADER: usize = 16 << 10;

fn header(line: &[u8]) -> Option<Record<'_>> {
    Record::parse(str::from_utf8(line).ok().filter(|line| line.len() <= LONGEST_HEADER)?)
}

/// How surely a line opens an envelope. A header may have any keys, and so may a log line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Header {
    /// It has only a header's keys, or those that no log has.
    Certain,
    /// It has some of a header's keys. The next line decides.
    Likely,
    /// It is some other object, which only an unmistakable item can show to be a header.
    Possible,
}

impl Header {
    /// `None` if the line cannot be one.
    pub fn of(line: &[u8]) -> Option<Self> {
        const KEYS: [&str; 5] = ["event_id", "dsn", "sdk", "sent_at", "trace"];
        let header = header(line).filter(|header| header.get("debug_meta").is_none())?;
        let known = KEYS.iter().filter(|key| header.get(key).is_some()).count();
        // In a log, `trace` is text and `event_id` may be a number.
        let has_own_types = ["trace", "sdk"]
            .iter()
            .all(|key| header.get(key).is_none_or(|it| it.starts_with(['{', 'n'])))
            && header.get("event_id").is_none_or(|id| id.starts_with(['"', 'n']));
        let has_own_key = header.get("sent_at").or(header.get("dsn")).is_some();
        Some(if has_own_types && (known == header.0.len() || has_own_key && known > 1) {
            Self::Certain
        } else if has_own_types && known > 0 {
            Self::Likely
        } else {
            Self::Possible
        })
    }

    /// Whether `next`, the line after this one, shows that an envelope has begun.
    pub fn is_confirmed_by(self, next: &[u8]) -> bool {
        const USUAL_TYPES: [&str; 5] =
            ["event", "attachment", "transaction", "session", "client_report"];
        let Some(item) = Item::parse(next) else { return false };
        let kind = header(next).and_then(|header| header.text("type"));
        let is_usual = kind.is_some_and(|kind| USUAL_TYPES.contains(&&*kind));
        match self {
            Self::Certain => true,
            Self::Likely => is_usual || item.length.is_some(),
            Self::Possible => is_usual && item.length.is_some(),
        }
    }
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
