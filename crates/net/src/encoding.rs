//! Undoing a `Content-Encoding`. Buckets and CDNs send the one that a file was uploaded with,
//! whatever the request accepts.

use std::io::{self, Read};

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use ilsym_files::internal::ZstandardReader;

use crate::{Bounds, Error};

/// `encodings` is the header's value, which lists them in the order in which they were applied.
pub(crate) fn decode(mut body: Vec<u8>, encodings: &str, bounds: Bounds) -> Result<Vec<u8>, Error> {
    const MOST_LAYERS: usize = 3;
    // S3 leaves `aws-chunked` on an object that was uploaded that way, but stores it plain.
    const NO_ENCODING: [&str; 4] = ["", "identity", "none", "aws-chunked"];
    let past_limit = bounds.bytes.saturating_add(1);
    let encodings = encodings.to_ascii_lowercase();
    let layers = encodings.rsplit(',').map(str::trim).filter(|name| !NO_ENCODING.contains(name));
    for (index, name) in layers.enumerate() {
        if index == MOST_LAYERS {
            return Err(Error::Undecodable("it has too many layers".to_owned()));
        }
        let mut decoded = Vec::new();
        decoder(name, &body, bounds.bytes)
            .and_then(|decoder| decoder.take(past_limit).read_to_end(&mut decoded))
            .map_err(|error| Error::Undecodable(format!("{name:.20}: {error}")))?;
        bounds.check_size(decoded.len() as u64)?;
        body = decoded;
    }
    Ok(body)
}

fn decoder<'b>(name: &str, body: &'b [u8], max_bytes: u64) -> io::Result<Box<dyn Read + 'b>> {
    Ok(match name {
        "gzip" | "x-gzip" => Box::new(MultiGzDecoder::new(body)),
        "deflate" if has_zlib_header(body) => Box::new(ZlibDecoder::new(body)),
        // IIS leaves out the header that the standard asks for.
        "deflate" => Box::new(DeflateDecoder::new(body)),
        "br" => Box::new(brotli_decompressor::Decompressor::new(body, 4096)),
        "zstd" => Box::new(ZstandardReader::new(body, max_bytes)),
        _ => return Err(io::Error::other("it is not gzip, deflate, br or zstd")),
    })
}

fn has_zlib_header(body: &[u8]) -> bool {
    const DEFLATE: u8 = 8;
    matches!(*body, [method, flags, ..] if method & 0xf == DEFLATE && u16::from_be_bytes([method, flags]) % 31 == 0)
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use ilsym_testkit::zstd_frame;

    use super::*;

    #[test]
    fn a_zstandard_body_is_read_to_its_last_frame_within_the_limits() {
        let bounds = Bounds { deadline: Instant::now(), silence: Duration::ZERO, bytes: 7 };
        let frames = |second: &[u8], window_log: u8| {
            [zstd_frame(&[b"one "], 20), zstd_frame(&[second], window_log)].concat()
        };
        assert_eq!(decode(frames(b"two", 20), "zstd", bounds).unwrap(), b"one two");
        assert_eq!(decode(frames(b"three", 20), "zstd", bounds), Err(Error::TooLarge(7)));
        let error = decode(frames(b"two", 31), "zstd", bounds).unwrap_err();
        assert!(error.to_string().contains("window"), "{error}");
    }
}
