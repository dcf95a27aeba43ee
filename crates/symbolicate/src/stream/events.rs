//! Symbolicating one event of a stream, and keeping count.

use std::io::{self, Write};

use ilsym_sentry::Nesting;
use memchr::memchr;
use memchr::memmem::find;

use super::options::{EventSummary, Input, Output, StreamOptions};
use super::readable;
use super::stray_bytes::Masked;
use crate::context::Paint;
use crate::{EventError, EventOptions, Symbolicator};

/// What marks text that may be an event.
pub(super) const EVENT_MARK: &[u8] = b"\"debug_meta\"";

pub(super) struct Events<'s> {
    pub(super) symbolicator: &'s Symbolicator,
    pub(super) options: &'s StreamOptions,
    pub(super) summary: EventSummary,
    has_warned_of_layout: bool,
}

/// What became of text that may be an event.
pub(super) enum Reading {
    /// The event, symbolicated, with whatever was around it.
    Event {
        json: Vec<u8>,
        before: Vec<u8>,
        after: Vec<u8>,
    },
    /// It is meant to be one, and has had its warning.
    Unreadable,
    NotAnEvent,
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

impl<'s> Events<'s> {
    pub(super) fn new(symbolicator: &'s Symbolicator, options: &'s StreamOptions) -> Self {
        Self {
            symbolicator,
            options,
            summary: EventSummary::default(),
            has_warned_of_layout: false,
        }
    }

    /// Reads a line or a document that may be an event. `line` is the number of its first line.
    pub(super) fn read(&mut self, line: u64, text: &[u8]) -> Reading {
        match self.options.input {
            Input::Events if !text.trim_ascii().is_empty() => self.read_expected(line, text),
            Input::Detect if find(text, EVENT_MARK).is_some() => {
                match self.symbolicate(text, false) {
                    Ok(reading) => reading,
                    Err(error) if looks_like_event(text) => self.refuse(line, error),
                    Err(_) => self.warn_of_layout(line, text),
                }
            }
            _ => Reading::NotAnEvent,
        }
    }

    /// Reads text that must be an event, with or without a `debug_meta`.
    pub(super) fn read_expected(&mut self, line: u64, text: &[u8]) -> Reading {
        self.symbolicate(text, true).unwrap_or_else(|error| self.refuse(line, error))
    }

    fn symbolicate(&mut self, text: &[u8], is_expected: bool) -> Result<Reading, EventError> {
        let [before, object, after] = split_object(text);
        if before.trim_ascii().ends_with(b"[") {
            return Err(EventError::Invalid("expected an object".to_owned()));
        }
        let mut masked = Masked::new(object).map_err(|error| {
            EventError::Invalid(format!(
                "byte {} is not UTF-8; save it as UTF-8 or UTF-16",
                error.valid_up_to()
            ))
        })?;
        let mut options = EventOptions::default();
        options.context_lines = self.options.context_lines.or(options.context_lines);
        let mut result = self.symbolicator.symbolicate_event(&masked.text, &options);
        if result.is_err() && str::from_utf8(object).is_err() {
            masked = Masked::of_double_byte_page(object);
            result = self.symbolicator.symbolicate_event(&masked.text, &options).or(result);
        }
        let event = result?;
        if !event.has_debug_meta && !is_expected {
            return Ok(Reading::NotAnEvent);
        }
        self.summary.read += 1;
        self.summary.frames += event.frames;
        self.summary.resolved += event.resolved;
        self.summary.unresolved_with_symbols += event.unresolved_with_symbols;
        Ok(Reading::Event {
            json: masked.restore(event.json),
            before: before.to_vec(),
            after: after.to_vec(),
        })
    }

    pub(super) fn refuse(&mut self, line: u64, why: impl std::fmt::Display) -> Reading {
        self.summary.unreadable += 1;
        self.options.warn(
            self.symbolicator.config(),
            line,
            format_args!("{why}; it is passed on unchanged"),
        );
        Reading::Unreadable
    }

    fn warn_of_layout(&mut self, line: u64, text: &[u8]) -> Reading {
        if find(text, b"\"debug_meta\":").is_some()
            && !std::mem::replace(&mut self.has_warned_of_layout, true)
        {
            self.options.warn(
                self.symbolicator.config(),
                line,
                format_args!(
                    "this seems to be part of an event, but an event is only read if it \
                 is a whole JSON object that is in no other"
                ),
            );
        }
        Reading::NotAnEvent
    }

    /// Writes an event, or the text itself if it was none.
    pub(super) fn write(
        &self,
        reading: &Reading,
        text: &[u8],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        match (reading, self.options.output) {
            (Reading::Event { json, .. }, Output::Readable) => readable::write(
                out,
                &String::from_utf8_lossy(json),
                Paint { in_color: self.options.color },
            ),
            (Reading::Event { json, before, after }, _) => {
                [before, json, after].iter().try_for_each(|part| out.write_all(part))
            }
            _ => self.pass(text, out),
        }
    }

    /// Copies what lies between events, which a readable trace has no place for.
    pub(super) fn pass(&self, text: &[u8], out: &mut dyn Write) -> io::Result<()> {
        if self.options.output == Output::Readable { Ok(()) } else { out.write_all(text) }
    }
}
