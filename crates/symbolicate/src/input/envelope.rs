//! Sentry envelopes: a header line, then items that each have a header line and a payload.
//!
//! A JSON log can have the same members as these headers, such as `event_id`, `type` and `length`.
//! A payload is not searched for frames, so a line counts as an item only on strong evidence.
//!
//! A JSON log can look like an envelope. So if a header has keys that Sentry does not define, the
//! next line is taken for an item only if it has a `length` that ends where a line does.

use ilsym_sentry::{Header, Item};
use ilsym_trace::may_hold_frame;

use super::event::{EventText, with_event};
use super::lines::{Lines, Wait};
use super::long_line;
use super::sink::Notice;
use crate::error::StreamResult;

/// How surely the next line, which ends at `end`, is an envelope's header. No header holds a frame.
fn header_certainty(lines: &Lines<'_>, end: usize) -> Option<Header> {
    let line = &lines.pending()[..end];
    Header::of(line).filter(|_| !may_hold_frame(line))
}

/// The item whose header is the line at `start..end`, unless that is more likely a log's record.
fn item_at(
    lines: &mut Lines<'_>,
    envelope: Header,
    start: usize,
    end: usize,
) -> StreamResult<Option<Item>> {
    let line = &lines.pending()[start..end];
    let Some(item) = Item::parse(line).filter(|_| !may_hold_frame(line)) else {
        return Ok(None);
    };
    let is_certain = envelope == Header::Certain;
    let is_item = match item.length {
        _ if is_certain && item.has_only_known_keys => true,
        Some(length) if is_certain || item.has_usual_type || item.has_only_known_keys => {
            let wait = if item.is_event { Wait::Forever } else { Wait::UntilPause };
            let ends_line = payload_ends_line(lines, end, length, wait)?;
            let is_past_end = lines.buffer.is_at_end && !item.is_event;
            ends_line.unwrap_or(item.has_usual_type && item.has_only_known_keys && !is_past_end)
        }
        // Any other line is a log's record. Little is lost, since only an item's length is ever updated.
        _ => false,
    };
    Ok(is_item.then_some(item))
}

/// Whether a line break follows a payload. It is `None` if the payload is over the limit, or has not
/// all arrived.
fn payload_ends_line(
    lines: &mut Lines<'_>,
    start: usize,
    length: u64,
    wait: Wait,
) -> StreamResult<Option<bool>> {
    if length > lines.max_line() as u64 {
        return Ok(None);
    }
    let end = start + length as usize;
    if !lines.fill_to(end, wait)? {
        return Ok(None);
    }
    // A sender may leave out the last line break, and then wait for its answer.
    let is_last = !lines.fill_to(end + 1, Wait::UnlessBlocking)?;
    Ok(Some(is_last || matches!(lines.pending()[end - 1..], [b'\n', ..] | [_, b'\r' | b'\n', ..])))
}

/// Whether an item follows the header. A doubtful header may be a log's line, which must not be
/// held back for long.
fn has_item_after(lines: &mut Lines<'_>, header: Header, header_end: usize) -> StreamResult<bool> {
    let wait = if header == Header::Certain { Wait::Forever } else { Wait::UnlessBlocking };
    let Some(end) = lines.line_end(header_end, wait)? else {
        return Ok(false);
    };
    let is_plausible =
        Item::parse(&lines.pending()[header_end..end]).is_some_and(|item| item.confirms(header));
    Ok(is_plausible && item_at(lines, header, header_end, end)?.is_some())
}

/// Whether the input starts with an envelope. The answer only decides the output's encoding, so
/// for plain UTF-8 a certain header does not wait for its first item.
pub(super) fn starts_input(lines: &mut Lines<'_>, header_end: usize) -> StreamResult<bool> {
    match header_certainty(lines, header_end) {
        Some(Header::Certain) if !lines.buffer.encoding.is_marked() => Ok(true),
        Some(header) => has_item_after(lines, header, header_end),
        None => Ok(false),
    }
}

/// If the next line, which ends at `first_end`, opens an envelope, this reads the envelope and
/// returns whether it had an event.
pub(super) fn read(lines: &mut Lines<'_>, first_end: usize) -> StreamResult<Option<bool>> {
    let Some(header) = header_certainty(lines, first_end) else {
        return Ok(None);
    };
    // An item's header also passes for an envelope's. The envelope starts at an item if the input
    // paused after a doubtful header, which was then passed on as a line of a log.
    let starts_at_item = Item::parse(&lines.pending()[..first_end])
        .is_some_and(|item| item.confirms(Header::Possible))
        && item_at(lines, header, 0, first_end)?.is_some();
    if !starts_at_item {
        if header != Header::Certain && !has_item_after(lines, header, first_end)? {
            return Ok(None);
        }
        copy(lines, first_end as u64)?;
    }
    let (mut has_event, mut has_frames) = (false, false);
    while let Some(end @ 1..) = lines.line_end(0, Wait::Forever)? {
        if lines.pending()[..end].trim_ascii().is_empty() {
            copy(lines, end as u64)?;
            continue;
        }
        match item_at(lines, header, 0, end)? {
            Some(item) if item.is_event => has_event |= read_event(lines, end, item.length)?,
            Some(item) => has_frames |= copy_item(lines, end, item.length)?,
            None => break,
        }
    }
    if has_frames && !has_event {
        lines.sink.notice(Notice::FramesInEnvelope)?;
    }
    Ok(Some(has_event))
}

/// Passes on an event item, and returns whether its event could be parsed.
fn read_event(lines: &mut Lines<'_>, header_end: usize, length: Option<u64>) -> StreamResult<bool> {
    let end = match length {
        Some(length) if length > lines.max_line() as u64 => None,
        Some(length) => {
            let end = header_end + length as usize;
            lines.fill_to(end, Wait::Forever)?.then_some(end)
        }
        None => lines.line_end(header_end, Wait::Forever)?,
    };
    let Some(end) = end else {
        lines.sink.notice(Notice::CutEvent)?;
        return copy_item(lines, header_end, length).map(|_| false);
    };
    let (item_header, payload) = lines.buffer.take(end).split_at(header_end);
    let send = |event: EventText<'_>| lines.sink.event(&EventText { item_header, ..event });
    match with_event(payload, lines.limits, send) {
        Ok(written) => Ok(written.map(|()| true)?),
        Err(error) => {
            lines.sink.between_events(item_header)?;
            lines.sink.notice(Notice::InvalidEvent(error))?;
            Ok(lines.sink.between_events(payload).map(|()| false)?)
        }
    }
}

/// Passes on an item, and returns whether its payload may hold a frame.
fn copy_item(lines: &mut Lines<'_>, header_end: usize, length: Option<u64>) -> StreamResult<bool> {
    copy(lines, header_end as u64)?;
    match length {
        Some(length) => copy(lines, length),
        None => match lines.line_end(0, Wait::Forever)? {
            Some(end) => copy(lines, end as u64),
            None => long_line::pass_on(lines, Notice::LineUnread(lines.max_line())).map(|()| false),
        },
    }
}

/// Copies bytes as they arrive, so that an attachment may be of any size. Returns whether they may
/// hold a frame.
fn copy(lines: &mut Lines<'_>, mut length: u64) -> StreamResult<bool> {
    let mut has_frames = false;
    while length > 0 && lines.fill_to(1, Wait::Forever)? {
        let available = length.min(lines.pending().len() as u64);
        let bytes = lines.buffer.take(available as usize);
        has_frames = has_frames || may_hold_frame(bytes);
        lines.sink.between_events(bytes)?;
        length -= available;
    }
    Ok(has_frames)
}
