//! One PDB that a scan found, and its conversion.

use std::cmp::Reverse;

use ilsym_convert::{Conversion, Options};
use ilsym_pdb::{Assembly, DebugId, FileKind, Limits, PortablePdb};

use crate::{Cause, Error, FoundAssembly, Origin, Reader};

/// All the copies of one PDB, with the assemblies that name it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Module {
    /// The PDB's id.
    pub debug_id: DebugId,
    /// The assemblies, of which there may be none.
    pub assemblies: Vec<FoundAssembly>,
    /// Standalone PDBs, and assemblies that carry theirs. Never empty once a scan has finished.
    pub(crate) pdbs: Vec<Origin>,
}

impl Module {
    pub(crate) fn new(debug_id: DebugId) -> Self {
        Self { debug_id, assemblies: Vec::new(), pdbs: Vec::new() }
    }

    /// The first file that holds the PDB.
    pub fn origin(&self) -> &Origin {
        &self.pdbs[0]
    }

    /// Every file that holds the PDB.
    pub fn origins(&self) -> &[Origin] {
        &self.pdbs
    }

    /// Large files first, but the entries of an inner archive together: each visit inflates it.
    pub(crate) fn work_order(&self) -> (Option<Origin>, Reverse<u64>) {
        let origin = self.origin();
        ((origin.depth() > 1).then(|| origin.clone()), Reverse(origin.size()))
    }

    /// Converts the PDB, with names if it has an assembly.
    pub fn convert(&self, reader: &mut Reader, options: &Options) -> Result<Conversion, Error> {
        let assembly =
            self.assemblies.first().map(|assembly| reader.read(&assembly.origin)).transpose()?;
        self.with_pdb(reader, &options.limits, |pdb, origin| {
            let convert = || -> Result<Conversion, Cause> {
                let assembly = assembly.as_deref().map(Assembly::parse).transpose()?;
                Ok(ilsym_convert::convert_parsed(pdb, assembly.as_ref(), options)?)
            };
            convert().map_err(|cause| Error::new(origin.clone(), cause))
        })
    }

    /// Gives `work` each copy of the PDB, with where it is, until it accepts one. If it accepts
    /// none, the error is the first copy's.
    pub fn with_pdb<R, E: From<Error>>(
        &self,
        reader: &mut Reader,
        limits: &Limits,
        work: impl Fn(&PortablePdb<'_>, &Origin) -> Result<R, E>,
    ) -> Result<R, E> {
        let mut attempt = |origin: &Origin| {
            let (bytes, mut inflated) = (reader.read(origin)?, Vec::new());
            let pdb = self
                .pdb_in(&bytes, &mut inflated, limits)
                .map_err(|cause| Error::new(origin.clone(), cause))?;
            work(&pdb.inflated_from(origin.stored_size().min(bytes.len() as u64) as usize), origin)
        };
        attempt(self.origin()).or_else(|first| {
            self.pdbs[1..].iter().find_map(|origin| attempt(origin).ok()).ok_or(first)
        })
    }

    /// The PDB that a file is, or carries, if that is still the one that the scan saw.
    fn pdb_in<'b>(
        &self,
        file: &'b [u8],
        inflated: &'b mut Vec<u8>,
        limits: &Limits,
    ) -> Result<PortablePdb<'b>, Cause> {
        let pdb = if FileKind::of(file) == FileKind::PortablePdb {
            PortablePdb::parse(file)?
        } else {
            let assembly = Assembly::parse(file)?;
            let pdb = assembly.own_pdb(inflated, limits)?.ok_or(Cause::Changed)?;
            assembly.check_pdb(&pdb).map_err(ilsym_convert::Error::from)?;
            pdb
        };
        if pdb.id() == self.debug_id { Ok(pdb) } else { Err(Cause::Changed) }
    }
}
