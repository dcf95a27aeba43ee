//! A PDB of either kind, behind one interface.

use std::borrow::Cow;

use ilsym_cache::Language;
use ilsym_pdb::{
    Assembly, Budget, Damage, DebugId, DocumentRow, Error, FileKind, Guid, HashAlgorithm,
    LimitExceeded, Limits, MethodRow, Mismatch, PdbChecksum, PortablePdb, SequencePoint,
    SourceLink, StateMachineMethod,
};
use ilsym_winpdb::{Hash, Source, WindowsPdb};

/// A parsed PDB.
#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "there is one for a file, and it is not moved about")]
pub enum Pdb<'a> {
    /// A Portable PDB.
    Portable(PortablePdb<'a>),
    /// A managed or mixed Windows PDB.
    Windows(WindowsPdb<'a>),
}

/// A document's embedded content, with the hash that it should match.
pub type HashedSource<'a> = (Source<'a>, Hash<'a>);

impl<'a> Pdb<'a> {
    /// Opens a standalone PDB.
    pub fn parse(bytes: &'a [u8], limits: &Limits) -> Result<Self, Error> {
        Self::parse_inflated(bytes, bytes.len(), limits)
    }

    /// Opens a PDB that was inflated from `stored_size` bytes, on which its budget then rests.
    pub fn parse_inflated(
        bytes: &'a [u8],
        stored_size: usize,
        limits: &Limits,
    ) -> Result<Self, Error> {
        if FileKind::of(bytes) == FileKind::WindowsPdb {
            return WindowsPdb::parse_inflated(bytes, stored_size, limits).map(Self::Windows);
        }
        Ok(Self::Portable(PortablePdb::parse(bytes)?.inflated_from(stored_size)))
    }

    /// For the tables that only a Portable PDB has, and for callers that take no other kind.
    pub fn as_portable(&self) -> Result<&PortablePdb<'a>, Error> {
        match self {
            Self::Portable(pdb) => Ok(pdb),
            Self::Windows(_) => Err(Error::WindowsPdb),
        }
    }

    /// The id that its assembly records.
    pub fn id(&self) -> DebugId {
        match self {
            Self::Portable(pdb) => pdb.id(),
            Self::Windows(pdb) => pdb.id(),
        }
    }

    /// The bytes that were parsed.
    pub fn as_bytes(&self) -> &'a [u8] {
        match self {
            Self::Portable(pdb) => pdb.as_bytes(),
            Self::Windows(pdb) => pdb.as_bytes(),
        }
    }

    /// Its size as it arrived.
    pub fn stored_size(&self) -> usize {
        match self {
            Self::Portable(pdb) => pdb.stored_size(),
            Self::Windows(pdb) => pdb.stored_size(),
        }
    }

    /// The key under which a symbol server files it, if it is at `path`.
    pub fn symbol_server_key(&self, path: &str) -> String {
        match self {
            Self::Portable(pdb) => pdb.id().symbol_server_key(path),
            Self::Windows(pdb) => pdb.id().windows_symbol_server_key(path),
        }
    }

    /// The checksum that its assembly may record, if its format has one.
    pub fn checksum(&self, algorithm: HashAlgorithm) -> Option<PdbChecksum> {
        self.as_portable().ok().map(|pdb| pdb.checksum(algorithm))
    }

    /// Checks that it is this assembly's.
    pub fn check_assembly(&self, assembly: &Assembly<'_>) -> Result<(), Mismatch> {
        match self {
            Self::Portable(pdb) => assembly.check_pdb(pdb),
            Self::Windows(pdb) => check_windows_pdb(assembly, pdb.id()),
        }
    }

    /// Whether it also describes native code, of which a cache keeps nothing.
    pub fn has_native_code(&self) -> bool {
        matches!(self, Self::Windows(pdb) if pdb.is_mixed())
    }

    /// The last method row that it describes.
    pub fn method_count(&self) -> usize {
        match self {
            Self::Portable(pdb) => pdb.methods().len(),
            Self::Windows(pdb) => pdb.method_count() as usize,
        }
    }

    pub(crate) fn estimated_point_count(&self) -> usize {
        const BYTES_PER_WINDOWS_POINT: usize = 12;
        match self {
            Self::Portable(pdb) => pdb.estimated_point_count(),
            Self::Windows(pdb) => {
                pdb.line_bytes().min(pdb.as_bytes().len()) / BYTES_PER_WINDOWS_POINT
            }
        }
    }

    /// Gives `visit` every point of every method, and the damage that ends a method's points.
    pub fn for_each_point<E: From<LimitExceeded>>(
        &self,
        budget: &mut Budget,
        mut visit: impl FnMut(MethodRow, Result<SequencePoint, Damage>) -> Result<(), E>,
    ) -> Result<(), E> {
        match self {
            Self::Portable(pdb) => pdb.methods().try_for_each(|(method, mut points)| {
                budget.spend(points.encoded_len())?;
                points.try_for_each(|point| visit(method, point))
            }),
            Self::Windows(pdb) => {
                budget.spend(pdb.line_bytes())?;
                let mut decoder = pdb.point_decoder();
                (1..=pdb.method_count()).map(MethodRow).try_for_each(|method| {
                    match decoder.points_of(method) {
                        Ok(points) => points.iter().try_for_each(|&point| visit(method, Ok(point))),
                        Err(damage) => visit(method, Err(damage)),
                    }
                })
            }
        }
    }

    /// The async and iterator methods, as recorded.
    pub fn state_machine_methods(&self) -> Cow<'_, [StateMachineMethod]> {
        match self {
            Self::Portable(pdb) => pdb.state_machine_methods().collect(),
            Self::Windows(pdb) => pdb.state_machine_methods().into(),
        }
    }

    /// The map from documents to URLs, if the build recorded one.
    pub fn source_link(&self, limits: &Limits) -> Result<Option<SourceLink>, Error> {
        match self {
            Self::Portable(pdb) => pdb.source_link(limits),
            Self::Windows(pdb) => pdb.source_link(limits),
        }
    }

    /// How many source files it has.
    pub fn document_count(&self) -> usize {
        match self {
            Self::Portable(pdb) => pdb.documents().len(),
            Self::Windows(pdb) => pdb.document_count(),
        }
    }

    /// The source files, in row order.
    #[inline]
    pub fn documents(&self) -> impl Iterator<Item = (DocumentRow, Document<'a, '_>)> {
        let mut portable = self.as_portable().ok().map(PortablePdb::documents);
        (1..=self.document_count() as u32).map(DocumentRow).map_while(move |row| {
            let document = match self {
                Self::Portable(_) => Document::Portable(portable.as_mut()?.next()?),
                Self::Windows(pdb) => Document::Windows(pdb.document(row).ok()?),
            };
            Some((row, document))
        })
    }

    /// How many embedded source files are readable.
    pub fn embedded_source_count(&self) -> usize {
        match self {
            Self::Portable(pdb) => {
                pdb.embedded_sources().filter(|(_, source)| source.is_ok()).count()
            }
            Self::Windows(pdb) => {
                windows_documents(pdb).filter(|(_, document)| document.is_embedded()).count()
            }
        }
    }

    /// The embedded source files. Each may be a copy, so pay for one before taking the next.
    pub fn embedded_sources(
        &self,
    ) -> Box<dyn Iterator<Item = (DocumentRow, Result<HashedSource<'a>, Error>)> + '_> {
        match self {
            Self::Portable(pdb) => Box::new(pdb.embedded_sources().map(|(row, source)| {
                let hashed = source.and_then(|source| {
                    let source =
                        Source { deflated_from: source.deflated_from, data: source.data.into() };
                    Ok((source, Document::Portable(pdb.document(row)?).hash()?))
                });
                (row, hashed)
            })),
            Self::Windows(pdb) => Box::new(windows_documents(pdb).filter_map(|(row, document)| {
                let source = document.source().transpose()?;
                Some((row, source.and_then(|source| Ok((source, document.hash()?)))))
            })),
        }
    }
}

fn windows_documents<'a, 'p>(
    pdb: &'p WindowsPdb<'a>,
) -> impl Iterator<Item = (DocumentRow, ilsym_winpdb::Document<'a, 'p>)> {
    let rows = (1..=pdb.document_count() as u32).map(DocumentRow);
    rows.map_while(|row| Some((row, pdb.document(row).ok()?)))
}

/// A source file of a [`Pdb`].
#[derive(Debug, Clone, Copy)]
pub enum Document<'a, 'p> {
    /// One of a Portable PDB.
    Portable(ilsym_pdb::Document<'a>),
    /// One of a Windows PDB.
    Windows(ilsym_winpdb::Document<'a, 'p>),
}

impl<'a> Document<'a, '_> {
    /// The name, with U+FFFD for bytes that are not UTF-8.
    pub fn name(&self, limits: &Limits) -> Result<String, Error> {
        let mut name = Vec::new();
        self.append_name(&mut name, limits)?;
        Ok(String::from_utf8_lossy(&name).into_owned())
    }

    #[inline]
    pub(crate) fn append_name(&self, out: &mut Vec<u8>, limits: &Limits) -> Result<(), Error> {
        match self {
            Self::Portable(document) => document.append_name(out, limits),
            Self::Windows(document) => {
                let name = document.name()?;
                let length = name.len() as u64;
                LimitExceeded::check("the length of a document name", length, limits.name_bytes)?;
                out.extend_from_slice(name);
                Ok(())
            }
        }
    }

    /// What reading the name costs besides its length.
    #[inline]
    pub fn name_overhead(&self) -> usize {
        match self {
            Self::Portable(document) => document.encoded_name_len(),
            Self::Windows(_) => 0,
        }
    }

    /// The language's GUID, which may be nil.
    #[inline]
    pub fn language_guid(&self) -> Result<Guid, Error> {
        match self {
            Self::Portable(document) => document.language(),
            Self::Windows(document) => document.language(),
        }
    }

    /// The language, as a cache records it.
    #[inline]
    pub fn language(&self) -> Language {
        match self.language_guid() {
            Ok(Guid::CSHARP) => Language::CSharp,
            Ok(Guid::VISUAL_BASIC) => Language::VisualBasic,
            Ok(Guid::FSHARP) => Language::FSharp,
            _ => Language::Unknown,
        }
    }

    /// The checksum of the file's content.
    pub fn hash(&self) -> Result<Hash<'a>, Error> {
        match self {
            Self::Portable(document) => document
                .hash()
                .map(|hash| Hash { algorithm: hash.algorithm, digest: hash.digest.into() }),
            Self::Windows(document) => document.hash(),
        }
    }
}

/// A Windows PDB has no checksum, so only its id can show that it is the assembly's.
fn check_windows_pdb(assembly: &Assembly<'_>, id: DebugId) -> Result<(), Mismatch> {
    let wanted = assembly.debug_id().ok_or(Mismatch::NoReference)?;
    let is_named =
        assembly.debug_directory().code_views.iter().any(|entry| entry.windows_id() == id);
    if is_named { Ok(()) } else { Err(Mismatch::Id { wanted, found: id }) }
}
