//! Remembers the frames in a wrapping's content, since a JSON log repeats whole traces as strings.

use crate::frame::Frame;
use crate::memo::{Memo, MemoSize};
use crate::wrapping::Codec;

#[derive(Debug, Default)]
pub(crate) struct ContentMemo(Memo<Box<[u8]>, Scanned>);

#[derive(Debug)]
struct Scanned {
    codec: Codec,
    frames: Box<[Frame]>,
}

impl ContentMemo {
    pub(crate) fn new(size: MemoSize) -> Self {
        Self(Memo::new(size))
    }

    /// The frames' positions count from the start of `content`.
    pub(crate) fn get(&self, codec: Codec, content: &[u8]) -> Option<&[Frame]> {
        let scanned = self.0.get(content)?;
        (scanned.codec == codec).then_some(&scanned.frames)
    }

    pub(crate) fn maybe_insert(&mut self, codec: Codec, content: &[u8], frames: &[Frame]) {
        let stands_alone = |frame: &Frame| frame.site.form.stands_alone();
        if frames.iter().all(stands_alone) && self.0.should_insert(content) {
            // The frames may hold a copy of the exception's message, so the content counts twice.
            let bytes = 2 * content.len() + frames.iter().map(Frame::heap_bytes).sum::<usize>();
            self.0.insert(content.into(), Scanned { codec, frames: frames.into() }, bytes);
        }
    }
}
