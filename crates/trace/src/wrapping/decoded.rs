//! A wrapping's content with its escapes undone, and the way back to positions in the original.

use std::ops::Range;

pub(crate) struct Decoded {
    pub(crate) text: Vec<u8>,
    escapes: Vec<Escape>,
}

/// Content is at most one line and what is held back, so 32 bits are enough.
struct Escape {
    decoded: Range<u32>,
    original: Range<u32>,
}

impl Decoded {
    pub(super) fn unchanged(content: &[u8]) -> Self {
        Self { text: content.to_vec(), escapes: Vec::new() }
    }

    /// `unescape` is given the content from each of the `starts` on. If an escape begins there, it
    /// appends what that stands for and returns its length.
    pub(super) fn new(
        content: &[u8],
        starts: [u8; 3],
        unescape: impl Fn(&[u8], &mut Vec<u8>) -> Option<usize>,
    ) -> Self {
        let mut decoded = Self { text: Vec::with_capacity(content.len()), escapes: Vec::new() };
        let mut at = 0;
        while let Some(plain) = memchr::memchr3(starts[0], starts[1], starts[2], &content[at..]) {
            decoded.text.extend_from_slice(&content[at..at + plain]);
            at += plain;
            let start = decoded.text.len() as u32;
            let Some(length) = unescape(&content[at..], &mut decoded.text) else {
                decoded.text.push(content[at]);
                at += 1;
                continue;
            };
            let original = at as u32..(at + length) as u32;
            decoded.escapes.push(Escape { decoded: start..decoded.text.len() as u32, original });
            at += length;
        }
        decoded.text.extend_from_slice(&content[at..]);
        decoded
    }

    /// The range of the original that spells a range of `text`. Escapes that stand for nothing
    /// are left outside it where they touch its ends.
    pub(crate) fn original(&self, range: Range<usize>) -> Range<usize> {
        let after = |escapes: usize, position: usize| match self.escapes[..escapes].last() {
            Some(last) => {
                last.original.end as usize + position.saturating_sub(last.decoded.end as usize)
            }
            None => position,
        };
        let end = after(
            self.escapes.partition_point(|it| (it.decoded.start as usize) < range.end),
            range.end,
        );
        let start = after(
            self.escapes.partition_point(|it| it.decoded.end as usize <= range.start),
            range.start,
        );
        start.min(end)..end
    }

    /// The escapes within a range of the original that stand for nothing.
    pub(crate) fn dropped_within(
        &self,
        original: &Range<usize>,
    ) -> impl Iterator<Item = Range<usize>> {
        let first =
            self.escapes.partition_point(|it| (it.original.start as usize) < original.start);
        let within =
            self.escapes[first..].iter().take_while(|it| it.original.end as usize <= original.end);
        within
            .filter(|it| it.decoded.is_empty())
            .map(|it| it.original.start as usize..it.original.end as usize)
    }
}

pub(super) fn push_char(c: char, out: &mut Vec<u8>) {
    out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
}
