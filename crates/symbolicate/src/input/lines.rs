//! Waiting for lines. Positions count from the start of the pending text.

use ilsym_pdb::Limits;
use ilsym_trace::InputState;
use memchr::memchr;

use super::buffer::{Arrival, Buffer};
use super::sink::Sink;
use crate::error::StreamResult;

/// How long to wait for more input. A program that sends a line may be waiting for its answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Wait {
    /// As `UntilPause`, but give up at once if the source may block and cannot report a pause.
    UnlessBlocking,
    UntilPause,
    Forever,
}

/// The pending text, and the sink that each piece of it goes to.
pub(super) struct Lines<'l> {
    pub(super) buffer: Buffer<'l>,
    pub(super) sink: &'l mut dyn Sink,
    pub(super) limits: &'l Limits,
    /// The input paused while later lines were being looked at, and has sent nothing since.
    is_paused: bool,
}

impl<'l> Lines<'l> {
    pub(super) fn new(buffer: Buffer<'l>, sink: &'l mut dyn Sink, limits: &'l Limits) -> Self {
        Self { buffer, sink, limits, is_paused: false }
    }

    pub(super) fn pending(&self) -> &[u8] {
        self.buffer.pending()
    }

    /// The most that is held in memory for one line or one event.
    pub(super) fn max_line(&self) -> usize {
        self.limits.line_bytes.min(i32::MAX as u64) as usize
    }

    /// Hands the first `length` bytes to the sink as log text.
    pub(super) fn send_log(&mut self, length: usize) {
        self.sink.log(self.buffer.take(length));
    }

    /// Lets the sink write what is ready, and then reads once.
    fn read(&mut self, state: InputState) -> StreamResult<Arrival> {
        if std::mem::take(&mut self.is_paused) {
            return Ok(Arrival::Pause);
        }
        self.sink.write_ready(state)?;
        self.buffer.read()
    }

    /// Waits for the end of the next line. Returns `None` if the line is over the limit.
    pub(super) fn next_line_end(&mut self) -> StreamResult<Option<usize>> {
        loop {
            if let Some(end) = self.line_end_within(0, self.max_line(), Wait::UnlessBlocking)? {
                return Ok(Some(end));
            }
            if self.pending().len() > self.max_line() {
                return Ok(None);
            }
            // The input has paused or may block, so the sink must write what it is holding back.
            let is_paused = std::mem::take(&mut self.is_paused);
            self.read(if is_paused { InputState::Paused } else { InputState::MayBlock })?;
        }
    }

    /// The end of the line that starts at `from`. Returns `None` if that is past the limit, or if
    /// the line has not come in time.
    pub(super) fn line_end(&mut self, from: usize, wait: Wait) -> StreamResult<Option<usize>> {
        self.line_end_within(from, self.max_line(), wait)
    }

    pub(super) fn line_end_within(
        &mut self,
        from: usize,
        limit: usize,
        wait: Wait,
    ) -> StreamResult<Option<usize>> {
        let mut searched = from;
        let end = loop {
            if let Some(newline) = memchr(b'\n', &self.pending()[searched..]) {
                break searched + newline + 1;
            }
            searched = self.pending().len();
            if self.buffer.is_at_end {
                break searched;
            }
            // If half a line has come, its writer has more to say, so a read will not block long.
            let wait = if searched > from { wait.max(Wait::UntilPause) } else { wait };
            if searched > limit || !self.fill_to(searched + 1, wait)? && !self.buffer.is_at_end {
                return Ok(None);
            }
        };
        Ok((end <= limit).then_some(end))
    }

    /// Reads until `length` bytes are pending, and returns whether they came.
    pub(super) fn fill_to(&mut self, length: usize, wait: Wait) -> StreamResult<bool> {
        while self.pending().len() < length {
            if wait == Wait::UnlessBlocking && self.buffer.may_block() {
                return Ok(false);
            }
            match self.read(InputState::Available)? {
                Arrival::End => return Ok(false),
                Arrival::Pause if wait != Wait::Forever => {
                    self.is_paused = true;
                    return Ok(false);
                }
                Arrival::More | Arrival::Pause => {}
            }
        }
        Ok(true)
    }
}
