use std::sync::OnceLock;

use crate::error::{Error, Result};
use crate::metadata::{Metadata, PdbStream, TableId};
use crate::{
    DebugId, Document, DocumentRow, FileKind, HashAlgorithm, MethodRow, PdbChecksum,
    SequencePoints, Token,
};

/// A Portable PDB. Parsing reads the headers only; every table is decoded when asked for.
#[derive(Debug, Clone)]
pub struct PortablePdb<'a> {
    pub(crate) metadata: Metadata<'a>,
    id: DebugId,
    entry_point: Option<MethodRow>,
    stored_size: usize,
    /// The usual checksum, which an assembly, an event and a store may each ask for.
    sha256: OnceLock<PdbChecksum>,
}

/// An async or iterator method and the generated method that holds its body.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StateMachineMethod {
    /// The generated `MoveNext`, which has the sequence points.
    pub move_next: MethodRow,
    /// The method that the author declared.
    pub kickoff: MethodRow,
}

impl<'a> PortablePdb<'a> {
    /// Opens a standalone PDB, or says what the bytes are instead.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        match FileKind::of(bytes) {
            FileKind::PortablePdb => {}
            FileKind::Empty => return Err(Error::Empty),
            FileKind::WindowsPdb => return Err(Error::WindowsPdb),
            _ if b"BSJB".starts_with(bytes) => return Err(Error::Truncated("the metadata header")),
            other => return Err(Error::NotPortablePdb(other)),
        }
        let metadata = Metadata::parse(bytes)?;
        let Some(PdbStream { id, entry_point, .. }) = metadata.pdb else {
            return Err(Error::Malformed("the metadata", "it has no #Pdb stream"));
        };
        Ok(Self::from_metadata(metadata, id, entry_point))
    }

    pub(crate) fn from_metadata(metadata: Metadata<'a>, id: DebugId, entry_point: Token) -> Self {
        let method = MethodRow(entry_point.row());
        let entry_point = (method.0 != 0 && method.token() == entry_point).then_some(method);
        let stored_size = metadata.bytes.len();
        Self { metadata, id, entry_point, stored_size, sha256: OnceLock::new() }
    }

    /// The bytes that were parsed.
    pub fn as_bytes(&self) -> &'a [u8] {
        self.metadata.bytes
    }

    /// Says that the PDB was inflated from this many bytes, so that it gets the
    /// [budget](crate::Limits::budget) of those and one expansion does not multiply another.
    pub fn inflated_from(self, stored_size: usize) -> Self {
        Self { stored_size: self.stored_size.min(stored_size), ..self }
    }

    /// The PDB's size as it arrived, on which its budget rests.
    pub fn stored_size(&self) -> usize {
        self.stored_size
    }

    /// The id that the assembly's debug directory repeats.
    pub fn id(&self) -> DebugId {
        self.id
    }

    /// The program's `Main`, if it has one.
    pub fn entry_point(&self) -> Option<MethodRow> {
        self.entry_point
    }

    /// Hashes the PDB as its assembly's PdbChecksum entry does: whole, with the id zeroed.
    pub fn checksum(&self, algorithm: HashAlgorithm) -> PdbChecksum {
        const NO_ID: &[u8] = &[0; 20];
        let bytes = self.metadata.bytes;
        let compute = || match self.metadata.pdb {
            Some(PdbStream { id_offset, .. }) => {
                let (before, from_id) = bytes.split_at(id_offset);
                algorithm.checksum_of([before, NO_ID, &from_id[NO_ID.len()..]])
            }
            None => algorithm.checksum_of([bytes]),
        };
        match algorithm {
            HashAlgorithm::Sha256 => self.sha256.get_or_init(compute).clone(),
            _ => compute(),
        }
    }

    /// The source files, in row order.
    #[inline]
    pub fn documents(&self) -> impl ExactSizeIterator<Item = Document<'a>> + use<'a> {
        let Metadata { blobs, guids, .. } = self.metadata;
        let rows = self.metadata.tables.rows(TableId::Document);
        rows.map(move |(row, cells)| Document { row: DocumentRow(row), cells, blobs, guids })
    }

    /// One source file.
    pub fn document(&self, row: DocumentRow) -> Result<Document<'a>> {
        let Metadata { blobs, guids, .. } = self.metadata;
        let cells = self.metadata.tables.row(TableId::Document, row.0)?;
        Ok(Document { row, cells, blobs, guids })
    }

    /// Every row of MethodDebugInformation with its sequence points.
    #[inline]
    pub fn methods(
        &self,
    ) -> impl ExactSizeIterator<Item = (MethodRow, SequencePoints<'a>)> + use<'a> {
        let points_of = self.points_decoder();
        let rows = self.metadata.tables.rows(TableId::MethodDebugInformation);
        rows.map(move |(row, cells)| (MethodRow(row), points_of(cells)))
    }

    /// One method's sequence points.
    #[inline]
    pub fn sequence_points(&self, method: MethodRow) -> Result<SequencePoints<'a>> {
        let cells = self.metadata.tables.row(TableId::MethodDebugInformation, method.0);
        cells.map(self.points_decoder())
    }

    #[inline(always)]
    fn points_decoder(&self) -> impl Fn([u32; 2]) -> SequencePoints<'a> + use<'a> {
        let blobs = self.metadata.blobs;
        let document_count = self.metadata.tables.count(TableId::Document);
        move |[document, blob]| {
            SequencePoints::new(blobs.try_get(blob), DocumentRow(document), document_count)
        }
    }

    /// A guess at the number of sequence points, for sizing buffers. The file's bytes back it.
    pub fn estimated_point_count(&self) -> usize {
        const SHORTEST_RECORD: usize = 5;
        const GENEROUS_POINTS_PER_METHOD: usize = 16;
        (self.metadata.blobs.len() / SHORTEST_RECORD)
            .min(self.methods().len() * GENEROUS_POINTS_PER_METHOD)
    }

    /// How many methods the assembly has, as the PDB records it. 0 if it does not say.
    ///
    /// A sound PDB has that many [`methods`](Self::methods), or none.
    pub fn assembly_method_count(&self) -> u32 {
        match &self.metadata.pdb {
            Some(stream) => stream.assembly_rows.of(TableId::MethodDef),
            None => self.metadata.tables.count(TableId::MethodDef),
        }
    }

    /// The async and iterator methods.
    pub fn state_machine_methods(
        &self,
    ) -> impl ExactSizeIterator<Item = StateMachineMethod> + use<'a> {
        let rows = self.metadata.tables.rows(TableId::StateMachineMethod);
        rows.map(|(_, [move_next, kickoff])| StateMachineMethod {
            move_next: MethodRow(move_next),
            kickoff: MethodRow(kickoff),
        })
    }

    /// Whether the tables after MethodDebugInformation overran their stream, and so read as empty.
    pub fn has_unreadable_tables(&self) -> bool {
        self.metadata.tables.tail_is_lost
    }
}
