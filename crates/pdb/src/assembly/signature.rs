//! Method signatures (ECMA-335 II.23.2).

use std::fmt;

use super::names::{Allowance, MethodNames};
use crate::cursor::Cursor;
use crate::element_type::{self as code, read_type_token};
use crate::error::Result;
use crate::metadata::TableId;

/// A type in a signature. It prints as reflection does: ``System.Func`1[System.Int32][]``.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum TypeName {
    /// A type by its full name, with its generic arguments if it has any.
    Named(String, Vec<TypeName>),
    /// A generic parameter of the method or of its type.
    GenericParameter(String),
    /// An array with this many dimensions.
    Array(Box<TypeName>, u32),
    /// An unmanaged pointer.
    Pointer(Box<TypeName>),
    /// A `ref`, `in` or `out`.
    Reference(Box<TypeName>),
    /// A function pointer: its parameter types, then its return type.
    FunctionPointer(Vec<TypeName>),
}

impl fmt::Display for TypeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |types: &[Self]| types.iter().map(Self::to_string).collect::<Vec<_>>().join(",");
        match self {
            Self::Named(name, arguments) if !arguments.is_empty() => {
                write!(f, "{name}[{}]", list(arguments))
            }
            Self::Named(name, _) | Self::GenericParameter(name) => f.write_str(name),
            Self::Array(element, rank) => {
                write!(f, "{element}[{}]", ",".repeat(rank.saturating_sub(1) as usize))
            }
            Self::Pointer(target) => write!(f, "{target}*"),
            Self::Reference(target) => write!(f, "{target}&"),
            Self::FunctionPointer(types) => write!(f, "delegate*[{}]", list(types)),
        }
    }
}

pub(super) struct SignatureReader<'r> {
    pub(super) names: &'r MethodNames<'r>,
    pub(super) type_parameters: &'r [String],
    pub(super) method_parameters: &'r [String],
    pub(super) allowance: &'r mut Allowance,
}

const WHAT: &str = "a method's signature";

impl SignatureReader<'_> {
    pub(super) fn parameter_types(&mut self, signature: &[u8]) -> Result<Vec<TypeName>> {
        let (parameters, _return_type) = self.method(&mut Cursor::new(signature, WHAT), 0)?;
        Ok(parameters)
    }

    fn method(&mut self, blob: &mut Cursor<'_>, depth: u64) -> Result<(Vec<TypeName>, TypeName)> {
        const GENERIC: u8 = 0x10;
        if blob.u8()? & GENERIC != 0 {
            blob.unsigned()?;
        }
        let count = blob.unsigned()?;
        let return_type = self.ty(blob, depth)?;
        Ok((self.types(count, blob, depth)?, return_type))
    }

    fn types(&mut self, count: u32, blob: &mut Cursor<'_>, depth: u64) -> Result<Vec<TypeName>> {
        (0..count).map(|_| self.ty(blob, depth)).collect()
    }

    fn ty(&mut self, blob: &mut Cursor<'_>, depth: u64) -> Result<TypeName> {
        self.names.check_depth(depth)?;
        self.allowance.spend(0)?;
        let depth = depth + 1;
        Ok(match blob.u8()? {
            code::CLASS | code::VALUETYPE => self.named(blob, depth)?,
            code::GENERICINST => match self.ty(blob, depth)? {
                TypeName::Named(name, _) => {
                    TypeName::Named(name, self.types(blob.unsigned()?, blob, depth)?)
                }
                _ => return Err(blob.malformed("it instantiates something that is not generic")),
            },
            code::VAR => self.generic_parameter(self.type_parameters, "!", blob.unsigned()?)?,
            code::MVAR => self.generic_parameter(self.method_parameters, "!!", blob.unsigned()?)?,
            code::SZARRAY => TypeName::Array(Box::new(self.ty(blob, depth)?), 1),
            code::ARRAY => TypeName::Array(Box::new(self.ty(blob, depth)?), self.array_rank(blob)?),
            code::PTR => TypeName::Pointer(Box::new(self.ty(blob, depth)?)),
            code::BYREF => TypeName::Reference(Box::new(self.ty(blob, depth)?)),
            code::FNPTR => {
                let (mut types, return_type) = self.method(blob, depth)?;
                types.push(return_type);
                TypeName::FunctionPointer(types)
            }
            code::CMOD_REQD | code::CMOD_OPT => {
                blob.unsigned().and_then(|_modifier| self.ty(blob, depth))?
            }
            code::SENTINEL | code::PINNED => self.ty(blob, depth)?,
            other => {
                let name =
                    primitive_name(other).ok_or(blob.malformed("it holds an unknown type code"))?;
                self.allowance.spend(name.len())?;
                TypeName::Named(name.to_owned(), Vec::new())
            }
        })
    }

    fn named(&mut self, blob: &mut Cursor<'_>, depth: u64) -> Result<TypeName> {
        let token = read_type_token(blob)?;
        if token.table() == TableId::TypeSpec as u8 {
            return self.ty(&mut Cursor::new(self.names.type_spec(token.row())?, WHAT), depth);
        }
        Ok(TypeName::Named(self.names.type_name(token, self.allowance)?, Vec::new()))
    }

    fn generic_parameter(
        &mut self,
        declared: &[String],
        il_prefix: &str,
        index: u32,
    ) -> Result<TypeName> {
        let name =
            declared.get(index as usize).cloned().unwrap_or_else(|| format!("{il_prefix}{index}"));
        self.allowance.spend(name.len())?;
        Ok(TypeName::GenericParameter(name))
    }

    /// Reads an array's shape: its rank, then its sizes and its lower bounds, which go unused.
    fn array_rank(&mut self, blob: &mut Cursor<'_>) -> Result<u32> {
        let rank = blob.unsigned()?;
        self.allowance.spend(rank as usize)?;
        for _list in 0..2 {
            let count = blob.unsigned()?;
            self.allowance.spend(count as usize)?;
            (0..count).try_for_each(|_| blob.unsigned().map(drop))?;
        }
        Ok(rank)
    }
}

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
