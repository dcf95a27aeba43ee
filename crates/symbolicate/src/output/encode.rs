//! Buffering the output, and giving a log its own encoding back.

use std::io::{self, BufWriter, Write};

use crate::input::{ByteOrder, Encoding};

/// This is twice the size of a chunk of input, so a chunk's output usually needs one write.
const BUFFER_BYTES: usize = 256 << 10;

/// Takes UTF-8, and writes that unless it is told to use another encoding.
pub(crate) struct Encoder<'w> {
    writer: BufWriter<&'w mut dyn Write>,
    utf16: Option<ByteOrder>,
    /// The start of a character whose other bytes have not been written yet.
    unencoded: Vec<u8>,
}

impl<'w> Encoder<'w> {
    pub(crate) fn new(writer: &'w mut dyn Write) -> Self {
        Self {
            writer: BufWriter::with_capacity(BUFFER_BYTES, writer),
            utf16: None,
            unencoded: Vec::new(),
        }
    }

    pub(crate) fn start_in(&mut self, encoding: Encoding) -> io::Result<()> {
        self.utf16 = encoding.utf16;
        self.write_all(if encoding.has_bom { "\u{feff}".as_bytes() } else { b"" })
    }

    pub(crate) fn finish(&mut self, odd_byte: &[u8]) -> io::Result<()> {
        if self.utf16.is_some() {
            self.writer.write_all(odd_byte)?;
        }
        self.flush()
    }

    fn write_utf16(&mut self, order: ByteOrder, text: &[u8]) -> io::Result<()> {
        let mut raw = Vec::new();
        self.unencoded.extend_from_slice(text);
        order.encode(&mut self.unencoded, &mut raw);
        self.writer.write_all(&raw)
    }
}

impl Write for Encoder<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.write_all(text).map(|()| text.len())
    }

    #[inline]
    fn write_all(&mut self, text: &[u8]) -> io::Result<()> {
        let Some(order) = self.utf16 else {
            return self.writer.write_all(text);
        };
        text.chunks(BUFFER_BYTES).try_for_each(|chunk| self.write_utf16(order, chunk))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
