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
    pub(crate) lines: Lines,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Lines {
    At(Extent),
    /// Its module is damaged, or the lines may be another method's.
    Lost,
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

pub(crate) struct Indexer<'p> {
    msf: &'p Msf<'p>,
    /// The true row of each row that the compiler wrote, if it renumbered its methods.
    row_map: Option<&'p [[u8; 4]]>,
    limits: &'p Limits,
    methods: Methods,
    files: Files,
    state_machines: StateMachines,
    every_row: Vec<MethodRow>,
    /// The current module's procedures and tables.
    procedures: Vec<(Address, MethodRow)>,
    tables: Vec<(Address, Extent)>,
}

impl<'p> Indexer<'p> {
    pub(crate) fn new(msf: &'p Msf<'p>, row_map: Option<&'p [u8]>, limits: &'p Limits) -> Self {
        Self {
            msf,
            row_map: row_map.map(|map| map.as_chunks().0),
            limits,
            methods: Methods::default(),
            files: Files::default(),
            state_machines: StateMachines::default(),
            every_row: Vec::new(),
            procedures: Vec::new(),
            tables: Vec::new(),
        }
    }

    pub(crate) fn index(
        mut self,
        module_list: &[u8],
        budget: &mut Budget,
    ) -> Result<(Methods, Files)> {
        let mut buffer = Vec::new();
        for module in dbi::modules(module_list) {
            match module {
                Ok(module) => self.add_module(&module, &mut buffer, budget)?,
                Err(error) => self.methods.faults.push(Fault::ModuleList(error)),
            }
        }
        self.every_row.sort_unstable();
        self.methods.count = self.every_row.last().map_or(0, |row| row.0);
        // Of two procedures with one token, either may be the damaged one.
        for repeated in self.every_row.chunk_by(|a, b| a == b).filter(|rows| rows.len() > 1) {
            self.methods.entries.push(LineTable {
                method: repeated[0],
                module: 0,
                lines: Lines::Lost,
            });
        }
        self.methods.entries.sort_unstable_by_key(|entry| {
            let start = if let Lines::At(extent) = entry.lines { extent.start.get() } else { 0 };
            (entry.method, start)
        });
        self.methods.entries.shrink_to_fit();
        self.methods.state_machines = self.state_machines.finish();
        Ok((self.methods, self.files))
    }

    fn add_module(
        &mut self,
        module: &Module<'_>,
        buffer: &mut Vec<u8>,
        budget: &mut Budget,
    ) -> Result<()> {
        self.procedures.clear();
        self.tables.clear();
        let first_file = self.files.len();
        let is_lost = match self.read_module(module, buffer, budget) {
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
        let index = self.methods.modules.len() as u32;
        self.methods
            .modules
            .push(IndexedModule { stream: module.stream, files: first_file..self.files.len() });
        self.every_row.extend(self.procedures.iter().map(|&(_, method)| method));
        self.procedures.sort_unstable();
        self.tables.sort_unstable_by_key(|&(address, _)| address);
        for sharers in self.procedures.chunk_by(|a, b| a.0 == b.0) {
            // Exactly that address: the nearest table is another method's.
            let (address, method) = sharers[0];
            let later = &self.tables[self.tables.partition_point(|table| table.0 < address)..];
            let own = &later[..later.iter().take_while(|table| table.0 == address).count()];
            if is_lost || sharers.len() > 1 && !own.is_empty() {
                let lost = sharers.iter().map(|&(_, method)| LineTable {
                    method,
                    module: index,
                    lines: Lines::Lost,
                });
                self.methods.entries.extend(lost);
                continue;
            }
            for &(_, extent) in own {
                self.methods.line_bytes += extent.length as usize;
                self.methods.entries.push(LineTable {
                    method,
                    module: index,
                    lines: Lines::At(extent),
                });
            }
        }
        Ok(())
    }

    fn read_module(
        &mut self,
        module: &Module<'_>,
        buffer: &mut Vec<u8>,
        budget: &mut Budget,
    ) -> Result<()> {
        let stream = self.msf.stream(module.stream, Module::WHAT)?;
        // Modules may share a stream.
        budget.spend(stream.size())?;
        self.read_symbols(module, stream, buffer, budget)?;
        if self.procedures.is_empty() {
            return Ok(());
        }
        if module.has_old_lines {
            return Err(Error::Malformed(Module::WHAT, "its lines are in the format of .NET 1"));
        }
        self.read_subsections(module, stream, buffer, budget)
    }

    fn read_symbols(
        &mut self,
        module: &Module<'_>,
        stream: Stream<'_, '_>,
        buffer: &mut Vec<u8>,
        budget: &mut Budget,
    ) -> Result<()> {
        const WHAT: &str = "a symbol record";
        let mut current = None;
        let mut position = module.symbols.start;
        while position < module.symbols.end {
            let body_at = position + RecordHeader::BYTES;
            let header = RecordHeader::parse(
                Cursor::new(stream.read(position..body_at, buffer)?, WHAT).array()?,
            );
            position += header.size;
            if position < body_at || position > module.symbols.end {
                return Err(Error::Malformed(WHAT, "its length is invalid"));
            }
            match (header.kind, current) {
                (Kind::ManagedProcedure, _) => {
                    let procedure = Procedure::parse(stream.read(body_at..position, buffer)?)?;
                    current = self.add_procedure(&procedure, module, budget)?;
                }
                (Kind::Oem, Some(method)) => {
                    if let Some(note) =
                        StateMachineNote::parse(stream.read(body_at..position, buffer)?)
                    {
                        budget.spend(module.name.len())?;
                        self.add_note(method, note, module);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn add_procedure(
        &mut self,
        procedure: &Procedure,
        module: &Module<'_>,
        budget: &mut Budget,
    ) -> Result<Option<MethodRow>> {
        let Some(method) = self.row_of(procedure.token) else {
            budget.spend(size_of::<Fault>())?;
            self.methods.faults.push(Fault::Token(procedure.token));
            return Ok(None);
        };
        budget.spend(size_of::<LineTable>())?;
        self.procedures.push((procedure.address, method));
        if procedure.is_move_next {
            budget.spend(module.name.len())?;
            self.state_machines.add_move_next(method, module.name);
        }
        Ok(Some(method))
    }

    fn add_note(&mut self, method: MethodRow, note: StateMachineNote, module: &Module<'_>) {
        match note {
            StateMachineNote::TypeName(name) => {
                self.state_machines.add_kickoff(method, module.name, &name)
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

    fn read_subsections(
        &mut self,
        module: &Module<'_>,
        stream: Stream<'_, '_>,
        buffer: &mut Vec<u8>,
        budget: &mut Budget,
    ) -> Result<()> {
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
            let mut header = Cursor::new(stream.read(position..start, buffer)?, WHAT);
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
                    budget.spend(size_of::<LineTable>())?;
                    let address = stream.read(start..start + ADDRESS_BYTES, buffer)?;
                    self.tables.push((Address::read(&mut Cursor::new(address, WHAT))?, extent));
                }
                FILES_SUBSECTION if !has_files => {
                    has_files = true;
                    self.files.add_subsection(stream.read(extent.range(), buffer)?, budget)?;
                }
                _ => {}
            }
            position = start + (extent.length as usize).next_multiple_of(4);
        }
        Ok(())
    }
}
