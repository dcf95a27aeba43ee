//! Method signatures (ECMA-335 II.23.2), read as a flat sequence of parts.

use crate::cursor::Cursor;
use crate::element_type::{self as code, read_type_token};
use crate::error::Result;
use crate::metadata::{Metadata, TableId};
use crate::{LimitExceeded, Limits, Token};

const WHAT: &str = "a method's signature";

/// One step of a type. The types that a step contains follow it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TypePart {
    /// A type that has a code of its own.
    Primitive(Primitive),
    /// A TypeDef or a TypeRef.
    Named(Token),
    /// A generic type, and then this many arguments.
    Instance(u32),
    /// The declaring type's generic parameter of this number.
    TypeParameter(u32),
    /// The method's generic parameter of this number.
    MethodParameter(u32),
    /// An array of this rank, and then its element.
    Array(u32),
    /// A function pointer, and then this many types: its parameters and its result.
    FunctionPointer(u32),
    /// An unmanaged pointer, and then its target.
    Pointer,
    /// A `ref`, `in` or `out`, and then its target.
    Reference,
}

/// A type such as `System.Int32`, by its code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Primitive(u8);

impl Primitive {
    /// Every [`Self::index`] is below this.
    pub const COUNT: usize = code::OBJECT as usize + 1;

    /// A small number that no other primitive has.
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// Its full name.
    pub fn name(self) -> &'static str {
        primitive_name(self.0).unwrap_or_default()
    }
}

/// What is left of the bytes that one method's names may take. Every step of reading spends
/// some, so this bounds the work too.
#[derive(Debug, Clone, Copy)]
pub struct Allowance {
    spent: u64,
    limit: u64,
}

impl Allowance {
    /// The allowance of one method.
    #[inline]
    pub fn new(limits: &Limits) -> Self {
        Self { spent: 0, limit: limits.name_bytes }
    }

    /// Counts one more part, with this much text.
    #[inline]
    pub fn spend(&mut self, bytes: usize) -> Result<(), LimitExceeded> {
        // A part costs more to hold than its text.
        const OVERHEAD: u64 = 16;
        self.spent += bytes as u64 + OVERHEAD;
        LimitExceeded::check("the length of a method's signature", self.spent, self.limit)
    }

    /// The bytes counted so far.
    #[inline]
    pub fn spent(&self) -> usize {
        self.spent as usize
    }
}

#[inline]
pub(super) fn check_depth(depth: u64, limits: &Limits) -> Result<(), LimitExceeded> {
    LimitExceeded::check("the nesting of types", depth, limits.type_depth)
}

/// Receives the parts of a signature as they are read.
pub trait PartSink {
    /// Comes first, once.
    fn parameter_count(&mut self, _count: u32) {}

    /// Takes the next part. Any text that it stands for is charged to `allowance`.
    fn part(&mut self, part: TypePart, allowance: &mut Allowance) -> Result<()>;
}

impl PartSink for Vec<TypePart> {
    fn part(&mut self, part: TypePart, _: &mut Allowance) -> Result<()> {
        self.push(part);
        Ok(())
    }
}

/// For a type that is only stepped over.
struct Ignore;

impl PartSink for Ignore {
    #[inline(always)]
    fn part(&mut self, _: TypePart, _: &mut Allowance) -> Result<()> {
        Ok(())
    }
}

pub(super) struct SignatureReader<'r, S> {
    pub(super) metadata: &'r Metadata<'r>,
    pub(super) limits: &'r Limits,
    pub(super) allowance: &'r mut Allowance,
    pub(super) sink: &'r mut S,
}

impl<S: PartSink> SignatureReader<'_, S> {
    /// Reads the parameters' types, and returns how many there are.
    #[inline]
    pub(super) fn parameters(&mut self, signature: &[u8]) -> Result<u32> {
        let mut blob = Cursor::new(signature, WHAT);
        let count = parameter_count(&mut blob)?;
        self.sink.parameter_count(count);
        // The result's type is no part of a name, and matters only for where the parameters start.
        if count > 0 {
            self.skip_type(&mut blob, 0)?;
            self.types(count, &mut blob, 0)?;
        }
        Ok(count)
    }

    #[inline(always)]
    fn skip_type(&mut self, blob: &mut Cursor<'_>, depth: u64) -> Result<()> {
        let Self { metadata, limits, allowance, .. } = self;
        SignatureReader { metadata, limits, allowance, sink: &mut Ignore }.types(1, blob, depth)
    }

    #[inline(always)]
    fn emit(&mut self, part: TypePart) -> Result<()> {
        self.sink.part(part, self.allowance)
    }

    pub(super) fn types(&mut self, count: u32, blob: &mut Cursor<'_>, depth: u64) -> Result<()> {
        check_depth(depth, self.limits)?;
        for _ in 0..count {
            self.allowance.spend(0)?;
            self.ty(blob, depth + 1)?;
        }
        Ok(())
    }

    /// `depth` is that of the types inside this one.
    #[inline(always)]
    fn ty(&mut self, blob: &mut Cursor<'_>, depth: u64) -> Result<()> {
        match blob.u8()? {
            code::CLASS | code::VALUETYPE => match read_type_token(blob)? {
                spec if spec.table() == TableId::TypeSpec as u8 => self.type_spec(spec, depth),
                token => self.emit(TypePart::Named(token)),
            },
            code::VAR => self.emit(TypePart::TypeParameter(blob.unsigned()?)),
            code::MVAR => self.emit(TypePart::MethodParameter(blob.unsigned()?)),
            code::GENERICINST => self.instance(blob, depth),
            code::SZARRAY => self.wrapper(TypePart::Array(1), blob, depth),
            code::PTR => self.wrapper(TypePart::Pointer, blob, depth),
            code::BYREF => self.wrapper(TypePart::Reference, blob, depth),
            code::ARRAY => self.array(blob, depth),
            code::FNPTR => self.function_pointer(blob, depth),
            code::CMOD_REQD | code::CMOD_OPT => {
                let _modifier = blob.unsigned()?;
                self.types(1, blob, depth)
            }
            code::SENTINEL | code::PINNED => self.types(1, blob, depth),
            other if primitive_name(other).is_some() => {
                self.emit(TypePart::Primitive(Primitive(other)))
            }
            _ => Err(blob.malformed("it holds an unknown type code")),
        }
    }

    fn wrapper(&mut self, part: TypePart, blob: &mut Cursor<'_>, depth: u64) -> Result<()> {
        self.emit(part)?;
        self.types(1, blob, depth)
    }

    #[cold]
    fn type_spec(&mut self, spec: Token, depth: u64) -> Result<()> {
        let [signature] = self.metadata.tables.row(TableId::TypeSpec, spec.row())?;
        self.types(1, &mut Cursor::new(self.metadata.blobs.get(signature)?, WHAT), depth)
    }

    #[inline(always)]
    fn instance(&mut self, blob: &mut Cursor<'_>, depth: u64) -> Result<()> {
        let is_named = matches!(blob.u8()?, code::CLASS | code::VALUETYPE);
        let generic = read_type_token(blob)?;
        if !is_named || generic.table() == TableId::TypeSpec as u8 {
            return Err(blob.malformed("it instantiates something that is not generic"));
        }
        let count = blob.unsigned()?;
        self.emit(TypePart::Instance(count))?;
        self.emit(TypePart::Named(generic))?;
        self.types(count, blob, depth)
    }

    /// The element is stored first, then the rank, then sizes and lower bounds, which go unused.
    #[cold]
    fn array(&mut self, blob: &mut Cursor<'_>, depth: u64) -> Result<()> {
        let mut element = blob.clone();
        self.skip_type(blob, depth)?;
        let rank = blob.unsigned()?;
        self.allowance.spend(rank as usize)?;
        for _list in 0..2 {
            let count = blob.unsigned()?;
            self.allowance.spend(count as usize)?;
            (0..count).try_for_each(|_| blob.unsigned().map(drop))?;
        }
        self.wrapper(TypePart::Array(rank), &mut element, depth)
    }

    /// The result is stored first and printed last.
    #[cold]
    fn function_pointer(&mut self, blob: &mut Cursor<'_>, depth: u64) -> Result<()> {
        let count = parameter_count(blob)?;
        let mut result = blob.clone();
        self.skip_type(blob, depth)?;
        self.emit(TypePart::FunctionPointer(count + 1))?;
        self.types(count, blob, depth)?;
        self.types(1, &mut result, depth)
    }
}

/// Steps over one type.
pub(super) fn skip_type(
    metadata: &Metadata<'_>,
    limits: &Limits,
    allowance: &mut Allowance,
    blob: &mut Cursor<'_>,
) -> Result<()> {
    SignatureReader { metadata, limits, allowance, sink: &mut Ignore }.types(1, blob, 0)
}

#[inline]
fn parameter_count(blob: &mut Cursor<'_>) -> Result<u32> {
    const GENERIC: u8 = 0x10;
    if blob.u8()? & GENERIC != 0 {
        let _generic_parameters = blob.unsigned()?;
    }
    blob.unsigned()
}

#[inline]
fn primitive_name(type_code: u8) -> Option<&'static str> {
    Some(match type_code {
        code::VOID => "System.Void",
        code::BOOLEAN => "System.Boolean",
        code::CHAR => "System.Char",
        code::I1 => "System.SByte",
        code::U1 => "System.Byte",
        code::I2 => "System.Int16",
        code::U2 => "System.UInt16",
        code::I4 => "System.Int32",
        code::U4 => "System.UInt32",
        code::I8 => "System.Int64",
        code::U8 => "System.UInt64",
        code::R4 => "System.Single",
        code::R8 => "System.Double",
        code::STRING => "System.String",
        code::TYPEDBYREF => "System.TypedReference",
        code::I => "System.IntPtr",
        code::U => "System.UIntPtr",
        code::OBJECT => "System.Object",
        _ => return None,
    })
}
