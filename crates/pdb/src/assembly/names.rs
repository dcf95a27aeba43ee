//! Method names, which only the assembly has.

use super::definitions::{Definitions, StringOffset};
use super::signature::{Allowance, TypePart};
use super::type_name::TypeName;
use crate::error::{Error, Result};
use crate::{Budget, MethodRow, Token};

/// A method's name and signature, as the metadata spells them.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct MethodName {
    /// The declaring type with its namespace and the types around it: ``Shop.Cart`1+Line``.
    pub declaring_type: String,
    /// The generic parameters of that type, starting with those of the types around it.
    pub type_parameters: Vec<String>,
    /// The method's own name.
    pub name: String,
    /// The method's own generic parameters.
    pub generic_parameters: Vec<String>,
    /// The parameters.
    pub parameters: Vec<Parameter>,
}

/// A method's parameter.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its type.
    pub type_name: TypeName,
    /// Its name, which may be empty.
    pub name: String,
    /// Whether it is marked `out`.
    pub is_out: bool,
}

/// An index of an assembly's types, from which methods are named one at a time.
#[derive(Debug)]
pub struct MethodNames<'a>(pub(super) Definitions<'a>);

impl MethodNames<'_> {
    /// Names one method. Methods can share a long signature, so the work is charged to `budget`.
    pub fn get(&self, method: MethodRow, budget: &mut Budget) -> Result<MethodName> {
        let mut reader = NameReader {
            definitions: &self.0,
            allowance: Allowance::new(self.0.limits()),
            type_parameters: Vec::new(),
            method_parameters: Vec::new(),
        };
        let name = reader.method(method);
        budget.spend(reader.allowance.spent())?;
        name
    }
}

/// Spells out the names of one method.
struct NameReader<'r> {
    definitions: &'r Definitions<'r>,
    allowance: Allowance,
    type_parameters: Vec<String>,
    method_parameters: Vec<String>,
}

type Parts = std::vec::IntoIter<TypePart>;

impl NameReader<'_> {
    fn method(&mut self, row: MethodRow) -> Result<MethodName> {
        let definitions = self.definitions;
        let method = definitions.method(row)?;
        self.type_parameters = self.generic_parameters(method.owner)?;
        self.method_parameters = self.generic_parameters(row.token())?;

        let mut parts = Vec::new();
        let count =
            definitions.parameter_types(method.signature, &mut parts, &mut self.allowance)?;
        let mut parameters: Vec<Parameter> = self
            .types(count, &mut parts.into_iter())?
            .into_iter()
            .map(|type_name| Parameter { type_name, name: String::new(), is_out: false })
            .collect();
        definitions.for_each_parameter(&method, count, |index, name, is_out| {
            parameters[index].name = self.string(name)?;
            parameters[index].is_out = is_out;
            Ok(())
        })?;
        Ok(MethodName {
            declaring_type: self.full_name(method.owner)?,
            name: self.string(method.name)?,
            type_parameters: std::mem::take(&mut self.type_parameters),
            generic_parameters: std::mem::take(&mut self.method_parameters),
            parameters,
        })
    }

    fn string(&mut self, offset: StringOffset) -> Result<String> {
        let text = self.definitions.string(offset)?;
        self.allowance.spend(text.len())?;
        Ok(text.into_owned())
    }

    fn generic_parameters(&mut self, owner: Token) -> Result<Vec<String>> {
        self.definitions.generic_parameters(owner).map(|name| self.string(name)).collect()
    }

    fn full_name(&mut self, ty: Token) -> Result<String> {
        let mut name = String::new();
        self.definitions.append_type_name(ty, &mut name, &mut self.allowance)?;
        Ok(name)
    }

    fn types(&mut self, count: u32, parts: &mut Parts) -> Result<Vec<TypeName>> {
        (0..count).map(|_| self.ty(parts)).collect()
    }

    fn ty(&mut self, parts: &mut Parts) -> Result<TypeName> {
        Ok(match parts.next().ok_or(Error::Truncated("a method's signature"))? {
            TypePart::Primitive(ty) => TypeName::Named(ty.name().to_owned(), Vec::new()),
            TypePart::Named(token) => TypeName::Named(self.full_name(token)?, Vec::new()),
            TypePart::Instance(count) => {
                TypeName::Named(self.ty(parts)?.to_string(), self.types(count, parts)?)
            }
            TypePart::TypeParameter(number) => {
                generic_parameter(&self.type_parameters, "!", number, &mut self.allowance)?
            }
            TypePart::MethodParameter(number) => {
                generic_parameter(&self.method_parameters, "!!", number, &mut self.allowance)?
            }
            TypePart::Array(rank) => TypeName::Array(Box::new(self.ty(parts)?), rank),
            TypePart::FunctionPointer(count) => {
                TypeName::FunctionPointer(self.types(count, parts)?)
            }
            TypePart::Pointer => TypeName::Pointer(Box::new(self.ty(parts)?)),
            TypePart::Reference => TypeName::Reference(Box::new(self.ty(parts)?)),
        })
    }
}

/// One that the metadata does not declare is spelled as in IL.
fn generic_parameter(
    declared: &[String],
    il_mark: &str,
    number: u32,
    allowance: &mut Allowance,
) -> Result<TypeName> {
    let name =
        declared.get(number as usize).cloned().unwrap_or_else(|| format!("{il_mark}{number}"));
    allowance.spend(name.len())?;
    Ok(TypeName::GenericParameter(name))
}
