//! Storing each type and each signature once, however many methods use it.

use ilsym_cache::internal::{Definitions as Section, SignaturePart};
use ilsym_pdb::internal::{Allowance, BlobOffset, Definitions, PartSink, Primitive, TypePart};
use ilsym_pdb::{Error, Token};

/// A type or a signature in the section.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Stored {
    /// For a type, 0 until it is stored.
    pub(super) offset: u32,
    /// About how much text it stands for.
    pub(super) cost: u32,
}

pub(super) struct Types<'a> {
    definitions: &'a Definitions<'a>,
    /// By row of TypeDef, by row of TypeRef, and by primitive.
    defined: Vec<Stored>,
    referenced: Vec<Stored>,
    primitives: [u32; Primitive::COUNT],
    /// Buffers, kept only so that they are allocated once.
    name: String,
    generic_parameters: String,
}

impl<'a> Types<'a> {
    pub(super) fn new(definitions: &'a Definitions<'a>) -> Self {
        const USUAL_NAME_BYTES: usize = 256;
        let [defined, referenced] =
            definitions.type_counts().map(|count| vec![Stored::default(); count as usize + 1]);
        Self {
            definitions,
            defined,
            referenced,
            primitives: Default::default(),
            name: String::with_capacity(USUAL_NAME_BYTES),
            generic_parameters: String::new(),
        }
    }

    #[inline]
    fn slot(&mut self, ty: Token) -> Option<&mut Stored> {
        const TYPE_DEF: u8 = 0x02;
        let table = if ty.table() == TYPE_DEF { &mut self.defined } else { &mut self.referenced };
        table.get_mut(ty.row() as usize)
    }

    /// The offset of a TypeDef or a TypeRef, which is stored on its first use.
    #[inline(always)]
    pub(super) fn named(
        &mut self,
        ty: Token,
        section: &mut Section,
        allowance: &mut Allowance,
    ) -> Result<u32, Error> {
        match self.slot(ty) {
            Some(&mut stored) if stored.offset != 0 => {
                allowance.spend(stored.cost as usize)?;
                Ok(stored.offset)
            }
            _ => self.store_named(ty, section, allowance),
        }
    }

    #[inline(never)]
    fn store_named(
        &mut self,
        ty: Token,
        section: &mut Section,
        allowance: &mut Allowance,
    ) -> Result<u32, Error> {
        let spent_before = allowance.spent();
        self.name.clear();
        self.definitions.append_type_name(ty, &mut self.name, allowance)?;
        self.generic_parameters.clear();
        for name in self.definitions.generic_parameters(ty) {
            let name = self.definitions.string(name)?;
            allowance.spend(name.len())?;
            self.generic_parameters.push_str(&name);
            self.generic_parameters.push('\0');
        }
        let stored = Stored {
            offset: section.add_type(&self.name, &self.generic_parameters),
            cost: saturated(allowance.spent() - spent_before),
        };
        if let Some(slot) = self.slot(ty) {
            *slot = stored;
        }
        Ok(stored.offset)
    }

    #[inline]
    fn primitive(&mut self, ty: Primitive, section: &mut Section) -> u32 {
        let offset = &mut self.primitives[ty.index()];
        if *offset == 0 {
            *offset = section.add_type(ty.name(), "");
        }
        *offset
    }

    /// Stores the types of a signature's parameters.
    #[inline]
    pub(super) fn signature(
        &mut self,
        blob: BlobOffset,
        section: &mut Section,
        allowance: &mut Allowance,
    ) -> Result<Stored, Error> {
        let definitions = self.definitions;
        let mut writer = SignatureWriter { types: self, section, offset: 0 };
        let outcome = definitions.parameter_types(blob, &mut writer, allowance);
        let offset = writer.offset;
        outcome.inspect_err(|_| section.abandon_signature(offset))?;
        Ok(Stored { offset, cost: saturated(allowance.spent()) })
    }
}

struct SignatureWriter<'w, 'a> {
    types: &'w mut Types<'a>,
    section: &'w mut Section,
    offset: u32,
}

impl PartSink for SignatureWriter<'_, '_> {
    #[inline]
    fn parameter_count(&mut self, count: u32) {
        self.offset = self.section.start_signature(count);
    }

    #[inline(always)]
    fn part(&mut self, part: TypePart, allowance: &mut Allowance) -> Result<(), Error> {
        let Self { types, section, .. } = self;
        let part = match part {
            TypePart::Primitive(ty) => SignaturePart::Named(types.primitive(ty, section)),
            TypePart::Named(ty) => SignaturePart::Named(types.named(ty, section, allowance)?),
            TypePart::Instance(arguments) => SignaturePart::Instance(arguments),
            TypePart::TypeParameter(number) => SignaturePart::TypeParameter(number),
            TypePart::MethodParameter(number) => SignaturePart::MethodParameter(number),
            TypePart::Array(rank) => SignaturePart::Array(rank),
            TypePart::FunctionPointer(types) => SignaturePart::FunctionPointer(types),
            TypePart::Pointer => SignaturePart::Pointer,
            TypePart::Reference => SignaturePart::Reference,
        };
        section.add_part(part);
        Ok(())
    }
}

fn saturated(bytes: usize) -> u32 {
    bytes.try_into().unwrap_or(u32::MAX)
}
