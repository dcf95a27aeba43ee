//! The header lines of an envelope: one of its own, and then one before each item's payload.

use crate::json::Record;
use crate::patch::Patch;

/// Headers are a few hundred bytes. Parsing every long line as one would be wasted.
const LONGEST_HEADER: usize = 16 << 10;

fn header(line: &[u8]) -> Option<Record<'_>> {
    Record::parse(str::from_utf8(line).ok().filter(|line| line.len() <= LONGEST_HEADER)?)
}

fn count_keys(header: &Record<'_>, keys: &[&str]) -> usize {
    keys.iter().filter(|key| header.get(key).is_some()).count()
}

/// How surely a line opens an envelope. A header may have any keys, and so may a log line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Header {
    /// It has only a header's keys, or several of them that include `sent_at` or `dsn`.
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
        let known = count_keys(&header, &KEYS);
        // In a log, `trace` is text and `event_id` may be a number.
        let has_own_types = ["trace", "sdk"]
            .iter()
            .all(|key| header.get(key).is_none_or(|value| value.starts_with(['{', 'n'])))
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
}

/// An item's header.
#[derive(Debug, Clone, Copy)]
pub struct Item {
    /// Whether the payload is an event.
    pub is_event: bool,
    /// The payload's length. Without one, the payload runs to the end of its line.
    pub length: Option<u64>,
    /// Whether its type is one of those that SDKs send most.
    pub has_usual_type: bool,
    /// Whether all of its keys are ones that Sentry defines for an item.
    pub has_only_known_keys: bool,
}

impl Item {
    /// Reads a line, if it could be an item's header.
    pub fn parse(line: &[u8]) -> Option<Self> {
        const USUAL_TYPES: [&str; 5] =
            ["event", "attachment", "transaction", "session", "client_report"];
        const KEYS: [&str; 7] = [
            "type",
            "length",
            "content_type",
            "filename",
            "attachment_type",
            "item_count",
            "platform",
        ];
        let header = header(line).filter(|header| header.get("debug_meta").is_none())?;
        let kind = header.text("type")?;
        Some(Self {
            is_event: kind == "event",
            length: header.number("length"),
            has_usual_type: USUAL_TYPES.contains(&&*kind),
            has_only_known_keys: count_keys(&header, &KEYS) == header.0.len(),
        })
    }

    /// Whether this item is enough to show that the line before it was an envelope's header.
    pub fn confirms(&self, header: Header) -> bool {
        match header {
            Header::Certain => true,
            Header::Likely => self.length.is_some(),
            Header::Possible => self.length.is_some() && self.has_usual_type,
        }
    }
}

/// An item's header with its length changed, if it has one.
pub fn with_length(header: &str, length: usize) -> String {
    let mut patch = Patch::new(header);
    if let Some(record) = Record::parse(header).filter(|record| record.number("length").is_some()) {
        patch.set(&record, "length", length as u64);
    }
    patch.apply()
}
