//! The CustomDebugInformation table: records that a GUID gives a meaning to.

mod compilation;
mod edit_and_continue;
mod state_machine;

use std::borrow::Cow;

pub use compilation::{CompilationOption, MetadataReference};
pub use edit_and_continue::{Lambda, LambdaClosure, LambdaMap, LocalSlot, StateMachineState};
pub use state_machine::{AsyncStepping, Await, HoistedScope};

use crate::cursor::Cursor;
use crate::embedded_source::parse_embedded_source;
use crate::error::{Error, Result};
use crate::metadata::schema::HAS_CUSTOM_DEBUG_INFORMATION;
use crate::metadata::{BlobHeap, GuidHeap, TableId};
use crate::{DocumentRow, EmbeddedSource, Guid, Limits, PortablePdb, SourceLink, Token};

const ASYNC_STEPPING: Guid = Guid::from_u128(0x54fd2ac5_e925_401a_9c2a_f94f171072f8);
const HOISTED_SCOPES: Guid = Guid::from_u128(0x6da9a61e_f8c7_4874_be62_68bc5630df71);
const DYNAMIC_LOCALS: Guid = Guid::from_u128(0x83c563c4_b4f3_47d5_b824_ba5441477ea8);
const TUPLE_NAMES: Guid = Guid::from_u128(0xed9fdf71_8879_4747_8ed3_fe5ede3ce710);
const DEFAULT_NAMESPACE: Guid = Guid::from_u128(0x58b2eab6_209f_4e4e_a22c_b2d0f910c782);
const ENC_LOCAL_SLOTS: Guid = Guid::from_u128(0x755f52a8_91c5_45be_b4b8_209571e552bd);
const ENC_LAMBDAS: Guid = Guid::from_u128(0xa643004c_0240_496f_a783_30d64f4979de);
const ENC_STATES: Guid = Guid::from_u128(0x8b78cd68_2ede_420b_980b_e15884b8aaa3);
const SOURCE_LINK: Guid = Guid::from_u128(0xcc110556_a091_4d38_9fec_25ab9a351a6a);
const EMBEDDED_SOURCE: Guid = Guid::from_u128(0x0e8a571b_6926_466e_b4ad_8ab04611f5fe);
const METADATA_REFERENCES: Guid = Guid::from_u128(0x7e4d4708_096e_4c5c_aeda_cb10ba6a740d);
const COMPILATION_OPTIONS: Guid = Guid::from_u128(0xb5feec05_8cd0_4a83_96da_466284bb4bd8);
const TYPE_DOCUMENTS: Guid = Guid::from_u128(0x932e74bc_dba9_4478_8d46_0f32a7bab3d3);
const PRIMARY_CONSTRUCTOR: Guid = Guid::from_u128(0x9d40ace1_c703_4d0e_bf41_7243060a8fb5);

/// One row of the table, not yet decoded.
#[derive(Debug, Clone, Copy)]
pub struct CustomDebugInformation<'a> {
    cells: [u32; 3],
    blobs: BlobHeap<'a>,
    guids: GuidHeap<'a>,
}

/// A decoded custom debug record.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum CustomRecord<'a> {
    /// Where an async method yields and resumes.
    AsyncStepping(AsyncStepping),
    /// The scopes of the locals that a state machine keeps in fields.
    HoistedScopes(Vec<HoistedScope>),
    /// Which `object`s in a local's type were written `dynamic`. Trailing flags are false.
    DynamicLocals(Vec<bool>),
    /// The element names of the tuples in a local's type; empty where one has no name.
    TupleNames(Vec<Cow<'a, str>>),
    /// A Visual Basic project's root namespace.
    DefaultNamespace(Cow<'a, str>),
    /// Edit and Continue: the syntax behind each local slot, or `None` for a temporary.
    EncLocalSlots(Vec<Option<LocalSlot>>),
    /// Edit and Continue: the syntax behind each lambda and closure.
    EncLambdas(LambdaMap),
    /// Edit and Continue: the syntax behind each state of a state machine.
    EncStates(Vec<StateMachineState>),
    /// The Source Link JSON, for [`SourceLink::parse`].
    SourceLink(&'a [u8]),
    /// A document's content.
    EmbeddedSource(EmbeddedSource<'a>),
    /// The assemblies that the compiler was given.
    MetadataReferences(Vec<MetadataReference<'a>>),
    /// The options that the compiler was given.
    CompilationOptions(Vec<CompilationOption<'a>>),
    /// The documents that declare a type none of whose methods has sequence points there.
    TypeDocuments(Vec<DocumentRow>),
    /// Marks a primary constructor.
    PrimaryConstructor,
    /// A kind that this version does not know.
    Unknown(&'a [u8]),
}

impl<'a> CustomDebugInformation<'a> {
    /// What the record is about.
    pub fn parent(&self) -> Result<Token> {
        HAS_CUSTOM_DEBUG_INFORMATION
            .decode(self.cells[0])
            .ok_or(Error::Malformed("a custom debug record", "its parent is in no table"))
    }

    /// The GUID that says how to read the record.
    pub fn kind(&self) -> Result<Guid> {
        self.guids.get(self.cells[1])
    }

    /// The record's raw bytes.
    pub fn bytes(&self) -> Result<&'a [u8]> {
        self.blobs.get(self.cells[2])
    }

    /// Decodes the record.
    pub fn decode(&self) -> Result<CustomRecord<'a>> {
        use CustomRecord as Record;
        let bytes = self.bytes()?;
        let blob = Cursor::new(bytes, "a custom debug record");
        Ok(match self.kind()? {
            ASYNC_STEPPING => Record::AsyncStepping(AsyncStepping::read(blob)?),
            HOISTED_SCOPES => Record::HoistedScopes(blob.repeat(HoistedScope::read)?),
            DYNAMIC_LOCALS => Record::DynamicLocals(
                bytes.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1)).collect(),
            ),
            TUPLE_NAMES => Record::TupleNames(blob.repeat(Cursor::text)?),
            DEFAULT_NAMESPACE => Record::DefaultNamespace(String::from_utf8_lossy(bytes)),
            ENC_LOCAL_SLOTS => Record::EncLocalSlots(LocalSlot::read_all(blob)?),
            ENC_LAMBDAS => Record::EncLambdas(LambdaMap::read(blob)?),
            ENC_STATES => Record::EncStates(StateMachineState::read_all(blob)?),
            SOURCE_LINK => Record::SourceLink(bytes),
            EMBEDDED_SOURCE => Record::EmbeddedSource(parse_embedded_source(bytes)?),
            METADATA_REFERENCES => {
                Record::MetadataReferences(blob.repeat(MetadataReference::read)?)
            }
            COMPILATION_OPTIONS => {
                Record::CompilationOptions(blob.repeat(CompilationOption::read)?)
            }
            TYPE_DOCUMENTS => {
                Record::TypeDocuments(blob.repeat(|blob| blob.unsigned().map(DocumentRow))?)
            }
            PRIMARY_CONSTRUCTOR => Record::PrimaryConstructor,
            _ => Record::Unknown(bytes),
        })
    }

    /// Whether it is a document's content, which can be told without decoding it.
    pub fn is_embedded_source(&self) -> bool {
        self.is(EMBEDDED_SOURCE, TableId::Document)
    }

    fn is(&self, kind: Guid, parent: TableId) -> bool {
        self.parent().is_ok_and(|token| token.table() == parent as u8) && self.kind() == Ok(kind)
    }
}

impl<'a> PortablePdb<'a> {
    /// Every custom debug record, in row order.
    #[inline]
    pub fn custom_debug_information(
        &self,
    ) -> impl ExactSizeIterator<Item = CustomDebugInformation<'a>> + use<'a> {
        let (blobs, guids) = (self.metadata.blobs, self.metadata.guids);
        let rows = self.metadata.tables.rows(TableId::CustomDebugInformation);
        rows.map(move |(_, cells)| CustomDebugInformation { cells, blobs, guids })
    }

    /// The module's record of one kind. Not every writer sorts the table, so it is scanned.
    fn module_record(&self, kind: Guid) -> Result<Option<Cursor<'a>>> {
        if !self.metadata.guids.contains(kind) {
            return Ok(None);
        }
        let record =
            self.custom_debug_information().find(|record| record.is(kind, TableId::Module));
        record.map(|record| Ok(Cursor::new(record.bytes()?, "a module's debug record"))).transpose()
    }

    /// The Source Link map, if the build recorded one.
    pub fn source_link(&self, limits: &Limits) -> Result<Option<SourceLink>> {
        let json = self.module_record(SOURCE_LINK)?;
        json.map(|json| SourceLink::parse(json.rest(), limits)).transpose()
    }

    /// The compiler's options. Compilers before 2020 recorded none.
    pub fn compilation_options(&self) -> Result<Vec<CompilationOption<'a>>> {
        self.module_record(COMPILATION_OPTIONS)?
            .map_or(Ok(Vec::new()), |blob| blob.repeat(CompilationOption::read))
    }

    /// The assemblies that the compiler was given. Compilers before 2020 recorded none.
    pub fn metadata_references(&self) -> Result<Vec<MetadataReference<'a>>> {
        self.module_record(METADATA_REFERENCES)?
            .map_or(Ok(Vec::new()), |blob| blob.repeat(MetadataReference::read))
    }

    /// The embedded source files with their documents. Records of any other parent are ignored.
    pub fn embedded_sources(
        &self,
    ) -> impl Iterator<Item = (DocumentRow, Result<EmbeddedSource<'a>>)> + use<'a> {
        let documents = 1..=self.metadata.tables.count(TableId::Document);
        let records =
            self.custom_debug_information().filter(CustomDebugInformation::is_embedded_source);
        records.filter_map(move |record| {
            let row = Some(record.parent().ok()?.row()).filter(|row| documents.contains(row))?;
            Some((DocumentRow(row), record.bytes().and_then(parse_embedded_source)))
        })
    }
}
