//! Method names, which only the assembly has.

use super::definitions::{BlobOffset, Definitions, ParameterColumns, StringOffset};
use super::signature::{Allowance, TypePart};
use super::type_name::TypeName;
use crate::error::{Error, Result};
use crate::metadata::TableId;
use crate::{Assembly, Budget, Limits, MethodRow, Token};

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
pub struct MethodNames<'a>(Definitions<'a>);

impl Assembly<'_> {
    /// Indexes the assembly's types, so that its methods can be named.
    pub fn method_names(&self, limits: &Limits) -> Result<MethodNames<'_>> {
        Definitions::of(self, limits).map(MethodNames)
    }
}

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
        let tables = &self.definitions.metadata.tables;
        let [.., name, signature, first_parameter] = tables.row::<6>(TableId::MethodDef, row.0)?;
        let owner = self.definitions.owner(row).unwrap_or(Token::new(TableId::TypeDef as u8, 0));
        self.type_parameters = self.generic_parameters(owner)?;
        self.method_parameters = self.generic_parameters(row.token())?;

        let mut parts = Vec::new();
        let signature = BlobOffset(signature);
        let count = self.definitions.parameter_types(signature, &mut parts, &mut self.allowance)?;
        let types = self.types(count, &mut parts.into_iter())?;
        Ok(MethodName {
            parameters: self.parameters(row, first_parameter, types)?,
            declaring_type: self.full_name(owner)?,
            name: self.string(StringOffset(name))?,
            type_parameters: std::mem::take(&mut self.type_parameters),
            generic_parameters: std::mem::take(&mut self.method_parameters),
        })
    }

    /// Adds the name and the `out` mark of each parameter that has a row, from row `first` on.
    fn parameters(
        &mut self,
        method: MethodRow,
        first: u32,
        types: Vec<TypeName>,
    ) -> Result<Vec<Parameter>> {
        let unnamed = |type_name| Parameter { type_name, name: String::new(), is_out: false };
        let mut parameters: Vec<Parameter> = types.into_iter().map(unnamed).collect();
        let tables = &self.definitions.metadata.tables;
        let next_first = tables.row::<6>(TableId::MethodDef, method.0 + 1).map(|[.., first]| first);
        let is_indirect = tables.count(TableId::ParamPtr) > 0;
        let list = if is_indirect { TableId::ParamPtr } else { TableId::Param };
        // One row more than there are parameters: sequence 0 describes the return value.
        for row in tables.run(list, first, next_first.ok()).take(parameters.len() + 1) {
            let [row] = if is_indirect { tables.row(TableId::ParamPtr, row)? } else { [row] };
            let [flags, sequence, name] = tables.row(TableId::Param, row)?;
            if let Some(parameter) = parameters.get_mut((sequence as usize).wrapping_sub(1)) {
                parameter.name = self.string(StringOffset(name))?;
                parameter.is_out = flags & ParameterColumns::OUT != 0;
            }
        }
        Ok(parameters)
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
