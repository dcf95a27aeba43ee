//! Finds what the reader has passed over: frames that need inference, and frames in unknown forms.

use std::ops::Range;

use memchr::memmem::find_iter;

use crate::boundary::Boundary;
use crate::frame::{Form, Frame, LocationKind};
use crate::memo::MemoSize;
use crate::scanner::{self, ScanMemos};
use crate::text::{contains, contains_any, count_leading, count_trailing, head, is_word, line_end};
use crate::wrapping::{FormatHints, WrappingFinder};

/// What printed the frames that have neither a line nor an offset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BareFrames {
    /// The .NET runtime, which can be told to print offsets.
    FromRuntime,
    /// A tool, a report or another runtime, on which that setting has no effect.
    FromElsewhere,
}

/// Looks for frames that only inference can resolve.
pub fn find_bare_frames(text: &[u8]) -> Option<BareFrames> {
    const BANNERS: [&str; 3] = ["Process terminated.", "Stack overflow.", "Framework Version: "];
    let finder = WrappingFinder::new(text, FormatHints::of(text), None);
    let mut memos = ScanMemos::new(true, MemoSize(0));
    let frames = scanner::scan(finder, 0, &mut memos, Vec::new()).frames;
    // A lone call at the start of a line is more likely source code or prose than a frame.
    let is_frame = |frame: &&Frame| {
        let is_certain = frame.site.form != Form::Bare || frame.site.has_whole_name();
        frame.location_kind == LocationKind::Missing
            && (is_certain || frame.boundary == Boundary::SameSection)
    };
    let mut bare = frames.iter().filter(is_frame).peekable();
    bare.peek()?;
    let is_from_runtime =
        bare.all(|frame| frame.could_have_offset) && !contains_any(text, &BANNERS);
    Some(if is_from_runtime { BareFrames::FromRuntime } else { BareFrames::FromElsewhere })
}

/// The positions of frames in forms that are never read, in order: those of Godot's editor, and of
/// NLog's `${stacktrace}`.
pub fn find_unknown_forms(text: &[u8]) -> Vec<usize> {
    const ARROW: &str = " => ";
    let is_in_name = |byte: u8| is_word(byte) || b".<>`$+|".contains(&byte);
    let is_between_methods = |&at: &usize| {
        let (before, after) = (&text[..at], &text[at + ARROW.len()..]);
        is_method_name(&before[at - count_trailing(before, is_in_name)..])
            && is_method_name(&after[..count_leading(after, is_in_name)])
    };
    let precedes_method = |&at: &usize| rest_of_line(text, at).contains(&b'(');
    let mut found: Vec<usize> = find_iter(text, ARROW).filter(is_between_methods).collect();
    found.extend(find_iter(text, ":0 @ ").filter(precedes_method));
    found.extend(find_iter(text, "in file:line:column <filename unknown>"));
    found.sort_unstable();
    found
}

/// The positions in `range` of each indented `at` that a method follows, but no frame.
pub(crate) fn find_unread_frames(text: &[u8], range: Range<usize>, frames: &[Frame]) -> Vec<usize> {
    let starts: Vec<usize> =
        find_iter(&text[range.clone()], "  at ").map(|at| range.start + at).collect();
    let is_unread = |&(index, &start): &(usize, &usize)| {
        let next_frame = frames.get(frames.partition_point(|frame| frame.position() < start));
        let end = starts.get(index + 1).copied().unwrap_or(range.end);
        next_frame.is_none_or(|frame| {
            frame.position() > end || frame.may_be_cut && !frame.site.has_whole_name()
        }) && starts_method(rest_of_line(&text[..end], start + "  at ".len()))
    };
    starts.iter().enumerate().filter(is_unread).map(|(_, &start)| start).collect()
}

fn rest_of_line(text: &[u8], at: usize) -> &[u8] {
    const MAX_BYTES: usize = 1024;
    let rest = head(text.get(at..).unwrap_or_default(), MAX_BYTES);
    &rest[..line_end(rest, 0)]
}

/// Whether the text after an `at` has a .NET method, or the first letters of one.
fn starts_method(line: &[u8]) -> bool {
    const MAX_WORDS: usize = 3;
    let line = line.trim_ascii();
    let is_one_word =
        line.first().is_some_and(u8::is_ascii_uppercase) && line.iter().all(|&byte| is_word(byte));
    let name = line.split(|&byte| byte == b'(').next().unwrap_or_default();
    let has_location = contains(line, ":line ") || contains(line, "js:");
    !has_location
        && (is_one_word || name.split(|&byte| byte == b' ').take(MAX_WORDS).any(is_method_name))
}

/// Java's packages and most variables start with a small letter, and .NET's types do not.
fn is_method_name(word: &[u8]) -> bool {
    matches!(word, [b'A'..=b'Z' | b'<', ..]) && word.contains(&b'.')
}
