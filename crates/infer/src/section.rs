//! Writing and reading the `SITE` section of a cache, and reading the older `CALL`. docs/format.md describes both layouts.

use std::collections::HashMap;
use std::io::Write;
use std::ops::Range;

use flate2::Compression;
use flate2::write::DeflateEncoder;
use ilsym_pdb::internal::{Cursor, Fault, Members, MethodHeader};
use ilsym_pdb::{Assembly, Budget, Error, Limits, MethodRow};

use crate::flow::Summariser;
use crate::literal::{Literal, PhraseHash};
use crate::signature::Signature;
use crate::site::{
    ArgumentSet, Call, Callee, Input, MemberRefRow, MethodSummary, Origin, Position, Site, SiteKind,
};

const SECTION_NAME: &str = "the section of call sites";
const FAULTS: [Fault; 5] =
    [Fault::Cast, Fault::Index, Fault::ArrayStore, Fault::Division, Fault::Overflow];

/// The numbers that identify each kind of site. `VIRTUAL` and `TAIL` are flags added to `CALL`.
mod kind {
    pub(super) const CALL: u32 = 0;
    pub(super) const VIRTUAL: u32 = 1;
    pub(super) const TAIL: u32 = 2;
    pub(super) const INDIRECT_CALL: u32 = 4;
    pub(super) const AWAIT: u32 = 5;
    pub(super) const THROW: u32 = 6;
    pub(super) const RETHROW: u32 = 7;
    pub(super) const STATIC_FIELD: u32 = 8;
    pub(super) const NULL_RESULT: u32 = 9;
    pub(super) const NULL_ARGUMENT: u32 = 10;
    pub(super) const NULL_FIELD: u32 = 11;
    pub(super) const FIRST_FAULT: u32 = 12;
    pub(super) const RETURN_TASK: u32 = 17;
    pub(super) const ASYNC_RETHROW: u32 = 18;
}

/// The numbers that identify each kind of input, in its two lowest bits.
mod input {
    pub(super) const METHOD: u32 = 0;
    pub(super) const STRING: u32 = 1;
    pub(super) const TYPE: u32 = 2;
}

/// Which of the two sections is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    WithInputs,
    WithoutInputs,
}

/// The encoded `SITE` section for one assembly.
#[derive(Debug)]
pub struct CallSites {
    /// The section's content.
    pub bytes: Vec<u8>,
    /// The methods whose IL could not be analysed, and why. They get no sites.
    pub lost: Vec<(MethodRow, Error)>,
}

/// Analyses every method of an assembly, and encodes its sites.
pub fn encode(
    assembly: &Assembly<'_>,
    limits: &Limits,
    budget: &mut Budget,
) -> Result<CallSites, Error> {
    let members = Members::of(assembly, limits)?;
    let mut writer = Writer::default();
    let summariser = Summariser::new(&members, &mut budget.clone());
    let mut lost = Vec::new();
    writer.number(members.method_count());
    for row in (1..=members.method_count()).map(MethodRow) {
        let start = writer.bytes.len();
        match summariser.summarise(&members, row, budget) {
            Ok(summary) => writer.summary(&summary),
            Err(error) => lost.push((row, error)),
        }
        writer.close_record(start);
        budget.spend(writer.bytes.len() - start)?;
    }
    let called_rows = std::mem::take(&mut writer.called_rows);
    for row in
        (0..).zip(called_rows).filter_map(|(row, is_called)| is_called.then_some(MemberRefRow(row)))
    {
        let Ok(signature) = Signature::of_reference(&members, row) else { continue };
        writer.number(row.0);
        let start = writer.bytes.len();
        writer.signature(&signature);
        writer.close_record(start);
        budget.spend(writer.bytes.len() - start)?;
    }
    let size = (writer.bytes.len() as u64).to_le_bytes();
    let mut deflater = DeflateEncoder::new(size.to_vec(), Compression::new(3));
    let bytes = deflater.write_all(&writer.bytes).and_then(|()| deflater.finish());
    Ok(CallSites { bytes: bytes.expect("memory can be written to"), lost })
}

#[derive(Default)]
struct Writer {
    bytes: Vec<u8>,
    /// For each row of MemberRef, whether a site refers to it. Those rows' signatures follow the last method.
    called_rows: Vec<bool>,
}

impl Writer {
    fn number(&mut self, mut value: u32) {
        while value >= 0x80 {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }

    /// Inserts a length prefix before the bytes that were written from `start` on.
    fn close_record(&mut self, start: usize) {
        let length = self.bytes.len() - start;
        self.number(length as u32);
        let prefix_length = self.bytes.len() - start - length;
        self.bytes[start..].rotate_right(prefix_length);
    }

    fn length_prefixed(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u32);
        self.bytes.extend_from_slice(bytes);
    }

    fn signature(&mut self, signature: &Signature) {
        let Signature { assembly, declaring_type, name, parameters } = signature;
        for text in [assembly, declaring_type, name].into_iter().chain(parameters) {
            self.length_prefixed(text.as_bytes());
        }
    }

    fn callee_number(&mut self, callee: Callee) -> u32 {
        match callee {
            Callee::Defined(row) => row.0 << 1,
            Callee::External(row) => {
                self.called_rows.resize(self.called_rows.len().max(row.0 as usize + 1), false);
                self.called_rows[row.0 as usize] = true;
                row.0 << 1 | 1
            }
        }
    }

    fn with_callee(&mut self, kind: u32, callee: Option<Callee>) {
        self.number(kind);
        let number = callee.map_or(0, |callee| self.callee_number(callee));
        self.number(number);
    }

    fn input(&mut self, input: Input) {
        let number = match input {
            Input::Method(callee) => self.callee_number(callee) << 2 | input::METHOD,
            Input::Literal(Literal { hash, word_count, is_type }) => {
                let kind = if is_type { input::TYPE } else { input::STRING };
                hash.0 << 7 | u32::from(word_count) << 2 | kind
            }
        };
        self.number(number);
    }

    fn summary(&mut self, summary: &MethodSummary) {
        let header = summary.header;
        let flags = [
            header.is_optimised,
            summary.never_returns_null,
            header.is_overridable,
            summary.has_handlers,
            header.is_hidden,
            header.forbids_inlining,
            header.initialises_type,
            header.is_runtime_provided,
            header.is_runtime_async,
            summary.has_no_delegate,
            summary.returns_value == Some(true),
        ];
        self.number(flags.iter().rfold(0, |bits, &flag| bits << 1 | u32::from(flag)));
        self.number(summary.il_bytes);
        let mut previous = 0;
        for site in &summary.sites {
            self.number(site.offset - previous);
            self.number(site.inputs.len() as u32);
            self.site_kind(&site.kind);
            site.inputs.iter().for_each(|&input| self.input(input));
            previous = site.offset;
        }
    }

    fn site_kind(&mut self, site: &SiteKind) {
        match *site {
            SiteKind::Call(Call { callee, is_virtual, is_tail, nullable }) => {
                let flags = u32::from(is_virtual) * kind::VIRTUAL + u32::from(is_tail) * kind::TAIL;
                self.with_callee(kind::CALL + flags, Some(callee));
                self.number(nullable.0.into());
            }
            SiteKind::IndirectCall => self.number(kind::INDIRECT_CALL),
            SiteKind::Await(callee) => self.with_callee(kind::AWAIT, callee),
            SiteKind::ReturnTask(callee) => self.with_callee(kind::RETURN_TASK, callee),
            SiteKind::AsyncRethrow => self.number(kind::ASYNC_RETHROW),
            SiteKind::Throw(callee) => self.with_callee(kind::THROW, callee),
            SiteKind::Rethrow(Range { start, end }) => {
                [kind::RETHROW, start, end].into_iter().for_each(|number| self.number(number));
            }
            SiteKind::StaticField => self.number(kind::STATIC_FIELD),
            SiteKind::Dereference(Origin::ReturnedBy(callee)) => {
                self.with_callee(kind::NULL_RESULT, Some(callee))
            }
            SiteKind::Dereference(Origin::Unknown) => self.with_callee(kind::NULL_RESULT, None),
            SiteKind::Dereference(Origin::Argument(position)) => {
                self.number(kind::NULL_ARGUMENT);
                self.number(position.0.into());
            }
            SiteKind::Dereference(Origin::InitialisedStatic) => self.number(kind::NULL_FIELD),
            SiteKind::Fault(fault) => {
                let index = FAULTS.iter().take_while(|&&other| other != fault).count();
                self.number(kind::FIRST_FAULT + index as u32);
            }
        }
    }
}

/// An inflated section, with the range of each record in it.
pub(crate) struct Section {
    layout: Layout,
    bytes: Vec<u8>,
    methods: Vec<Range<u32>>,
    externals: HashMap<MemberRefRow, Range<u32>>,
}

impl Section {
    pub(crate) fn parse(stored: &[u8], layout: Layout, limits: &Limits) -> Result<Self, Error> {
        let (size, deflated) = stored.split_first_chunk().ok_or(Error::Truncated(SECTION_NAME))?;
        let size = u64::from_le_bytes(*size);
        limits.budget(stored.len()).spend(size.try_into().unwrap_or(usize::MAX))?;
        let bytes = ilsym_pdb::inflate(deflated, size, limits.inflated_bytes.min(u32::MAX.into()))?;
        let mut reader = Reader(Cursor::new(&bytes, SECTION_NAME));
        let record = |reader: &mut Reader<'_>| -> Result<Range<u32>, Error> {
            let length = reader.length_prefixed()?.len();
            let end = bytes.len() - reader.0.rest().len();
            Ok((end - length) as u32..end as u32)
        };
        let methods =
            (0..reader.number()?).map(|_| record(&mut reader)).collect::<Result<_, _>>()?;
        let mut externals = HashMap::new();
        while !reader.0.is_empty() {
            externals.insert(MemberRefRow(reader.number()?), record(&mut reader)?);
        }
        Ok(Self { layout, bytes, methods, externals })
    }

    fn reader(&self, record: &Range<u32>) -> Reader<'_> {
        Reader(Cursor::new(&self.bytes[record.start as usize..record.end as usize], SECTION_NAME))
    }

    pub(crate) fn summary(&self, method: MethodRow) -> Option<MethodSummary> {
        let record = self.methods.get(method.0.checked_sub(1)? as usize)?;
        self.reader(record).summary(self.layout).ok()
    }

    pub(crate) fn signature(&self, member: MemberRefRow) -> Option<Signature> {
        self.reader(self.externals.get(&member)?).signature().ok()
    }
}

struct Reader<'a>(Cursor<'a>);

impl<'a> Reader<'a> {
    fn number(&mut self) -> Result<u32, Error> {
        self.0.leb128()
    }

    fn length_prefixed(&mut self) -> Result<&'a [u8], Error> {
        let length = self.number()?;
        self.0.bytes(length as usize)
    }

    fn text(&mut self) -> Result<String, Error> {
        Ok(String::from_utf8_lossy(self.length_prefixed()?).into_owned())
    }

    fn signature(mut self) -> Result<Signature, Error> {
        let mut signature = Signature {
            assembly: self.text()?,
            declaring_type: self.text()?,
            name: self.text()?,
            parameters: Vec::new(),
        };
        while !self.0.is_empty() {
            signature.parameters.push(self.text()?);
        }
        Ok(signature)
    }

    fn callee(&mut self) -> Result<Option<Callee>, Error> {
        self.number().map(callee_of)
    }

    fn input(&mut self) -> Result<Input, Error> {
        let number = self.number()?;
        let literal = |is_type: bool| {
            let (hash, word_count) = (PhraseHash(number >> 7), (number >> 2 & 0x1f) as u8);
            Input::Literal(Literal { hash, word_count, is_type })
        };
        let input = match number & 3 {
            input::METHOD => callee_of(number >> 2).map(Input::Method),
            input::STRING => Some(literal(false)),
            input::TYPE => Some(literal(true)),
            _ => None,
        };
        input.ok_or(self.0.malformed("it holds an unknown kind of input"))
    }

    fn summary(mut self, layout: Layout) -> Result<MethodSummary, Error> {
        let flags = self.number()?;
        let flag = |bit: u32| flags >> bit & 1 == 1;
        let il_bytes = self.number()?;
        let mut sites = Vec::new();
        let mut offset = 0_u32;
        while !self.0.is_empty() {
            offset = offset.saturating_add(self.number()?);
            // The older section has a number here too, which is no longer used.
            let number = self.number()?;
            let input_count = if layout == Layout::WithInputs { number } else { 0 };
            let kind = self.site_kind()?;
            let inputs = (0..input_count).map(|_| self.input()).collect::<Result<_, _>>()?;
            sites.push(Site { offset, kind, inputs });
        }
        sites.shrink_to_fit();
        let header = MethodHeader {
            is_optimised: flag(0),
            is_overridable: flag(2),
            is_hidden: flag(4),
            forbids_inlining: flag(5),
            initialises_type: flag(6),
            is_runtime_provided: flag(7),
            is_runtime_async: flag(8),
        };
        Ok(MethodSummary {
            header,
            il_bytes,
            never_returns_null: flag(1),
            has_handlers: flag(3),
            has_no_delegate: flag(9),
            returns_value: (layout == Layout::WithInputs).then_some(flag(10)),
            sites,
        })
    }

    fn site_kind(&mut self) -> Result<SiteKind, Error> {
        let unknown = self.0.malformed("it holds an unknown kind of site");
        Ok(match self.number()? {
            flags @ kind::CALL..kind::INDIRECT_CALL => SiteKind::Call(Call {
                callee: self.callee()?.ok_or(unknown)?,
                is_virtual: flags & kind::VIRTUAL != 0,
                is_tail: flags & kind::TAIL != 0,
                nullable: ArgumentSet(self.number()? as u8),
            }),
            kind::INDIRECT_CALL => SiteKind::IndirectCall,
            kind::AWAIT => SiteKind::Await(self.callee()?),
            kind::RETURN_TASK => SiteKind::ReturnTask(self.callee()?),
            kind::ASYNC_RETHROW => SiteKind::AsyncRethrow,
            kind::THROW => SiteKind::Throw(self.callee()?),
            kind::RETHROW => SiteKind::Rethrow(self.number()?..self.number()?),
            kind::STATIC_FIELD => SiteKind::StaticField,
            kind::NULL_RESULT => {
                SiteKind::Dereference(self.callee()?.map_or(Origin::Unknown, Origin::ReturnedBy))
            }
            kind::NULL_FIELD => SiteKind::Dereference(Origin::InitialisedStatic),
            kind::NULL_ARGUMENT => {
                SiteKind::Dereference(Origin::Argument(Position(self.number()? as u16)))
            }
            fault => {
                SiteKind::Fault(*FAULTS.get((fault - kind::FIRST_FAULT) as usize).ok_or(unknown)?)
            }
        })
    }
}

fn callee_of(number: u32) -> Option<Callee> {
    match number {
        0 => None,
        _ if number & 1 == 0 => Some(Callee::Defined(MethodRow(number >> 1))),
        _ => Some(Callee::External(MemberRefRow(number >> 1))),
    }
}
