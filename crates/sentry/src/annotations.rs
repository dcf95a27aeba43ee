//! Writes the results of symbolication into an event. A failure never erases an earlier result.

use std::borrow::Cow;

use crate::event::{Event, Frame, Image};
use crate::json::Record;
use crate::patch::Patch;
use crate::status::{FrameStatus, ImageStatus};
use crate::value::Array;

const BY_GUID_REASON: &str =
    "matched by GUID alone, because the debug_id has no stamp or has an age in its place";

/// The names of the JSON members that hold a status and its reason.
struct StatusKeys {
    status: &'static str,
    reason: &'static str,
}

const EXPORTED_STATUS: &str = "symbolicator_status";
const FRAME_KEYS: StatusKeys = StatusKeys { status: "status", reason: "status_reason" };
const IMAGE_KEYS: StatusKeys = StatusKeys { status: "debug_status", reason: "debug_status_reason" };

/// How an image's symbols were matched to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Matched {
    /// By the whole debug id.
    ById,
    /// By the GUID alone. The status reason in the event says so.
    ByGuid,
}

/// Where a frame is in the source.
#[derive(Debug, Clone, Copy)]
pub struct Location<'l> {
    /// The file's path.
    pub path: &'l str,
    /// The last segment of the path.
    pub file_name: &'l str,
    /// The line number.
    pub line: u32,
    /// The column, or 0 if it is unknown.
    pub column: u32,
    /// The name of the source language.
    pub language: &'l str,
    /// The file's URL.
    pub url: Option<&'l str>,
}

/// Changes to one event.
pub struct Annotations<'a>(Patch<'a>);

impl<'a> Annotations<'a> {
    /// Starts an empty set of changes to the event.
    pub fn new(event: &Event<'a>) -> Self {
        Self(Patch::new(event.text))
    }

    /// How many bytes of new text the changes hold so far.
    pub fn added_bytes(&self) -> usize {
        self.0.added_bytes()
    }

    /// Returns the event's text with the changes applied.
    pub fn apply(self) -> String {
        self.0.apply()
    }

    /// Sets a frame's function name.
    pub fn set_function(&mut self, frame: Frame<'_, 'a>, function: &str) {
        self.0.set(frame.0, "function", function);
    }

    /// Gives a frame its file and line.
    pub fn set_location(&mut self, Frame(record): Frame<'_, 'a>, location: Location<'_>) {
        self.0.set(record, "abs_path", location.path);
        self.0.set(record, "filename", location.file_name);
        self.0.set(record, "lineno", u64::from(location.line));
        if location.column > 0 {
            self.0.set(record, "colno", u64::from(location.column));
        }
        self.0.set(record, "lang", location.language);
        // A viewer will show this as a link, so schemes such as `javascript:` must not get through.
        let is_web = |url: &&str| url.starts_with("https://") || url.starts_with("http://");
        if let Some(url) = location.url.filter(is_web) {
            self.0.set(record, "source_link", url);
        }
    }

    /// Gives a frame its line of source code, and the lines before and after that line.
    pub fn set_context<'l>(
        &mut self,
        Frame(record): Frame<'_, 'a>,
        before: impl Iterator<Item = Cow<'l, str>>,
        line: Cow<'l, str>,
        after: impl Iterator<Item = Cow<'l, str>>,
    ) {
        self.0.set(record, "pre_context", Array(before));
        self.0.set(record, "context_line", line);
        self.0.set(record, "post_context", Array(after));
    }

    /// Marks a frame as resolved.
    pub fn set_symbolicated(&mut self, frame: Frame<'_, 'a>, matched: Matched) {
        let code = FrameStatus::Symbolicated.code();
        self.set_success(frame.0, FRAME_KEYS, code, matched);
        if let Some(data) = exported_data(frame) {
            self.0.set(&data, EXPORTED_STATUS, code);
        }
    }

    /// Marks an image as found.
    pub fn set_found(&mut self, image: Image<'_, 'a>, matched: Matched) {
        self.set_success(image.0, IMAGE_KEYS, ImageStatus::Found.code(), matched);
    }

    /// Records why a frame has no location, unless the frame was resolved earlier.
    pub fn set_frame_miss(&mut self, frame: Frame<'_, 'a>, status: FrameStatus, reason: &str) {
        let data = exported_data(frame);
        let exported = data.as_ref().and_then(|data| data.text(EXPORTED_STATUS));
        if exported.is_some_and(|exported| exported == FrameStatus::Symbolicated.code()) {
            return;
        }
        if self.set_miss(frame.0, FRAME_KEYS, status.code(), reason)
            && let Some(data) = data
        {
            self.0.set(&data, EXPORTED_STATUS, status.code());
        }
    }

    /// Records why an image has no symbols, unless they were found earlier.
    pub fn set_image_miss(&mut self, image: Image<'_, 'a>, status: ImageStatus, reason: &str) {
        self.set_miss(image.0, IMAGE_KEYS, status.code(), reason);
    }

    fn set_success(&mut self, record: &Record<'a>, keys: StatusKeys, code: &str, matched: Matched) {
        self.0.set(record, keys.status, code);
        match matched {
            Matched::ByGuid => self.0.set(record, keys.reason, BY_GUID_REASON),
            Matched::ById => self.0.remove(record, keys.reason),
        }
    }

    /// Sets a failure status, and returns whether it did. An existing status is replaced only if it
    /// is one of ilsym's failures, which always have a reason. Successes and other tools' statuses
    /// stay.
    fn set_miss(&mut self, record: &Record<'a>, keys: StatusKeys, code: &str, why: &str) -> bool {
        let has_status = record.get(keys.status).is_some_and(|status| status != "null");
        let is_earlier_miss =
            || record.text(keys.reason).is_some_and(|reason| reason != BY_GUID_REASON);
        let is_replaced = !has_status || is_earlier_miss();
        if is_replaced {
            self.0.set(record, keys.status, code);
            self.0.set(record, keys.reason, why);
        }
        is_replaced
    }
}

/// A frame's `data`, if it holds a status, as in an event that was exported from Sentry.
fn exported_data<'a>(frame: Frame<'_, 'a>) -> Option<Record<'a>> {
    Record::parse(frame.0.get("data")?).filter(|data| data.get(EXPORTED_STATUS).is_some())
}
