//! Reading integers and strings from the front of a byte slice.

use std::borrow::Cow;

use crate::error::{Error, Result};

/// A compressed integer (ECMA-335 II.23.2) before its sign is known.
#[derive(Clone, Copy)]
pub(crate) struct Compressed {
    pub(crate) unsigned: u32,
    /// The sign is rotated into the lowest bit, and its weight depends on the encoded length.
    sign_weight: i32,
}

impl Compressed {
    /// Splits one off the front of `bytes`, unless it is cut short or has an illegal prefix.
    #[inline(always)]
    pub(crate) fn split(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (unsigned, sign_weight, rest) = match *bytes {
            [a @ ..0x80, ref rest @ ..] => (u32::from(a), 0x40, rest),
            [a @ ..0xc0, b, ref rest @ ..] => {
                (u32::from_be_bytes([0, 0, a & 0x3f, b]), 0x2000, rest)
            }
            [a @ 0xc0..0xe0, b, c, d, ref rest @ ..] => {
                (u32::from_be_bytes([a & 0x1f, b, c, d]), 0x1000_0000, rest)
            }
            _ => return None,
        };
        Some((Self { unsigned, sign_weight }, rest))
    }

    #[inline(always)]
    pub(crate) fn signed(self) -> i32 {
        (self.unsigned >> 1) as i32 - (self.unsigned & 1) as i32 * self.sign_weight
    }
}

/// The unread rest of one structure, whose name goes into errors.
#[derive(Debug, Clone)]
pub struct Cursor<'a> {
    rest: &'a [u8],
    what: &'static str,
}

impl<'a> Cursor<'a> {
    /// Starts at the front of `bytes`.
    #[inline]
    pub fn new(bytes: &'a [u8], what: &'static str) -> Self {
        Self { rest: bytes, what }
    }

    /// What is still unread.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Whether all has been read.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// An error about this structure.
    #[inline]
    pub fn malformed(&self, problem: &'static str) -> Error {
        Error::Malformed(self.what, problem)
    }

    /// The next `count` bytes.
    #[inline]
    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..count).ok_or(Error::Truncated(self.what))
    }

    /// The next `N` bytes.
    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (array, rest) = self.rest.split_first_chunk().ok_or(Error::Truncated(self.what))?;
        self.rest = rest;
        Ok(*array)
    }

    #[inline]
    pub(crate) fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    /// A little-endian integer.
    #[inline]
    pub fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    /// A little-endian integer.
    #[inline]
    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub(crate) fn u64(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    #[inline]
    fn compressed(&mut self) -> Result<Compressed> {
        let Some((value, rest)) = Compressed::split(self.rest) else {
            return Err(self.malformed("a compressed integer is invalid or cut short"));
        };
        self.rest = rest;
        Ok(value)
    }

    #[inline]
    pub(crate) fn unsigned(&mut self) -> Result<u32> {
        Ok(self.compressed()?.unsigned)
    }

    pub(crate) fn signed(&mut self) -> Result<i32> {
        Ok(self.compressed()?.signed())
    }

    /// An integer with seven bits in each byte, the lowest first.
    pub fn leb128(&mut self) -> Result<u32> {
        let mut value = 0;
        for shift in (0..32).step_by(7) {
            let byte = self.u8()?;
            value |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(self.malformed("an integer is too long"))
    }

    /// The bytes up to the next NUL, which is consumed too.
    pub fn until_nul(&mut self) -> Result<&'a [u8]> {
        let length = self.rest.iter().position(|&byte| byte == 0);
        let text = self.bytes(length.ok_or(Error::Truncated(self.what))?)?;
        self.u8()?;
        Ok(text)
    }

    /// Text that ends in a NUL.
    #[inline]
    pub fn text(&mut self) -> Result<Cow<'a, str>> {
        self.until_nul().map(String::from_utf8_lossy)
    }

    /// Reads records until the bytes end.
    pub(crate) fn repeat<T>(
        mut self,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        const MAX_RESERVED: usize = 256;
        let mut records = Vec::with_capacity(MAX_RESERVED.min(self.rest().len() / 2));
        while !self.is_empty() {
            records.push(read(&mut self)?);
        }
        Ok(records)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> Compressed {
        let (value, rest) = Compressed::split(bytes).unwrap();
        assert!(rest.is_empty());
        value
    }

    #[test]
    fn the_sign_depends_on_the_encoded_length() {
        assert_eq!(decode(&[0x06]).signed(), 3);
        assert_eq!(decode(&[0x7b]).signed(), -3);
        assert_eq!(decode(&[0x01]).signed(), -64);
        assert_eq!(decode(&[0x80, 0x01]).signed(), -8192);
        assert_eq!(decode(&[0xc0, 0, 0, 0x01]).signed(), -(1 << 28));
        assert_eq!(decode(&[0xdf, 0xff, 0xff, 0xff]).unsigned, 0x1fff_ffff);
    }

    #[test]
    fn illegal_prefixes_and_cut_integers_are_refused() {
        for bytes in [&[][..], &[0x80], &[0xc0, 0, 0], &[0xe0, 0, 0, 0]] {
            assert!(Compressed::split(bytes).is_none(), "{bytes:?}");
        }
    }
}
