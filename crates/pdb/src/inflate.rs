use std::io::Read;

use crate::LimitExceeded;
use crate::error::{Error, Result};

/// Inflates raw deflate data that claims to hold `size` bytes, reading no more than that.
///
/// The claim is checked against `limit` and is never allocated on trust.
pub fn inflate(deflated: &[u8], size: u64, limit: u64) -> Result<Vec<u8>> {
    const WHAT: &str = "compressed data";
    const USUAL_RATIO: usize = 8;
    LimitExceeded::check("the inflated size in bytes", size, limit)?;
    let mut bytes =
        Vec::with_capacity(size.min(deflated.len().saturating_mul(USUAL_RATIO) as u64) as usize);
    flate2::bufread::DeflateDecoder::new(deflated)
        .take(size.saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|_| Error::Malformed(WHAT, "it is not a valid deflate stream"))?;
    if bytes.len() as u64 != size {
        return Err(Error::Malformed(WHAT, "it does not inflate to the size that it states"));
    }
    Ok(bytes)
}
