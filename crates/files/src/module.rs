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
        self.with_pdb(reader, &options.limits, |pdb| {
            let assembly = assembly.as_deref().map(Assembly::parse).transpose()?;
            Ok(ilsym_convert::convert_parsed(pdb, assembly.as_ref(), options)?)
        })
    }

    /// Gives `work` each copy of the PDB until it accepts one. If it accepts none, the error
    /// is the first copy's.
    pub fn with_pdb<R>(
        &self,
        reader: &mut Reader,
        limits: &Limits,
        work: impl Fn(&PortablePdb<'_>) -> Result<R, Cause>,
    ) -> Result<R, Error> {
        let checked = |pdb: &PortablePdb<'_>| {
            if pdb.id() == self.debug_id { work(pdb) } else { Err(Cause::Changed) }
        };
        let mut attempt = |origin: &Origin| {
            let bytes = reader.read(origin)?;
            let stored_size = origin.stored_size().min(bytes.len() as u64) as usize;
            let result = || {
                if FileKind::of(&bytes) == FileKind::PortablePdb {
                    return checked(&PortablePdb::parse(&bytes)?.inflated_from(stored_size));
                }
                let assembly = Assembly::parse(&bytes)?;
                let Some(embedded) = assembly.debug_directory().embedded_pdb else {
                    return checked(
                        &assembly.inline_pdb().ok_or(Cause::Changed)?.inflated_from(stored_size),
                    );
                };
                let inflated = embedded.inflate(limits)?;
                let pdb = PortablePdb::parse(&inflated)?.inflated_from(stored_size);
                assembly.check_pdb(&pdb).map_err(ilsym_convert::Error::from)?;
                checked(&pdb)
            };
            result().map_err(|cause| Error::new(origin.clone(), cause))
        };
        attempt(self.origin()).or_else(|first| {
            self.pdbs[1..].iter().find_map(|origin| attempt(origin).ok()).ok_or(first)
        })
    }
}
