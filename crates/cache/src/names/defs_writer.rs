//! Writing the `DEFS` section.

use super::column;
use super::identity::ModuleIdentity;
use super::signature::{SignaturePart, write_number, write_text};
use crate::Writer;
use crate::layout::tag;

/// The content of the section, as docs/format.md describes it. Offset 0 of each pool is an empty
/// record, so a method whose cells are all 0 has no name.
#[derive(Debug, Default)]
pub struct Definitions {
    /// For each method, the offset of its declaring type.
    pub owners: Vec<u32>,
    /// For each method, the offset of its name in `identifiers`.
    pub names: Vec<u32>,
    /// For each method, the offset of its signature.
    pub signatures: Vec<u32>,
    /// For each method, the row of its first parameter, counted from 1, or 0 for none.
    pub first_parameters: Vec<u32>,
    /// For each row of a parameter, the offset of its name.
    pub parameter_names: Vec<u32>,
    /// For each row of a parameter, twice its sequence number, plus 1 if it is `out`.
    pub parameter_marks: Vec<u32>,
    /// For each generic parameter of a method, that method's row. They are sorted.
    pub generic_methods: Vec<u32>,
    /// For each of those, the offset of its name.
    pub generic_names: Vec<u32>,
    /// The rows of Visual Basic's lambdas, sorted.
    pub lambdas: Vec<u32>,
    /// For each of those, the row of the method around it.
    pub lambda_parents: Vec<u32>,
    /// Text in which each identifier ends in a zero byte.
    pub identifiers: String,
    type_pool: Vec<u8>,
    signature_pool: Vec<u8>,
}

impl Definitions {
    /// The count only sizes the buffers.
    pub fn with_capacity(methods: usize) -> Self {
        const USUAL_TYPE_BYTES_PER_METHOD: usize = 16;
        const USUAL_SIGNATURE_BYTES_PER_METHOD: usize = 4;
        let mut definitions = Self {
            owners: Vec::with_capacity(methods),
            identifiers: String::from("\0"),
            type_pool: Vec::with_capacity(methods * USUAL_TYPE_BYTES_PER_METHOD),
            signature_pool: Vec::with_capacity(methods * USUAL_SIGNATURE_BYTES_PER_METHOD),
            ..Self::default()
        };
        definitions.add_type("", "");
        write_number(0, &mut definitions.signature_pool);
        definitions
    }

    /// Adds a type and returns its offset. Each generic parameter's name ends in a zero byte.
    #[inline]
    pub fn add_type(&mut self, name: &str, generic_parameters: &str) -> u32 {
        // `Writer::finish` refuses a section of 4 GiB, so no offset is ever cut.
        let offset = self.type_pool.len() as u32;
        write_text(name, &mut self.type_pool);
        write_text(generic_parameters, &mut self.type_pool);
        offset
    }

    /// Starts a signature, whose parts must follow, and returns its offset.
    #[inline]
    pub fn start_signature(&mut self, parameter_count: u32) -> u32 {
        if parameter_count == 0 {
            return 0;
        }
        let offset = self.signature_pool.len() as u32;
        write_number(parameter_count.into(), &mut self.signature_pool);
        offset
    }

    /// Adds the next part of the signature that was started last.
    #[inline(always)]
    pub fn add_part(&mut self, part: SignaturePart) {
        part.write(&mut self.signature_pool);
    }

    /// Takes back the signature that was started last, at this offset.
    pub fn abandon_signature(&mut self, offset: u32) {
        if offset != 0 {
            self.signature_pool.truncate(offset as usize);
        }
    }
}

fn write_pool(pool: &[u8], out: &mut Vec<u8>) {
    out.extend_from_slice(&(pool.len() as u32).to_le_bytes());
    out.extend_from_slice(pool);
}

/// Adds the `DEFS` section.
pub fn set_definitions(writer: &mut Writer, module: ModuleIdentity<'_>, definitions: &Definitions) {
    const FIXED_BYTES: usize = 256;
    const USUAL_CELL_BYTES: usize = 3;
    let columns = [
        &definitions.owners,
        &definitions.names,
        &definitions.signatures,
        &definitions.first_parameters,
        &definitions.parameter_names,
        &definitions.parameter_marks,
        &definitions.generic_methods,
        &definitions.generic_names,
        &definitions.lambdas,
        &definitions.lambda_parents,
    ];
    let pools =
        [&definitions.type_pool, &definitions.signature_pool, definitions.identifiers.as_bytes()];
    let cells: usize = columns.iter().map(|column| column.len()).sum();
    let pool_bytes: usize = pools.iter().map(|pool| pool.len()).sum();
    let mut section = Vec::with_capacity(FIXED_BYTES + cells * USUAL_CELL_BYTES + pool_bytes);

    section.extend_from_slice(&module.mvid);
    section.extend_from_slice(&module.timestamp.to_le_bytes());
    section.extend_from_slice(&module.image_size.to_le_bytes());
    write_pool(module.name.as_bytes(), &mut section);
    for values in columns {
        column::write(values, &mut section);
    }
    for pool in pools {
        write_pool(pool, &mut section);
    }
    writer.set_section(tag::DEFINITIONS, section);
}
