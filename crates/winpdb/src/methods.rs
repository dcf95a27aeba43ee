//! One pass over the modules, which finds each method's tables of lines without decoding them.

use std::num::NonZeroU32;
use std::ops::Range;

use ilsym_pdb::internal::Cursor;
use ilsym_pdb::{Budget, Error, Limits, MethodRow, StateMachineMethod, Token};

use crate::Result;
use crate::dbi::{self, Module};
use crate::documents::Files;
use crate::msf::StreamIndex;
use crate::state_machines::StateMachines;
use crate::stream::{Msf, Stream};
use crate::symbols::{Address, Kind, Procedure, RecordHeader, StateMachineNote};

const LINES_SUBSECTION: u32 = 0xf2;
const FILES_SUBSECTION: u32 = 0xf4;

/// Damage that left some methods unknown.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Fault {
    /// The module of this name, which is usually a class's, is unreadable.
    Module(String, Error),
    /// The list of modules breaks off.
    ModuleList(Error),
    /// A procedure has this token, which stands for no method.
    Token(Token),
}

/// A part of a module's stream.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent {
    /// Never zero, which keeps a [`LineTable`] to 16 bytes.
    start: NonZeroU32,
    length: u32,
}

impl Extent {
    pub(crate) fn range(self) -> Range<usize> {
        let start = self.start.get() as usize;
        start..start + self.length as usize
    }
}

/// One table of a method's lines. A method may have several entries.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LineTable {
    pub(crate) method: MethodRow,
    /// An index of [`Methods::modules`].
    pub(crate) module: u32,
    /// `None` if they are lost: the module is damaged, or they may be another method's.
    pub(crate) lines: Option<Extent>,
}

#[derive(Debug)]
pub(crate) struct IndexedModule {
    pub(crate) stream: StreamIndex,
    /// Its part of the [`Files`].
    pub(crate) files: Range<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Methods {
    /// In order of method, and then of the file.
    pub(crate) entries: Vec<LineTable>,
    pub(crate) modules: Vec<IndexedModule>,
    /// The last row that has a procedure.
    pub(crate) count: u32,
    pub(crate) line_bytes: usize,
    pub(crate) state_machines: Vec<StateMachineMethod>,
    pub(crate) faults: Vec<Fault>,
}

struct Indexer<'p> {
    msf: &'p Msf<'p>,
    /// The true row of each row that the compiler wrote, if it renumbered its methods.
    row_map: Option<&'p [[u8; 4]]>,
    limits: &'p Limits,
    budget: &'p mut Budget,
    /// Holds a record whose pages are apart.
    buffer: Vec<u8>,
    methods: Methods,
    files: Files,
    state_machines: StateMachines,
    every_row: Vec<MethodRow>,
    /// The current module's procedures and tables.
    procedures: Vec<(Address, MethodRow)>,
    tables: Vec<(Address, Extent)>,
}

pub(crate) fn index(
    msf: &Msf<'_>,
    module_list: &[u8],
    row_map: Option<&[u8]>,
    limits: &Limits,
    budget: &mut Budget,
) -> Result<(Methods, Files)> {
    let mut indexer = Indexer {
        msf,
        row_map: row_map.map(|map| map.as_chunks().0),
        limits,
        budget,
        buffer: Vec::new(),
        methods: Methods::default(),
        files: Files::default(),
        state_machines: StateMachines::default(),
        every_row: Vec::new(),
        procedures: Vec::new(),
        tables: Vec::new(),
    };
    for module in dbi::modules(module_list) {
        match module {
            Ok(module) => indexer.add_module(&module)?,
            Err(error) => indexer.methods.faults.push(Fault::ModuleList(error)),
        }
    }
    Ok(indexer.finish())
}

impl Indexer<'_> {
    fn finish(mut self) -> (Methods, Files) {
        self.every_row.sort_unstable();
        self.methods.count = self.every_row.last().map_or(0, |row| row.0);
        // Of two procedures with one token, either may be the damaged one.
        for repeated in self.every_row.chunk_by(|a, b| a == b).filter(|rows| rows.len() > 1) {
            self.methods.entries.push(LineTable { method: repeated[0], module: 0, lines: None });
        }
        let start_of = |entry: &LineTable| entry.lines.map_or(0, |extent| extent.start.get());
        self.methods.entries.sort_unstable_by_key(|entry| (entry.method, start_of(entry)));
        self.methods.entries.shrink_to_fit();
        self.methods.state_machines = self.state_machines.finish();
        (self.methods, self.files)
    }

    fn add_module(&mut self, module: &Module<'_>) -> Result<()> {
        self.procedures.clear();
        self.tables.clear();
        let first_file = self.files.len();
        let is_lost = match self.read_module(module) {
            Ok(()) => false,
            Err(limit @ Error::Limit(_)) => return Err(limit),
            Err(error) => {
                let name = String::from_utf8_lossy(module.name).into_owned();
                self.methods.faults.push(Fault::Module(name, error));
                true
            }
        };
        if self.procedures.is_empty() {
            return Ok(());
        }
        let files = first_file..self.files.len();
        self.methods.modules.push(IndexedModule { stream: module.stream, files });
        let module = self.methods.modules.len() as u32 - 1;
        self.every_row.extend(self.procedures.iter().map(|&(_, method)| method));
        self.procedures.sort_unstable();
        self.tables.sort_unstable_by_key(|&(address, _)| address);
        for sharers in self.procedures.chunk_by(|a, b| a.0 == b.0) {
            // Exactly that address: the nearest table is another method's.
            let (address, method) = sharers[0];
            let later = &self.tables[self.tables.partition_point(|table| table.0 < address)..];
            let own = &later[..later.iter().take_while(|table| table.0 == address).count()];
            if is_lost || sharers.len() > 1 && !own.is_empty() {
                let lost =
                    sharers.iter().map(|&(_, method)| LineTable { method, module, lines: None });
                self.methods.entries.extend(lost);
                continue;
            }
            for &(_, extent) in own {
                self.methods.line_bytes += extent.length as usize;
                self.methods.entries.push(LineTable { method, module, lines: Some(extent) });
            }
        }
        Ok(())
    }

    fn read_module(&mut self, module: &Module<'_>) -> Result<()> {
        let stream = self.msf.stream(module.stream, Module::WHAT)?;
        // Modules may share a stream.
        self.budget.spend(stream.size())?;
        self.read_symbols(module, stream)?;
        if self.procedures.is_empty() {
            return Ok(());
        }
        if module.has_old_lines {
            return Err(Error::Malformed(Module::WHAT, "its lines are in the format of .NET 1"));
        }
        self.read_subsections(module, stream)
    }

    fn read_symbols(&mut self, module: &Module<'_>, stream: Stream<'_, '_>) -> Result<()> {
        const WHAT: &str = "a symbol record";
        let mut current = None;
        let mut position = module.symbols.start;
        while position < module.symbols.end {
            let body_at = position + RecordHeader::BYTES;
            let header = stream.read(position..body_at, &mut self.buffer)?;
            let header = RecordHeader::parse(Cursor::new(header, WHAT).array()?);
            position += header.size;
            if position < body_at || position > module.symbols.end {
                return Err(Error::Malformed(WHAT, "its length is invalid"));
            }
            match (header.kind, current) {
                (Kind::ManagedProcedure, _) => {
                    let procedure =
                        Procedure::parse(stream.read(body_at..position, &mut self.buffer)?)?;
                    current = self.add_procedure(&procedure, module.name)?;
                }
                (Kind::Oem, Some(method)) => {
                    let body = stream.read(body_at..position, &mut self.buffer)?;
                    if let Some(note) = StateMachineNote::parse(body) {
                        self.budget.spend(module.name.len())?;
                        self.add_note(method, note, module.name);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn add_procedure(&mut self, procedure: &Procedure, class: &[u8]) -> Result<Option<MethodRow>> {
        let Some(method) = self.row_of(procedure.token) else {
            self.budget.spend(size_of::<Fault>())?;
            self.methods.faults.push(Fault::Token(procedure.token));
            return Ok(None);
        };
        self.budget.spend(size_of::<LineTable>())?;
        self.procedures.push((procedure.address, method));
        if procedure.is_move_next {
            self.budget.spend(class.len())?;
            self.state_machines.add_move_next(method, class);
        }
        Ok(Some(method))
    }

    fn add_note(&mut self, method: MethodRow, note: StateMachineNote, class: &[u8]) {
        match note {
            StateMachineNote::TypeName(name) => {
                self.state_machines.add_kickoff(method, class, &name)
            }
            StateMachineNote::Kickoff(token) => {
                // Row 0 lets the converter report the pair as invalid.
                let kickoff = self.row_of(token).unwrap_or(MethodRow(0));
                self.state_machines.add_pair(StateMachineMethod { move_next: method, kickoff });
            }
        }
    }

    fn row_of(&self, token: Token) -> Option<MethodRow> {
        /// A cache has a record for every row up to the last, which a damaged token must not
        /// turn into the whole budget.
        const BUDGET_PER_ROW: usize = 32;
        let written = MethodRow(token.row());
        let row = match self.row_map {
            Some(map) => MethodRow(u32::from_le_bytes(*map.get(written.0 as usize)?)),
            None => written,
        };
        let is_valid = written.token() == token && row.0 != 0 && row.token().row() == row.0;
        let mut budget = self.limits.budget(self.msf.bytes.len());
        (is_valid && budget.spend(row.0 as usize * BUDGET_PER_ROW).is_ok()).then_some(row)
    }

    fn read_subsections(&mut self, module: &Module<'_>, stream: Stream<'_, '_>) -> Result<()> {
        const WHAT: &str = "a subsection";
        const HEADER_BYTES: usize = 8;
        const ADDRESS_BYTES: usize = 6;
        if module.subsections.end > stream.size() {
            return Err(Error::Truncated(Module::WHAT));
        }
        let mut has_files = false;
        let mut position = module.subsections.start;
        while position < module.subsections.end {
            let start = position + HEADER_BYTES;
            let mut header = Cursor::new(stream.read(position..start, &mut self.buffer)?, WHAT);
            let kind = header.u32()?;
            let extent = Extent {
                start: NonZeroU32::new(start as u32).unwrap_or(NonZeroU32::MAX),
                length: header.u32()?,
            };
            if start.saturating_add(extent.length as usize) > module.subsections.end {
                return Err(Error::Malformed(WHAT, "its length is invalid"));
            }
            match kind {
                LINES_SUBSECTION => {
                    self.budget.spend(size_of::<LineTable>())?;
                    let address = stream.read(start..start + ADDRESS_BYTES, &mut self.buffer)?;
                    self.tables.push((Address::read(&mut Cursor::new(address, WHAT))?, extent));
                }
                FILES_SUBSECTION if !has_files => {
                    has_files = true;
                    self.files.add_subsection(
                        stream.read(extent.range(), &mut self.buffer)?,
                        self.budget,
                    )?;
                }
                _ => {}
            }
            position = start + (extent.length as usize).next_multiple_of(4);
        }
        Ok(())
    }
}
