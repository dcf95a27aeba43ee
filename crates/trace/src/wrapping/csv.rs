//! Cells of CSV and TSV.

use std::ops::Range;

use memchr::memchr;

use super::backslash;
use super::decoded::Decoded;
use super::region::{Alphabet, Codec, Region, Spot, closing_quote, last_single_quote};
use crate::text::{contains, head, is_word, leading, line_start, lines, tail, without_ending};

/// Spreadsheets write semicolons where the decimal sign is a comma.
const DELIMITERS: [u8; 3] = *b",\t;";
/// A longer row is not searched for cells without quotes.
const LONGEST_ROW: usize = 64 << 10;

/// A table's first row, if that names its columns.
#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    delimiter: u8,
    columns: usize,
}

impl Header {
    pub(super) fn of(first_lines: &[u8]) -> Option<Self> {
        const LONGEST_NAME: usize = 64;
        // PowerShell and Excel may put a line of their own first.
        let row = lines(first_lines)
            .find(|line| !line.starts_with(b"#TYPE") && !line.starts_with(b"sep="))?;
        let delimiter =
            DELIMITERS.into_iter().find(|delimiter| row.contains(delimiter)).unwrap_or(b',');
        let is_name = |cell: &Range<usize>| {
            let name = row[cell.clone()].strip_prefix(b"\"").unwrap_or(&row[cell.clone()]);
            let starts_well = name
                .first()
                .is_some_and(|&first| !first.is_ascii_digit() && (is_word(first) || first == b'@'));
            starts_well
                && name.len() <= LONGEST_NAME
                && name.iter().all(|&byte| is_word(byte) || b" .-@\"[]()/".contains(&byte))
        };
        let cells = split_row(row, delimiter)?;
        cells.iter().all(is_name).then_some(Self { delimiter, columns: cells.len() })
    }
}

/// The cells of a row that is all on one line, with their quotes, unless it breaks the rules.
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

/// Whether a row's text up to a cell is sound. Its line may start within an earlier cell.
fn leads_to_cell(lead: &[u8]) -> bool {
    let Some(&delimiter) = lead.last() else {
        return true;
    };
    let after_earlier_cell = || {
        Some(&lead[closing_quote(lead, 0, b'"')? + 1..])
            .filter(|rest| rest.starts_with(&[delimiter]))
    };
    DELIMITERS.contains(&delimiter)
        && (split_row(lead, delimiter).is_some()
            || after_earlier_cell().is_some_and(|rest| split_row(rest, delimiter).is_some()))
}

pub(super) fn find_quoted(spot: &Spot<'_>, header: Option<Header>) -> Option<Region> {
    let open = last_single_quote(spot, b'"')?;
    let lead = spot.lead(open);
    // Only a delimiter can come before a cell, and that is quick to see.
    if !lead.text.last().is_none_or(|last| DELIMITERS.contains(last)) {
        return None;
    }
    let close = closing_quote(spot.text, spot.at, b'"');
    let content = open + 1..close.unwrap_or(spot.text.len());
    let after = close.map_or(&[][..], |close| &spot.text[close + 1..]);
    let ends_cell =
        after.first().is_none_or(|next| DELIMITERS.contains(next) || b"\r\n".contains(next));
    let is_on_one_line = content.start > spot.line.start && content.end < spot.line.end;
    let is_only_cell = lead.text.trim_ascii().is_empty()
        && matches!(after, [] | [b'\r' | b'\n', ..] | [b',', b'\r' | b'\n', ..]);
    let is_other_format = match is_on_one_line {
        _ if header.is_some_and(|header| header.columns > 1) => false,
        true if is_only_cell => {
            !contains(&spot.text[content.clone()], "\"\"")
                && backslash::is_json_line(spot, lead, after)
        }
        // An array of JSON that starts with a number.
        true => {
            lead.text.starts_with(b"[")
                && without_ending(&spot.text[..spot.line.end]).ends_with(b"]")
        }
        // YAML's escaped line break.
        false => open == 0 && contains(&spot.text[content.clone()], "\\\n"),
    };
    let is_row = || if lead.is_whole { leads_to_cell(lead.text) } else { header.is_some() };
    let is_cell = ends_cell && !is_other_format && is_row();
    is_cell.then_some(Region { codec: Codec::QuotedCell, content, is_open: close.is_none() })
}

/// A cell without quotes. A plain log has commas too, so it takes evidence to make one.
pub(super) fn find_bare(spot: &Spot<'_>, header: Option<Header>) -> Option<Region> {
    if spot.line.len() > LONGEST_ROW {
        return None;
    }
    let row = without_ending(&spot.text[spot.line.clone()]);
    let at = spot.at - spot.line.start;
    let delimiter = header.filter(|it| it.columns > 1).map_or(b',', |header| header.delimiter);
    if header.is_none() && memchr(delimiter, row).is_none() {
        return None;
    }
    let cells = split_row(row, delimiter)?;
    let cell = cells.iter().find(|cell| cell.contains(&at) && row[cell.start] != b'"')?;
    let content = spot.line.start + cell.start..spot.line.start + cell.end;
    let is_cell = match header {
        _ if content.start < spot.floor => false,
        Some(header) if header.columns > 1 => header.columns == cells.len(),
        Some(_) if cells.len() == 1 => neighbours(spot).any(is_one_quoted_cell),
        _ => is_frame(&row[cell.clone()]) && is_among_rows(spot, row, &cells),
    };
    let codec = match delimiter {
        // No path has a tab, and readers of TSV take a quote inside a cell as it is.
        b'\t' if backslash::has_escaped_lines(&row[cell.clone()]) => {
            Codec::Backslash { quote: None, alphabet: Alphabet::Raw }
        }
        _ => Codec::BareCell { delimiter },
    };
    is_cell.then(|| Region::closed(codec, content))
}

/// Whether the text starts as a frame does, and has whole parentheses.
fn is_frame(cell: &[u8]) -> bool {
    let cell = cell.trim_ascii_start();
    let word = leading(cell, |byte| is_word(byte) && !byte.is_ascii_digit());
    let name = cell[word..].strip_prefix(b" ").unwrap_or_default();
    let name = &name[..leading(name, |byte| !b" (".contains(&byte))];
    (1..=6).contains(&word) && name.contains(&b'.') && cell.contains(&b'(') == cell.contains(&b')')
}

/// The whole lines close to the anchor's.
fn neighbours<'t>(spot: &Spot<'t>) -> impl Iterator<Item = &'t [u8]> {
    const NEAR: usize = 2048;
    let before = tail(&spot.text[..spot.line.start], NEAR);
    let after = head(&spot.text[spot.line.end..], NEAR);
    let after = if after.len() == NEAR { &after[..line_start(after, NEAR)] } else { after };
    let cut_lines = usize::from(before.len() == NEAR);
    lines(before).skip(cut_lines).chain(lines(after))
}

fn is_one_quoted_cell(line: &[u8]) -> bool {
    line.starts_with(b"\"") && split_row(line, b',').is_some_and(|cells| cells.len() == 1)
}

/// Whether the row has cells that are not frames, and its neighbours have as many.
fn is_among_rows(spot: &Spot<'_>, row: &[u8], cells: &[Range<usize>]) -> bool {
    let is_alike = |line: &[u8]| {
        line.is_empty() || split_row(line, b',').is_some_and(|it| it.len() == cells.len())
    };
    let is_other_data =
        |cell: &Range<usize>| !cell.is_empty() && !row[cell.clone()].contains(&b'(');
    cells.iter().any(is_other_data) && neighbours(spot).all(is_alike)
}

pub(super) fn decode(content: &[u8]) -> Decoded {
    Decoded::new(content, [b'"'; 3], |rest, out| {
        rest.starts_with(b"\"\"").then(|| {
            out.push(b'"');
            2
        })
    })
}
