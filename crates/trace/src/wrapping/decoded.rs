//! A wrapping's unescaped content, with a map back to positions in the original text.

use std::ops::Range;

pub(crate) struct Decoded {
    pub(crate) text: Vec<u8>,
    escapes: Vec<Escape>,
}

/// Where one escape is in each text. The size of lines and of held text is limited, so 32 bits do.
struct Escape {
    decoded: Range<u32>,
    original: Range<u32>,
}

impl Decoded {
    pub(super) fn unchanged(content: &[u8]) -> Self {
        Self { text: content.to_vec(), escapes: Vec::new() }
    }

    /// Decodes `content`. At each byte that is one of `starts`, `unescape` gets the rest of the
    /// content. If an escape begins there, it appends the decoded bytes and returns the escape's
    /// length.
    pub(super) fn new(
        content: &[u8],
        starts: [u8; 3],
        unescape: impl Fn(&[u8], &mut Vec<u8>) -> Option<usize>,
    ) -> Self {
        /// A trace has an escaped line break for each frame.
        const USUAL_ESCAPES: usize = 32;
        let (text, escapes) =
            (Vec::with_capacity(content.len()), Vec::with_capacity(USUAL_ESCAPES));
        let mut decoded = Self { text, escapes };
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

    /// Maps a range of the decoded text to the original. Escapes that decode to nothing, such as
    /// colour codes, are excluded if they are at either end of the range.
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

    /// The escapes that decode to nothing, such as colour codes, within a range of the original.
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
