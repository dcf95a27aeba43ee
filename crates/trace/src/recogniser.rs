//! Reads the frame at an anchor, and remembers it by its text.

use crate::anchor::AnchorKind;
use crate::boundary::names_exception;
use crate::frame::Frame;
use crate::memo::{Memo, MemoSize};
use crate::site::Site;
use crate::text::{count_trailing, find_all, is_blank};
use crate::{bare, forms};

#[derive(Debug, Default)]
pub(crate) struct Recogniser {
    /// Whether frames without offsets are read too.
    pub(crate) seeks_all_frames: bool,
    /// Maps a text to its anchor's index and its frame. Their positions are relative to that text.
    frames_by_text: Memo<Box<[u8]>, (usize, Box<Frame>)>,
    /// Remembered frames that differ only in their offset share a site, which makes them quick to compare.
    sites: Memo<Site, Site>,
}

impl Recogniser {
    pub(crate) fn new(seeks_all_frames: bool, memo_size: MemoSize) -> Self {
        Self { seeks_all_frames, frames_by_text: Memo::new(memo_size), sites: Memo::new(memo_size) }
    }

    /// `line` starts after any earlier frame on the line, and has the anchor at index `at`.
    pub(crate) fn recognise<'t>(
        &mut self,
        kind: AnchorKind,
        (line, at): (&[u8], usize),
        next_line: impl FnOnce() -> &'t [u8],
    ) -> Option<Frame> {
        let start = prefix_length(&line[..at]);
        let (text, at) = (&line[start..], at - start);
        let mut frame = match self.frames_by_text.get(text) {
            Some((known_at, frame)) if *known_at == at => Frame::clone(frame),
            // In an exception's heading, only the next line shows whether a method is a frame.
            _ if kind == AnchorKind::Parameters && names_exception(&text[..at]) => {
                self.read(kind, text, at, next_line())?
            }
            _ => {
                let mut frame = self.read(kind, text, at, b"")?;
                if self.frames_by_text.should_insert(text) {
                    self.share_site(&mut frame.site);
                    let bytes = text.len() + frame.heap_bytes();
                    self.frames_by_text.insert(text.into(), (at, Box::new(frame.clone())), bytes);
                }
                frame
            }
        };
        frame.shift(start);
        Some(frame)
    }

    fn share_site(&mut self, site: &mut Site) {
        match self.sites.get(site) {
            Some(known) => *site = known.clone(),
            None => self.sites.insert(site.clone(), site.clone(), site.heap_bytes()),
        }
    }

    fn read(&self, kind: AnchorKind, text: &[u8], at: usize, next_line: &[u8]) -> Option<Frame> {
        let mut frame = match kind {
            AnchorKind::Parameters => bare::recognise(text, at, next_line)?,
            _ => forms::recognise(kind, text, at)?,
        };
        // Some runtimes print 0 for an unknown offset, so such a frame may turn out to have none.
        if self.seeks_all_frames && frame.il_offset == 0 && frame.site.token.is_none() {
            frame.site.change(|method| method.lacks_offset = true);
        }
        Some(frame)
    }
}

/// The length of the text before an indented `at`, such as a timestamp. That text differs on each line.
fn prefix_length(line: &[u8]) -> usize {
    if line.starts_with(b"   at ") {
        return 0;
    }
    let indent_before = |at: usize| {
        let blanks = count_trailing(&line[..at], is_blank);
        (blanks > 1).then_some(at - blanks)
    };
    find_all(line, "at ").find_map(indent_before).unwrap_or(0)
}
