//! A string that needs no allocation unless it is long. A frame has several strings, and allocating
//! them took a tenth of the time on a log that does not repeat.

use std::fmt;
use std::ops::Deref;

use arrayvec::ArrayString;

use crate::text::lossy_str;

/// A string that holds up to `N` bytes in itself.
///
/// Choose an `N` that fits most values. The length takes 4 more bytes, so no space is wasted if `N + 4`
/// is a multiple of 8.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct InlineString<const N: usize>(Storage<N>);

/// The length alone decides the variant, so equal strings have the same one.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Storage<const N: usize> {
    Inline(ArrayString<N>),
    Heap(Box<str>),
}

impl<const N: usize> InlineString<N> {
    /// Joins the parts.
    #[inline]
    pub(crate) fn concat(parts: &[&str]) -> Self {
        let mut inline = ArrayString::new();
        let fits = parts.iter().all(|part| inline.try_push_str(part).is_ok());
        Self(if fits { Storage::Inline(inline) } else { Storage::Heap(parts.concat().into()) })
    }

    /// Puts U+FFFD in place of the bytes that are not UTF-8.
    #[inline]
    pub(crate) fn lossy(bytes: &[u8]) -> Self {
        Self::concat(&[&lossy_str(bytes)])
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        if self.len() > N { self.len() } else { 0 }
    }
}

impl<const N: usize> From<&str> for InlineString<N> {
    #[inline]
    fn from(text: &str) -> Self {
        Self::concat(&[text])
    }
}

impl<const N: usize> Default for InlineString<N> {
    fn default() -> Self {
        Self(Storage::Inline(ArrayString::new()))
    }
}

impl<const N: usize> Deref for InlineString<N> {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match &self.0 {
            Storage::Inline(text) => text,
            Storage::Heap(text) => text,
        }
    }
}

impl<const N: usize> fmt::Debug for InlineString<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_is_the_same_however_it_was_made() {
        for (text, heap_bytes) in [("", 0), ("abé", 0), ("abcé", 5)] {
            let (start, end) = text.split_at(text.len().min(2));
            let joined = InlineString::<4>::concat(&[start, end]);
            assert_eq!((&*joined, joined.heap_bytes()), (text, heap_bytes));
            assert_eq!(joined, InlineString::lossy(text.as_bytes()));
        }
        assert_eq!(&*InlineString::<4>::lossy(b"a\xffb"), "a\u{fffd}b");
    }
}
