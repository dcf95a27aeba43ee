//! A source file, decoded and split into lines as its compiler did.

/// The text of a source file.
#[derive(Debug, Clone)]
pub struct SourceText {
    text: String,
    line_starts: Vec<u32>,
}

const LINE_BREAKS: [char; 5] = ['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'];

impl SourceText {
    /// Decodes by the byte-order mark, or else as UTF-8. Invalid bytes become U+FFFD.
    pub fn decode(bytes: &[u8]) -> Self {
        let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
            let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
            char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
        };
        let utf32 = |bytes: &[u8], unit: fn([u8; 4]) -> u32| {
            let units = bytes.as_chunks().0.iter().map(|&quad| unit(quad));
            units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
        };
        let text: String = match bytes {
            [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
            [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
            [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
            [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
            [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
        };
        let breaks =
            text.match_indices(LINE_BREAKS).filter(|&(at, _)| !text[at..].starts_with("\r\n"));
        let starts = std::iter::once(0)
            .chain(breaks.map(|(at, mark)| at + mark.len()))
            .filter(|&start| start < text.len());
        Self { line_starts: starts.map_while(|start| start.try_into().ok()).collect(), text }
    }

    /// One line without its ending, counted from 1.
    pub fn line(&self, number: u32) -> Option<&str> {
        let start = *self.line_starts.get(number.checked_sub(1)? as usize)? as usize;
        let end =
            self.line_starts.get(number as usize).map_or(self.text.len(), |&end| end as usize);
        Some(self.text[start..end].trim_end_matches(LINE_BREAKS))
    }

    /// The numbered lines within `radius` of line `number`; none if the file has no such line.
    pub fn around(&self, number: u32, radius: u32) -> impl Iterator<Item = (u32, &str)> {
        let last = if self.line(number).is_some() { number.saturating_add(radius) } else { 0 };
        (number.saturating_sub(radius).max(1)..=last)
            .map_while(|number| Some((number, self.line(number)?)))
    }

    pub(crate) fn size_in_memory(&self) -> usize {
        self.text.len() + size_of_val(self.line_starts.as_slice())
    }
}

/// Shortens a long line in the same way as Sentry's Symbolicator.
pub(crate) fn snip(line: &str) -> std::borrow::Cow<'_, str> {
    if line.len() <= 150 {
        return line.into();
    }
    let end = (0..=140).rfind(|&end| line.is_char_boundary(end)).unwrap_or(0);
    format!("{} {{snip}}", &line[..end]).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_marked_encoding_gives_the_same_lines() {
        let text = "\u{feff}a\r\né\rc\u{2028}\n😀\n";
        let encodings: [Vec<u8>; 4] = [
            text.into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ];
        for bytes in encodings {
            let source = SourceText::decode(&bytes);
            assert_eq!(
                source.around(2, 9).collect::<Vec<_>>(),
                [(1, "a"), (2, "é"), (3, "c"), (4, ""), (5, "😀")]
            );
            assert_eq!(source.around(6, 9).count(), 0);
        }
    }

    #[test]
    fn long_lines_are_cut_at_a_character() {
        assert_eq!(snip(&"a".repeat(150)).len(), 150);
        assert_eq!(snip(&format!("a{}", "é".repeat(80))), format!("a{} {{snip}}", "é".repeat(69)));
    }
}
