//! Input that is compressed with gzip or Zstandard.

use std::io::{self, BufRead, BufReader, Read};

use ilsym_pdb::LimitExceeded;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// Enough to tell the formats from each other and from text.
pub(super) const MAGIC_BYTES: usize = 4;

/// The inflated content of `start` and then `rest`, or `rest` back if `start` is not compressed.
pub(super) fn inflating<'r>(
    start: &[u8],
    rest: Box<dyn Read + 'r>,
    limit: u64,
) -> Result<Box<dyn Read + 'r>, Box<dyn Read + 'r>> {
    let whole = |rest| BufReader::new(io::Cursor::new(start.to_vec()).chain(Unpaused(rest)));
    let (format, decoder): (_, Box<dyn Read + 'r>) = match start {
        [0x1f, 0x8b, 0x08, ..] => {
            ("gzip", Box::new(flate2::bufread::MultiGzDecoder::new(whole(rest))))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            ("Zstandard", Box::new(Zstandard { input: whole(rest), frame: FrameDecoder::new() }))
        }
        _ => return Err(rest),
    };
    Ok(Box::new(Limited { decoder, format, inflated: 0, limit }))
}

/// A decoder cannot stop halfway through a block, so it waits out a pause.
struct Unpaused<R>(R);

impl<R: Read> Read for Unpaused<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error)
                    if error.get_ref().is_some_and(|cause| cause.is::<super::pauses::Pause>()) => {}
                result => return result,
            }
        }
    }
}

struct Limited<R> {
    decoder: R,
    format: &'static str,
    inflated: u64,
    limit: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            kind => io::Error::new(
                kind,
                format!("its {} data is damaged or cut short: {error}", self.format),
            ),
        })?;
        self.inflated += count as u64;
        LimitExceeded::check("the inflated size in bytes", self.inflated, self.limit)
            .map_err(|limit| io::Error::new(io::ErrorKind::FileTooLarge, limit))?;
        Ok(count)
    }
}

/// Any number of frames, as rotated logs that were joined have.
struct Zstandard<R> {
    input: R,
    frame: FrameDecoder,
}

impl<R: BufRead> Zstandard<R> {
    /// Says whether there is another frame.
    fn start_frame(&mut self) -> io::Result<bool> {
        use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
        while !self.input.fill_buf()?.is_empty() {
            match self.frame.reset(&mut self.input) {
                Ok(()) => return Ok(true),
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => {
                    io::copy(&mut self.input.by_ref().take(length.into()), &mut io::sink())?;
                }
                Err(error) => return Err(io::Error::other(error)),
            }
        }
        Ok(false)
    }
}

impl<R: BufRead> Read for Zstandard<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if !self.frame.is_finished() {
                let strategy = BlockDecodingStrategy::UptoBytes(buffer.len());
                self.frame.decode_blocks(&mut self.input, strategy).map_err(io::Error::other)?;
                continue;
            }
            let stated = self.frame.get_checksum_from_data();
            if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                return Err(io::Error::other("its checksum does not match"));
            }
            if !self.start_frame()? {
                return Ok(0);
            }
        }
        self.frame.read(buffer)
    }
}
