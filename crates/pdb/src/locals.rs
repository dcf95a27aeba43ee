//! The LocalScope, LocalVariable and LocalConstant tables.

use std::borrow::Cow;
use std::ops::Range;

use crate::error::Result;
use crate::metadata::TableId;
use crate::{Constant, ImportScopeRow, MethodRow, PortablePdb, Token};

/// A range of a method's IL with the names that are in scope there.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LocalScope {
    /// The scope's own token.
    pub token: Token,
    /// The method.
    pub method: MethodRow,
    /// The imports in force.
    pub import_scope: Option<ImportScopeRow>,
    /// The IL offset at which the scope starts.
    pub start_offset: u32,
    /// How many bytes of IL it covers.
    pub length: u32,
    variables: Range<u32>,
    constants: Range<u32>,
}

/// A named local variable.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LocalVariable<'a> {
    /// The variable's own token, by which custom debug records name it.
    pub token: Token,
    /// Its flags; 1 hides it from debuggers.
    pub attributes: u16,
    /// Its slot in the method's local signature.
    pub slot: u16,
    /// Its name.
    pub name: Cow<'a, str>,
}

/// A named local constant.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LocalConstant<'a> {
    /// The constant's own token, by which custom debug records name it.
    pub token: Token,
    /// Its name.
    pub name: Cow<'a, str>,
    /// Its type and value, encoded.
    pub signature: &'a [u8],
}

impl<'a> LocalConstant<'a> {
    /// Decodes the type and the value.
    pub fn decode(&self) -> Result<Constant<'a>> {
        Constant::parse(self.signature)
    }
}

impl<'a> PortablePdb<'a> {
    /// Every scope, sorted by method and then outermost first.
    pub fn local_scopes(&self) -> impl ExactSizeIterator<Item = LocalScope> {
        let tables = &self.metadata.tables;
        tables.rows(TableId::LocalScope).map(|(row, cells)| {
            let [method, imports, variables, constants, start_offset, length] = cells;
            let next = tables.row::<4>(TableId::LocalScope, row + 1).ok();
            LocalScope {
                token: Token::new(TableId::LocalScope as u8, row),
                method: MethodRow(method),
                import_scope: (imports != 0).then_some(ImportScopeRow(imports)),
                start_offset,
                length,
                variables: tables.run(TableId::LocalVariable, variables, next.map(|next| next[2])),
                constants: tables.run(TableId::LocalConstant, constants, next.map(|next| next[3])),
            }
        })
    }

    /// The variables that `scope` declares.
    pub fn local_variables(
        &self,
        scope: &LocalScope,
    ) -> impl ExactSizeIterator<Item = Result<LocalVariable<'a>>> + use<'_, 'a> {
        scope.variables.clone().map(|row| {
            let [attributes, slot, name] = self.metadata.tables.row(TableId::LocalVariable, row)?;
            Ok(LocalVariable {
                token: Token::new(TableId::LocalVariable as u8, row),
                attributes: attributes as u16,
                slot: slot as u16,
                name: self.metadata.strings.get(name)?,
            })
        })
    }

    /// The constants that `scope` declares.
    pub fn local_constants(
        &self,
        scope: &LocalScope,
    ) -> impl ExactSizeIterator<Item = Result<LocalConstant<'a>>> + use<'_, 'a> {
        scope.constants.clone().map(|row| {
            let [name, signature] = self.metadata.tables.row(TableId::LocalConstant, row)?;
            Ok(LocalConstant {
                token: Token::new(TableId::LocalConstant as u8, row),
                name: self.metadata.strings.get(name)?,
                signature: self.metadata.blobs.get(signature)?,
            })
        })
    }
}
