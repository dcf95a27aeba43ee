//! Input that is compressed with gzip or Zstandard.

use std::io::{self, BufRead, Read};

use ilsym_files::internal::ZstandardReader;
use ilsym_pdb::LimitExceeded;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Compression {
    Gzip,
    Zstandard,
}

impl Compression {
    /// This many bytes are enough to tell the formats from each other and from text.
    pub(super) const SIGNATURE_BYTES: usize = 4;

    pub(crate) fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, 0x08, ..] => Some(Self::Gzip),
            // The second pattern is a skippable frame, with which `pzstd` starts its files.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Some(Self::Zstandard)
            }
            _ => None,
        }
    }

    /// A reader of the content. Past `max_bytes`, it fails with [`io::ErrorKind::FileTooLarge`].
    pub(crate) fn decompress<'r>(
        self,
        input: impl BufRead + 'r,
        max_bytes: u64,
    ) -> Box<dyn Read + 'r> {
        let (format, decoder): (&str, Box<dyn Read + 'r>) = match self {
            Self::Gzip => ("gzip", Box::new(flate2::bufread::MultiGzDecoder::new(input))),
            Self::Zstandard => ("Zstandard", Box::new(ZstandardReader::new(input, max_bytes))),
        };
        Box::new(Limited { decoder, format, bytes: 0, max_bytes })
    }
}

struct Limited<R> {
    decoder: R,
    format: &'static str,
    bytes: u64,
    max_bytes: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted | io::ErrorKind::FileTooLarge => error,
            kind => io::Error::new(
                kind,
                format!("its {} data is damaged or cut short: {error}", self.format),
            ),
        })?;
        self.bytes += count as u64;
        LimitExceeded::check("the inflated size in bytes", self.bytes, self.max_bytes)
            .map_err(|limit| io::Error::new(io::ErrorKind::FileTooLarge, limit))?;
        Ok(count)
    }
}
