//! An event's frames and images.

use std::borrow::Cow;

use crate::json::{Nesting, Node, ParseMode, Record};

/// Why text is not an event.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    /// The text is not a JSON object.
    #[error("{0}")]
    Invalid(String),
    /// The JSON nests to this depth, which is over the limit.
    #[error("it nests {0} deep")]
    TooDeep(u64),
}

/// Whether the text looks like an event from Sentry's web API. That format omits the method ids.
pub fn is_from_web_api(text: &[u8]) -> bool {
    let has = |key: &str| memchr::memmem::find(text, key.as_bytes()).is_some();
    has("\"eventID\"") && has("\"entries\"") && !has("\"debug_meta\"")
}

/// A Sentry event. Only the members that lead to frames and images are parsed.
pub struct Event<'a> {
    pub(crate) text: &'a str,
    root: Node<'a>,
}

/// One frame of a stack trace.
#[derive(Clone, Copy)]
pub struct Frame<'e, 'a>(pub(crate) &'e Record<'a>);

/// A .NET entry of `debug_meta.images`.
#[derive(Clone, Copy)]
pub struct Image<'e, 'a>(pub(crate) &'e Record<'a>);

impl<'a> Event<'a> {
    /// Parses a JSON object that nests no deeper than `max_depth`.
    pub fn parse(text: &'a str, max_depth: u64) -> Result<Self, ParseError> {
        // The number of brackets bounds the depth, and counting is much faster than tracking depth.
        let count = |bracket: u8| memchr::memchr_iter(bracket, text.as_bytes()).count() as u64;
        if count(b'{') + count(b'[') > max_depth {
            let mut nesting = Nesting::default();
            nesting.feed(text.as_bytes());
            if nesting.deepest > max_depth {
                return Err(ParseError::TooDeep(nesting.deepest));
            }
        }
        match Node::parse(text, ParseMode::Outline) {
            Ok(root @ Node::Object(_)) => Ok(Self { text, root }),
            Ok(_) => Err(ParseError::Invalid("expected an object".to_owned())),
            Err(error) => Err(ParseError::Invalid(error.to_string())),
        }
    }

    /// Whether the event has a `debug_meta`, without which no frame can be resolved.
    pub fn has_debug_meta(&self) -> bool {
        self.root.get("debug_meta").is_some()
    }

    /// The frames of the event's exceptions, threads and top-level stack trace.
    pub fn frames(&self) -> impl Iterator<Item = Frame<'_, 'a>> {
        let root = &self.root;
        let owners = root.list("exception").iter().chain(root.list("threads")).chain([root]);
        let traces = owners.filter_map(|owner| owner.get("stacktrace"));
        traces.flat_map(|trace| trace.list("frames")).filter_map(Node::record).map(Frame)
    }

    /// Whether the frame's `platform`, or else the event's, is not .NET, such as Java or native.
    pub fn is_foreign(&self, frame: Frame<'_, 'a>) -> bool {
        const MAY_BE_DOTNET: [&str; 5] = ["csharp", "dotnet", "fsharp", "other", ""];
        let platform = frame.0.text("platform").or_else(|| self.root.get("platform")?.text());
        let Some(platform) = platform else { return false };
        !MAY_BE_DOTNET.iter().any(|name| name.eq_ignore_ascii_case(&platform))
    }

    /// The event's images. Those of other platforms are `None`, so that `rel:N` is still an index.
    pub fn images(&self) -> impl Iterator<Item = Option<Image<'_, 'a>>> {
        let nodes = self.root.get("debug_meta").map_or(&[][..], |meta| meta.list("images"));
        nodes.iter().map(|node| {
            let record = node.record()?;
            matches!(&*record.text("type")?, "pe_dotnet" | "portable-pe").then_some(Image(record))
        })
    }
}

impl<'a> Frame<'_, 'a> {
    /// The reference to the frame's image: `rel:` followed by an index or a debug id.
    pub fn addr_mode(self) -> Option<Cow<'a, str>> {
        self.0.text("addr_mode")
    }

    /// The row or the token of the frame's method.
    pub fn method(self) -> Option<u32> {
        self.0.number("function_id")?.try_into().ok()
    }

    /// The frame's IL offset.
    pub fn il_offset(self) -> Option<u32> {
        self.0.number("instruction_addr")?.try_into().ok()
    }

    /// Whether the frame's function name is missing, null or empty.
    pub fn lacks_function(self) -> bool {
        self.0.get("function").is_none_or(|value| matches!(value, "null" | "\"\""))
    }
}

impl<'a> Image<'_, 'a> {
    /// The debug id of the image's PDB.
    pub fn debug_id(self) -> Option<Cow<'a, str>> {
        self.0.text("debug_id")
    }

    /// The path of the image's PDB.
    pub fn debug_file(self) -> Option<Cow<'a, str>> {
        self.0.text("debug_file")
    }

    /// The checksums of the image's PDB, separated by semicolons.
    pub fn debug_checksums(self) -> Option<Cow<'a, str>> {
        self.0.text("debug_checksum")
    }
}
