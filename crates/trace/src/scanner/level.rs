//! The scanner's state at one level of wrappings.

use super::result::Enclosure;
use crate::above::{Surroundings, TextAbove};
use crate::anchor::Anchor;
use crate::boundary::Boundary;
use crate::frame::Frame;
use crate::wrapping::{Codec, LayerIndex, WrappingFinder};

/// The state of the scan of one text: either the log itself, or the decoded content of a wrapping.
pub(super) struct NestingLevel<'t> {
    pub(super) text: &'t [u8],
    pub(super) finder: WrappingFinder<'t>,
    pub(super) layer: Option<LayerIndex>,
    pub(super) depth: usize,
    /// The end position and the enclosure of the last frame at this level.
    pub(super) last_frame: Option<(usize, Enclosure)>,
    /// The end of the last frame or wrapping. The next frame cannot start before this.
    pub(super) consumed: usize,
    /// The next result of `anchor::next`, cached so that no text is searched twice.
    pub(super) next_match: Option<Anchor>,
    /// The cached result of `app_insights::next_assembly`.
    pub(super) next_assembly: Option<usize>,
}

impl<'t> NestingLevel<'t> {
    pub(super) fn new(finder: WrappingFinder<'t>, layer: Option<LayerIndex>, depth: usize) -> Self {
        let text = finder.anchor.text;
        Self {
            text,
            finder,
            layer,
            depth,
            last_frame: None,
            consumed: 0,
            next_match: None,
            next_assembly: None,
        }
    }

    /// Sets the frame's `text_above`, and returns its boundary if that text decides it. `wrapping` has
    /// the codec and the start of the frame's wrapping at this level.
    pub(super) fn read_text_above(
        &self,
        frame: &mut Frame,
        enclosure: Enclosure,
        wrapping: Option<(Codec, usize)>,
    ) -> Option<Boundary> {
        let previous_end = self.last_frame.map(|(end, _)| end);
        let surroundings = Surroundings { text: self.text, previous_end };
        let Some(wrapping) = wrapping else { return surroundings.read_above_frame(frame) };
        let last_enclosure = self.last_frame.map_or(Enclosure::Plain, |(_, enclosure)| enclosure);
        let is_one_line = enclosure.max(last_enclosure) < Enclosure::WholeTrace;
        // The text outside the wrapping matters only if the frame is the first thing in it.
        (frame.text_above == TextAbove::Nothing)
            .then(|| surroundings.read_above_wrapping(frame, wrapping, is_one_line))?
    }
}
