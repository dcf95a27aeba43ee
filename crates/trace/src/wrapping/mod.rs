//! A *wrapping* is a format that quotes or escapes a trace, such as a JSON string or a CSV cell.
//! Each has a codec that finds the wrapping around an anchor, decodes it, and escapes new text.
//! Wrappings can nest, so decoded text is searched for wrappings again.
//!
//! A log does not say what its format is, so each wrapping is recognised by these signs. A lone
//! quoted line with no escape in it is taken for CSV, not JSON.
//!
//! | Wrapping | Recognised by | In a path |
//! | --- | --- | --- |
//! | JSON, logfmt, YAML in double quotes | A key, bracket or `=` before the string, or escaped line breaks in it, even if its opening quote was cut off | `\\`, `\"`; `\u00eb` if the string is all ASCII |
//! | Python's `repr` of text or bytes | The same, with either quote | `\\`, `\'`; `\xc3\xab` in bytes |
//! | YAML in single quotes, or plain | A key or dash before it | `''`; a plain scalar gets quotes if it needs them |
//! | YAML block scalar | | as it is |
//! | XML or HTML text and attributes | The tags around it, `<br>`, or entities | `&amp;`, `&lt;`, `&gt;`, `&quot;`, `&#x27;` |
//! | CDATA | `<![CDATA[` | `]]>` is split over two sections |
//! | CSV, with commas or semicolons, and TSV | A quoted cell, a heading row, or neighbouring rows of as many cells | `""`; a bare cell gets quotes if it needs them |
//! | ANSI colours, no-break spaces | Their bytes | The codes stay. |
//! | Rendered Markdown | A name that lost its backticks or underscores | as it is |

mod backslash;
mod csv;
mod decoded;
mod finder;
mod markup;
mod region;
mod terminal;
mod yaml;

use std::ops::Range;

use crate::text::has_any;
pub(crate) use decoded::Decoded;
pub(crate) use finder::{FormatHints, WrappingFinder, has_sign_of_wrapping};
pub(crate) use region::{Codec, Region};
pub(crate) use terminal::without_terminal_codes;

/// The index of a [`Layer`] in a batch's list of layers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LayerIndex(pub(crate) u32);

impl LayerIndex {
    pub(crate) fn get(self) -> usize {
        self.0 as usize
    }
}

/// One occurrence of a wrapping in the log.
#[derive(Debug, Clone)]
pub(crate) struct Layer {
    pub(crate) codec: Codec,
    /// The range of the wrapping's content in the undecoded log.
    pub(crate) content: Range<usize>,
    pub(crate) parent: Option<LayerIndex>,
}

/// Decodes the content of a JSON string.
pub(crate) fn unescape_json(content: &[u8]) -> Vec<u8> {
    backslash::decode(content).text
}

pub(crate) fn escape_json(text: &str) -> String {
    backslash::encode(text, Some(b'"'), region::NonAscii::Escapes, true)
}

/// Whether any wrapping or code page could change this text. Most locations need no change.
pub(crate) fn may_need_escapes(text: &str) -> bool {
    !text.is_ascii() || has_any(text.as_bytes(), b"\\\"'&<>")
}

impl Codec {
    pub(crate) fn decode(self, content: &[u8]) -> Decoded {
        match self {
            Self::Backslash { .. } => backslash::decode(content),
            Self::QuotedCell => csv::decode(content),
            Self::YamlQuoted => yaml::decode(content, true),
            Self::YamlPlain => yaml::decode(content, false),
            Self::Markup { .. } => markup::decode(content),
            Self::Terminal => terminal::decode(content),
            Self::Cdata => markup::decode_cdata(content),
            Self::BareCell { .. } => Decoded::unchanged(content),
        }
    }

    /// The quote that an unquoted cell or scalar must be given before it can hold `text`.
    pub(crate) fn quote_needed_for(self, text: &str) -> Option<&'static str> {
        match self {
            Self::BareCell { delimiter } if text.contains([delimiter.into(), '"']) => Some("\""),
            Self::YamlPlain if text.contains(": ") || text.contains(" #") => Some("'"),
            _ => None,
        }
    }

    /// Escapes `text`, which must have no control characters. With `prefers_ascii`, non-ASCII
    /// characters are escaped too, if the wrapping has a way to do that.
    pub(crate) fn encode(self, text: String, prefers_ascii: bool) -> String {
        match self {
            Self::Backslash { quote, non_ascii } => {
                backslash::encode(&text, quote, non_ascii, prefers_ascii)
            }
            Self::QuotedCell | Self::BareCell { .. } => text.replace('"', "\"\""),
            Self::YamlPlain if self.quote_needed_for(&text).is_none() => text,
            Self::YamlQuoted | Self::YamlPlain => text.replace('\'', "''"),
            Self::Markup { is_unicode } => markup::encode(&text, prefers_ascii || !is_unicode),
            Self::Cdata => text.replace("]]>", "]]]]><![CDATA[>"),
            Self::Terminal => text,
        }
    }
}
