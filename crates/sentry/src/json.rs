//! Parses the parts of an event that hold frames and images, as slices of the event's text.
//!
//! The rest is validated as JSON but never decoded, so it is written out exactly as it came in.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

pub(crate) enum Node<'a> {
    Object(Vec<(Cow<'a, str>, Node<'a>)>),
    Array(Vec<Node<'a>>),
    Record(Record<'a>),
    /// A value that is kept as JSON text.
    Text(&'a str),
    Other,
}

/// An object whose members are kept as JSON text: a frame, an image or an envelope's header.
pub(crate) struct Record<'a>(pub(crate) Vec<Member<'a>>);

pub(crate) struct Member<'a> {
    /// The key, including its quotes.
    pub(crate) key: &'a str,
    pub(crate) value: &'a str,
}

/// The content of a JSON string.
pub(crate) fn unquote(json: &str) -> Option<Cow<'_, str>> {
    let inner = json.strip_prefix('"')?.strip_suffix('"')?;
    if inner.as_bytes().contains(&b'\\') {
        serde_json::from_str(json).ok().map(Cow::Owned)
    } else {
        Some(inner.into())
    }
}

impl<'a> Record<'a> {
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let Ok(Node::Record(record)) = Node::parse(text, ParseMode::Records) else { return None };
        Some(record)
    }

    /// The index of the member with this name. If it is repeated, the last one counts, as in most
    /// JSON readers.
    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.0.iter().rposition(|member| {
            member.key.len() == name.len() + 2 && &member.key[1..=name.len()] == name
        })
    }

    pub(crate) fn get(&self, name: &str) -> Option<&'a str> {
        Some(self.0[self.position(name)?].value)
    }

    pub(crate) fn text(&self, name: &str) -> Option<Cow<'a, str>> {
        unquote(self.get(name)?)
    }

    /// A JSON integer, or a string that holds one in decimal or after `0x`.
    pub(crate) fn number(&self, name: &str) -> Option<u64> {
        let value = self.get(name)?;
        let text = unquote(value).unwrap_or(value.into());
        match text.trim() {
            hex if hex.starts_with("0x") || hex.starts_with("0X") => {
                u64::from_str_radix(&hex[2..], 16).ok()
            }
            // Some serialisers write every number as a float.
            decimal => decimal.strip_suffix(".0").unwrap_or(decimal).parse().ok(),
        }
    }
}

impl<'a> Node<'a> {
    pub(crate) fn parse(text: &'a str, mode: ParseMode) -> serde_json::Result<Self> {
        let mut deserializer = serde_json::Deserializer::from_str(text);
        let node = mode.deserialize(&mut deserializer)?;
        deserializer.end()?;
        Ok(node)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Self> {
        let Self::Object(members) = self else { return None };
        members.iter().rfind(|(key, _)| key == name).map(|(_, node)| node)
    }

    /// The elements of the array `name`. Sentry may also wrap a list as `{"values": [...]}`.
    pub(crate) fn list(&self, name: &str) -> &[Self] {
        match self.get(name).map(|node| node.get("values").unwrap_or(node)) {
            Some(Self::Array(elements)) => elements,
            _ => &[],
        }
    }

    pub(crate) fn text(&self) -> Option<Cow<'a, str>> {
        if let Self::Text(json) = self { unquote(json) } else { None }
    }

    pub(crate) fn record(&self) -> Option<&Record<'a>> {
        if let Self::Record(record) = self { Some(record) } else { None }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum ParseMode {
    /// Only the members that lead to frames and images are parsed, and `platform`.
    Outline,
    /// Each object becomes a [`Record`].
    Records,
}

impl<'de> DeserializeSeed<'de> for ParseMode {
    type Value = Node<'de>;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Node<'de>, D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! scalars_are_other {
    ($($visit:ident($($ty:ty)?)),*) => {$(
        fn $visit<E>(self $(, _: $ty)?) -> Result<Node<'de>, E> {
            Ok(Node::Other)
        }
    )*};
}

impl<'de> Visitor<'de> for ParseMode {
    type Value = Node<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any JSON value")
    }

    scalars_are_other!(
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Node<'de>, A::Error> {
        let elements = std::iter::from_fn(|| seq.next_element_seed(self).transpose());
        elements.collect::<Result<_, _>>().map(Node::Array)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node<'de>, A::Error> {
        if let Self::Records = self {
            const USUAL_MEMBERS: usize = 8;
            let mut members = Vec::new();
            while let Some((key, value)) = map.next_entry::<&RawValue, &RawValue>()? {
                members.reserve(USUAL_MEMBERS.saturating_sub(members.len()));
                members.push(Member { key: key.get(), value: value.get() });
            }
            return Ok(Node::Record(Record(members)));
        }
        let mut members = Vec::new();
        while let Some(key) = map.next_key::<&RawValue>()? {
            let key = unquote(key.get()).unwrap_or_default();
            match &*key {
                "debug_meta" | "exception" | "threads" | "values" | "stacktrace" => {
                    members.push((key, map.next_value_seed(Self::Outline)?))
                }
                "images" | "frames" => members.push((key, map.next_value_seed(Self::Records)?)),
                "platform" => members.push((key, Node::Text(map.next_value::<&RawValue>()?.get()))),
                _ => drop(map.next_value::<de::IgnoredAny>()?),
            }
        }
        Ok(Node::Object(members))
    }
}

/// Tracks the nesting depth of JSON text that arrives in pieces.
#[derive(Default)]
pub struct Nesting {
    /// How many brackets are open.
    pub depth: u64,
    pub(crate) deepest: u64,
    /// Whether the text so far ends within a string.
    pub in_string: bool,
    escaped: bool,
}

impl Nesting {
    /// The length of the object or array at the start of `text`, or `None` if it is not closed.
    pub fn length_of_object(text: &[u8]) -> Option<usize> {
        let mut nesting = Self::default();
        let closes = |byte: &u8| {
            nesting.feed(&[*byte]);
            nesting.depth == 0
        };
        text.iter().position(closes).map(|last| last + 1)
    }

    /// Reads the next piece of text.
    pub fn feed(&mut self, text: &[u8]) {
        for &byte in text {
            match byte {
                _ if self.escaped => self.escaped = false,
                b'\\' => self.escaped = self.in_string,
                b'"' => self.in_string = !self.in_string,
                _ if self.in_string => {}
                b'{' | b'[' => {
                    self.depth += 1;
                    self.deepest = self.deepest.max(self.depth);
                }
                b'}' | b']' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
        }
    }
}
