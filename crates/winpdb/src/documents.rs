//! Source files: their paths in `/names`, and the streams that describe them.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use ilsym_pdb::internal::{Cursor, algorithm_guid, parse_embedded_source};
use ilsym_pdb::{Budget, DocumentRow, Error, Guid, HashAlgorithm};

use crate::Result;
use crate::info::NamedStreams;
use crate::msf::StreamIndex;
use crate::stream::{Msf, Stream};

const NAMES: &str = "the Windows PDB's table of names";
const DESCRIPTION: &str = "a document's stream";
const DESCRIPTION_PREFIX: &str = "/src/files/";

/// An offset in the strings of `/names`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct NameOffset(u32);

/// The source files that modules list.
#[derive(Debug, Default)]
pub(crate) struct Files {
    /// Each one's offset in its module's subsection, by which blocks of lines name it.
    entries: Vec<(u32, NameOffset)>,
    /// With the hash, which only the C++ compiler puts here.
    distinct: BTreeMap<NameOffset, Option<Hash<'static>>>,
}

impl Files {
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn add_subsection(&mut self, subsection: &[u8], budget: &mut Budget) -> Result<()> {
        let mut offset = 0;
        while offset < subsection.len() {
            let mut entry = Cursor::new(&subsection[offset..], "a module's list of files");
            let name = NameOffset(entry.u32()?);
            let [digest_size, kind] = entry.array()?;
            let digest = entry.bytes(digest_size.into())?;
            let algorithm = match kind {
                1 => Some(HashAlgorithm::Md5),
                2 => Some(HashAlgorithm::Sha1),
                3 => Some(HashAlgorithm::Sha256),
                _ => None,
            };
            let hash = |algorithm: HashAlgorithm| Hash {
                algorithm: algorithm_guid(algorithm),
                digest: digest.to_vec().into(),
            };
            budget.spend(size_of::<(u32, NameOffset)>())?;
            self.distinct.entry(name).or_insert_with(|| algorithm.map(hash));
            self.entries.push((offset as u32, name));
            offset = (subsection.len() - entry.rest().len()).next_multiple_of(4);
        }
        Ok(())
    }
}

#[derive(Debug)]
struct DocumentRecord {
    name: NameOffset,
    listed_hash: Option<Hash<'static>>,
    description: Option<StreamIndex>,
    /// Paths that differ only in case share a stream, whose hash and source may be the other's.
    shares_description: bool,
}

impl DocumentRecord {
    fn new(name: NameOffset, listed_hash: Option<Hash<'static>>) -> Self {
        Self { name, listed_hash, description: None, shares_description: false }
    }
}

/// Every document, in the order of `/names`.
#[derive(Debug)]
pub(crate) struct Documents<'a> {
    names: Cow<'a, [u8]>,
    entries: Vec<DocumentRecord>,
    files: Vec<(u32, NameOffset)>,
}

impl<'a> Documents<'a> {
    pub(crate) fn new(
        msf: &Msf<'a>,
        streams: &NamedStreams,
        files: Files,
        budget: &mut Budget,
    ) -> Result<Self> {
        let names = match streams.get("/names") {
            Some(&index) => strings_of(msf.stream(index, NAMES)?)?,
            None if files.entries.is_empty() => Cow::default(),
            None => return Err(Error::Malformed(NAMES, "it is missing")),
        };
        let described = streams.iter().filter_map(|(name, &index)| {
            Some((folded(name.strip_prefix(DESCRIPTION_PREFIX)?), index))
        });
        let mut described: HashMap<String, (StreamIndex, Vec<usize>)> =
            described.map(|(key, index)| (key, (index, Vec::new()))).collect();

        let mut entries = Vec::with_capacity(files.distinct.len());
        for (name, listed_hash) in files.distinct {
            let path = String::from_utf8_lossy(name_at(&names, name).unwrap_or_default());
            budget.spend(size_of::<DocumentRecord>() + path.len())?;
            if let Some((_, claimants)) = described.get_mut(&folded(&path)) {
                claimants.push(entries.len());
            }
            entries.push(DocumentRecord::new(name, listed_hash));
        }
        // A document without code is in no module. Its own spelling precedes its stream's.
        if described.values().any(|(_, claimants)| claimants.is_empty()) {
            let mut offset = 0;
            for path in names.split(|&byte| byte == 0) {
                let key = folded(&String::from_utf8_lossy(path));
                if let Some((_, claimants)) = described.get_mut(&key)
                    && claimants.is_empty()
                {
                    claimants.push(entries.len());
                    entries.push(DocumentRecord::new(NameOffset(offset as u32), None));
                }
                offset += path.len() + 1;
            }
        }
        for (stream, claimants) in described.into_values() {
            for &claimant in &claimants {
                entries[claimant].description = Some(stream);
                entries[claimant].shares_description = claimants.len() > 1;
            }
        }
        entries.sort_by_key(|entry| entry.name);
        Ok(Self { names, entries, files: files.entries })
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The document at an offset in the subsection of the module that lists these files.
    #[inline]
    pub(crate) fn row_of(&self, module_files: Range<usize>, offset: u32) -> Option<DocumentRow> {
        let files = &self.files[module_files];
        let (_, name) = files[files.binary_search_by_key(&offset, |file| file.0).ok()?];
        let index = self.entries.binary_search_by_key(&name, |entry| entry.name).ok()?;
        Some(DocumentRow(index as u32 + 1))
    }

    pub(crate) fn get<'p>(
        &'p self,
        msf: &'p Msf<'a>,
        row: DocumentRow,
    ) -> Result<Document<'a, 'p>> {
        let entry = self.entries.get((row.0 as usize).wrapping_sub(1));
        let entry = entry.ok_or(Error::NoSuchRow { table: "Document", row: row.0 })?;
        Ok(Document { msf, names: &self.names, entry })
    }
}

fn strings_of<'a>(names: Stream<'a, '_>) -> Result<Cow<'a, [u8]>> {
    const HEADER_BYTES: usize = 12;
    const SIGNATURE: u32 = 0xeffe_effe;
    let header = names.part(0..HEADER_BYTES)?;
    let mut header = Cursor::new(&header, NAMES);
    if header.u32()? != SIGNATURE {
        return Err(header.malformed("its signature is wrong"));
    }
    let _hash_version = header.u32()?;
    names.part(HEADER_BYTES..HEADER_BYTES.saturating_add(header.u32()? as usize))
}

fn name_at(names: &[u8], offset: NameOffset) -> Result<&[u8]> {
    const WHAT: &str = "a document's name";
    let (before, rest) = names.split_at_checked(offset.0 as usize).ok_or(Error::Truncated(WHAT))?;
    if before.last().is_some_and(|&byte| byte != 0) {
        return Err(Error::Malformed(WHAT, "it starts inside another"));
    }
    Ok(&rest[..memchr::memchr(0, rest).unwrap_or(rest.len())])
}

/// A path as its stream's name spells it: in lower case, and with backslashes.
fn folded(path: &str) -> String {
    if path.is_ascii() {
        return path.to_ascii_lowercase().replace('/', "\\");
    }
    // Letter by letter, as Windows does, which knows of no final sigma.
    path.replace('/', "\\").chars().flat_map(char::to_lowercase).collect()
}

/// The checksum of a source file as the compiler read it.
#[derive(Debug, Clone, Default)]
pub struct Hash<'a> {
    /// The algorithm's GUID, which is nil if the compiler recorded no hash.
    pub algorithm: Guid,
    /// The digest.
    pub digest: Cow<'a, [u8]>,
}

/// An embedded source file, which may have been copied together from its pages.
#[derive(Debug, Clone)]
pub struct Source<'a> {
    /// The inflated size, or 0 if `data` is not compressed.
    pub deflated_from: u32,
    /// The file's bytes, raw or as raw deflate.
    pub data: Cow<'a, [u8]>,
}

/// A source file.
#[derive(Debug, Clone, Copy)]
pub struct Document<'a, 'p> {
    msf: &'p Msf<'a>,
    names: &'p [u8],
    entry: &'p DocumentRecord,
}

struct Description<'a, 'p> {
    stream: Stream<'a, 'p>,
    language: Guid,
    algorithm: Guid,
    digest: Range<usize>,
    source: Range<usize>,
}

impl<'a, 'p> Document<'a, 'p> {
    /// The name's bytes, which should be UTF-8 but may not be.
    pub fn name(&self) -> Result<&'p [u8]> {
        name_at(self.names, self.entry.name)
    }

    /// The language's GUID, which may be nil.
    pub fn language(&self) -> Result<Guid> {
        Ok(self.description()?.map_or(Guid::NIL, |description| description.language))
    }

    /// The checksum of the file's content.
    pub fn hash(&self) -> Result<Hash<'a>> {
        match self.own_description()?.filter(|description| !description.digest.is_empty()) {
            Some(Description { stream, algorithm, digest, .. }) => {
                Ok(Hash { algorithm, digest: stream.part(digest)? })
            }
            None => Ok(self.entry.listed_hash.clone().unwrap_or_default()),
        }
    }

    /// Whether the PDB has its content, which can be told without copying that.
    pub fn is_embedded(&self) -> bool {
        matches!(self.own_description(), Ok(Some(description)) if !description.source.is_empty())
    }

    /// Its content, if that is embedded.
    pub fn source(&self) -> Result<Option<Source<'a>>> {
        const SIZE_BYTES: usize = 4;
        let embedded = self.own_description()?.filter(|description| !description.source.is_empty());
        let Some(Description { stream, source, .. }) = embedded else { return Ok(None) };
        let data_at = source.end.min(source.start + SIZE_BYTES);
        let deflated_from =
            parse_embedded_source(&stream.part(source.start..data_at)?)?.deflated_from;
        Ok(Some(Source { deflated_from, data: stream.part(data_at..source.end)? }))
    }

    fn own_description(&self) -> Result<Option<Description<'a, 'p>>> {
        if self.entry.shares_description { Ok(None) } else { self.description() }
    }

    fn description(&self) -> Result<Option<Description<'a, 'p>>> {
        const HEADER_BYTES: usize = 72;
        const LONGEST_DIGEST: usize = 64;
        let Some(index) = self.entry.description else {
            return Ok(None);
        };
        let stream = self.msf.stream(index, DESCRIPTION)?;
        let header = stream.part(0..HEADER_BYTES)?;
        let mut header = Cursor::new(&header, DESCRIPTION);
        let language = Guid::from_bytes(header.array()?);
        let _vendor_and_type = header.bytes(32)?;
        let algorithm = Guid::from_bytes(header.array()?);
        let digest_size = header.u32()? as usize;
        if digest_size > LONGEST_DIGEST {
            return Err(header.malformed("its hash is too long"));
        }
        let digest = HEADER_BYTES..HEADER_BYTES + digest_size;
        let source = digest.end..digest.end.saturating_add(header.u32()? as usize);
        Ok(Some(Description { stream, language, algorithm, digest, source }))
    }
}
