//! Reads the frame at an anchor, and remembers it by its text.

use crate::anchor::AnchorKind;
use crate::boundary::names_exception;
use crate::contents::ContentMemo;
use crate::frame::Frame;
use crate::memo::{Memo, MemoSize};
use crate::text::{count_trailing, find_all, is_blank};
use crate::{bare, forms, plain_line};

#[derive(Debug, Default)]
pub(crate) struct Recogniser {
    /// Whether frames without offsets are read too.
    pub(crate) seeks_all_frames: bool,
    /// Maps a text to its anchor's index and its frame. Their positions are relative to that text.
    frames_by_text: Memo<Box<[u8]>, (usize, Box<Frame>)>,
    /// The value is `None` for a line that turned out not to be plain.
    plain_lines: Memo<Box<[u8]>, Option<Box<Frame>>>,
    pub(crate) contents: ContentMemo,
}

impl Recogniser {
    pub(crate) fn new(seeks_all_frames: bool, memo_size: MemoSize) -> Self {
        Self {
            seeks_all_frames,
            frames_by_text: Memo::new(memo_size),
            plain_lines: Memo::new(memo_size),
            contents: ContentMemo::new(memo_size),
        }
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
                let frame = self.read(kind, text, at, b"")?;
                if self.frames_by_text.should_insert(text) {
                    let bytes = text.len() + frame.heap_bytes();
                    self.frames_by_text.insert(text.into(), (at, Box::new(frame.clone())), bytes);
                }
                frame
            }
        };
        frame.shift(start);
        Some(frame)
    }

    /// Adds the frame of a [plain line](plain_line) to `frames`, and returns it. Without a memo no line
    /// counts as plain, so that tests can compare this shortcut with the full scan.
    pub(crate) fn add_plain_line<'f>(
        &mut self,
        line: &[u8],
        frames: &'f mut Vec<Frame>,
    ) -> Option<&'f mut Frame> {
        plain_line::indent(line).filter(|_| self.plain_lines.is_enabled())?;
        if let Some(known) = self.plain_lines.get(line) {
            frames.push(known.as_deref()?.clone());
            return frames.last_mut();
        }
        let read = |kind: AnchorKind, at: usize| self.read(kind, line, at, b"");
        let frame = plain_line::read(line, self.seeks_all_frames, read);
        if self.plain_lines.should_insert(line) {
            let bytes = line.len() + frame.as_ref().map_or(0, Frame::heap_bytes);
            self.plain_lines.insert(line.into(), frame.clone().map(Box::new), bytes);
        }
        frames.push(frame?);
        frames.last_mut()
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
