//! Cells of CSV and TSV.

use std::ops::Range;

use memchr::{memchr, memrchr};

use super::backslash;
use super::decoded::Decoded;
use super::region::{AnchorContext, Codec, NonAscii, Region, closing_quote, last_undoubled_quote};
use crate::text::{contains, count_leading, head, is_word, last_line, lines, tail, without_ending};

/// Spreadsheets write semicolons where the decimal sign is a comma.
const DELIMITERS: [u8; 3] = *b",\t;";
/// Rows longer than this are not searched for unquoted cells.
const MAX_ROW_BYTES: usize = 64 << 10;

/// What a table's first row shows, if that row consists of column names.
#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    delimiter: u8,
    columns: usize,
}

impl Header {
    pub(super) fn of(first_lines: &[u8]) -> Option<Self> {
        const MAX_NAME_BYTES: usize = 64;
        // PowerShell may write a `#TYPE` line before the header, and Excel a `sep=` line.
        let row = lines(first_lines)
            .find(|line| !line.starts_with(b"#TYPE") && !line.starts_with(b"sep="))?;
        // This is the quickest way to rule out the first line of most logs and traces.
        if memchr(b':', row).is_some() {
            return None;
        }
        let delimiter =
            DELIMITERS.into_iter().find(|delimiter| row.contains(delimiter)).unwrap_or(b',');
        let is_name = |cell: &Range<usize>| {
            let name = row[cell.clone()].strip_prefix(b"\"").unwrap_or(&row[cell.clone()]);
            let starts_name =
                |&first: &u8| is_word(first) && !first.is_ascii_digit() || first == b'@';
            name.first().is_some_and(starts_name)
                && name.len() <= MAX_NAME_BYTES
                && name.iter().all(|&byte| is_word(byte) || b" .-@\"[]()/".contains(&byte))
        };
        let cells = split_row(row, delimiter)?;
        cells.iter().all(is_name).then_some(Self { delimiter, columns: cells.len() })
    }
}

/// Splits a one-line row into cells, including their quotes. Returns `None` if it is not valid CSV.
fn split_row(row: &[u8], delimiter: u8) -> Option<Vec<Range<usize>>> {
    let mut cells = Vec::new();
    let mut start = 0;
    loop {
        let end = if row[start..].starts_with(b"\"") {
            closing_quote(row, start + 1, b'"')? + 1
        } else {
            start + memchr::memchr2(delimiter, b'"', &row[start..]).unwrap_or(row.len() - start)
        };
        cells.push(start..end);
        match row.get(end) {
            None => return Some(cells),
            Some(&next) if next == delimiter => start = end + 1,
            Some(_) => return None,
        }
    }
}

/// Whether the text before a cell is valid CSV. The line may start inside an earlier quoted cell.
fn is_valid_row_prefix(prefix: &[u8]) -> bool {
    let Some(&delimiter) = prefix.last() else { return true };
    let is_row = |text: &[u8]| split_row(text, delimiter).is_some();
    let follows_earlier_cell =
        |close: usize| prefix.get(close + 1) == Some(&delimiter) && is_row(&prefix[close + 1..]);
    DELIMITERS.contains(&delimiter)
        && (is_row(prefix) || closing_quote(prefix, 0, b'"').is_some_and(follows_earlier_cell))
}

pub(super) fn find_quoted(anchor: &AnchorContext<'_>, header: Option<Header>) -> Option<Region> {
    let open = last_undoubled_quote(anchor, b'"')?;
    let prefix = anchor.line_prefix(open);
    // A cell must follow a delimiter or start its line. This cheap check rejects most quotes.
    if !prefix.text.last().is_none_or(|last| DELIMITERS.contains(last)) {
        return None;
    }
    let close = closing_quote(anchor.text, anchor.at, b'"');
    let content = open + 1..close.unwrap_or(anchor.text.len());
    let after = close.map_or(&[][..], |close| &anchor.text[close + 1..]);
    let ends_cell =
        after.first().is_none_or(|next| DELIMITERS.contains(next) || b"\r\n".contains(next));
    let is_on_one_line = content.start > anchor.line.start && content.end < anchor.line.end;
    let is_only_cell = prefix.text.trim_ascii().is_empty()
        && matches!(after, [] | [b'\r' | b'\n', ..] | [b',', b'\r' | b'\n', ..]);
    let cell = &anchor.text[content.clone()];
    let is_other_format = match is_on_one_line {
        _ if header.is_some_and(|header| header.columns > 1) => false,
        true if is_only_cell => {
            !contains(cell, "\"\"") && backslash::is_json_line(anchor, prefix.text, after)
        }
        // A line such as `[1,"at …",2]` is a JSON array.
        true => {
            prefix.text.starts_with(b"[")
                && without_ending(&anchor.text[..anchor.line.end]).ends_with(b"]")
        }
        // A backslash at the end of a line suggests a double-quoted YAML scalar.
        false => open == 0 && contains(cell, "\\\n"),
    };
    let is_row =
        || if prefix.is_whole { is_valid_row_prefix(prefix.text) } else { header.is_some() };
    let is_cell = ends_cell && !is_other_format && is_row();
    is_cell.then_some(Region { codec: Codec::QuotedCell, content, is_open: close.is_none() })
}

/// Finds an unquoted cell. Plain logs have commas too, so a header or similar rows must confirm it.
pub(super) fn find_bare(anchor: &AnchorContext<'_>, header: Option<Header>) -> Option<Region> {
    let with = |delimiter: u8| find_bare_with(delimiter, anchor, header);
    header.map_or_else(|| with(b',').or_else(|| with(b';')), |header| with(header.delimiter))
}

fn find_bare_with(
    delimiter: u8,
    anchor: &AnchorContext<'_>,
    header: Option<Header>,
) -> Option<Region> {
    if anchor.line.len() > MAX_ROW_BYTES {
        return None;
    }
    let row = without_ending(&anchor.text[anchor.line.clone()]);
    let at = anchor.at - anchor.line.start;
    // Splitting the row is slow, so most lines of a plain log are ruled out first.
    if header.is_none() {
        let start = memrchr(delimiter, row.get(..at)?).map_or(0, |before| before + 1);
        let end = memchr(delimiter, &row[at..]).map_or(row.len(), |length| at + length);
        if end - start == row.len() || delimiter == b',' && !is_frame(&row[start..end]) {
            return None;
        }
    }
    let cells = split_row(row, delimiter)?;
    let cell = cells.iter().find(|cell| cell.contains(&at) && row[cell.start] != b'"')?;
    let content = anchor.line.start + cell.start..anchor.line.start + cell.end;
    let is_cell = match header {
        _ if content.start < anchor.lookback_limit => false,
        Some(header) if header.columns > 1 => header.columns == cells.len(),
        Some(_) if cells.len() == 1 => neighbours(anchor).any(is_one_quoted_cell),
        None if delimiter == b';' => {
            // Few plain logs have semicolons, so similar rows confirm a cell that has a message too.
            let has_neighbour = || neighbours(anchor).any(|line| line.contains(&delimiter));
            !has_escape_with_semicolon(row)
                && (is_frame(&row[cell.clone()]) || has_neighbour())
                && is_among_rows(anchor, row, &cells, delimiter)
        }
        _ => is_frame(&row[cell.clone()]) && is_among_rows(anchor, row, &cells, b','),
    };
    let codec = match delimiter {
        // Paths have no tabs and TSV readers accept quotes in a cell, so only `\` needs escaping.
        b'\t' if backslash::has_escaped_lines(&row[cell.clone()]) => {
            Codec::Backslash { quote: None, non_ascii: NonAscii::Raw }
        }
        _ => Codec::BareCell { delimiter },
    };
    is_cell.then(|| Region::closed(codec, content))
}

/// Whether a line could be a row of comma-separated cells, with a frame in an unquoted one.
pub(super) fn may_be_row(line: &[u8]) -> bool {
    let mut start = 0;
    for comma in memchr::memchr_iter(b',', line) {
        if is_frame(&line[start..comma]) {
            return true;
        }
        start = comma + 1;
    }
    start > 0 && is_frame(&line[start..])
}

/// Whether a line has a terminal's colour code or an XML entity, whose semicolon is no delimiter.
fn has_escape_with_semicolon(line: &[u8]) -> bool {
    ["\x1b[", "&lt;", "&gt;", "&amp;", "&quot;", "&nbsp;", "&#"].iter().any(|it| contains(line, it))
}

/// Whether the cell starts like `at Shop.Cart`, and has either both parentheses or neither.
fn is_frame(cell: &[u8]) -> bool {
    /// The word before a frame is translated, as in the German `bei`.
    const LONGEST_WORD: usize = 6;
    let cell = cell.trim_ascii_start();
    let word =
        count_leading(head(cell, LONGEST_WORD + 1), |byte| is_word(byte) && !byte.is_ascii_digit());
    let name = cell[word..].strip_prefix(b" ").unwrap_or_default();
    let has = |byte: u8| memchr(byte, cell).is_some();
    (1..=LONGEST_WORD).contains(&word)
        && memchr::memchr3(b'.', b' ', b'(', name).is_some_and(|at| name[at] == b'.')
        && has(b'(') == has(b')')
}

/// The complete lines near the anchor's line.
fn neighbours<'t>(anchor: &AnchorContext<'t>) -> impl Iterator<Item = &'t [u8]> {
    const CONTEXT_BYTES: usize = 2048;
    let before = tail(&anchor.text[..anchor.line.start], CONTEXT_BYTES);
    let after = head(&anchor.text[anchor.line.end..], CONTEXT_BYTES);
    let cut_before = usize::from(before.len() == CONTEXT_BYTES);
    let cut_after = if after.len() == CONTEXT_BYTES { last_line(after).len() } else { 0 };
    lines(before).skip(cut_before).chain(lines(&after[..after.len() - cut_after]))
}

fn is_one_quoted_cell(line: &[u8]) -> bool {
    line.starts_with(b"\"") && split_row(line, b',').is_some_and(|cells| cells.len() == 1)
}

/// Whether the row has a cell that is not a frame, and nearby rows have the same number of cells.
fn is_among_rows(
    anchor: &AnchorContext<'_>,
    row: &[u8],
    cells: &[Range<usize>],
    delimiter: u8,
) -> bool {
    let columns = |line: &[u8]| Some(split_row(line, delimiter)?.len());
    let is_alike = |line: &[u8]| line.is_empty() || columns(line) == Some(cells.len());
    let is_other_data =
        |cell: &Range<usize>| !cell.is_empty() && !row[cell.clone()].contains(&b'(');
    cells.iter().any(is_other_data) && neighbours(anchor).all(is_alike)
}

pub(super) fn decode(content: &[u8]) -> Decoded {
    Decoded::new(content, [b'"'; 3], |rest, out| {
        rest.strip_prefix(b"\"\"")?;
        out.push(b'"');
        Some(2)
    })
}
