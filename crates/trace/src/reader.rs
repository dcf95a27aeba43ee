//! Cutting a stream of lines into batches, so that no trace is judged before it is whole.

use crate::batch::{Batch, Notice};
use crate::boundary::Link;
use crate::code_page::Encoding;
use crate::frame::Frame;
use crate::scanner::{self, Findings, MAX_WRAPPINGS, Setting, Sought};
use crate::text::{line_end, line_start};
use crate::wrapping::Hints;

/// The most that is held back for one trace and its wrapping.
const MAX_HELD: usize = 1 << 20;
/// How far before a frame its wrapping may open.
const LOOKBEHIND: usize = 256 << 10;
/// How far before a wrapping or a frame the text is read that shows what it is.
const SURROUNDINGS: usize = 20 << 10;
/// How much of a trace that was written too soon is read again, to explain the rest of it.
const REREAD: usize = 8 << 10;
/// A table of modules follows its trace at once, so a longer wait means that there is none.
const MAX_LINES_BEFORE_TABLE: usize = 100;

/// What the input is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flow {
    /// More is coming at once. A trace that may go on is held back.
    Flowing,
    /// The next read may block. Only frames that wait for a table of modules are held back.
    MayBlock,
    /// Nothing has come for a while. Nothing is held back, but the last trace may still go on.
    Paused,
    /// The log has ended, or something else interrupts it.
    Ended,
}

/// Takes a log's lines as they come.
#[derive(Debug, Default)]
pub struct Reader {
    text: Vec<u8>,
    /// The text before this has been given out.
    given: usize,
    next: Resume,
    /// How much was held back after the last scan, which a further scan would read again.
    held: usize,
    hints: Option<Hints>,
    encoding: Encoding,
    is_unicode: bool,
    sought: Sought,
    /// The opening of a wrapping that is too long to keep, and where the text to keep starts.
    splice: Option<(std::ops::Range<usize>, usize)>,
}

/// Where the next scan starts.
#[derive(Debug, Clone, Copy, Default)]
struct Resume {
    from: usize,
    floor: usize,
}

impl Resume {
    fn at(text: &[u8], anchor: usize, floor: usize) -> Self {
        Self { from: line_start(text, anchor).max(floor), floor }
    }

    fn at_frame(text: &[u8], frame: &Frame) -> Self {
        Self::at(text, frame.first_needed(), frame.floor)
    }

    fn earlier(self, other: Self) -> Self {
        Self { from: self.from.min(other.from), floor: self.floor.min(other.floor) }
    }
}

impl Reader {
    /// A reader for text that is known to be Unicode, whatever its bytes look like.
    pub fn of_unicode() -> Self {
        Self { is_unicode: true, ..Self::default() }
    }

    /// Also finds the frames that have no offset, and what lies above each frame.
    pub fn seek_all_frames(&mut self) {
        self.sought = Sought::AllFrames;
    }

    /// Adds whole lines. The last may lack its ending, if [`Flow::Ended`] comes next.
    pub fn push(&mut self, lines: &[u8]) {
        self.forget_old_text();
        if !self.is_unicode {
            self.encoding.observe(lines);
        }
        self.text.extend_from_slice(lines);
    }

    /// Whether the log so far is in a legacy code page.
    pub fn is_legacy(&self) -> bool {
        self.encoding.is_legacy()
    }

    /// The lines that are ready, if any are.
    pub fn take(&mut self, flow: Flow) -> Option<Batch<'_>> {
        self.forget_old_text();
        let pending = self.text.len() - self.given;
        // Waiting for a quarter more keeps the scans of a long trace linear.
        if pending == 0 || flow == Flow::Flowing && pending <= self.held + self.held / 4 {
            return None;
        }
        let hints = *self.hints.get_or_insert_with(|| Hints::of(&self.text));
        let findings =
            scanner::scan(&self.text, self.next.from, self.next.floor, hints, self.sought);
        let mut notices =
            Vec::from_iter(findings.too_deep.map(|at| (at, Notice::TooDeep(MAX_WRAPPINGS))));

        let mut hold = self.hold_from(&findings, flow);
        if let Some(held) =
            hold.take_if(|hold| self.text.len() - hold.from.max(self.given) > MAX_HELD)
        {
            notices.push((held.from.max(self.given), Notice::TooLong(MAX_HELD)));
        }
        let cut =
            hold.map_or(self.text.len(), |hold| line_start(&self.text, hold.from).max(self.given));
        self.next = hold.unwrap_or_else(|| self.resume_after(&findings, flow));
        let fresh = std::mem::replace(&mut self.given, cut)..cut;
        self.held = self.text.len() - cut;

        let Findings { frames, layers, mut lookalikes, .. } = findings;
        lookalikes.retain(|(at, _)| fresh.contains(at));
        notices.retain(|(at, _)| fresh.contains(at));
        let batch = Batch {
            text: &self.text,
            fresh,
            lookalikes,
            notices,
            frames,
            layers,
            encoding: self.encoding,
        };
        Some(batch).filter(|batch| !batch.fresh.is_empty())
    }

    /// The start of what is not ready yet. It never divides a trace or a line.
    fn hold_from(&self, findings: &Findings, flow: Flow) -> Option<Resume> {
        let (text, frames) = (&self.text[..], &findings.frames[..]);
        let unfinished = findings.unfinished.map(|it| Resume::at(text, it.anchor, it.floor));
        let open_trace = self.open_trace(findings).map(|first| Resume::at_frame(text, first));
        let waiting = self.waiting_for_table(frames).map(|first| Resume::at_frame(text, first));
        let mut hold = match flow {
            Flow::Flowing => {
                [unfinished, open_trace, waiting].into_iter().flatten().reduce(Resume::earlier)?
            }
            Flow::MayBlock => waiting?,
            Flow::Paused | Flow::Ended => return None,
        };
        let mut line = line_start(text, hold.from);
        for (index, frame) in frames.iter().enumerate().rev() {
            let is_held = frame.replaced.end > line;
            let next_is_held =
                frames.get(index + 1).is_some_and(|next| next.link != Link::NewTrace);
            if !is_held && !next_is_held {
                break;
            }
            if frame.first_needed() < line {
                line = line_start(text, frame.first_needed());
            }
            hold = hold.earlier(Resume { from: line.max(frame.floor), floor: frame.floor });
        }
        Some(hold)
    }

    /// The first frame of the last trace, unless what follows shows that it has ended.
    fn open_trace<'f>(&self, findings: &'f Findings) -> Option<&'f Frame> {
        let rest = &self.text[findings.frames.last()?.replaced.end..];
        let has_ended = findings.last_setting.link(rest) == Link::NewTrace
            // The line after a frame may be the rest of its offset.
            && (findings.last_setting == Setting::WholeTrace || line_end(rest, 0) < rest.len());
        findings.frames.iter().rfind(|frame| frame.link == Link::NewTrace).filter(|_| !has_ended)
    }

    fn waiting_for_table<'f>(&self, frames: &'f [Frame]) -> Option<&'f Frame> {
        let last = frames.iter().rfind(|frame| frame.awaits_table())?;
        let lines_since = memchr::memchr_iter(b'\n', &self.text[last.replaced.end..]);
        let has_given_up =
            lines_since.take(MAX_LINES_BEFORE_TABLE + 1).count() > MAX_LINES_BEFORE_TABLE;
        frames
            .iter()
            .filter(|frame| frame.awaits_table())
            .find(|frame| frame.position() >= self.given && !has_given_up)
    }

    /// Where to go on once all the text has been given out. A trace or a wrapping that has not
    /// ended is read again, in part, for the sake of its remaining frames.
    fn resume_after(&mut self, findings: &Findings, flow: Flow) -> Resume {
        let (text, end) = (&self.text[..], self.text.len());
        if flow == Flow::Ended {
            return Resume { from: end, floor: end };
        }
        let recent = line_end(text, end.saturating_sub(REREAD + 1));
        if let Some(open) = findings.unfinished {
            match open.open_content {
                Some(content) if content < recent && end - content > REREAD => {
                    let opening = line_start(text, content)
                        .max(open.floor)
                        .max(content.saturating_sub(REREAD));
                    self.splice = Some((opening..content, recent));
                    return Resume { from: end, floor: end };
                }
                _ if end - open.anchor <= REREAD || open.open_content.is_some() => {
                    return Resume::at(text, open.anchor, open.floor);
                }
                _ => {}
            }
        }
        let first_open = self.open_trace(findings).map_or(end, Frame::position);
        let from = first_open.max(if end > REREAD { recent } else { 0 });
        let reread =
            findings.frames.iter().find(|frame| frame.position() >= from && frame.position() < end);
        reread.map_or(Resume { from: end, floor: findings.floor }, |frame| {
            Resume::at_frame(text, frame)
        })
    }

    /// Text that was given out is never written again, so it can be cut freely.
    fn forget_old_text(&mut self) {
        if let Some((opening, recent)) = self.splice.take() {
            self.text.drain(opening.end..recent);
            self.text.drain(..opening.start);
            self.given = self.text.len();
            self.next = Resume::default();
        }
        let earliest_opening = self.next.floor.max(self.next.from.saturating_sub(LOOKBEHIND));
        let unneeded = earliest_opening.min(self.given).saturating_sub(SURROUNDINGS);
        // Waiting until most of the text is unneeded keeps the copying linear.
        if unneeded >= 2 * (self.text.len() - unneeded) {
            self.text.drain(..unneeded);
            self.given -= unneeded;
            self.next = Resume {
                from: self.next.from - unneeded,
                floor: self.next.floor.saturating_sub(unneeded),
            };
        }
    }
}
