//! Checking that files are valid, and that they belong together.

use std::path::{Path, PathBuf};

use ilsym_convert::Options;
use ilsym_files::internal::exemption_of;
use ilsym_files::{Build, Exemption, Reader, SymbolFile, TRIMMING_HINT, printable};
use ilsym_pdb::{CodeView, DebugId, Limits, Mismatch};

use crate::check_inputs::{self, CheckInput};
use crate::tables::TableReader;
use crate::{Error, Sources, Table};

/// The most problems that are listed for one table of a file, or for its sources.
const MAX_LISTED_PROBLEMS: usize = 5;

/// The result of checking one file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// The file's path. A file inside an archive is written as `Shop.nupkg!lib/Shop.dll`.
    pub path: PathBuf,
    /// `pdb`, `assembly` or `cache`, or `None` if the file could not be opened.
    pub kind: Option<&'static str>,
    /// The debug id of the PDB, of the PDB that the assembly refers to, or of the cache's PDB.
    pub debug_id: Option<DebugId>,
    /// What is wrong. The file passes if this is empty.
    pub problems: Vec<String>,
    /// Why an assembly passes without a PDB, if it does.
    pub exemption: Option<Exemption>,
}

const PDB: Option<&str> = Some("pdb");
const ASSEMBLY: Option<&str> = Some("assembly");
const CACHE: Option<&str> = Some("cache");

/// Checks each file by itself, and then against the others.
///
/// If files of several kinds are given, each PDB must belong to one of the assemblies, and each
/// cache to one of the PDBs or assemblies. An assembly needs its PDB: given, embedded or beside it.
///
/// For a folder, a package or a bundle, the files inside it are checked.
pub fn check(paths: &[impl AsRef<Path>], limits: &Limits) -> Vec<Verdict> {
    let inputs = check_inputs::list(paths, limits);
    let mut checker = Checker { reader: Reader::new(limits), limits, pdbs: Vec::new() };
    let (assemblies, others): (Vec<_>, Vec<_>) =
        inputs.iter().enumerate().partition(|(_, input)| input.is_assembly());
    let mut verdicts = Vec::new();
    // The PDBs are checked first, because each assembly is then compared with its PDB.
    for (index, input) in others.into_iter().chain(assemblies) {
        let verdict = checker.check_alone(input);
        checker.pdbs.extend(verdict.debug_id.filter(|_| verdict.kind == PDB).map(|id| (id, input)));
        verdicts.push((index, verdict));
    }
    verdicts.sort_by_key(|(index, _)| *index);

    let mut verdicts: Vec<Verdict> = verdicts.into_iter().map(|(_, verdict)| verdict).collect();
    for (kind, owner_kinds) in [(PDB, &[ASSEMBLY][..]), (CACHE, &[PDB, ASSEMBLY])] {
        let is_owner =
            |verdict: &&Verdict| owner_kinds.contains(&verdict.kind) && verdict.exemption.is_none();
        let owners: Vec<Verdict> = verdicts.iter().filter(is_owner).cloned().collect();
        for verdict in verdicts.iter_mut().filter(|verdict| verdict.kind == kind) {
            if !owners.is_empty() && owners.iter().all(|owner| owner.debug_id != verdict.debug_id) {
                verdict.problems.push(unmatched_message(verdict, &owners));
            }
        }
    }
    verdicts
}

/// The message for a PDB or a cache whose debug id matches none of `owners`.
fn unmatched_message(verdict: &Verdict, owners: &[Verdict]) -> String {
    let same_name = owners.iter().find(|owner| owner.path.file_stem() == verdict.path.file_stem());
    let describe = |owner: &Verdict| {
        let id = owner.debug_id.map_or("none".to_owned(), |id| id.to_string());
        format!("{}, whose debug id is {id}", printable(&owner.path.to_string_lossy()))
    };
    match (same_name, owners) {
        (Some(owner), _) => format!(
            "same name, other build: it does not belong to {}; {TRIMMING_HINT}",
            describe(owner)
        ),
        (None, [owner]) => format!("it does not belong to {}", describe(owner)),
        (None, _) => "it belongs to none of the other files".to_owned(),
    }
}

struct Checker<'a> {
    reader: Reader,
    limits: &'a Limits,
    pdbs: Vec<(DebugId, &'a CheckInput)>,
}

impl Checker<'_> {
    fn check_alone(&mut self, input: &CheckInput) -> Verdict {
        let mut verdict = Verdict {
            path: input.path(),
            kind: None,
            debug_id: None,
            problems: Vec::new(),
            exemption: None,
        };
        let outcome = match input {
            CheckInput::Unusable(_, problem) => Err(problem.clone()),
            CheckInput::Exempt(assembly) => {
                verdict.kind = ASSEMBLY;
                verdict.debug_id = assembly.pdb.as_ref().map(|pdb| pdb.debug_id);
                verdict.exemption = assembly.exemption;
                Ok(())
            }
            _ => self.examine(input, &mut verdict).map_err(|error| match error {
                Error::File(error) if error.origin.path() == verdict.path => {
                    error.cause.to_string()
                }
                other => other.to_string(),
            }),
        };
        verdict.problems.extend(outcome.err());
        verdict
    }

    fn examine(&mut self, input: &CheckInput, verdict: &mut Verdict) -> Result<(), Error> {
        let limits = self.limits;
        let file = input.open(&mut self.reader, limits)?;
        let build = match &file {
            SymbolFile::Build(build) => build,
            SymbolFile::Cache(cache) => {
                let cache = cache.cache();
                verdict.kind = CACHE;
                verdict.debug_id = Some(DebugId::from_bytes(cache.pdb_id()));
                cache.verify().map_err(|error| ilsym_files::Error::new(&verdict.path, error))?;
                return check_sources(&file, limits, verdict);
            }
        };
        verdict.kind = PDB;
        if let Some(assembly) = build.assembly() {
            verdict.kind = ASSEMBLY;
            verdict.debug_id = assembly.debug_id();
            let is_referenced = |id: DebugId| {
                let refers_to =
                    |entry: &CodeView<'_>| entry.debug_id().admits(id) || entry.windows_id() == id;
                assembly.debug_directory().code_views.iter().any(refers_to)
            };
            let own_pdbs: Vec<_> =
                self.pdbs.iter().copied().filter(|&(id, _)| is_referenced(id)).collect();
            if let Some(&(first, _)) = own_pdbs.first() {
                verdict.debug_id = Some(first);
                for (_, pdb) in own_pdbs {
                    if let Some(mismatch) = self.mismatch(build, pdb)? {
                        let path = printable(&pdb.path().to_string_lossy()).into_owned();
                        verdict.problems.push(format!("{path}: {mismatch}"));
                    }
                }
                return check_tables(&file, &[Table::Methods], limits, verdict);
            }
            verdict.exemption = exemption_of(&assembly).filter(|_| build.pdb_path().is_none());
            if verdict.exemption.is_some() {
                verdict.debug_id = assembly.debug_id();
                return Ok(());
            }
        }
        verdict.debug_id = Some(build.any_pdb()?.id());
        let mut options = Options::default();
        options.limits = *limits;
        verdict.problems.extend(build.convert(&options)?.warnings().messages());
        // The conversion above has already read the methods, points and state machines.
        let tables =
            [Table::Documents, Table::Variables, Table::Constants, Table::Imports, Table::Custom];
        check_tables(&file, &tables, limits, verdict)?;
        check_sources(&file, limits, verdict)
    }

    fn mismatch(&mut self, build: &Build, pdb: &CheckInput) -> Result<Option<Mismatch>, Error> {
        let pdb = pdb.open(&mut self.reader, self.limits)?;
        let (Some(assembly), SymbolFile::Build(pdb)) = (build.assembly(), pdb) else {
            return Ok(None);
        };
        Ok(pdb.any_pdb()?.check_assembly(&assembly).err())
    }
}

fn check_tables(
    file: &SymbolFile,
    tables: &[Table],
    limits: &Limits,
    verdict: &mut Verdict,
) -> Result<(), Error> {
    let mut reader = TableReader::new(file, limits);
    for &table in tables {
        let (mut index, mut room) = (0, MAX_LISTED_PROBLEMS);
        reader.for_each_row(table, &mut |row| {
            index += 1;
            if let Some(error) = row["error"].as_str().filter(|_| room > 0) {
                let problem = format!("{}, entry {index}: {}", table.name(), printable(error));
                verdict.problems.push(problem);
                room -= 1;
            }
            Ok(())
        })?;
    }
    Ok(())
}

fn check_sources(file: &SymbolFile, limits: &Limits, verdict: &mut Verdict) -> Result<(), Error> {
    let sources = Sources::of(file, limits)?;
    let failures = sources.embedded()?.filter_map(|source| {
        Some(format!("{}: {}", printable(&source.path), source.content(limits).err()?))
    });
    verdict.problems.extend(failures.take(MAX_LISTED_PROBLEMS));
    Ok(())
}
