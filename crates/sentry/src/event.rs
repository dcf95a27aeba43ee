//! An event's frames and images.

use std::borrow::Cow;

use crate::json::{Nesting, Node, ParseMode, Record};

/// Why text is not an event.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    /// It is not a JSON object.
    #[error("{0}")]
    Invalid(String),
    /// It nests this deeply, which is more than was allowed.
    #[error("it nests {0} deep")]
    TooDeep(u64),
}

/// Whether text seems to be an event as Sentry's web API gives it, which has no method ids.
pub fn is_from_web_api(text: &[u8]) -> bool {
    let has = |key: &str| memchr::memmem::find(text, key.as_bytes()).is_some();
    has("\"eventID\"") && has("\"entries\"") && !has("\"debug_meta\"")
}

/// An event, of which only the way to the frames and images is parsed.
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
        // Text with few brackets cannot be deep, and counting them is much faster than following them.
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

    /// Whether it has a `debug_meta`, without which no frame can be resolved.
    pub fn has_debug_meta(&self) -> bool {
        self.root.get("debug_meta").is_some()
    }

    /// The frames of its exceptions, of its threads, and of its own stack trace.
    pub fn frames(&self) -> impl Iterator<Item = Frame<'_, 'a>> {
        let root = &self.root;
        let owners = root.list("exception").iter().chain(root.list("threads")).chain([root]);
        let traces = owners.filter_map(|owner| owner.get("stacktrace"));
        traces.flat_map(|trace| trace.list("frames")).filter_map(Node::record).map(Frame)
    }

    /// Whether a frame says, or else the event says, that it is from Java, native code or the like.
    pub fn is_foreign(&self, frame: Frame<'_, 'a>) -> bool {
        const MAY_BE_DOTNET: [&str; 5] = ["csharp", "dotnet", "fsharp", "other", ""];
        let platform = frame.0.text("platform").or_else(|| self.root.get("platform")?.text());
        let Some(platform) = platform else { return false };
        !MAY_BE_DOTNET.iter().any(|name| name.eq_ignore_ascii_case(&platform))
    }

    /// Its images. Those of other platforms are `None`, since they count for `rel:N` too.
    pub fn images(&self) -> impl Iterator<Item = Option<Image<'_, 'a>>> {
        let nodes = self.root.get("debug_meta").map_or(&[][..], |meta| meta.list("images"));
        nodes.iter().map(|node| {
            let record = node.record()?;
            matches!(&*record.text("type")?, "pe_dotnet" | "portable-pe").then_some(Image(record))
        })
    }
}

impl<'a> Frame<'_, 'a> {
    /// `rel:` and the index or the debug id of its image.
    pub fn addr_mode(self) -> Option<Cow<'a, str>> {
        self.0.text("addr_mode")
    }

    /// Its method's row or token.
    pub fn method(self) -> Option<u32> {
        self.0.number("function_id")?.try_into().ok()
    }

    /// Its IL offset.
    pub fn il_offset(self) -> Option<u32> {
        self.0.number("instruction_addr")?.try_into().ok()
    }

    /// Whether it came without its function's name.
    pub fn lacks_function(self) -> bool {
        self.0.get("function").is_none_or(|value| matches!(value, "null" | "\"\""))
    }
}

impl<'a> Image<'_, 'a> {
    /// The id of its PDB.
    pub fn debug_id(self) -> Option<Cow<'a, str>> {
        self.0.text("debug_id")
    }

    /// The path of its PDB.
    pub fn debug_file(self) -> Option<Cow<'a, str>> {
        self.0.text("debug_file")
    }

    /// The checksums of its PDB, separated by semicolons.
    pub fn debug_checksums(self) -> Option<Cow<'a, str>> {
        self.0.text("debug_checksum")
    }
}
