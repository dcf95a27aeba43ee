//! The wrappings around a trace. Each has a small codec that finds it around an anchor, decodes
//! it, and encodes new text for it. Codecs stack: decoded text is searched again from the start.

mod backslash;
mod csv;
mod decoded;
mod markup;
mod probe;
mod region;
mod terminal;
mod yaml;

use std::ops::Range;

pub(crate) use decoded::Decoded;
pub(crate) use probe::{Hints, Prober};
pub(crate) use region::{Codec, Region};
pub(crate) use terminal::without_terminal_codes;

/// The index of a [`Layer`] among its batch's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LayerIndex(pub(crate) usize);

/// One wrapping that was found.
#[derive(Debug, Clone)]
pub(crate) struct Layer {
    pub(crate) codec: Codec,
    /// Its content, in the outermost text.
    pub(crate) content: Range<usize>,
    pub(crate) around: Option<LayerIndex>,
}

/// Text that is ready to go into a wrapping.
pub(crate) struct Encoded {
    pub(crate) text: String,
    /// The wrapping has no quotes, and must now get these.
    pub(crate) needs_quotes: Option<&'static str>,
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

    /// `text` has no control character. With `prefers_ascii`, escapes replace all else that they can.
    pub(crate) fn encode(self, text: String, prefers_ascii: bool) -> Encoded {
        let needs_quotes = match self {
            Self::BareCell { delimiter } if text.contains([char::from(delimiter), '"']) => {
                Some("\"")
            }
            Self::YamlPlain if text.contains(": ") || text.contains(" #") => Some("'"),
            _ => None,
        };
        let text = match self {
            Self::Backslash { quote, alphabet } => {
                backslash::encode(&text, quote, alphabet, prefers_ascii)
            }
            Self::QuotedCell | Self::BareCell { .. } => text.replace('"', "\"\""),
            Self::YamlPlain if needs_quotes.is_none() => text,
            Self::YamlQuoted | Self::YamlPlain => text.replace('\'', "''"),
            Self::Markup { is_unicode } => markup::encode(&text, prefers_ascii || !is_unicode),
            Self::Cdata => text.replace("]]>", "]]]]><![CDATA[>"),
            Self::Terminal => text,
        };
        Encoded { text, needs_quotes }
    }
}
