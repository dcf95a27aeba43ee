//! What only the assembly knows: the module's identity and its methods' names.
//!
//! Either of two sections holds them. `DEFS` stores each distinct part of a name once, and the
//! text is composed on request. `NAME` stores finished text.

mod column;
mod defs;
mod defs_writer;
mod generated;
mod identity;
mod notation;
mod printed;
mod signature;
mod text;

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

pub use defs_writer::{Definitions, set_definitions};
pub use identity::ModuleIdentity;
pub use signature::{MAX_TYPE_DEPTH, SignaturePart};
pub use text::NamesWriter;

use crate::error::require;
use crate::layout::{method_row, tag};
use crate::{Cache, Error};
use defs::Defs;
use notation::Notation;
use text::TextNames;

/// A method's name. It prints as the metadata spells it: `Shop.Cart+<Total>d__0.MoveNext`.
#[derive(Clone, Copy)]
pub struct MethodName<'a> {
    declaring_type: &'a str,
    name: &'a str,
    details: Details<'a>,
}

/// Where the rest of a method's name is.
#[derive(Clone, Copy)]
#[allow(clippy::large_enum_variant, reason = "a name must be `Copy`")]
enum Details<'a> {
    Text { parameters: &'a str, function: &'a str },
    Defs { defs: Defs<'a>, row: u32 },
}

impl<'a> MethodName<'a> {
    /// The declaring type with its namespace and the types around it: ``Shop.Cart`1+Line``.
    pub fn declaring_type(&self) -> &'a str {
        self.declaring_type
    }

    /// The method's own name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// Each parameter's type, as reflection prints it, and name.
    pub fn format_parameters(&self) -> Vec<(Cow<'a, str>, &'a str)> {
        self.parameters_in(Notation::Reflection)
    }

    fn parameters_in(&self, notation: Notation) -> Vec<(Cow<'a, str>, &'a str)> {
        match self.details {
            Details::Text { parameters, .. } => text::split_parameters(parameters),
            Details::Defs { defs, row } => defs
                .method(row)
                .map(|method| notation::parameters(&method, notation))
                .unwrap_or_default(),
        }
    }

    /// The function as its author wrote it: `Shop.Cart.Total(int count)`.
    pub fn format_function(&self) -> Cow<'a, str> {
        match self.details {
            Details::Text { function, .. } => function.into(),
            Details::Defs { defs, row } => notation::function(&defs, row).into(),
        }
    }
}

/// Names are equal if their texts are, whichever section they come from.
impl PartialEq for MethodName<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.declaring_type == other.declaring_type
            && self.name == other.name
            && self.format_parameters() == other.format_parameters()
            && self.format_function() == other.format_function()
    }
}

impl Eq for MethodName<'_> {}

impl fmt::Display for MethodName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.declaring_type, self.name)
    }
}

impl fmt::Debug for MethodName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MethodName")
            .field("declaring_type", &self.declaring_type)
            .field("name", &self.name)
            .field("parameters", &self.format_parameters())
            .field("function", &self.format_function())
            .finish()
    }
}

/// The names in a cache that was converted with its assembly available.
#[derive(Debug, Clone, Copy)]
pub struct Names<'a> {
    module: ModuleIdentity<'a>,
    section: Section<'a>,
}

#[derive(Debug, Clone, Copy)]
#[allow(clippy::large_enum_variant, reason = "the names must be `Copy`")]
enum Section<'a> {
    Text(TextNames<'a>),
    Defs(Defs<'a>),
}

impl<'a> Names<'a> {
    /// The module's name and ids.
    pub fn module(&self) -> ModuleIdentity<'a> {
        self.module
    }

    /// How many methods the assembly defines.
    pub fn method_count(&self) -> u32 {
        match &self.section {
            Section::Text(text) => text.method_count(),
            Section::Defs(defs) => defs.method_count(),
        }
    }

    /// The name of a method, given as a row or a token, unless the assembly's was unreadable.
    pub fn method(&self, method: u32) -> Option<MethodName<'a>> {
        let row = method_row(method)?;
        match &self.section {
            Section::Text(text) => {
                let [declaring_type, name, parameters, function] = text.method(row)?;
                let details = Details::Text { parameters, function };
                Some(MethodName { declaring_type, name, details })
            }
            Section::Defs(defs) => Some(MethodName {
                declaring_type: defs.declaring_type(row)?.name,
                name: defs.name(row)?,
                details: Details::Defs { defs: *defs, row },
            }),
        }
    }
}

impl<'a> Cache<'a> {
    /// The module's identity and method names, if the assembly was available in the conversion.
    pub fn names(&self) -> Option<Names<'a>> {
        // A merged cache may have both sections. It keeps `NAME` for readers that know no other.
        if let Some(section) = self.container.section(tag::DEFINITIONS) {
            let (module, defs) = Defs::parse(section, self.kickoffs())?;
            return Some(Names { module, section: Section::Defs(defs) });
        }
        let (module, text) = TextNames::parse(self.container.section(tag::NAMES)?)?;
        Some(Names { module, section: Section::Text(text) })
    }

    pub(crate) fn verify_names(&self) -> Result<(), Error> {
        let text_is_whole = self.container.section(tag::NAMES).is_none_or(|section| {
            TextNames::parse(section).is_some_and(|(_, text)| text.is_whole())
        });
        let defs_are_whole = self.container.section(tag::DEFINITIONS).is_none_or(|section| {
            Defs::parse(section, self.kickoffs()).is_some_and(|(_, defs)| defs.is_whole())
        });
        require(text_is_whole && defs_are_whole, "its names are unreadable")
    }
}

/// As [`MethodName::format_parameters`], but it may leave out generic arguments, which is much faster.
pub fn plain_parameters<'a>(method: &MethodName<'a>) -> Vec<(Cow<'a, str>, &'a str)> {
    method.parameters_in(Notation::WithoutArguments)
}

/// A method's own name. This is quicker than [`Names::method`], which also reads its type's.
pub fn own_name<'a>(names: &Names<'a>, method: u32) -> Option<&'a str> {
    match &names.section {
        Section::Text(_) => Some(names.method(method)?.name),
        Section::Defs(defs) => defs.name(method_row(method)?),
    }
}

impl Names<'_> {
    #[inline]
    pub(crate) fn prefetch(&self, method: u32) {
        if let (Section::Defs(defs), Some(row)) = (&self.section, method_row(method)) {
            defs.prefetch(row.wrapping_sub(1));
        }
    }
}

/// Whether .NET's stack traces print a method as exactly `name(parameters)`. `name` has no generic
/// arguments, and may start with other words. An answer of `false` proves nothing, since older caches
/// and rare kinds of parameter are not compared.
pub fn is_printed_as(names: &Names<'_>, method: u32, name: &str, parameters: &str) -> bool {
    let (Section::Defs(defs), Some(row)) = (&names.section, method_row(method)) else {
        return false;
    };
    printed::is_printed_as(defs, row, name.as_bytes(), parameters.as_bytes())
}

/// Each run of rows that one type declares, with that type's name.
pub fn type_runs<'a>(names: &Names<'a>) -> Vec<(&'a str, Range<u32>)> {
    let mut runs: Vec<(&'a str, Range<u32>)> = Vec::new();
    let mut last_owner = None;
    for row in 1..=names.method_count() {
        let owner = match &names.section {
            Section::Text(text) => text.owner(row),
            Section::Defs(defs) => defs.owner(row),
        };
        match runs.last_mut() {
            Some((_, rows)) if owner == last_owner && rows.end == row => rows.end += 1,
            _ => runs.extend(names.method(row).map(|method| (method.declaring_type, row..row + 1))),
        }
        last_owner = owner;
    }
    runs
}
