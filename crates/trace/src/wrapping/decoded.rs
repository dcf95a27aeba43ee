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
        let translate = |position: usize, earlier: &[Escape]| {
            let Some(last) = earlier.last() else { return position };
            last.original.end as usize + position.saturating_sub(last.decoded.end as usize)
        };
        let escapes = &self.escapes;
        let before_start =
            escapes.partition_point(|escape| escape.decoded.end as usize <= range.start);
        let before_end =
            escapes.partition_point(|escape| range.end > escape.decoded.start as usize);
        let end = translate(range.end, &escapes[..before_end]);
        translate(range.start, &escapes[..before_start]).min(end)..end
    }

    /// The escapes within a range of the original that stand for nothing.
    pub(crate) fn dropped_in(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let first =
            self.escapes.partition_point(|escape| range.start > escape.original.start as usize);
        self.escapes[first..]
            .iter()
            .take_while(move |escape| escape.original.end as usize <= range.end)
            .filter(|escape| escape.decoded.is_empty())
            .map(|escape| escape.original.start as usize..escape.original.end as usize)
    }
}

pub(super) fn push_char(c: char, out: &mut Vec<u8>) {
    out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
}
