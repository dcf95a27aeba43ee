//! The custom attributes that change what a stack trace shows.

use foldhash::HashSet;

use crate::Token;
use crate::metadata::schema::{CUSTOM_ATTRIBUTE_TYPE, HAS_CUSTOM_ATTRIBUTE, MEMBER_REF_PARENT};
use crate::metadata::{Metadata, TableId};

#[derive(Debug, Default)]
pub(super) struct Attributes {
    /// The types and methods that are marked `StackTraceHidden`.
    pub(super) hidden: HashSet<Token>,
    /// Whether the assembly tells the JIT not to optimise it, as a Debug build does.
    pub(super) disables_optimisation: bool,
}

impl Attributes {
    /// `owner_of` gives the type that declares a method.
    pub(super) fn read(metadata: &Metadata<'_>, owner_of: impl Fn(u32) -> Option<Token>) -> Self {
        let type_of = |constructor: u32| {
            let constructor = CUSTOM_ATTRIBUTE_TYPE.decode(constructor)?;
            if constructor.table() == TableId::MethodDef as u8 {
                return owner_of(constructor.row());
            }
            let [parent] = metadata.tables.row(TableId::MemberRef, constructor.row()).ok()?;
            MEMBER_REF_PARENT.decode(parent)
        };
        let name_onwards = |constructor: u32| {
            let ty = type_of(constructor)?;
            let table = TableId::from_number(ty.table())
                .filter(|table| matches!(table, TableId::TypeDef | TableId::TypeRef))?;
            let [_, name] = metadata.tables.row(table, ty.row()).ok()?;
            metadata.strings.as_bytes().get(name as usize..)
        };
        let mut attributes = Self::default();
        for (_, [parent, constructor, value]) in metadata.tables.rows(TableId::CustomAttribute) {
            let name = name_onwards(constructor).unwrap_or_default();
            if name.starts_with(b"StackTraceHiddenAttribute\0") {
                attributes.hidden.extend(HAS_CUSTOM_ATTRIBUTE.decode(parent));
            } else if name.starts_with(b"DebuggableAttribute\0") {
                // After two bytes of prologue come flags or two Booleans, which agree in these bits.
                let value = metadata.blobs.try_get(value).unwrap_or_default();
                attributes.disables_optimisation =
                    matches!(value, [_, _, a, b, ..] if a & b & 1 != 0);
            }
        }
        attributes
    }
}
