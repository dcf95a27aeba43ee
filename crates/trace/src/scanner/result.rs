//! What a scan gives to the reader.

use crate::boundary::{self, Boundary};
use crate::frame::Frame;
use crate::lookalike::Lookalike;
use crate::wrapping::Layer;

/// What a scan found. All positions are in the scanned text, not in any decoded text.
#[derive(Debug, Default)]
pub(crate) struct ScanResult {
    pub(crate) frames: Vec<Frame>,
    pub(crate) layers: Vec<Layer>,
    pub(crate) lookalikes: Vec<(usize, Lookalike)>,
    /// The first anchor that is inside more than [`MAX_WRAPPINGS`](super::MAX_WRAPPINGS) wrappings.
    pub(crate) too_deep: Option<usize>,
    /// The first anchor whose result may change when more text arrives.
    pub(crate) unfinished: Option<OuterAnchor>,
    pub(crate) last_enclosure: Enclosure,
    /// The lookback limit for a scan that continues after this text.
    pub(crate) lookback_limit: usize,
}

/// The position of an anchor in the undecoded log, with what a later scan needs to read it again.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct OuterAnchor {
    pub(crate) anchor: usize,
    pub(crate) lookback_limit: usize,
    /// If the text ends inside the anchor's wrapping, where that wrapping's content starts.
    pub(crate) open_content: Option<usize>,
}

/// How a frame is wrapped, which decides whether it can share a trace with frames outside.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Enclosure {
    #[default]
    Plain,
    /// The frame has a wrapping to itself, such as one row of a table or one element of an array.
    SingleFrame,
    /// The wrapping holds several frames or a whole report, so the trace ends with the wrapping.
    WholeTrace,
}

impl Enclosure {
    pub(crate) fn boundary(self, gap: &[u8]) -> Boundary {
        match self {
            Self::WholeTrace => Boundary::NewTrace,
            _ => boundary::classify(gap, self == Self::SingleFrame),
        }
    }
}
