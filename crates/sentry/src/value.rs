//! Serialises the JSON values that a patch writes.
//!
//! serde_json escapes a string one byte at a time. Most source lines need no escapes, so a string
//! is first checked in bulk, and goes through serde_json only if it needs any.

use std::borrow::Cow;
use std::fmt::Write;

use ilsym_pdb::internal::printable_json;

pub(crate) trait WriteJson {
    fn write_json(self, out: &mut String);
}

pub(crate) struct Null;

pub(crate) struct Array<I>(pub(crate) I);

impl WriteJson for Null {
    fn write_json(self, out: &mut String) {
        out.push_str("null");
    }
}

impl WriteJson for u64 {
    fn write_json(self, out: &mut String) {
        write!(out, "{self}").expect("a string takes any text");
    }
}

impl WriteJson for &str {
    fn write_json(self, out: &mut String) {
        // `fold` has no early exit, unlike `any`, so the compiler can use vector instructions.
        let needs_escape = self.bytes().fold(false, |found, byte| {
            found | (byte < b' ') | (byte == b'"') | (byte == b'\\') | (byte >= 0x7f)
        });
        if needs_escape {
            let json = serde_json::to_string(self).expect("strings always serialise");
            out.push_str(&printable_json(&json));
        } else {
            out.push('"');
            out.push_str(self);
            out.push('"');
        }
    }
}

impl WriteJson for Cow<'_, str> {
    fn write_json(self, out: &mut String) {
        self.as_ref().write_json(out);
    }
}

impl<I: Iterator<Item: WriteJson>> WriteJson for Array<I> {
    fn write_json(self, out: &mut String) {
        out.push('[');
        for (index, item) in self.0.enumerate() {
            if index > 0 {
                out.push(',');
            }
            item.write_json(out);
        }
        out.push(']');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn json(value: impl WriteJson) -> String {
        let mut out = String::new();
        value.write_json(&mut out);
        out
    }

    #[test]
    fn any_character_anywhere_reads_back_and_cannot_control_a_terminal() {
        for character in ('\0'..='\u{ff}').chain(['\u{2028}', '😀']) {
            for before in 0..70 {
                let text = format!("{}{character}{}", "a".repeat(before), "z".repeat(69 - before));
                let written = json(text.as_str());
                assert_eq!(serde_json::from_str::<String>(&written).unwrap(), text);
                assert!(!written.contains(|c: char| c.is_control() || c == '\u{2028}'));
            }
        }
    }

    #[test]
    fn arrays_have_commas_only_between_items() {
        assert_eq!(json(Array(0..0u64)), "[]");
        assert_eq!(json(Array(["", "\""].into_iter())), r#"["","\""]"#);
    }
}
