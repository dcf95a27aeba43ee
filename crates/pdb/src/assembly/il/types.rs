//! The names of the types that IL and signatures refer to.
//!
//! A *bare name* is a type's full name without generic arguments or marks such as `[]`. It is empty
//! for a generic parameter and a function pointer.

use std::borrow::Cow;

use super::members::{Members, MethodReference, is_in};
use crate::Token;
use crate::assembly::signature::SignatureReader;
use crate::assembly::{Allowance, TypePart};
use crate::cursor::Cursor;
use crate::element_type::{self as code, read_type_token};
use crate::error::Result;
use crate::metadata::TableId;
use crate::metadata::schema::{MEMBER_REF_PARENT, METHOD_DEF_OR_REF, RESOLUTION_SCOPE};

const WHAT: &str = "a type's signature";

impl<'a> Members<'a> {
    /// The type that a TypeSpec instantiates, or the type itself if it is no TypeSpec.
    pub fn generic_type(&self, ty: Token) -> Result<Option<Token>> {
        if !is_in(ty, TableId::TypeSpec) {
            let is_named = is_in(ty, TableId::TypeDef) || is_in(ty, TableId::TypeRef);
            return Ok(is_named.then_some(ty));
        }
        let [signature] = self.metadata.tables.row(TableId::TypeSpec, ty.row())?;
        let mut blob = Cursor::new(self.metadata.blobs.get(signature)?, WHAT);
        if blob.u8()? != code::GENERICINST {
            return Ok(None);
        }
        let _class_or_value = blob.u8()?;
        Ok(Some(read_type_token(&mut blob)?).filter(|&ty| !is_in(ty, TableId::TypeSpec)))
    }

    /// The full name of a TypeDef or a TypeRef.
    pub fn type_name(&self, ty: Token) -> Result<String> {
        const USUAL_BYTES: usize = 64;
        let mut name = String::with_capacity(USUAL_BYTES);
        let mut allowance = Allowance::new(self.limits());
        self.definitions.append_type_name(ty, &mut name, &mut allowance)?;
        Ok(name)
    }

    /// The name of the assembly that a TypeRef is in.
    pub fn assembly_of(&self, mut ty: Token) -> Option<Cow<'a, str>> {
        let tables = &self.metadata.tables;
        for _ in 0..self.limits().type_depth {
            if is_in(ty, TableId::AssemblyRef) {
                let [.., name] = tables.row::<7>(TableId::AssemblyRef, ty.row()).ok()?;
                return self.name(name).ok();
            }
            let reference = Some(ty).filter(|&ty| is_in(ty, TableId::TypeRef))?;
            let [scope] = tables.row(TableId::TypeRef, reference.row()).ok()?;
            ty = RESOLUTION_SCOPE.decode(scope)?;
        }
        None
    }

    /// The bare name of each parameter's type. `type_arguments` replace the generic parameters of
    /// the method's type.
    pub fn parameter_types(
        &self,
        method: &MethodReference<'_>,
        type_arguments: &[String],
    ) -> Result<Vec<String>> {
        let mut parts = Vec::new();
        let mut allowance = Allowance::new(self.limits());
        self.definitions.parameter_types(method.signature, &mut parts, &mut allowance)?;
        self.bare_names(&parts, type_arguments)
    }

    /// The bare names of a call's generic arguments: first its type's, and then its own.
    pub fn generic_arguments(&self, mut method: Token) -> Result<Vec<String>> {
        let tables = &self.metadata.tables;
        let mut own_parts = Vec::new();
        if is_in(method, TableId::MethodSpec) {
            let [generic, signature] = tables.row(TableId::MethodSpec, method.row())?;
            let mut blob = Cursor::new(self.metadata.blobs.get(signature)?, WHAT);
            let (_kind, count) = (blob.u8()?, blob.unsigned()?);
            own_parts = self.read_types(count, blob)?;
            method = METHOD_DEF_OR_REF.decode(generic).unwrap_or(method);
        }
        let mut names = Vec::new();
        if is_in(method, TableId::MemberRef)
            && let [parent] = tables.row(TableId::MemberRef, method.row())?
            && let Some(spec) = MEMBER_REF_PARENT.decode(parent)
            && is_in(spec, TableId::TypeSpec)
        {
            let [signature] = tables.row(TableId::TypeSpec, spec.row())?;
            let blob = Cursor::new(self.metadata.blobs.get(signature)?, WHAT);
            if let [TypePart::Instance(_), _generic, parts @ ..] = &self.read_types(1, blob)?[..] {
                names = self.bare_names(parts, &[])?;
            }
        }
        names.extend(self.bare_names(&own_parts, &[])?);
        Ok(names)
    }

    fn read_types(&self, count: u32, mut blob: Cursor<'_>) -> Result<Vec<TypePart>> {
        let (metadata, limits) = (self.metadata, self.limits());
        let (mut parts, allowance) = (Vec::new(), &mut Allowance::new(limits));
        SignatureReader { metadata, limits, allowance, sink: &mut parts }
            .types(count, &mut blob, 0)?;
        Ok(parts)
    }

    /// `parts` are those of several types in a row.
    fn bare_names(&self, parts: &[TypePart], type_arguments: &[String]) -> Result<Vec<String>> {
        let mut allowance = Allowance::new(self.limits());
        let mut names: Vec<String> = Vec::new();
        let mut is_named = false;
        // How many more types belong to the current name.
        let mut pending = 0_u64;
        for &part in parts {
            if pending == 0 {
                names.push(String::new());
                is_named = false;
                pending = 1;
            }
            let (inner, name) = match part {
                TypePart::Primitive(primitive) => (0, Some(primitive.name().to_owned())),
                TypePart::Named(ty) if !is_named => (0, Some(self.type_name(ty)?)),
                TypePart::TypeParameter(number) => {
                    (0, Some(type_arguments.get(number as usize).cloned().unwrap_or_default()))
                }
                TypePart::Instance(arguments) => (u64::from(arguments) + 1, None),
                TypePart::Array(_) | TypePart::Pointer | TypePart::Reference => (1, None),
                TypePart::FunctionPointer(types) => (types.into(), Some(String::new())),
                _ => (0, Some(String::new())),
            };
            pending = pending + inner - 1;
            if let Some((name, last)) = name.filter(|_| !is_named).zip(names.last_mut()) {
                allowance.spend(name.len())?;
                *last = name;
                is_named = true;
            }
        }
        Ok(names)
    }
}
