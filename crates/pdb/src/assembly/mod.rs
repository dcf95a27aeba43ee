//! Assemblies, as far as symbols need them: ids, the debug directory, method names and IL.

mod debug_directory;
mod definitions;
mod headers;
pub(crate) mod il;
mod image;
mod names;
mod pe;
mod role;
mod signature;
mod type_name;
mod webcil;
mod wrapper;

use std::borrow::Cow;

pub use debug_directory::{CodeView, DebugDirectory, EmbeddedPdb};
pub use definitions::{BlobOffset, Definitions, MethodColumns, ParameterColumns, StringOffset};
pub use headers::{attribute_ranges, header_ranges, is_native, type_name_ranges};
use image::{CliHeader, Image};
pub use names::{MethodName, MethodNames, Parameter};
pub use role::{has_strong_name, is_framework, is_reference};
pub use signature::{Allowance, PartSink, Primitive, TypePart};
pub use type_name::TypeName;
use wrapper::parse_image;

use crate::error::Result;
use crate::metadata::{Metadata, TableId};
use crate::{CodeId, DebugId, Guid, HashAlgorithm, Limits, PortablePdb, Token};

/// A .NET assembly or module, as a PE file or as WebCIL.
#[derive(Debug, Clone)]
pub struct Assembly<'a> {
    image: Image<'a>,
    metadata: Metadata<'a>,
    debug_directory: DebugDirectory<'a>,
    entry_point: Token,
    module_name: Cow<'a, str>,
    mvid: Guid,
}

impl<'a> Assembly<'a> {
    /// Opens an assembly. A native library gives [`Error::NotAssembly`](crate::Error::NotAssembly).
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let image = parse_image(bytes)?;
        let CliHeader { metadata, entry_point } = CliHeader::read(&image)?;
        let metadata = Metadata::parse(metadata)?;
        let [_generation, name, mvid] = metadata.tables.row(TableId::Module, 1)?;
        Ok(Self {
            debug_directory: DebugDirectory::read(&image)?,
            entry_point,
            module_name: metadata.strings.get(name)?,
            mvid: metadata.guids.get(mvid)?,
            metadata,
            image,
        })
    }

    /// The name that stack traces print, such as `Shop.dll`. Renaming the file does not change it.
    pub fn module_name(&self) -> &str {
        &self.module_name
    }

    /// The module version id, which Mono prints in stack traces. It is not the PDB's id.
    pub fn mvid(&self) -> Guid {
        self.mvid
    }

    /// The file's identity on a symbol server. WebCIL has none.
    pub fn code_id(&self) -> Option<CodeId> {
        self.image.code_id
    }

    /// What the assembly says about its PDB.
    pub fn debug_directory(&self) -> &DebugDirectory<'a> {
        &self.debug_directory
    }

    /// The id of the assembly's PDB, if it was built with one.
    pub fn debug_id(&self) -> Option<DebugId> {
        self.debug_directory.code_view().map(CodeView::debug_id)
    }

    /// The size of its metadata in bytes.
    pub fn metadata_size(&self) -> usize {
        self.metadata.bytes.len()
    }

    /// How many methods it defines.
    pub fn method_count(&self) -> u32 {
        self.metadata.tables.count(TableId::MethodDef)
    }

    /// The debug tables inside the assembly's own metadata, if it keeps them there.
    ///
    /// They have no id of their own, so they take the debug directory's, or else the MVID.
    pub fn inline_pdb(&self) -> Option<PortablePdb<'a>> {
        let id = self.debug_id().unwrap_or(DebugId { guid: self.mvid, stamp: 0 });
        (self.metadata.tables.count(TableId::Document) > 0)
            .then(|| PortablePdb::from_metadata(self.metadata.clone(), id, self.entry_point))
    }

    /// The PDB that the assembly carries: the embedded one, inflated into `buffer`, or else
    /// its [inline tables](Self::inline_pdb).
    pub fn own_pdb<'b>(
        &self,
        buffer: &'b mut Vec<u8>,
        limits: &Limits,
    ) -> Result<Option<PortablePdb<'b>>>
    where
        'a: 'b,
    {
        let Some(embedded) = self.debug_directory.embedded_pdb else {
            return Ok(self.inline_pdb());
        };
        *buffer = embedded.inflate(limits)?;
        PortablePdb::parse(buffer).map(Some)
    }

    /// Checks that `pdb` is this assembly's: by id, and by checksum if the assembly records one.
    pub fn check_pdb(&self, pdb: &PortablePdb<'_>) -> Result<(), Mismatch> {
        if std::ptr::eq(pdb.as_bytes(), self.metadata.bytes) {
            return Ok(());
        }
        let DebugDirectory { code_views, checksums, .. } = &self.debug_directory;
        let wanted = self.debug_id().ok_or(Mismatch::NoReference)?;
        if !code_views.iter().any(|entry| entry.names(pdb.id())) {
            return Err(Mismatch::Id { wanted, found: pdb.id() });
        }
        // One hash for each algorithm, however many entries repeat it.
        let is_listed = |algorithm| checksums.iter().any(|entry| entry.algorithm() == algorithm);
        let mut listed = HashAlgorithm::ALL.into_iter().filter(|&algorithm| is_listed(algorithm));
        let agrees = listed.any(|algorithm| checksums.contains(&pdb.checksum(algorithm)));
        if agrees || checksums.is_empty() { Ok(()) } else { Err(Mismatch::Checksum) }
    }
}

/// Why a PDB is not the one that an assembly was built with.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Mismatch {
    /// The assembly was built without symbols.
    #[error("the assembly names no PDB; build it with <DebugType>portable</DebugType>")]
    NoReference,
    /// The PDB belongs to another build.
    #[error("the assembly wants the PDB {wanted}, but this one is {found}")]
    Id {
        /// The id in the assembly.
        wanted: DebugId,
        /// The id in the PDB.
        found: DebugId,
    },
    /// The ids agree, but the PDB's bytes are not those that the compiler wrote.
    #[error(
        "the PDB has the right id but not the checksum that the assembly records; it was changed \
         or damaged after the build"
    )]
    Checksum,
}

/// The namespace and the name of each type that is in no other.
pub fn top_level_types<'a>(assembly: &Assembly<'a>) -> impl Iterator<Item = [Cow<'a, str>; 2]> {
    const VISIBILITY: u32 = 0x7;
    const FIRST_NESTED_VISIBILITY: u32 = 0x2;
    let strings = assembly.metadata.strings;
    let rows = assembly.metadata.tables.rows::<3>(TableId::TypeDef);
    let top_level = rows.filter(|(_, [flags, ..])| flags & VISIBILITY < FIRST_NESTED_VISIBILITY);
    let text = move |offset| strings.get(offset).ok();
    top_level.filter_map(move |(_, [_, name, namespace])| Some([text(namespace)?, text(name)?]))
}
