//! Buffered input and output, as UTF-8 in between. Output is flushed whenever input runs dry.

use std::io::{self, BufWriter, Read, Write};

use super::compressed::{self, MAGIC_BYTES};
use super::options::StreamError;
use super::pauses::Pause;
use super::utf16::ByteOrder;

/// Small enough to stay in the processor's cache between being read, searched and written.
const CHUNK: usize = 128 << 10;
const BOM: &[u8] = "\u{feff}".as_bytes();

pub(super) struct Sink<'w> {
    writer: BufWriter<&'w mut dyn Write>,
    utf16: Option<ByteOrder>,
    unencoded: Vec<u8>,
}

impl Write for Sink<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let Some(order) = self.utf16 else {
            return self.writer.write(text);
        };
        let (text, mut raw) = (&text[..text.len().min(CHUNK)], Vec::new());
        self.unencoded.extend_from_slice(text);
        order.encode(&mut self.unencoded, &mut raw);
        self.writer.write_all(&raw).map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

pub(super) struct Source<'s> {
    pub(super) reader: Box<dyn Read + 's>,
    /// Whether a read fails with [`Pause`] before it blocks for long.
    pub(super) reports_pauses: bool,
    /// How much is asked for at once.
    chunk: usize,
}

impl<'s> Source<'s> {
    pub(super) fn new(reader: Box<dyn Read + 's>, reports_pauses: bool) -> Self {
        Self { reader, reports_pauses, chunk: CHUNK }
    }

    /// All of it is there, so no read blocks. Clearing a whole chunk would be much of the work for
    /// a small one.
    pub(super) fn in_memory(bytes: &'s [u8]) -> Self {
        Self { reader: Box::new(bytes), reports_pauses: true, chunk: bytes.len().clamp(1, CHUNK) }
    }
}

/// What one read brought.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Arrival {
    More,
    Pause,
    End,
}

/// How long to wait for more input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Patience {
    /// Not past a pause, nor into a read that may be one.
    None,
    UntilPause,
    Endless,
}

pub(super) struct Pipe<'p> {
    source: Source<'p>,
    /// The last read gave less than it was asked for.
    has_run_dry: bool,
    /// A pause that was seen while looking ahead, and is still to be reported.
    has_paused: bool,
    pub(super) sink: Sink<'p>,
    /// The unread text is `buffer[start..end]`. The rest is room to read into.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    is_at_end: bool,
    utf16: Option<ByteOrder>,
    undecoded: Vec<u8>,
    had_bom: bool,
}

impl<'p> Pipe<'p> {
    /// Compressed input is inflated, to at most `inflated_limit` bytes.
    pub(super) fn open(
        source: Source<'p>,
        writer: &'p mut dyn Write,
        inflated_limit: u64,
    ) -> Result<Self, StreamError> {
        let sink = Sink {
            writer: BufWriter::with_capacity(CHUNK / 2, writer),
            utf16: None,
            unencoded: Vec::new(),
        };
        let mut pipe = Self {
            source,
            has_run_dry: false,
            has_paused: false,
            sink,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            is_at_end: false,
            utf16: None,
            undecoded: Vec::new(),
            had_bom: false,
        };
        pipe.read_magic()?;
        let raw = std::mem::replace(&mut pipe.source.reader, Box::new(io::empty()));
        match compressed::inflating(pipe.unread(), raw, inflated_limit) {
            Err(raw) => pipe.source.reader = raw,
            Ok(reader) => {
                // A decoder's short reads say nothing about its input.
                pipe.source = Source::new(reader, true);
                pipe.end = 0;
                pipe.is_at_end = false;
                pipe.read_magic()?;
            }
        }
        pipe.utf16 = ByteOrder::detect(pipe.unread());
        if pipe.utf16.is_some() {
            pipe.decode_from(0);
        }
        pipe.had_bom = pipe.unread().starts_with(BOM);
        pipe.start = if pipe.had_bom { BOM.len() } else { 0 };
        Ok(pipe)
    }

    /// Four bytes tell the format and the encoding, but a short first line must not wait for them.
    fn read_magic(&mut self) -> Result<(), StreamError> {
        while self.unread().len() < MAGIC_BYTES && !self.unread().ends_with(b"\n") && self.fill()? {
        }
        Ok(())
    }

    /// Whether the next read may block without a word.
    pub(super) fn may_block(&self) -> bool {
        self.has_run_dry && !self.source.reports_pauses
    }

    /// Makes the output's encoding and byte-order mark the input's. Otherwise it is plain UTF-8.
    pub(super) fn mirror_encoding(&mut self) -> io::Result<()> {
        self.sink.utf16 = self.utf16;
        self.sink.write_all(if self.had_bom { BOM } else { b"" })
    }

    pub(super) fn is_plain_utf8(&self) -> bool {
        self.utf16.is_none() && !self.had_bom
    }

    pub(super) fn unread(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.is_at_end
    }

    /// Consumes unread text, and lends it together with the output.
    pub(super) fn take(&mut self, length: usize) -> (&[u8], &mut Sink<'p>) {
        self.start += length;
        (&self.buffer[self.start - length..self.start], &mut self.sink)
    }

    /// Waits for more, and says whether there was any.
    pub(super) fn fill(&mut self) -> Result<bool, StreamError> {
        loop {
            match self.read_once()? {
                Arrival::Pause => {}
                arrival => return Ok(arrival == Arrival::More),
            }
        }
    }

    pub(super) fn read_once(&mut self) -> Result<Arrival, StreamError> {
        if self.is_at_end {
            return Ok(Arrival::End);
        }
        if std::mem::take(&mut self.has_paused) {
            return Ok(Arrival::Pause);
        }
        self.sink.flush()?;
        if self.start > 0 {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        let before = self.end;
        self.buffer.resize(self.buffer.len().max(before + self.source.chunk), 0);
        let count = loop {
            match self.source.reader.read(&mut self.buffer[before..before + self.source.chunk]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.get_ref().is_some_and(|cause| cause.is::<Pause>()) => {
                    return Ok(Arrival::Pause);
                }
                result => break result.map_err(StreamError::Read)?,
            }
        };
        self.end = before + count;
        self.is_at_end = count == 0;
        self.has_run_dry = count < self.source.chunk;
        self.decode_from(before);
        Ok(if !self.is_at_end || self.end > before { Arrival::More } else { Arrival::End })
    }

    fn decode_from(&mut self, position: usize) {
        if let Some(order) = self.utf16 {
            self.undecoded.extend_from_slice(&self.buffer[position..self.end]);
            self.buffer.truncate(position);
            order.decode(&mut self.undecoded, &mut self.buffer, self.is_at_end);
            self.end = self.buffer.len();
        }
    }

    /// Reads until the line that starts at `from` in the unread text is whole, and returns its
    /// end; or `None` if that would be past `limit`.
    pub(super) fn line_end(
        &mut self,
        from: usize,
        limit: usize,
    ) -> Result<Option<usize>, StreamError> {
        self.line_end_with(from, limit, Patience::Endless)
    }

    /// The same, and also `None` if the line has not come when the patience runs out.
    pub(super) fn line_end_with(
        &mut self,
        from: usize,
        limit: usize,
        patience: Patience,
    ) -> Result<Option<usize>, StreamError> {
        let mut searched = from;
        let end = loop {
            if let Some(newline) = memchr::memchr(b'\n', &self.unread()[searched..]) {
                break searched + newline + 1;
            }
            searched = self.unread().len();
            if searched > limit
                || patience == Patience::None && self.may_block() && searched == from
            {
                return Ok(None);
            }
            match self.read_once()? {
                Arrival::End => break searched,
                Arrival::Pause if patience != Patience::Endless => {
                    self.has_paused = true;
                    return Ok(None);
                }
                _ => {}
            }
        };
        Ok((end <= limit).then_some(end))
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        if self.sink.utf16.is_some() {
            self.sink.writer.write_all(&self.undecoded)?;
        }
        self.sink.flush()
    }
}
