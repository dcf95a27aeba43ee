//! One PDB that a scan found, and its conversion.

use std::cmp::Reverse;

use ilsym_convert::internal::Pdb;
use ilsym_convert::{Conversion, Options};
use ilsym_pdb::{Assembly, DebugId, FileKind, Limits, PortablePdb};

use crate::headers::PdbIdentity;
use crate::{Cause, Error, FoundAssembly, Origin, Reader};

/// All the copies of one PDB, with the assemblies that refer to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Module {
    /// The PDB's id.
    pub debug_id: DebugId,
    /// The assemblies, of which there may be none.
    pub assemblies: Vec<FoundAssembly>,
    /// Standalone PDBs, and assemblies that embed the PDB. Never empty once a scan has finished.
    pub(crate) pdbs: Vec<Origin>,
    is_windows: bool,
}

impl Module {
    pub(crate) fn new(pdb: PdbIdentity) -> Self {
        let PdbIdentity { id: debug_id, is_windows } = pdb;
        Self { debug_id, assemblies: Vec::new(), pdbs: Vec::new(), is_windows }
    }

    pub(crate) fn identity(&self) -> PdbIdentity {
        PdbIdentity { id: self.debug_id, is_windows: self.is_windows }
    }

    /// The first file that holds the PDB.
    pub fn origin(&self) -> &Origin {
        &self.pdbs[0]
    }

    /// Every file that holds the PDB.
    pub fn origins(&self) -> &[Origin] {
        &self.pdbs
    }

    /// A sort key that puts large files first. It keeps the entries of a nested archive together,
    /// because returning to that archive later would inflate it again.
    pub(crate) fn work_order(&self) -> (Option<Origin>, Reverse<u64>) {
        let origin = self.origin();
        ((origin.depth() > 1).then(|| origin.clone()), Reverse(origin.size()))
    }

    /// Converts the PDB. If the module has an assembly, the cache gets method names too.
    pub fn convert(&self, reader: &mut Reader, options: &Options) -> Result<Conversion, Error> {
        self.with_build(reader, &options.limits, |pdb, assembly, origin| {
            pdb.convert(assembly, options).map_err(|error| Error::new(origin.clone(), error))
        })
    }

    /// Calls `work` with each copy of the PDB and its location, until a call succeeds. If all fail,
    /// the first error is returned. This fails for a Windows PDB, although [`Self::convert`]
    /// accepts one.
    pub fn with_pdb<R, E: From<Error>>(
        &self,
        reader: &mut Reader,
        limits: &Limits,
        work: impl Fn(&PortablePdb<'_>, &Origin) -> Result<R, E>,
    ) -> Result<R, E> {
        self.with_each_copy(reader, limits, |_, pdb, _, origin| {
            work(pdb.as_portable().map_err(|error| Error::new(origin.clone(), error))?, origin)
        })
    }

    /// Like [`Self::with_pdb`], but accepts either kind of PDB and also passes the assembly, if
    /// any. An assembly that embeds its PDB is read, inflated and hashed only once.
    #[doc(hidden)]
    pub fn with_build<R, E: From<Error>>(
        &self,
        reader: &mut Reader,
        limits: &Limits,
        work: impl Fn(&Pdb<'_>, Option<&Assembly<'_>>, &Origin) -> Result<R, E>,
    ) -> Result<R, E> {
        self.with_each_copy(reader, limits, |reader, pdb, container, origin| {
            let (None, Some(separate)) = (container, self.assemblies.first()) else {
                return work(pdb, container, origin);
            };
            let bytes = reader.read(&separate.origin)?;
            let assembly = Assembly::parse(&bytes)
                .map_err(|error| Error::new(separate.origin.clone(), error))?;
            work(pdb, Some(&assembly), origin)
        })
    }

    /// Calls `work` with each copy of the PDB until a call succeeds. If the PDB is embedded, `work`
    /// also gets the assembly.
    fn with_each_copy<R, E: From<Error>>(
        &self,
        reader: &mut Reader,
        limits: &Limits,
        work: impl Fn(&mut Reader, &Pdb<'_>, Option<&Assembly<'_>>, &Origin) -> Result<R, E>,
    ) -> Result<R, E> {
        let mut attempt = |origin: &Origin| {
            let file = reader.read(origin)?;
            let mut inflated = Vec::new();
            let stored_size = origin.stored_size().min(file.len() as u64) as usize;
            let (pdb, container) = self
                .pdb_in(&file, stored_size, &mut inflated, limits)
                .map_err(|cause| Error::new(origin.clone(), cause))?;
            work(reader, &pdb, container.as_ref(), origin)
        };
        attempt(self.origin()).or_else(|first_error| {
            self.pdbs[1..].iter().find_map(|origin| attempt(origin).ok()).ok_or(first_error)
        })
    }

    /// Fails if the PDB is no longer the one that the scan saw.
    fn pdb_in<'b>(
        &self,
        file: &'b [u8],
        stored_size: usize,
        inflated: &'b mut Vec<u8>,
        limits: &Limits,
    ) -> Result<(Pdb<'b>, Option<Assembly<'b>>), Cause> {
        let (pdb, container) =
            if matches!(FileKind::of(file), FileKind::PortablePdb | FileKind::WindowsPdb) {
                (Pdb::parse_inflated(file, stored_size, limits)?, None)
            } else {
                let assembly = Assembly::parse(file)?;
                let pdb = assembly.own_pdb(inflated, limits)?.ok_or(Cause::Changed)?;
                assembly.check_pdb(&pdb).map_err(ilsym_convert::Error::from)?;
                (Pdb::Portable(pdb.inflated_from(stored_size)), Some(assembly))
            };
        if pdb.id() == self.debug_id { Ok((pdb, container)) } else { Err(Cause::Changed) }
    }
}

/// Whether a conversion failed because of a Windows PDB, which counts as skipped and not as failed.
pub fn is_windows_pdb_failure(module: &Module, error: &Error) -> bool {
    module.is_windows && module.pdbs.contains(&error.origin)
}
