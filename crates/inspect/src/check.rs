//! Whether files are sound, and whether they belong together.

use std::path::{Path, PathBuf};

use ilsym_convert::Options;
use ilsym_files::{Build, SymbolFile, TRIMMING_HINT, printable};
use ilsym_pdb::{CodeView, DebugId, FileKind, Limits, Mismatch};

use crate::tables::Rows;
use crate::{Error, Sources, Table};

/// The problems of one kind that are listed for a file.
const LISTED: usize = 5;

/// What was found in one file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// The file.
    pub path: PathBuf,
    /// `pdb`, `assembly` or `cache`, unless it could not be opened.
    pub kind: Option<&'static str>,
    /// The id of the PDB that it is, names, or was made from.
    pub debug_id: Option<DebugId>,
    /// What is wrong. The file passes if there is nothing.
    pub problems: Vec<String>,
}

const PDB: Option<&str> = Some("pdb");
const ASSEMBLY: Option<&str> = Some("assembly");
const CACHE: Option<&str> = Some("cache");

/// Checks each file by itself, and then against the others.
///
/// If files of several kinds are given, each PDB must belong to one of the assemblies, and each
/// cache to one of the PDBs or assemblies. An assembly needs its PDB: given, embedded or beside it.
pub fn check(paths: &[impl AsRef<Path>], limits: &Limits) -> Vec<Verdict> {
    let (assemblies, others): (Vec<_>, Vec<_>) =
        paths.iter().map(AsRef::as_ref).enumerate().partition(|(_, path)| is_assembly(path));
    let mut verdicts: Vec<(usize, Verdict)> =
        others.into_iter().map(|(index, path)| (index, check_alone(path, &[], limits))).collect();
    let pdbs: Vec<Verdict> = verdicts
        .iter()
        .map(|(_, verdict)| verdict.clone())
        .filter(|verdict| verdict.kind == PDB)
        .collect();
    verdicts.extend(
        assemblies.into_iter().map(|(index, path)| (index, check_alone(path, &pdbs, limits))),
    );
    verdicts.sort_by_key(|(index, _)| *index);

    let mut verdicts: Vec<Verdict> = verdicts.into_iter().map(|(_, verdict)| verdict).collect();
    for (kind, owners) in [(PDB, &[ASSEMBLY][..]), (CACHE, &[PDB, ASSEMBLY])] {
        let owners: Vec<Verdict> =
            verdicts.iter().filter(|verdict| owners.contains(&verdict.kind)).cloned().collect();
        for verdict in
            verdicts.iter_mut().filter(|verdict| verdict.kind == kind && !owners.is_empty())
        {
            if owners.iter().all(|owner| owner.debug_id != verdict.debug_id) {
                verdict.problems.push(stranger(verdict, &owners));
            }
        }
    }
    verdicts
}

fn is_assembly(path: &Path) -> bool {
    let mut prefix = [0; 4];
    let was_read = path.is_file()
        && std::fs::File::open(path)
            .and_then(|mut file| std::io::Read::read_exact(&mut file, &mut prefix))
            .is_ok();
    was_read && matches!(FileKind::of(&prefix), FileKind::Pe | FileKind::WebAssembly)
}

fn stranger(verdict: &Verdict, owners: &[Verdict]) -> String {
    let namesake = owners.iter().find(|owner| owner.path.file_stem() == verdict.path.file_stem());
    let describe = |owner: &Verdict| {
        let id = owner.debug_id.map_or("none".to_owned(), |id| id.to_string());
        format!("{}, whose debug id is {id}", printable(&owner.path.to_string_lossy()))
    };
    match (namesake, owners) {
        (Some(owner), _) => format!(
            "same name, other build: it does not belong to {}; {TRIMMING_HINT}",
            describe(owner)
        ),
        (None, [owner]) => format!("it does not belong to {}", describe(owner)),
        (None, _) => "it belongs to none of the other files".to_owned(),
    }
}

fn check_alone(path: &Path, given_pdbs: &[Verdict], limits: &Limits) -> Verdict {
    let mut verdict =
        Verdict { path: path.to_owned(), kind: None, debug_id: None, problems: Vec::new() };
    if let Err(error) = examine(&mut verdict, given_pdbs, limits) {
        verdict.problems.push(match error {
            Error::File(error) if error.origin.path() == path => error.cause.to_string(),
            other => other.to_string(),
        });
    }
    verdict
}

fn examine(verdict: &mut Verdict, given_pdbs: &[Verdict], limits: &Limits) -> Result<(), Error> {
    let file = SymbolFile::open(&verdict.path, limits)?;
    let build = match &file {
        SymbolFile::Build(build) => build,
        SymbolFile::Cache(cache) => {
            (verdict.kind, verdict.debug_id) =
                (CACHE, Some(DebugId::from_bytes(cache.cache().pdb_id())));
            cache
                .cache()
                .verify()
                .map_err(|error| ilsym_files::Error::new(&verdict.path, error))?;
            return check_sources(&file, limits, &mut verdict.problems);
        }
    };
    verdict.kind = PDB;
    if let Some(assembly) = build.assembly() {
        (verdict.kind, verdict.debug_id) = (ASSEMBLY, assembly.debug_id());
        let is_named = |pdb: &&Verdict| {
            pdb.debug_id.is_some_and(|id| {
                let names =
                    |entry: &CodeView<'_>| entry.debug_id().admits(id) || entry.windows_id() == id;
                assembly.debug_directory().code_views.iter().any(names)
            })
        };
        let mut own_pdbs = given_pdbs.iter().filter(is_named).peekable();
        if let Some(first) = own_pdbs.peek() {
            verdict.debug_id = first.debug_id;
            for pdb in own_pdbs {
                let mismatch = mismatch(build, &pdb.path, limits)?;
                verdict.problems.extend(mismatch.map(|mismatch| {
                    format!("{}: {mismatch}", printable(&pdb.path.to_string_lossy()))
                }));
            }
            return check_tables(&file, &[Table::Methods], limits, &mut verdict.problems);
        }
    }
    verdict.debug_id = Some(build.any_pdb()?.id());
    let mut options = Options::default();
    options.limits = *limits;
    verdict.problems.extend(build.convert(&options)?.warnings().messages());
    // The conversion has been through the others.
    let tables =
        [Table::Documents, Table::Variables, Table::Constants, Table::Imports, Table::Custom];
    check_tables(&file, &tables, limits, &mut verdict.problems)?;
    check_sources(&file, limits, &mut verdict.problems)
}

fn mismatch(build: &Build, pdb: &Path, limits: &Limits) -> Result<Option<Mismatch>, Error> {
    let (Some(assembly), SymbolFile::Build(pdb)) =
        (build.assembly(), SymbolFile::open(pdb, limits)?)
    else {
        return Ok(None);
    };
    Ok(pdb.any_pdb()?.check_assembly(&assembly).err())
}

fn check_tables(
    file: &SymbolFile,
    tables: &[Table],
    limits: &Limits,
    problems: &mut Vec<String>,
) -> Result<(), Error> {
    let mut rows = Rows::new(file, limits);
    for &table in tables {
        let (mut index, mut room) = (0, LISTED);
        rows.each(table, &mut |row| {
            index += 1;
            if let (Some(error), 1..) = (row["error"].as_str(), room) {
                problems.push(format!("{}, entry {index}: {}", table.name(), printable(error)));
                room -= 1;
            }
            Ok(())
        })?;
    }
    Ok(())
}

fn check_sources(
    file: &SymbolFile,
    limits: &Limits,
    problems: &mut Vec<String>,
) -> Result<(), Error> {
    let sources = Sources::of(file, limits)?;
    let bad = sources.embedded()?.filter_map(|source| {
        Some(format!("{}: {}", printable(&source.path), source.content(limits).err()?))
    });
    problems.extend(bad.take(LISTED));
    Ok(())
}
