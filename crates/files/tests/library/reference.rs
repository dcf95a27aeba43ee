//! Everything that we read, against what Microsoft's reader read from the same file.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use ilsym_cache::Cache;
use ilsym_files::{Build, SymbolFile};
use ilsym_pdb::{Assembly, FileKind, Limits, MethodRow, PortablePdb};
use ilsym_testkit::{assert_lookups, assert_rows, files_under, fixture, fixture_text, hex, kit};

macro_rules! row {
    ($rows:ident: $($cell:expr),*) => {
        $rows.push([$($cell.to_string()),*].join("\t"))
    };
}

fn points(pdb: &PortablePdb<'_>) -> Vec<String> {
    let names: Vec<String> =
        pdb.documents().map(|document| document.name(&Limits::default()).unwrap()).collect();
    let mut rows = Vec::new();
    for (method, point) in
        pdb.methods().flat_map(|(method, points)| points.map(move |point| (method, point.unwrap())))
    {
        match point.span {
            Some(s) => {
                row!(rows: method, point.il_offset, s.start_line, s.start_column, s.end_line, s.end_column, names[point.document.0 as usize - 1])
            }
            None => row!(rows: method, point.il_offset, "hidden"),
        }
    }
    rows
}

fn assert_conversion(pdb: &PortablePdb<'_>, reference: &str, file: &Path) -> usize {
    let conversion = ilsym_convert::convert(pdb.as_bytes()).unwrap();
    let cache = Cache::parse(conversion.as_bytes()).unwrap();
    cache.verify().unwrap();
    let lookup = |method, offset| {
        let at = cache.lookup(method, offset)?;
        let span = at.span();
        Some(([span.line, span.column.into(), span.end_line, span.end_column.into()], at.path()))
    };
    let asked = assert_lookups(cache.method_count(), lookup, reference, file);
    assert_eq!(
        cache.points().count(),
        reference.lines().filter(|line| !line.ends_with("\thidden")).count()
    );
    let pairs = pdb
        .state_machine_methods()
        .map(|pair| (pair.kickoff.0, pair.move_next.0))
        .collect::<BTreeMap<_, _>>();
    assert!(cache.state_machines().map(|pair| (pair.kickoff, pair.move_next)).eq(pairs));
    asked
}

fn tables(pdb: &PortablePdb<'_>) -> Vec<String> {
    let mut rows = Vec::new();
    row!(rows: "pdb", hex(&pdb.id().to_bytes()), pdb.entry_point().map_or(0, |method| method.0));
    for document in pdb.documents() {
        let (hash, name) = (document.hash().unwrap(), document.name(&Limits::default()).unwrap());
        row!(rows: "document", document.row(), document.language().unwrap(), hash.algorithm, hex(hash.digest), name);
    }
    for pair in pdb.state_machine_methods() {
        row!(rows: "state-machine", pair.move_next, pair.kickoff);
    }
    for scope in pdb.local_scopes() {
        let row = scope.token.row();
        row!(rows: "scope", row, scope.method, scope.import_scope.map_or(0, |row| row.0), scope.start_offset, scope.length);
        for variable in pdb.local_variables(&scope).map(Result::unwrap) {
            row!(rows: "variable", row, variable.slot, variable.attributes, variable.name);
        }
        for constant in pdb.local_constants(&scope).map(Result::unwrap) {
            constant.decode().unwrap();
            row!(rows: "constant", row, constant.name, hex(constant.signature));
        }
    }
    for scope in pdb.import_scopes() {
        row!(rows: "import-scope", scope.row(), scope.parent().map_or(0, |row| row.0));
        for import in scope.imports().map(Result::unwrap) {
            let target = import
                .type_token
                .map_or(import.namespace.unwrap_or_default().into(), |token| token.to_string());
            row!(rows: "import", scope.row(), import.kind as u8, import.alias.unwrap_or_default(), import.assembly.map_or(0, |row| row.0), target);
        }
    }
    for record in pdb.custom_debug_information() {
        record.decode().unwrap();
        row!(rows: "custom", record.parent().unwrap(), record.kind().unwrap(), hex(record.bytes().unwrap()));
    }
    rows
}

fn methods(assembly: &Assembly<'_>) -> Vec<String> {
    let limits = Limits::default();
    let (names, mut budget) =
        (assembly.method_names(&limits).unwrap(), limits.budget(assembly.metadata_size()));
    let mut rows = Vec::new();
    for row in 1..=assembly.method_count() {
        let method = names.get(MethodRow(row), &mut budget).unwrap();
        row!(rows: row, method.declaring_type, method.name);
    }
    rows
}

/// The reference lists entries in file order and we list them by kind, so both are sorted.
fn assert_image(assembly: &Assembly<'_>, reference: &str, file: &Path) {
    let (mut rows, directory) = (Vec::new(), assembly.debug_directory());
    row!(rows: "mvid", assembly.mvid());
    row!(rows: "code-id", assembly.code_id().unwrap());
    for entry in &directory.code_views {
        row!(rows: "codeview", if entry.is_portable { "portable" } else { "windows" }, entry.guid, format!("{:08x}", entry.stamp), entry.age, entry.path);
    }
    directory.checksums.iter().for_each(|checksum| row!(rows: "checksum", checksum));
    directory
        .embedded_pdb
        .iter()
        .for_each(|embedded| row!(rows: "embedded-pdb", embedded.stored_size()));
    let mut reference: Vec<&str> = reference.lines().collect();
    reference.sort_unstable();
    rows.sort_unstable();
    assert_rows(&rows, &reference.join("\n"), file);
}

/// Compares a cache's names with the assembly's own, which are read without the cache's format.
#[track_caller]
fn assert_names_are_the_assemblys(cache: &Cache<'_>, assembly: &Assembly<'_>) {
    let limits = Limits::default();
    let own = assembly.method_names(&limits).unwrap();
    let cached = cache.names().unwrap();
    assert_eq!(cached.method_count(), assembly.method_count());
    for row in 1..=assembly.method_count() {
        let expected = own.get(MethodRow(row), &mut limits.budget(0)).unwrap();
        let name = cached.method(row).unwrap();
        assert_eq!(
            (name.declaring_type(), name.name()),
            (&*expected.declaring_type, &*expected.name)
        );
        let parameters = expected.parameters.iter();
        let parameters = parameters
            .map(|parameter| (parameter.type_name.to_string().into(), parameter.name.as_str()));
        assert_eq!(name.format_parameters(), parameters.collect::<Vec<_>>());
    }
}

/// Compares one file, and returns how many lookups that took.
fn compare(build: &Build, with_pdb: bool, reference: impl Fn(&str) -> String) -> usize {
    if let Some(assembly) = build.assembly() {
        assert_rows(&methods(&assembly), &reference("methods"), build.path());
        assert_image(&assembly, &reference("image"), build.path());
        if let Ok(conversion) = build.convert(&Default::default()) {
            let cache = Cache::parse(conversion.as_bytes()).unwrap();
            assert_names_are_the_assemblys(&cache, &assembly);
        }
    }
    if !with_pdb {
        return 0;
    }
    let (pdb, reference_points) = (build.pdb().unwrap(), reference("points"));
    assert_rows(&tables(&pdb), &reference("tables"), build.path());
    assert_rows(&points(&pdb), &reference_points, build.path());
    assert_conversion(&pdb, &reference_points, build.path())
}

fn open(path: &Path) -> Result<Build, ilsym_files::Error> {
    SymbolFile::open(path, &Limits::default()).map(|file| match file {
        SymbolFile::Build(build) => build,
        SymbolFile::Cache(_) => panic!("{} is a cache", path.display()),
    })
}

#[test]
fn the_fixtures_read_as_microsofts_reader_read_them() {
    for (folder, assembly) in [
        ("csharp-debug", "Shop.dll"),
        ("csharp-release", "Shop.dll"),
        ("basic-debug", "Ledger.dll"),
        ("basic-release", "Ledger.dll"),
        ("embedded", "Tables.dll"),
    ] {
        let build = open(fixture(&format!("{folder}/{assembly}")).as_ref()).unwrap();
        assert!(compare(&build, true, |table| fixture_text(&format!("{folder}/{table}.tsv"))) > 0);
    }
}

/// `ILSYM_CORPUS` lists folders as `PATH` does, and `DOTNET_KIT` names the reference kit.
#[test]
#[ignore = "needs the reference kit"]
fn with_kit_the_corpus_reads_as_microsofts_reader_reads_it() {
    let folders = std::env::var_os("ILSYM_CORPUS").expect("ILSYM_CORPUS lists the folders");
    let mut counts: HashMap<&str, usize> = HashMap::new();
    for folder in std::env::split_paths(&folders) {
        let mut compared = 0;
        for path in files_under(&folder) {
            let bytes = std::fs::read(&path).unwrap();
            // Microsoft's reader does not open WebCIL or bundles; the pipeline's corpus test does.
            let is_comparable = match FileKind::of(&bytes) {
                FileKind::PortablePdb => {
                    PortablePdb::parse(&bytes).err() != Some(ilsym_pdb::Error::HotReloadDelta)
                }
                FileKind::Pe => {
                    !matches!(Assembly::parse(&bytes), Err(ilsym_pdb::Error::NotAssembly(_)))
                }
                _ => false,
            };
            if !is_comparable {
                continue;
            }
            let reference = |table: &str| kit::answer(&[table, path.to_str().unwrap()]);
            let build = open(&path).unwrap();
            let holds_pdb = build.pdb_path() == Some(&path);
            *counts.entry("lookups").or_default() += compare(&build, holds_pdb, reference);
            *counts.entry("PDBs").or_default() += usize::from(holds_pdb);
            *counts.entry("assemblies").or_default() += usize::from(build.assembly().is_some());
            compared += 1;
        }
        assert!(compared > 0, "{} has no PDB or assembly", folder.display());
    }
    println!("compared {counts:?}");
}
