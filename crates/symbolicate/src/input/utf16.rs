//! Converting UTF-16 to UTF-8 and back without loss. `encoding_rs` would replace an unpaired
//! surrogate. Here it is encoded in three bytes, as if it were a character.

/// How the input was encoded.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Encoding {
    /// It is `None` for UTF-8 and for legacy code pages, whose bytes pass as they are.
    pub(crate) utf16: Option<ByteOrder>,
    pub(crate) has_bom: bool,
}

impl Encoding {
    /// Whether the input says that it is Unicode.
    pub(crate) fn is_marked(self) -> bool {
        self.utf16.is_some() || self.has_bom
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// Recognises UTF-16 by its byte-order mark, or by the zeros in every other byte of ASCII text.
    pub(super) fn detect(start: &[u8]) -> Option<Self> {
        match start {
            [0xff, 0xfe, ..] | [1..0x80, 0, 1..0x80, 0, ..] => Some(Self::Little),
            [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..0x80, ..] => Some(Self::Big),
            _ => None,
        }
    }

    fn arrange(self, [a, b]: [u8; 2]) -> [u8; 2] {
        if self == Self::Little { [a, b] } else { [b, a] }
    }

    /// Moves the complete characters of `raw` to `text`. At the end of the input, only an odd last
    /// byte stays behind.
    pub(super) fn decode(self, raw: &mut Vec<u8>, text: &mut Vec<u8>, is_end: bool) {
        let unit = |pair: &[u8; 2]| u16::from_le_bytes(self.arrange(*pair));
        let mut pairs = raw.as_chunks().0;
        if !is_end && pairs.last().is_some_and(|last| (0xd800..0xdc00).contains(&unit(last))) {
            pairs = &pairs[..pairs.len() - 1];
        }
        for decoded in char::decode_utf16(pairs.iter().map(unit)) {
            match decoded.map_err(|error| error.unpaired_surrogate()) {
                Ok(c) => text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(unit) => text.extend([
                    0xe0 | (unit >> 12) as u8,
                    0x80 | (unit >> 6 & 0x3f) as u8,
                    0x80 | (unit & 0x3f) as u8,
                ]),
            }
        }
        raw.drain(..pairs.len() * 2);
    }

    /// Moves the complete characters of `text` to `raw`.
    pub(crate) fn encode(self, text: &mut Vec<u8>, raw: &mut Vec<u8>) {
        let mut rest = text.as_slice();
        while let Some(&lead) = rest.first() {
            let length = lead.leading_ones().clamp(1, 4);
            let Some(bytes) = rest.split_off(..length as usize) else { break };
            let first = u32::from(if length == 1 { lead } else { lead & 0x7f >> length });
            let code =
                bytes[1..].iter().fold(first, |code, byte| code << 6 | u32::from(byte & 0x3f));
            let mut units = [code as u16, 0];
            let count = char::from_u32(code).map_or(1, |c| c.encode_utf16(&mut units).len());
            raw.extend(units[..count].iter().flat_map(|unit| self.arrange(unit.to_le_bytes())));
        }
        text.drain(..text.len() - rest.len());
    }
}
