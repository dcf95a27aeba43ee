//! The `#Strings`, `#Blob` and `#GUID` heaps. An absent heap is an empty one.

use std::borrow::Cow;

use crate::Guid;
use crate::cursor::Compressed;
use crate::error::{Error, Result};

const OUT_OF_RANGE: &str = "it points outside the heap";

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct StringHeap<'a>(pub(super) &'a [u8]);

impl<'a> StringHeap<'a> {
    #[inline]
    pub(crate) fn as_bytes(self) -> &'a [u8] {
        self.0
    }

    pub(crate) fn get(self, index: u32) -> Result<Cow<'a, str>> {
        match self.0.get(index as usize..) {
            _ if index == 0 => Ok(Cow::Borrowed("")),
            // The heap's end also ends a string, as in Microsoft's reader.
            Some(rest) => {
                Ok(String::from_utf8_lossy(&rest[..memchr::memchr(0, rest).unwrap_or(rest.len())]))
            }
            None => Err(Error::Malformed("a string index", OUT_OF_RANGE)),
        }
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct BlobHeap<'a>(pub(super) &'a [u8]);

impl<'a> BlobHeap<'a> {
    pub(crate) fn as_bytes(self) -> &'a [u8] {
        self.0
    }

    pub(crate) fn len(self) -> usize {
        self.0.len()
    }

    #[inline]
    pub(crate) fn get(self, index: u32) -> Result<&'a [u8]> {
        self.try_get(index).ok_or(Error::Malformed("a blob index", OUT_OF_RANGE))
    }

    #[inline(always)]
    pub(crate) fn try_get(self, index: u32) -> Option<&'a [u8]> {
        if index == 0 {
            return Some(&[]);
        }
        let (length, rest) = Compressed::split(self.0.get(index as usize..)?)?;
        rest.get(..length.unsigned as usize)
    }

    pub(crate) fn text(self, index: u32) -> Result<Cow<'a, str>> {
        self.get(index).map(String::from_utf8_lossy)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct GuidHeap<'a>(pub(super) &'a [[u8; 16]]);

impl<'a> GuidHeap<'a> {
    pub(crate) fn stored(self, index: u32) -> Option<&'a [u8; 16]> {
        self.0.get(index.checked_sub(1)? as usize)
    }

    pub(crate) fn contains(self, guid: Guid) -> bool {
        self.0.contains(&guid.to_bytes())
    }

    #[inline]
    pub(crate) fn get(self, index: u32) -> Result<Guid> {
        match index.checked_sub(1).map(|index| self.0.get(index as usize)) {
            None => Ok(Guid::NIL),
            Some(Some(stored)) => Ok(Guid::from_bytes(*stored)),
            Some(None) => Err(Error::Malformed("a GUID index", OUT_OF_RANGE)),
        }
    }
}
