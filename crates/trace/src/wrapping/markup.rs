//! The text, attributes and CDATA of XML and HTML.

use std::fmt::Write;
use std::ops::Range;

use memchr::memmem::{find as find_text, find_iter};
use memchr::{memchr, memchr_iter, memrchr};

use super::decoded::{Decoded, push_char};
use super::region::{AnchorContext, Codec, Region};
use crate::boundary::is_part_of_trace;
use crate::text::{
    contains, contains_any, count_leading, head, is_word, line_end, line_start, tail,
};

const CDATA_START: &[u8] = b"<![CDATA[";
const CDATA_END: &[u8] = b"]]>";
/// CDATA cannot contain `]]>`, so such text is split into two sections with this between them.
const CDATA_JOINT: &[u8] = b"]]><![CDATA[";

/// The tags that HTML pages use between the lines of a text.
const LINE_TAGS: [&str; 5] = ["br", "p", "div", "li", "span"];

/// What the start of a document shows about its markup.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prologue {
    pub(super) is_markup: bool,
    /// Whether the document declares a Unicode encoding, or none at all.
    is_unicode: bool,
}

impl Prologue {
    pub(super) fn of(start: &[u8]) -> Self {
        let start = start.trim_ascii_start();
        let is_markup =
            start.starts_with(b"<?") || start.starts_with(b"<!") || Tag::at(start, 0).is_some();
        let start = if is_markup { start.to_ascii_lowercase() } else { Vec::new() };
        let declared =
            ["encoding=", "charset="].iter().find_map(|key| find_text(&start, key.as_bytes()));
        let is_unicode = declared.is_none_or(|at| contains(head(&start[at..], 16), "utf"));
        Self { is_markup, is_unicode }
    }

    pub(super) fn codec(self) -> Codec {
        Codec::Markup { is_unicode: self.is_unicode }
    }
}

#[derive(Debug)]
struct Tag<'t> {
    name: &'t [u8],
    is_closing: bool,
    /// The index after the tag's `>`.
    end: usize,
    attribute_values: Vec<Range<usize>>,
}

impl<'t> Tag<'t> {
    /// Parses the tag whose `<` is at index `open`.
    fn at(text: &'t [u8], open: usize) -> Option<Self> {
        let is_name = |byte: u8| is_word(byte) || b":-.".contains(&byte);
        let skip_space =
            |at: usize| at + count_leading(&text[at..], |byte| byte.is_ascii_whitespace());
        let is_closing = text[open..].strip_prefix(b"<")?.starts_with(b"/");
        let start = open + 1 + usize::from(is_closing);
        let name = &text[start..start + count_leading(&text[start..], is_name)];
        name.first().filter(|&&first| is_word(first) && !first.is_ascii_digit())?;
        let mut attribute_values = Vec::new();
        let mut at = skip_space(start + name.len());
        while !matches!(text[at..], [b'>', ..] | [b'/', b'>', ..]) {
            let value = skip_space(at + count_leading(&text[at..], is_name));
            let value = text[value..].starts_with(b"=").then(|| skip_space(value + 1))?;
            let end = match *text.get(value)? {
                quote @ (b'"' | b'\'') => {
                    let close = value + 1 + memchr::memchr2(quote, b'<', &text[value + 1..])?;
                    attribute_values.push(value + 1..close);
                    (text[close] == quote).then_some(close + 1)?
                }
                first if is_name(first) => value + count_leading(&text[value..], is_name),
                _ => return None,
            };
            at = skip_space(end);
        }
        let end = at + if text[at] == b'>' { 1 } else { 2 };
        let is_bare = !is_closing && end == start + name.len() + 1;
        let is_in_name = is_bare && is_part_of_name(&text[end..]);
        (!is_in_name).then_some(Self { name, is_closing, end, attribute_values })
    }

    fn separates_lines(&self) -> bool {
        LINE_TAGS.iter().any(|name| self.name.eq_ignore_ascii_case(name.as_bytes()))
    }
}

/// Whether the text after a `>` shows that the brackets belong to a frame rather than a tag, as in
/// `<Total>d__3`, `IList<T>.Add` and `<mvid>:0`.
fn is_part_of_name(after: &[u8]) -> bool {
    match after {
        [_, b'_', b'_', ..] | [b'd', b'.' | b'(' | b']' | b'&', ..] => true,
        [b'F', hash @ ..] => count_leading(head(hash, 16), |byte| byte.is_ascii_hexdigit()) == 16,
        [b'-', b'-', ..] => false,
        [b'.' | b':' | b'$' | b'>' | b',' | b'-' | b'(', ..] => true,
        _ => false,
    }
}

pub(super) fn find(anchor: &AnchorContext<'_>, prologue: Prologue) -> Option<Region> {
    let (text, behind) = (anchor.text, anchor.behind());
    let last_open = anchor.lookback_limit + memrchr(b'<', behind)?;
    if let Some(section) = find_cdata(anchor) {
        return Some(section);
    }
    let before = Tag::at(text, last_open)?;
    if anchor.at < before.end {
        let value = before.attribute_values.into_iter().find(|value| value.contains(&anchor.at))?;
        return Some(Region::closed(prologue.codec(), value));
    }

    let next_open = memchr(b'<', &text[anchor.at..]).map(|next| anchor.at + next);
    let content = before.end..next_open.unwrap_or(text.len());
    let is_text = match next_open {
        None => {
            !before.is_closing && prologue.is_markup
                || before.separates_lines() && before.end >= anchor.line.start
        }
        Some(next) if text[next..].starts_with(b"<!") => prologue.is_markup,
        Some(next) => Tag::at(text, next).is_some_and(|after| {
            let is_element = !before.is_closing && after.is_closing && after.name == before.name;
            prologue.is_markup || is_element || before.separates_lines() || after.separates_lines()
        }),
    };
    // Markdown can have tags too, but the fenced code between them is not escaped.
    let run = &text[content.clone()];
    let is_markup = is_text && is_escaped(run) && !contains(run, "```");
    is_markup.then_some(Region { codec: prologue.codec(), content, is_open: next_open.is_none() })
}

fn find_cdata(anchor: &AnchorContext<'_>) -> Option<Region> {
    let text = anchor.text;
    let mut from = anchor.lookback_limit;
    loop {
        let rest = &text[from..anchor.at];
        let open = memchr_iter(b'<', rest).find(|&at| rest[at..].starts_with(CDATA_START))?;
        let start = from + open + CDATA_START.len();
        let mut ends = find_iter(&text[start..], CDATA_END).map(|at| start + at);
        match ends.find(|&at| !text[at..].starts_with(CDATA_JOINT)) {
            Some(end) if end < anchor.at => from = end,
            end => {
                let content = start..end.unwrap_or(text.len());
                return Some(Region { codec: Codec::Cdata, content, is_open: end.is_none() });
            }
        }
    }
}

/// Whether an element opens shortly before the anchor, and no tag follows yet. Its closing tag may
/// still arrive, and would show that the text is markup.
pub(super) fn awaits_end(anchor: &AnchorContext<'_>) -> bool {
    let behind = tail(anchor.behind(), 4096);
    let last_tag = memrchr(b'<', behind)
        .and_then(|open| Tag::at(anchor.text, anchor.at - behind.len() + open));
    last_tag.is_some_and(|tag| !tag.is_closing) && memchr(b'<', &anchor.text[anchor.at..]).is_none()
}

/// Finds a trace that is escaped for HTML but has no tag before it. The evidence is an entity such
/// as `&lt;`, or a tag such as `<br>` after the frame.
pub(super) fn find_untagged(anchor: &AnchorContext<'_>, prologue: Prologue) -> Option<Region> {
    const MAX_TRACE_BYTES: usize = 16 << 10;
    let text = anchor.text;
    let heading = line_start(text, anchor.line.start.saturating_sub(1));
    let mut end = anchor.line.start.max(anchor.lookback_limit);
    let start = if heading >= anchor.lookback_limit { heading } else { end };
    for line in head(&text[end..], MAX_TRACE_BYTES).split_inclusive(|&byte| byte == b'\n') {
        if end > anchor.at && !is_part_of_trace(line.trim_ascii()) {
            break;
        }
        end += line.len();
    }
    let end = line_end(text, end.max(anchor.at + 1) - 1);
    let tag = memchr(b'<', &text[start..end]).map(|at| start + at);
    let is_break =
        |at: usize| at > anchor.at && Tag::at(text, at).is_some_and(|tag| tag.separates_lines());
    let run = &text[start..tag.unwrap_or(end)];
    let has_entity = contains_any(run, &["&amp;", "&lt;", "&gt;", "&quot;", "&nbsp;", "&#"]);
    (tag.map_or(has_entity, is_break) && is_escaped(run))
        .then(|| Region::closed(prologue.codec(), start..start + run.len()))
}

/// The index of the first entity, or tag between lines, that starts in the range.
pub(super) fn find_html(text: &[u8], range: Range<usize>) -> Option<usize> {
    let mut starts =
        memchr::memchr2_iter(b'&', b'<', &text[range.clone()]).map(|at| range.start + at);
    starts.find(|&at| match text[at..] {
        [b'&', ..] => entity_length(&text[at..]).is_some(),
        // The names of lambdas have `<>` or `<Method>`, so a quick test spares most of the parsing.
        // The letters are the initials of `LINE_TAGS`.
        [_, first, ..] if !b"/bpdls".contains(&first.to_ascii_lowercase()) => false,
        _ => Tag::at(text, at).is_some_and(|tag| tag.separates_lines()),
    })
}

/// Whether a line has a tag, or a `<` that later lines could make into one.
pub(super) fn may_open_tag(line: &[u8]) -> bool {
    memchr_iter(b'<', line).any(|at| {
        line[at..].starts_with(b"<!") || !line[at..].contains(&b'>') || Tag::at(line, at).is_some()
    })
}

/// Whether every `&` in the text starts an entity.
fn is_escaped(text: &[u8]) -> bool {
    memchr_iter(b'&', text).all(|at| entity_length(&text[at..]).is_some())
}

/// The length of the entity or the character reference that starts `text`.
fn entity_length(text: &[u8]) -> Option<usize> {
    const MAX_NAME_BYTES: usize = 10;
    let is_in_name = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'#';
    let name = count_leading(head(&text[1..], MAX_NAME_BYTES), is_in_name);
    (name > 1 && text.get(1 + name) == Some(&b';')).then_some(name + 2)
}

pub(super) fn decode(content: &[u8]) -> Decoded {
    Decoded::new(content, [b'&'; 3], |rest, out| {
        let length = entity_length(rest)?;
        let number = |digits: &[u8], radix: u32| {
            char::from_u32(u32::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()?)
        };
        let c = match &rest[1..length - 1] {
            b"amp" => '&',
            b"lt" => '<',
            b"gt" => '>',
            b"quot" => '"',
            b"apos" => '\'',
            b"nbsp" => '\u{a0}',
            b"plus" => '+',
            b"grave" => '`',
            [b'#', b'x' | b'X', digits @ ..] => number(digits, 16)?,
            [b'#', digits @ ..] => number(digits, 10)?,
            // HTML has thousands more, for letters that a name then matches loosely.
            _ => char::REPLACEMENT_CHARACTER,
        };
        push_char(c, out);
        Some(length)
    })
}

pub(super) fn decode_cdata(content: &[u8]) -> Decoded {
    Decoded::new(content, [b']'; 3], |rest, _| {
        rest.starts_with(CDATA_JOINT).then_some(CDATA_JOINT.len())
    })
}

pub(super) fn encode(text: &str, as_ascii: bool) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        let _ = match c {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            // XML allows these two nowhere, not even as references.
            '\u{fffe}' | '\u{ffff}' => out.write_str("&#xfffd;"),
            _ if c == '\'' || as_ascii && !c.is_ascii() => write!(out, "&#x{:x};", u32::from(c)),
            _ => out.write_char(c),
        };
    }
    out
}
