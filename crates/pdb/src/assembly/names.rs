//! Method names, which only the assembly has.

use std::borrow::Cow;
use std::collections::HashMap;

use super::signature::{SignatureReader, TypeName};
use crate::error::{Error, Result};
use crate::metadata::schema::{RESOLUTION_SCOPE, TYPE_OR_METHOD_DEF};
use crate::metadata::{Metadata, TableId};
use crate::{Budget, LimitExceeded, Limits, MethodRow, Token};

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
pub struct MethodNames<'a> {
    metadata: &'a Metadata<'a>,
    limits: Limits,
    /// The TypeDef row that declares each method, by method row.
    owners: Vec<u32>,
    /// The TypeDef row around each nested one.
    enclosing: HashMap<u32, u32>,
    /// The number and name index of each generic parameter of a type or method.
    generics: HashMap<Token, Vec<(u32, u32)>>,
}

/// What is left of the bytes that one method's names may take. Every step of reading spends
/// some, so this bounds the work too.
pub(super) struct Allowance {
    spent: u64,
    limit: u64,
}

impl Allowance {
    pub(super) fn spend(&mut self, bytes: usize) -> Result<()> {
        // A part costs more to hold than its text.
        const OVERHEAD: u64 = 16;
        self.spent += bytes as u64 + OVERHEAD;
        Ok(LimitExceeded::check("the length of a method's signature", self.spent, self.limit)?)
    }
}

impl<'a> MethodNames<'a> {
    pub(super) fn new(metadata: &'a Metadata<'a>, limits: &Limits) -> Result<Self> {
        let tables = &metadata.tables;
        let mut names = Self {
            metadata,
            limits: *limits,
            owners: vec![0; tables.count(TableId::MethodDef) as usize + 1],
            enclosing: tables
                .rows(TableId::NestedClass)
                .map(|(_, [nested, around])| (nested, around))
                .collect(),
            generics: HashMap::new(),
        };
        let mut previous_start = 0;
        for (ty, [.., start]) in
            tables.rows::<6>(TableId::TypeDef).filter(|(_, cells)| cells[5] != 0)
        {
            if start < std::mem::replace(&mut previous_start, start) {
                return Err(Error::Malformed("the TypeDef table", "its method lists overlap"));
            }
            for method in
                names.members(TableId::TypeDef, ty, TableId::MethodDef, TableId::MethodPtr)?
            {
                if let Some(owner) = names.owners.get_mut(method? as usize) {
                    *owner = ty;
                }
            }
        }
        for (_, [number, _flags, owner, name]) in tables.rows(TableId::GenericParam) {
            if let Some(owner) = TYPE_OR_METHOD_DEF.decode(owner) {
                names.generics.entry(owner).or_default().push((number, name));
            }
        }
        names.generics.values_mut().for_each(|parameters| parameters.sort_unstable());
        Ok(names)
    }

    /// Names one method. Methods can share a long signature, so the work is charged to `budget`.
    pub fn get(&self, method: MethodRow, budget: &mut Budget) -> Result<MethodName> {
        let mut allowance = Allowance { spent: 0, limit: self.limits.name_bytes };
        let name = self.read(method, &mut allowance);
        budget.spend(allowance.spent as usize)?;
        name
    }

    fn read(&self, method: MethodRow, allowance: &mut Allowance) -> Result<MethodName> {
        const OUT: u32 = 0x0002;
        let [_rva, _impl_flags, _flags, name, signature] =
            self.metadata.tables.row(TableId::MethodDef, method.0)?;
        let owner = Token::new(TableId::TypeDef as u8, self.owners[method.0 as usize]);
        let type_parameters = self.generic_parameters(owner, allowance)?;
        let generic_parameters = self.generic_parameters(method.token(), allowance)?;

        let mut reader = SignatureReader {
            names: self,
            type_parameters: &type_parameters,
            method_parameters: &generic_parameters,
            allowance,
        };
        let types = reader.parameter_types(self.metadata.blobs.get(signature)?)?;
        let mut parameters: Vec<Parameter> = types
            .into_iter()
            .map(|type_name| Parameter { type_name, name: String::new(), is_out: false })
            .collect();
        // One row more than there are parameters: sequence 0 describes the return value.
        for row in self
            .members(TableId::MethodDef, method.0, TableId::Param, TableId::ParamPtr)?
            .take(parameters.len() + 1)
        {
            let [flags, sequence, name] = self.metadata.tables.row(TableId::Param, row?)?;
            if let Some(parameter) = parameters.get_mut((sequence as usize).wrapping_sub(1)) {
                parameter.name = self.string(name, allowance)?.into_owned();
                parameter.is_out = flags & OUT != 0;
            }
        }
        Ok(MethodName {
            declaring_type: self.type_name(owner, allowance)?,
            type_parameters,
            name: self.string(name, allowance)?.into_owned(),
            generic_parameters,
            parameters,
        })
    }

    /// The rows that the sixth column of an owner lists, through the pointer table if there is one.
    fn members(
        &self,
        owners: TableId,
        owner: u32,
        target: TableId,
        pointers: TableId,
    ) -> Result<impl Iterator<Item = Result<u32>> + use<'a>> {
        let tables = &self.metadata.tables;
        let start_of = |row: u32| tables.row::<6>(owners, row).map(|cells| cells[5]);
        let is_indirect = tables.count(pointers) > 0;
        let run = tables.run(
            if is_indirect { pointers } else { target },
            start_of(owner)?,
            start_of(owner + 1).ok(),
        );
        Ok(run.map(
            move |row| {
                if is_indirect { tables.row(pointers, row).map(|[row]| row) } else { Ok(row) }
            },
        ))
    }

    fn string(&self, index: u32, allowance: &mut Allowance) -> Result<Cow<'a, str>> {
        let text = self.metadata.strings.get(index)?;
        allowance.spend(text.len())?;
        Ok(text)
    }

    fn generic_parameters(&self, owner: Token, allowance: &mut Allowance) -> Result<Vec<String>> {
        let parameters = self.generics.get(&owner).into_iter().flatten();
        parameters.map(|&(_, name)| self.string(name, allowance).map(Cow::into_owned)).collect()
    }

    pub(super) fn check_depth(&self, depth: u64) -> Result<()> {
        Ok(LimitExceeded::check("the nesting of types", depth, self.limits.type_depth)?)
    }

    pub(super) fn type_spec(&self, row: u32) -> Result<&'a [u8]> {
        let [signature] = self.metadata.tables.row(TableId::TypeSpec, row)?;
        self.metadata.blobs.get(signature)
    }

    /// The full name of a TypeDef or TypeRef. The depth limit also ends cycles.
    pub(super) fn type_name(&self, mut token: Token, allowance: &mut Allowance) -> Result<String> {
        let mut innermost_first = Vec::new();
        loop {
            self.check_depth(innermost_first.len() as u64)?;
            let is_definition = token.table() == TableId::TypeDef as u8;
            let table = if is_definition { TableId::TypeDef } else { TableId::TypeRef };
            let [scope, name, namespace] = self.metadata.tables.row(table, token.row())?;
            innermost_first.push(self.string(name, allowance)?);
            let around = match is_definition {
                true => self.enclosing.get(&token.row()).map(|&row| Token::new(table as u8, row)),
                false => {
                    RESOLUTION_SCOPE.decode(scope).filter(|scope| scope.table() == table as u8)
                }
            };
            let Some(around) = around else {
                innermost_first.reverse();
                let (namespace, nested) =
                    (self.string(namespace, allowance)?, innermost_first.join("+"));
                return Ok(if namespace.is_empty() {
                    nested
                } else {
                    format!("{namespace}.{nested}")
                });
            };
            token = around;
        }
    }
}
