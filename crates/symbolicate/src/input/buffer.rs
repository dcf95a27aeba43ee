//! The input's pending text, decompressed and decoded.

use std::io::{self, BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::binary;
use super::decompress::Compression;
use super::pauses::{IgnoringPauses, ReportingPauses, is_pause};
use super::utf16::{ByteOrder, Encoding};
use crate::StreamError;
use crate::error::StreamResult;

/// A chunk is small enough to stay in the processor's cache while it is searched and written.
const CHUNK: usize = 128 << 10;

/// Where the input's bytes come from.
pub(crate) struct ByteSource<'s> {
    reader: Box<dyn Read + 's>,
    /// Whether a short read suggests that the next one may block without reporting a pause.
    may_block: bool,
    /// How many bytes each read asks for.
    chunk: usize,
}

impl<'s> ByteSource<'s> {
    pub(crate) fn blocking(reader: impl Read + 's) -> Self {
        Self { reader: Box::new(reader), may_block: true, chunk: CHUNK }
    }

    /// Reads on another thread, so that pauses are noticed. Setting `is_interrupted` ends the input.
    pub(crate) fn live(
        reader: impl Read + Send + 'static,
        is_interrupted: Arc<AtomicBool>,
    ) -> StreamResult<Self> {
        let reader = ReportingPauses::new(reader, is_interrupted).map_err(StreamError::Read)?;
        Ok(Self { reader: Box::new(reader), may_block: false, chunk: CHUNK })
    }

    /// A small input gets a small buffer, since zeroing a whole chunk would be most of the work.
    pub(crate) fn in_memory(bytes: &'s [u8]) -> Self {
        Self { reader: Box::new(bytes), may_block: false, chunk: bytes.len().clamp(1, CHUNK) }
    }
}

/// The result of one read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    More,
    Pause,
    End,
}

pub(crate) struct Buffer<'s> {
    source: ByteSource<'s>,
    pub(crate) encoding: Encoding,
    /// The pending text is `bytes[start..end]`. The rest is room to read into.
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    was_last_read_short: bool,
    pub(super) is_at_end: bool,
    /// The UTF-16 that is not a whole character yet. At the end, it can only be an odd byte.
    pub(super) undecoded: Vec<u8>,
}

impl<'s> Buffer<'s> {
    /// Reads enough of the input to know its compression and its encoding. Compressed input may
    /// inflate to at most `max_bytes`.
    pub(crate) fn open(source: ByteSource<'s>, max_bytes: u64) -> StreamResult<Self> {
        let mut buffer = Self::new(source);
        buffer.read_start(Compression::SIGNATURE_BYTES)?;
        if let Some(compression) = Compression::of(buffer.pending()) {
            let start = io::Cursor::new(buffer.pending().to_vec());
            let whole = BufReader::new(start.chain(IgnoringPauses(buffer.source.reader)));
            // A decompressor's short reads say nothing about whether its input will block.
            let reader = compression.decompress(whole, max_bytes);
            buffer = Self::new(ByteSource { reader, may_block: false, chunk: CHUNK });
        }
        buffer.read_start(binary::PREFIX_BYTES)?;
        binary::refuse(buffer.pending())?;
        buffer.encoding.utf16 = ByteOrder::detect(buffer.pending());
        buffer.decode_from(0);
        if buffer.pending().starts_with("\u{feff}".as_bytes()) {
            buffer.encoding.has_bom = true;
            buffer.start = '\u{feff}'.len_utf8();
        }
        Ok(buffer)
    }

    fn new(source: ByteSource<'s>) -> Self {
        Self {
            source,
            encoding: Encoding::default(),
            bytes: Vec::new(),
            start: 0,
            end: 0,
            was_last_read_short: false,
            is_at_end: false,
            undecoded: Vec::new(),
        }
    }

    /// Reads `length` bytes, unless a line ends sooner: a short first line must not wait for more.
    fn read_start(&mut self, length: usize) -> StreamResult<()> {
        while self.end < length && !self.pending().contains(&b'\n') && !self.is_at_end {
            self.read()?;
        }
        Ok(())
    }

    /// Whether the next read may block without reporting a pause.
    pub(super) fn may_block(&self) -> bool {
        self.source.may_block && self.was_last_read_short
    }

    pub(super) fn pending(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    /// Consumes the first `length` bytes of the pending text.
    pub(super) fn take(&mut self, length: usize) -> &[u8] {
        self.start += length;
        &self.bytes[self.start - length..self.start]
    }

    /// Reads once, and adds what came to the pending text.
    pub(super) fn read(&mut self) -> StreamResult<Arrival> {
        if self.is_at_end {
            return Ok(Arrival::End);
        }
        if self.start > 0 {
            self.bytes.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        let room = self.end..self.end + self.source.chunk;
        self.bytes.resize(self.bytes.len().max(room.end), 0);
        let count = loop {
            match self.source.reader.read(&mut self.bytes[room.clone()]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if is_pause(&error) => return Ok(Arrival::Pause),
                result => break result.map_err(StreamError::Read)?,
            }
        };
        self.end += count;
        self.is_at_end = count == 0;
        self.was_last_read_short = count < room.len();
        self.decode_from(room.start);
        Ok(if self.is_at_end && self.end == room.start { Arrival::End } else { Arrival::More })
    }

    fn decode_from(&mut self, position: usize) {
        if let Some(order) = self.encoding.utf16 {
            self.undecoded.extend_from_slice(&self.bytes[position..self.end]);
            self.bytes.truncate(position);
            order.decode(&mut self.undecoded, &mut self.bytes, self.is_at_end);
            self.end = self.bytes.len();
        }
    }
}
