//! A run of log lines with the traces found in them, and the edits that add locations to them.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::boundary::Boundary;
use crate::builder_start::BuilderStarts;
use crate::code_page::Encoding;
use crate::frame::{Form, Frame};
use crate::location::Location;
use crate::lookalike::Lookalike;
use crate::trace::Trace;
use crate::wrapping::{Codec, Layer, LayerIndex};

/// Whole lines that are ready to be written.
#[derive(Debug)]
pub struct Batch<'r> {
    /// The reader's buffer. It includes earlier lines, and later lines that are still held back.
    pub text: &'r [u8],
    /// The range of `text` to write. Frames before it were already written, and serve as context.
    pub output_range: Range<usize>,
    /// The positions in `output_range` of text that looks like a frame but could not be read as one.
    pub lookalikes: Vec<(usize, Lookalike)>,
    /// The positions in `output_range` at which a limit was reached.
    pub notices: Vec<(usize, Notice)>,
    pub(crate) frames: &'r [Frame],
    pub(crate) layers: Vec<Layer>,
    pub(crate) encoding: Encoding,
    pub(crate) builder_starts: OnceCell<BuilderStarts>,
}

/// Something that kept a trace from being read or written as it should be.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Notice {
    /// A trace is inside more than this many wrappings.
    TooDeep(usize),
    /// A trace or its wrapping is longer than this many bytes, so it is handled in parts.
    TooLong(usize),
    /// A path has non-ASCII characters, and the log's code page is unknown or cannot express them.
    UnknownEncoding,
}

/// A change to a batch's text.
#[derive(Debug, Clone)]
pub struct Edit<'l> {
    /// The bytes of the batch's text to replace.
    pub range: Range<usize>,
    /// The replacement.
    pub bytes: Cow<'l, [u8]>,
    /// The index of the frame that gets a location, or `None` if the edit only adds a quote.
    pub frame: Option<usize>,
    /// Whether the replacement has characters beyond ASCII, written in UTF-8.
    pub has_utf8: bool,
}

impl Batch<'_> {
    /// All the frames, in order.
    pub fn frames(&self) -> &[Frame] {
        self.frames
    }

    /// The length of the text that is held for this batch.
    pub fn text_bytes(&self) -> usize {
        self.text.len()
    }

    /// The traces that have a frame in the output lines.
    pub fn traces(&self) -> impl Iterator<Item = Trace<'_>> {
        let mut start = 0;
        let groups = self.frames.chunk_by(|_, next| next.boundary != Boundary::NewTrace);
        let traces = groups.map(move |frames| {
            start += frames.len();
            Trace::new(self, start - frames.len()..start)
        });
        traces.filter(|trace| trace.frames.iter().any(|frame| self.is_in_output(frame)))
    }

    /// Whether a frame is in the lines that are to be written.
    pub fn is_in_output(&self, frame: &Frame) -> bool {
        // The end is inclusive, because a location can be inserted at the very end of the text.
        self.output_range.start <= frame.position() && frame.replaced.end <= self.output_range.end
    }

    /// Whether lines can be inserted under a frame without breaking a wrapping, such as JSON.
    pub fn allows_extra_lines(&self, frame: &Frame) -> bool {
        frame.site.form != Form::AppInsightsJson
            && self
                .layers_from(frame.layer)
                .all(|index| self.layers[index.get()].codec == Codec::Terminal)
    }

    /// A wrapping and those that enclose it, from the innermost out.
    fn layers_from(&self, innermost: Option<LayerIndex>) -> impl Iterator<Item = LayerIndex> {
        std::iter::successors(innermost, |index| self.layers[index.get()].parent)
    }

    /// Returns the edits that give frames their locations, sorted by position. Each location
    /// comes with its frame's index.
    pub fn edits<'l>(
        &self,
        locations: impl Iterator<Item = (usize, &'l Location)>,
        notices: &mut Vec<(usize, Notice)>,
    ) -> Vec<Edit<'l>> {
        let mut needed_quotes: BTreeMap<LayerIndex, &str> = BTreeMap::new();
        let mut edits = Vec::with_capacity(self.frames.len());
        for (index, Location { text, needs_no_escapes }) in locations {
            let frame = &self.frames[index];
            let (range, is_wrapped) = (frame.replaced.clone(), frame.layer.is_some());
            // Most locations are written as they are.
            if *needs_no_escapes && !is_wrapped && !frame.opens_object && frame.kept.is_empty() {
                let bytes = text.as_bytes().into();
                edits.push(Edit { range, bytes, frame: Some(index), has_utf8: false });
                continue;
            }
            let text = if frame.opens_object { text.trim_start_matches(',') } else { text };
            let text = self.wrap(text, *needs_no_escapes, frame.layer, &mut needed_quotes);
            let mut bytes = self.encoding.encode(text).unwrap_or_else(|utf8| {
                notices.push((frame.position(), Notice::UnknownEncoding));
                utf8
            });
            let has_utf8 = !needs_no_escapes && !bytes.is_ascii() && str::from_utf8(&bytes).is_ok();
            for part in &frame.kept {
                bytes.to_mut().extend_from_slice(&self.text[part.clone()]);
            }
            edits.push(Edit { range, bytes, frame: Some(index), has_utf8 });
        }
        // An added quote may force an outer cell to be quoted too. Outer layers have lower indexes,
        // so working from the last index handles each layer once.
        let (mut openers, mut closers) = (Vec::new(), Vec::new());
        while let Some((index, quote)) = needed_quotes.pop_last() {
            let Layer { content, parent, .. } = &self.layers[index.get()];
            let bytes = self.wrap(quote, false, *parent, &mut needed_quotes).as_bytes().to_vec();
            let quote_at = |at: usize| Edit {
                range: at..at,
                bytes: bytes.clone().into(),
                frame: None,
                has_utf8: false,
            };
            openers.push(quote_at(content.start));
            closers.push(quote_at(content.end));
        }
        edits.splice(..0, openers.into_iter().rev());
        edits.extend(closers);
        // Sorting allocates a second vector, even if the edits are in order already.
        if !edits.is_sorted_by_key(|edit| edit.range.start) {
            edits.sort_by_key(|edit| edit.range.start);
        }
        edits
    }

    /// Escapes text for each wrapping, innermost first, and records the wrappings that need quotes.
    /// Text that needs no escapes may still need quotes.
    fn wrap<'l>(
        &self,
        text: &'l str,
        needs_no_escapes: bool,
        innermost: Option<LayerIndex>,
        needed_quotes: &mut BTreeMap<LayerIndex, &str>,
    ) -> Cow<'l, str> {
        let mut text = Cow::from(text);
        for index in self.layers_from(innermost) {
            let codec = self.layers[index.get()].codec;
            needed_quotes.extend(codec.quote_needed_for(&text).map(|quote| (index, quote)));
            if !needs_no_escapes {
                text = codec.encode(text.into_owned(), self.encoding.is_legacy()).into();
            }
        }
        text
    }
}
