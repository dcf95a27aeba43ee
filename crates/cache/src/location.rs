//! What a lookup answers.

use std::fmt;

/// The language of a source file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// Another language, or none recorded.
    Unknown = 0,
    /// C#.
    CSharp = 1,
    /// Visual Basic.
    VisualBasic = 2,
    /// F#.
    FSharp = 3,
}

impl Language {
    #[inline]
    pub(crate) fn from_code(code: u8) -> Self {
        match code {
            1 => Self::CSharp,
            2 => Self::VisualBasic,
            3 => Self::FSharp,
            _ => Self::Unknown,
        }
    }

    /// The name that Sentry uses: `csharp`, `visualbasic`, `fsharp` or `unknown`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::CSharp => "csharp",
            Self::VisualBasic => "visualbasic",
            Self::FSharp => "fsharp",
        }
    }
}

/// A position in a cache's list of documents, counted from 0: the PDB's row less one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DocumentIndex(
    /// The position.
    pub u32,
);

/// A source file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Document<'a> {
    pub(crate) index: DocumentIndex,
    pub(crate) path: &'a str,
    pub(crate) language: Language,
}

impl<'a> Document<'a> {
    /// Its position in [`Cache::documents`](crate::Cache::documents).
    pub fn index(&self) -> DocumentIndex {
        self.index
    }

    /// Its name as the compiler recorded it, which need not be a path on this system.
    pub fn path(&self) -> &'a str {
        self.path
    }

    /// Its language.
    pub fn language(&self) -> Language {
        self.language
    }
}

/// A statement's extent. Lines and columns count from 1; column 0 means unknown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Span {
    /// The first line.
    pub line: u32,
    /// The first column.
    pub column: u16,
    /// The last line.
    pub end_line: u32,
    /// The column after the last.
    pub end_column: u16,
}

/// The statement that an IL offset belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Location<'a> {
    pub(crate) document: Document<'a>,
    pub(crate) span: Span,
}

impl<'a> Location<'a> {
    /// The source file's name as the compiler recorded it.
    #[inline]
    pub fn path(&self) -> &'a str {
        self.document.path
    }

    /// The statement's first line, which is what a stack trace shows.
    #[inline]
    pub fn line(&self) -> u32 {
        self.span.line
    }

    /// The statement's first column, or 0 if it is unknown.
    #[inline]
    pub fn column(&self) -> u32 {
        self.span.column.into()
    }

    /// The statement's whole extent.
    #[inline]
    pub fn span(&self) -> Span {
        self.span
    }

    /// The source file.
    #[inline]
    pub fn document(&self) -> Document<'a> {
        self.document
    }

    /// The source file's language.
    #[inline]
    pub fn language(&self) -> Language {
        self.document.language
    }
}

impl fmt::Display for Location<'_> {
    /// Prints `path:line:column`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.path(), self.line(), self.column())
    }
}

/// One visible sequence point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Point<'a> {
    /// The method's row.
    pub method: u32,
    /// The IL offset from which it holds.
    pub il_offset: u32,
    /// The statement.
    pub location: Location<'a>,
}

/// Why a lookup has no answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Miss {
    /// The number is neither a row nor a MethodDef token.
    #[error("the method is neither a row nor a 0x06 token")]
    NotAMethod,
    /// The PDB has no such row.
    #[error("the symbols have no such method; they may be from another build")]
    UnknownMethod,
    /// The offset is negative: the runtime gives -1 when it does not know.
    #[error("the runtime did not know the IL offset")]
    UnknownOffset,
    /// The method has no visible sequence point.
    #[error("the method has no source lines; the compiler generated it")]
    NoSequencePoints,
    /// The offset precedes the method's first visible sequence point.
    #[error("the offset lies before the method's first statement")]
    BeforeFirstPoint,
    /// The PDB, or the cache, is damaged at or before this offset.
    #[error("the method's line data is damaged at this offset")]
    Damaged,
}

impl Miss {
    /// A stable name for programs, such as `before_first_point`.
    pub fn code(self) -> &'static str {
        match self {
            Self::NotAMethod => "not_a_method",
            Self::UnknownMethod => "unknown_method",
            Self::UnknownOffset => "unknown_offset",
            Self::NoSequencePoints => "no_sequence_points",
            Self::BeforeFirstPoint => "before_first_point",
            Self::Damaged => "damaged",
        }
    }
}
