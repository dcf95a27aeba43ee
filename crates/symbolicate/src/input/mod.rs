//! Input: bytes are decompressed, decoded to UTF-8, and split into log text and events.
//!
//! This stage knows no symbols. It hands each piece to a [`Sink`] as soon as the piece is whole.

mod binary;
mod buffer;
mod decompress;
mod document;
mod envelope;
mod event;
mod lines;
mod long_line;
mod pauses;
mod record_text;
mod records;
mod sink;
mod split;
mod stray_bytes;
mod utf16;

pub(crate) use buffer::{Buffer, ByteSource};
pub(crate) use decompress::Compression;
pub(crate) use event::{EventText, parse_event};
pub(crate) use records::{Records, Segment};
pub(crate) use sink::{Notice, Sink};
pub(crate) use split::split;
pub(crate) use utf16::{ByteOrder, Encoding};
