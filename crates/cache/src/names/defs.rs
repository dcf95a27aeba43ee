//! Reading the `DEFS` section, which holds each distinct identifier, type and signature once.

use std::ffi::CStr;
use std::ops::Range;

use super::column::Column;
use super::identity::ModuleIdentity;
use super::signature::{SignaturePart, TypeBytes, TypeRecord, read_number, skip_types};
use crate::layout::{MAX_ROW, MethodPair};
use crate::search::prefetch;

#[derive(Debug, Clone, Copy)]
pub(super) struct Defs<'a> {
    owners: Column<'a>,
    names: Column<'a>,
    signatures: Column<'a>,
    first_parameters: Column<'a>,
    parameter_names: Column<'a>,
    parameter_marks: Column<'a>,
    generic_methods: Column<'a>,
    generic_names: Column<'a>,
    lambdas: Column<'a>,
    lambda_parents: Column<'a>,
    type_pool: &'a [u8],
    signature_pool: &'a [u8],
    identifiers: &'a [u8],
    /// Pairs of `MoveNext` and kickoff, from the cache's state machines.
    kickoffs: &'a [MethodPair],
}

/// One method, with its signature still encoded.
pub(super) struct Method<'d, 'a> {
    pub(super) defs: &'d Defs<'a>,
    pub(super) declaring_type: TypeRecord<'a>,
    pub(super) name: &'a str,
    /// Indexes for [`Defs::generic_parameter`].
    pub(super) generic_parameters: Range<u32>,
    pub(super) signature: Signature<'a>,
}

pub(super) struct Signature<'a> {
    pub(super) parameter_count: usize,
    /// Indexes in the parameters' columns.
    pub(super) parameter_rows: Range<u32>,
    /// Starts with the first parameter's type.
    pub(super) parameter_types: &'a [u8],
}

/// What a signature does not say of a parameter.
#[derive(Clone, Copy, Default)]
pub(super) struct Parameter<'a> {
    pub(super) name: &'a str,
    pub(super) is_out: bool,
}

impl<'a> Method<'_, 'a> {
    /// A parameter may have no row, and so no name. The result may have one, numbered 0.
    pub(super) fn parameters(&self) -> Vec<Parameter<'a>> {
        let Signature { parameter_count, ref parameter_rows, .. } = self.signature;
        let mut parameters = vec![Parameter::default(); parameter_count];
        for row in parameter_rows.clone().take(parameter_count + 1) {
            let mark = self.defs.parameter_marks.get(row).unwrap_or(0);
            if let Some(parameter) = parameters.get_mut((mark as usize >> 1).wrapping_sub(1)) {
                let name = self.defs.parameter_names.get(row);
                parameter.name =
                    name.and_then(|name| self.defs.identifier(name)).unwrap_or_default();
                parameter.is_out = mark & 1 == 1;
            }
        }
        parameters
    }
}

fn read_u32(rest: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(*rest.split_off(..4)?.first_chunk()?))
}

fn read_pool<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let size = read_u32(rest)?;
    rest.split_off(..size as usize)
}

impl<'a> Defs<'a> {
    pub(super) fn parse(
        section: &'a [u8],
        kickoffs: &'a [MethodPair],
    ) -> Option<(ModuleIdentity<'a>, Self)> {
        let (&mvid, mut rest) = section.split_first_chunk()?;
        let module = ModuleIdentity {
            mvid,
            timestamp: read_u32(&mut rest)?,
            image_size: read_u32(&mut rest)?,
            name: str::from_utf8(read_pool(&mut rest)?).ok()?,
        };
        let defs = Self {
            owners: Column::read(&mut rest)?,
            names: Column::read(&mut rest)?,
            signatures: Column::read(&mut rest)?,
            first_parameters: Column::read(&mut rest)?,
            parameter_names: Column::read(&mut rest)?,
            parameter_marks: Column::read(&mut rest)?,
            generic_methods: Column::read(&mut rest)?,
            generic_names: Column::read(&mut rest)?,
            lambdas: Column::read(&mut rest)?,
            lambda_parents: Column::read(&mut rest)?,
            type_pool: read_pool(&mut rest)?,
            signature_pool: read_pool(&mut rest)?,
            identifiers: read_pool(&mut rest)?,
            kickoffs,
        };
        (defs.method_count() <= MAX_ROW).then_some((module, defs))
    }

    pub(super) fn method_count(&self) -> u32 {
        self.names.len()
    }

    /// Asks the processor for the type, the name and the parameters of the method at this index.
    #[inline]
    pub(super) fn prefetch(&self, index: u32) {
        let cell = |column: &Column<'_>| column.get(index).unwrap_or(0);
        prefetch(self.type_pool, cell(&self.owners) as usize);
        prefetch(self.identifiers, cell(&self.names) as usize);
        prefetch(self.signature_pool, cell(&self.signatures) as usize);
        self.parameter_names.prefetch(cell(&self.first_parameters));
        self.parameter_marks.prefetch(cell(&self.first_parameters));
    }

    fn identifier_bytes(&self, offset: u32) -> Option<&'a [u8]> {
        Some(CStr::from_bytes_until_nul(self.identifiers.get(offset as usize..)?).ok()?.to_bytes())
    }

    fn identifier(&self, offset: u32) -> Option<&'a str> {
        str::from_utf8(self.identifier_bytes(offset)?).ok()
    }

    /// The position in its method, counted from 1, of the parameter at this index of the columns.
    pub(super) fn parameter_number(&self, index: u32) -> Option<usize> {
        Some(self.parameter_marks.get(index)? as usize >> 1)
    }

    pub(super) fn parameter_name_bytes(&self, index: u32) -> Option<&'a [u8]> {
        self.identifier_bytes(self.parameter_names.get(index)?)
    }

    /// Indexes for [`Self::generic_parameter`].
    pub(super) fn generic_parameters_of(&self, row: u32) -> Range<u32> {
        self.generic_methods.positions(row)
    }

    pub(super) fn generic_parameter(&self, index: u32) -> Option<&'a str> {
        self.identifier(self.generic_names.get(index)?)
    }

    pub(super) fn type_at(&self, offset: u32) -> Option<TypeRecord<'a>> {
        TypeRecord::read(&mut self.type_pool.get(offset as usize..)?)
    }

    pub(super) fn type_bytes(&self, offset: u32) -> Option<TypeBytes<'a>> {
        TypeBytes::read(&mut self.type_pool.get(offset as usize..)?)
    }

    /// The offset of a method's declaring type.
    #[inline]
    pub(super) fn owner(&self, row: u32) -> Option<u32> {
        self.owners.get(row.checked_sub(1)?)
    }

    pub(super) fn declaring_type(&self, row: u32) -> Option<TypeRecord<'a>> {
        self.type_at(self.owner(row)?)
    }

    pub(super) fn name_bytes(&self, row: u32) -> Option<&'a [u8]> {
        self.identifier_bytes(self.names.get(row.checked_sub(1)?)?).filter(|name| !name.is_empty())
    }

    pub(super) fn name(&self, row: u32) -> Option<&'a str> {
        str::from_utf8(self.name_bytes(row)?).ok()
    }

    pub(super) fn method(&self, row: u32) -> Option<Method<'_, 'a>> {
        Some(Method {
            defs: self,
            declaring_type: self.declaring_type(row)?,
            name: self.name(row)?,
            generic_parameters: self.generic_parameters_of(row),
            signature: self.signature(row)?,
        })
    }

    pub(super) fn signature(&self, row: u32) -> Option<Signature<'a>> {
        let index = row.checked_sub(1)?;
        let mut signature = self.signature_pool.get(self.signatures.get(index)? as usize..)?;
        let parameter_count = usize::try_from(read_number(&mut signature)?).ok()?;
        // Each type takes a byte at least, so a false count allocates nothing.
        if parameter_count > signature.len() {
            return None;
        }
        let parameter_end = match self.first_parameters.get(index + 1) {
            Some(next_first) => next_first.saturating_sub(1),
            None => self.parameter_names.len(),
        };
        let first_parameter = self.first_parameters.get(index)?.checked_sub(1);
        Some(Signature {
            parameter_count,
            parameter_rows: first_parameter.map_or(0..0, |first| first..parameter_end),
            parameter_types: signature,
        })
    }

    /// The async or iterator method whose body this row holds.
    pub(super) fn kickoff_of(&self, row: u32) -> Option<u32> {
        MethodPair::find(self.kickoffs, row)
    }

    /// The name of the method around a Visual Basic lambda.
    pub(super) fn parent_of_lambda(&self, row: u32) -> Option<&'a str> {
        self.name(self.lambda_parents.get(self.lambdas.positions(row).next()?)?)
    }

    /// Whether every pool decodes and every offset lies in its pool. Any number of methods may
    /// share one long record, so the pools are read by themselves, once.
    pub(super) fn is_whole(&self) -> bool {
        let Ok(identifiers) = str::from_utf8(self.identifiers) else {
            return false;
        };
        let is_identifier = |offset: u32| {
            (offset as usize) < identifiers.len() && identifiers.is_char_boundary(offset as usize)
        };
        let is_type = |offset: u32| (offset as usize) < self.type_pool.len();
        let columns = [self.owners, self.signatures, self.first_parameters];

        columns.iter().all(|column| column.len() == self.method_count())
            && self.parameter_names.len() == self.parameter_marks.len()
            && self.generic_methods.len() == self.generic_names.len()
            && self.lambdas.len() == self.lambda_parents.len()
            && identifiers.ends_with('\0')
            && self.owners.all(is_type)
            && self.names.all(is_identifier)
            && self.signatures.all(|offset| (offset as usize) < self.signature_pool.len())
            && self.parameter_names.all(is_identifier)
            && self.generic_names.all(is_identifier)
            && self.decode_pools().is_some()
    }

    fn decode_pools(&self) -> Option<()> {
        let mut types = self.type_pool;
        while !types.is_empty() {
            TypeRecord::read(&mut types)?;
        }
        let is_in_range = |part: SignaturePart| match part {
            SignaturePart::Named(offset) => (offset as usize) < self.type_pool.len(),
            _ => true,
        };
        let mut signatures = self.signature_pool;
        while !signatures.is_empty() {
            let count = read_number(&mut signatures)?;
            skip_types(&mut signatures, count, is_in_range)?;
        }
        Some(())
    }
}
