//! Reading Zstandard data of any number of frames, as in logs that were rotated and then joined.

use std::io::{self, BufRead, Read};

use ilsym_pdb::LimitExceeded;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// The decoder keeps a whole window in memory. This is the `zstd` command's own default limit.
const MAX_WINDOW_BYTES: u64 = 128 << 20;

/// Each call to the decoder produces at least this many bytes, unless the frame ends first.
const STEP_BYTES: usize = 1 << 20;

/// A reader of the decompressed bytes. If the data is truncated or damaged, the reader first
/// returns everything before that point, and then the error.
pub struct ZstandardReader<R> {
    input: R,
    frame: FrameDecoder,
    max_bytes: u64,
    /// A lower bound on what the current frame has decoded to so far.
    decoded_bytes: u64,
    /// The error to return once the bytes before it have been read.
    failure: Option<io::Error>,
}

impl<R: BufRead> ZstandardReader<R> {
    /// Decoding fails once a frame is past `max_bytes`, even if its window would hold more.
    pub fn new(input: R, max_bytes: u64) -> Self {
        Self { input, frame: FrameDecoder::new(), max_bytes, decoded_bytes: 0, failure: None }
    }

    /// Returns false at the end of the input.
    fn start_frame(&mut self) -> io::Result<bool> {
        while !self.input.fill_buf()?.is_empty() {
            // A reused decoder reserves its whole window at once, whereas a new one grows.
            self.frame = FrameDecoder::new();
            self.frame.set_max_window_size(MAX_WINDOW_BYTES);
            self.decoded_bytes = 0;
            match self.frame.init(&mut self.input) {
                Ok(()) => return Ok(true),
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => _ = io::copy(&mut self.input.by_ref().take(length.into()), &mut io::sink())?,
                Err(FrameDecoderError::WindowSizeTooBig { requested, .. }) => {
                    let problem = format!(
                        "its Zstandard window of {requested} bytes is over the limit of \
                         {MAX_WINDOW_BYTES}; decompress it first, with `zstd -d --long=31`"
                    );
                    return Err(io::Error::new(io::ErrorKind::FileTooLarge, problem));
                }
                Err(FrameDecoderError::ReadFrameHeaderError(
                    ReadFrameHeaderError::BadMagicNumber(_),
                )) => return Err(io::Error::other("other bytes follow the compressed data")),
                Err(FrameDecoderError::ReadFrameHeaderError(_)) => {
                    return Err(io::Error::other("a frame's header is incomplete or invalid"));
                }
                Err(error) => return Err(io::Error::other(error)),
            }
        }
        Ok(false)
    }

    fn decode_step(&mut self) -> io::Result<()> {
        LimitExceeded::check("the inflated size in bytes", self.decoded_bytes, self.max_bytes)
            .map_err(|limit| io::Error::new(io::ErrorKind::FileTooLarge, limit))?;
        self.decoded_bytes += STEP_BYTES as u64;
        let step = BlockDecodingStrategy::UptoBytes(STEP_BYTES);
        match self.frame.decode_blocks(&mut self.input, step) {
            Ok(_) => Ok(()),
            Err(_) if self.input.fill_buf()?.is_empty() => Err(io::ErrorKind::UnexpectedEof.into()),
            Err(error) => Err(io::Error::other(error)),
        }
    }

    /// The decoder holds back its last window until the frame ends, so this feeds it a final block.
    fn end_frame_early(&mut self) -> io::Result<()> {
        const EMPTY_LAST_BLOCK_AND_CHECKSUM: &[u8] = &[1, 0, 0, 0, 0, 0, 0];
        let ended =
            self.frame.decode_blocks(EMPTY_LAST_BLOCK_AND_CHECKSUM, BlockDecodingStrategy::All);
        ended.map(drop).map_err(io::Error::other)
    }
}

impl<R: BufRead> Read for ZstandardReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.frame.can_collect() == 0 {
            if let Some(failure) = self.failure.take() {
                return Err(failure);
            }
            if !self.frame.is_finished() {
                if let Err(failure) = self.decode_step() {
                    self.failure = Some(failure);
                    self.end_frame_early()?;
                }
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

#[cfg(test)]
mod tests {
    use ilsym_testkit::zstd_frame;

    use super::*;

    fn read(data: &[u8], max_bytes: u64) -> (Vec<u8>, io::Result<usize>) {
        let mut bytes = Vec::new();
        let outcome = ZstandardReader::new(data, max_bytes).read_to_end(&mut bytes);
        (bytes, outcome)
    }

    #[test]
    fn every_frame_is_read_and_skippable_ones_are_skipped() {
        let skippable = b"\x50\x2a\x4d\x18\x02\0\0\0ab".to_vec();
        let data = [zstd_frame(&[b"one "], 20), skippable, zstd_frame(&[b"two"], 27)].concat();
        assert_eq!(read(&data, u64::MAX).0, b"one two");
    }

    #[test]
    fn data_that_is_cut_anywhere_gives_its_whole_blocks_and_then_an_error() {
        const HEADER: usize = 6;
        const BLOCK: usize = 3 + 4;
        let data = zstd_frame(&[b"abcd", b"efgh", b"ijkl"], 23);
        for length in 1..data.len() {
            let (bytes, outcome) = read(&data[..length], u64::MAX);
            assert_eq!(bytes, b"abcdefghijkl"[..length.saturating_sub(HEADER) / BLOCK * 4]);
            assert!(outcome.is_err(), "{length}");
        }
    }

    #[test]
    fn bytes_after_the_data_are_named_as_the_cause() {
        let (bytes, outcome) = read(&[zstd_frame(&[b"one"], 20), vec![0; 9]].concat(), u64::MAX);
        assert_eq!(bytes, b"one");
        assert_eq!(outcome.unwrap_err().to_string(), "other bytes follow the compressed data");
    }

    #[test]
    fn a_window_over_the_limit_is_refused_in_any_frame() {
        let large = zstd_frame(&[b"two"], 28);
        for data in [large.clone(), [zstd_frame(&[b"one"], 20), large].concat()] {
            let error = read(&data, u64::MAX).1.unwrap_err().to_string();
            assert!(error.contains("window of 268435456 bytes is over the limit"), "{error}");
        }
    }

    #[test]
    fn a_large_window_is_not_filled_beyond_the_size_limit() {
        let (bytes, outcome) = read(&zstd_frame(&[&b"x"[..]; 1000], 27), 1 << 20);
        assert_eq!(outcome.unwrap_err().kind(), io::ErrorKind::FileTooLarge);
        assert!(bytes.len() <= 3 << 20);
    }
}
