use std::borrow::Cow;

use ilsym_pdb::internal::Cursor;
use ilsym_pdb::{DebugId, DocumentRow, Error, Limits, StateMachineMethod};

use crate::documents::Documents;
use crate::identify::read_headers;
use crate::info::NamedStreams;
use crate::methods::{self, Methods};
use crate::msf::{Directory, StreamIndex};
use crate::stream::{Msf, Stream};
use crate::{Document, Fault, Result, dbi, info};

/// A managed or mixed Windows PDB. Parsing finds its methods and documents, and decodes no lines.
#[derive(Debug)]
pub struct WindowsPdb<'a> {
    id: DebugId,
    stored_size: usize,
    is_mixed: bool,
    pub(crate) msf: Msf<'a>,
    pub(crate) named_streams: NamedStreams,
    pub(crate) methods: Methods,
    pub(crate) documents: Documents<'a>,
}

impl<'a> WindowsPdb<'a> {
    /// Opens a PDB. One without managed code gives [`Error::NativePdb`].
    pub fn parse(bytes: &'a [u8], limits: &Limits) -> Result<Self> {
        Self::parse_inflated(bytes, bytes.len(), limits)
    }

    /// Opens a PDB that was inflated from `stored_size` bytes, on which its budget then rests.
    pub fn parse_inflated(bytes: &'a [u8], stored_size: usize, limits: &Limits) -> Result<Self> {
        let stored_size = stored_size.min(bytes.len());
        let mut budget = limits.budget(stored_size);
        let mut file = bytes;
        let msf = Msf { bytes, directory: Directory::read(&mut file)? };
        let (id, header) = read_headers(&mut file, &msf.directory)?;

        let dbi = msf.stream(dbi::STREAM, dbi::WHAT)?;
        let row_map = row_map(&msf, dbi, &header)?;
        let modules = dbi.part(header.modules)?;
        let (methods, files) =
            methods::index(&msf, &modules, row_map.as_deref(), limits, &mut budget)?;
        let is_mixed = !header.is_purely_managed;
        if methods.count == 0 && is_mixed {
            return Err(Error::NativePdb);
        }
        let named_streams =
            info::named_streams(&msf.stream(info::STREAM, info::WHAT)?.whole()?, &mut budget)?;
        let documents = Documents::new(&msf, &named_streams, files, &mut budget)?;
        Ok(Self { id, stored_size, is_mixed, msf, named_streams, methods, documents })
    }

    /// The bytes that were parsed.
    pub fn as_bytes(&self) -> &'a [u8] {
        self.msf.bytes
    }

    /// The PDB's size as it arrived.
    pub fn stored_size(&self) -> usize {
        self.stored_size
    }

    /// The GUID, with the age that the assembly records as the stamp.
    pub fn id(&self) -> DebugId {
        self.id
    }

    /// Whether it describes native code too.
    pub fn is_mixed(&self) -> bool {
        self.is_mixed
    }

    /// The last row that the PDB describes. The assembly may have more methods.
    pub fn method_count(&self) -> u32 {
        self.methods.count
    }

    /// The size of all tables of lines, which bounds the work of decoding them.
    pub fn line_bytes(&self) -> usize {
        self.methods.line_bytes
    }

    /// How many source files there are.
    pub fn document_count(&self) -> usize {
        self.documents.len()
    }

    /// One source file.
    pub fn document(&self, row: DocumentRow) -> Result<Document<'a, '_>> {
        self.documents.get(&self.msf, row)
    }

    /// The async and iterator methods.
    pub fn state_machine_methods(&self) -> &[StateMachineMethod] {
        &self.methods.state_machines
    }

    /// The damage that parsing met.
    pub fn faults(&self) -> &[Fault] {
        &self.methods.faults
    }
}

/// An unreadable map fails the whole file: without it, lines would land in other methods.
fn row_map<'a>(
    msf: &Msf<'a>,
    dbi: Stream<'a, '_>,
    header: &dbi::Header,
) -> Result<Option<Cow<'a, [u8]>>> {
    let Some(entry) = header.row_map_entry.clone() else {
        return Ok(None);
    };
    let index = StreamIndex::from_short(Cursor::new(&dbi.part(entry)?, dbi::WHAT).u16()?);
    let Some(index) = index else { return Ok(None) };
    msf.stream(index, "the Windows PDB's map of method rows")?.whole().map(Some)
}
