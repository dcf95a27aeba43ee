//! The columns of every metadata table: ECMA-335 II.22 and the Portable PDB additions.

use crate::Token;

#[derive(Clone, Copy)]
pub(crate) enum Column {
    U16,
    U32,
    Str,
    Guid,
    Blob,
    Index(TableId),
    /// The start of a run of rows, reached through the pointer table if that has any.
    List(TableId, TableId),
    Coded(CodedIndex),
}

/// An index into one of several tables, chosen by its lowest bits.
#[derive(Clone, Copy)]
pub(crate) struct CodedIndex(pub(super) &'static [TableId]);

impl CodedIndex {
    #[inline]
    pub(super) fn tag_bits(self) -> u32 {
        self.0.len().next_power_of_two().ilog2()
    }

    #[inline]
    pub(crate) fn encode(self, token: Token) -> Option<u32> {
        let tag = self.0.iter().position(|&table| table as u8 == token.table())?;
        Some(token.row() << self.tag_bits() | tag as u32)
    }

    #[inline]
    pub(crate) fn decode(self, value: u32) -> Option<Token> {
        let bits = self.tag_bits();
        let table = self.0.get((value & ((1 << bits) - 1)) as usize)?;
        let token = Token::new(*table as u8, value >> bits);
        (token.row() == value >> bits).then_some(token)
    }
}

macro_rules! tables {
    ($($number:literal $name:ident [$($column:expr),*];)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum TableId {
            $($name = $number,)*
        }

        impl TableId {
            pub(crate) fn from_number(number: u8) -> Option<Self> {
                match number {
                    $($number => Some(Self::$name),)*
                    _ => None,
                }
            }

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)*
                }
            }

            pub(super) fn columns(self) -> &'static [Column] {
                match self {
                    $(Self::$name => &[$($column),*],)*
                }
            }
        }
    };
}

use Column::*;
use TableId::*;

tables! {
    0x00 Module [U16, Str, Guid, Guid, Guid];
    0x01 TypeRef [Coded(RESOLUTION_SCOPE), Str, Str];
    0x02 TypeDef [U32, Str, Str, Coded(TYPE_DEF_OR_REF), List(Field, FieldPtr), List(MethodDef, MethodPtr)];
    0x03 FieldPtr [Index(Field)];
    0x04 Field [U16, Str, Blob];
    0x05 MethodPtr [Index(MethodDef)];
    0x06 MethodDef [U32, U16, U16, Str, Blob, List(Param, ParamPtr)];
    0x07 ParamPtr [Index(Param)];
    0x08 Param [U16, U16, Str];
    0x09 InterfaceImpl [Index(TypeDef), Coded(TYPE_DEF_OR_REF)];
    0x0a MemberRef [Coded(MEMBER_REF_PARENT), Str, Blob];
    0x0b Constant [U16, Coded(HAS_CONSTANT), Blob];
    0x0c CustomAttribute [Coded(HAS_CUSTOM_ATTRIBUTE), Coded(CUSTOM_ATTRIBUTE_TYPE), Blob];
    0x0d FieldMarshal [Coded(HAS_FIELD_MARSHAL), Blob];
    0x0e DeclSecurity [U16, Coded(HAS_DECL_SECURITY), Blob];
    0x0f ClassLayout [U16, U32, Index(TypeDef)];
    0x10 FieldLayout [U32, Index(Field)];
    0x11 StandAloneSig [Blob];
    0x12 EventMap [Index(TypeDef), List(Event, EventPtr)];
    0x13 EventPtr [Index(Event)];
    0x14 Event [U16, Str, Coded(TYPE_DEF_OR_REF)];
    0x15 PropertyMap [Index(TypeDef), List(Property, PropertyPtr)];
    0x16 PropertyPtr [Index(Property)];
    0x17 Property [U16, Str, Blob];
    0x18 MethodSemantics [U16, Index(MethodDef), Coded(HAS_SEMANTICS)];
    0x19 MethodImpl [Index(TypeDef), Coded(METHOD_DEF_OR_REF), Coded(METHOD_DEF_OR_REF)];
    0x1a ModuleRef [Str];
    0x1b TypeSpec [Blob];
    0x1c ImplMap [U16, Coded(MEMBER_FORWARDED), Str, Index(ModuleRef)];
    0x1d FieldRva [U32, Index(Field)];
    0x1e EncLog [U32, U32];
    0x1f EncMap [U32];
    0x20 Assembly [U32, U16, U16, U16, U16, U32, Blob, Str, Str];
    0x21 AssemblyProcessor [U32];
    0x22 AssemblyOs [U32, U32, U32];
    0x23 AssemblyRef [U16, U16, U16, U16, U32, Blob, Str, Str, Blob];
    0x24 AssemblyRefProcessor [U32, Index(AssemblyRef)];
    0x25 AssemblyRefOs [U32, U32, U32, Index(AssemblyRef)];
    0x26 File [U32, Str, Blob];
    0x27 ExportedType [U32, U32, Str, Str, Coded(IMPLEMENTATION)];
    0x28 ManifestResource [U32, U32, Str, Coded(IMPLEMENTATION)];
    0x29 NestedClass [Index(TypeDef), Index(TypeDef)];
    0x2a GenericParam [U16, U16, Coded(TYPE_OR_METHOD_DEF), Str];
    0x2b MethodSpec [Coded(METHOD_DEF_OR_REF), Blob];
    0x2c GenericParamConstraint [Index(GenericParam), Coded(TYPE_DEF_OR_REF)];
    0x30 Document [Blob, Guid, Blob, Guid];
    0x31 MethodDebugInformation [Index(Document), Blob];
    0x32 LocalScope [Index(MethodDef), Index(ImportScope), Index(LocalVariable), Index(LocalConstant), U32, U32];
    0x33 LocalVariable [U16, U16, Str];
    0x34 LocalConstant [Str, Blob];
    0x35 ImportScope [Index(ImportScope), Blob];
    0x36 StateMachineMethod [Index(MethodDef), Index(MethodDef)];
    0x37 CustomDebugInformation [Coded(HAS_CUSTOM_DEBUG_INFORMATION), Guid, Blob];
}

pub(crate) const TYPE_DEF_OR_REF: CodedIndex = CodedIndex(&[TypeDef, TypeRef, TypeSpec]);
pub(crate) const TYPE_OR_METHOD_DEF: CodedIndex = CodedIndex(&[TypeDef, MethodDef]);
pub(crate) const RESOLUTION_SCOPE: CodedIndex =
    CodedIndex(&[Module, ModuleRef, AssemblyRef, TypeRef]);
const HAS_CONSTANT: CodedIndex = CodedIndex(&[Field, Param, Property]);
const HAS_FIELD_MARSHAL: CodedIndex = CodedIndex(&[Field, Param]);
const HAS_DECL_SECURITY: CodedIndex = CodedIndex(&[TypeDef, MethodDef, Assembly]);
pub(crate) const MEMBER_REF_PARENT: CodedIndex =
    CodedIndex(&[TypeDef, TypeRef, ModuleRef, MethodDef, TypeSpec]);
const HAS_SEMANTICS: CodedIndex = CodedIndex(&[Event, Property]);
pub(crate) const METHOD_DEF_OR_REF: CodedIndex = CodedIndex(&[MethodDef, MemberRef]);
const MEMBER_FORWARDED: CodedIndex = CodedIndex(&[Field, MethodDef]);
const IMPLEMENTATION: CodedIndex = CodedIndex(&[File, AssemblyRef, ExportedType]);
// Tags 0, 1 and 4 are unused. Module has one row, so it never widens the column.
pub(crate) const CUSTOM_ATTRIBUTE_TYPE: CodedIndex =
    CodedIndex(&[Module, Module, MethodDef, MemberRef, Module]);
pub(crate) const HAS_CUSTOM_ATTRIBUTE: CodedIndex =
    CodedIndex(HAS_CUSTOM_DEBUG_INFORMATION.0.split_at(22).0);
#[rustfmt::skip]
pub(crate) const HAS_CUSTOM_DEBUG_INFORMATION: CodedIndex = CodedIndex(&[
    MethodDef, Field, TypeRef, TypeDef, Param, InterfaceImpl, MemberRef, Module, DeclSecurity,
    Property, Event, StandAloneSig, ModuleRef, TypeSpec, Assembly, AssemblyRef, File, ExportedType,
    ManifestResource, GenericParam, GenericParamConstraint, MethodSpec,
    Document, LocalScope, LocalVariable, LocalConstant, ImportScope,
]);
