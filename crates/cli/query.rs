//! The text of a lookup: `METHOD OFFSET`, or `METHOD+OFFSET`.

pub(crate) const SYNTAX: &str = "expected METHOD OFFSET, in decimal or in hex after 0x";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Query {
    pub(crate) method: u32,
    pub(crate) il_offset: u32,
}

impl Query {
    pub(crate) fn parse(line: &[u8]) -> Option<Self> {
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
        let (method, rest) = line
            .split_at(line.iter().position(|&byte| byte == b'+' || byte.is_ascii_whitespace())?);
        let rest = rest.trim_ascii_start();
        let il_offset = match rest.strip_prefix(b"+").unwrap_or(rest).trim_ascii_start() {
            // The runtime prints -1 for an unknown offset.
            b"-1" => u32::MAX,
            offset => number(offset)?,
        };
        Some(Self { method: number(method)?, il_offset })
    }
}

fn number(text: &[u8]) -> Option<u32> {
    let (digits, radix) = match text {
        [b'0', b'x' | b'X', digits @ ..] => (digits, 16),
        digits => (digits, 10),
    };
    let add = |value: u32, &digit: &u8| {
        value.checked_mul(radix)?.checked_add(char::from(digit).to_digit(radix)?)
    };
    digits.iter().try_fold(0, add).filter(|_| !digits.is_empty())
}
