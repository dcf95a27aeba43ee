//! The summary that starts every report: a file's ids, sizes and counts.

use std::collections::BTreeSet;

use ilsym_cache::Cache;
use ilsym_cache::internal::{section, tag};
use ilsym_convert::internal::Pdb;
use ilsym_files::{Build, SymbolFile};
use ilsym_pdb::{Assembly, CodeId, DebugId, Guid, HashAlgorithm, Limits};
use serde_json::{Map, Value, json};

use crate::{Error, Table};

pub(crate) fn summary(file: &SymbolFile, limits: &Limits) -> Result<Value, Error> {
    match file {
        SymbolFile::Cache(file) => Ok(of_cache(file.cache())),
        SymbolFile::Build(build) => of_build(build, limits),
    }
}

fn of_build(build: &Build, limits: &Limits) -> Result<Value, Error> {
    let (assembly, pdb) = (build.assembly(), build.any_pdb());
    let debug_id =
        pdb.as_ref().ok().map(Pdb::id).or(assembly.as_ref().and_then(Assembly::debug_id));
    let code_view = assembly.as_ref().and_then(|assembly| assembly.debug_directory().code_view());
    let pdb_name = code_view.map_or(build.path().to_string_lossy(), |entry| entry.path.clone());
    let code_view_key = code_view.map(|entry| match entry.is_portable {
        true => entry.debug_id().symbol_server_key(&pdb_name),
        false => entry.windows_id().windows_symbol_server_key(&pdb_name),
    });
    Ok(json!({
        "kind": if assembly.is_some() { "assembly" } else { "pdb" },
        "debug_id": debug_id.map(|id| id.to_string()),
        "symbol_server_key": pdb.as_ref().ok().map(|pdb| pdb.symbol_server_key(&pdb_name)).or(code_view_key),
        "assembly": assembly.as_ref().map(|assembly| of_assembly(assembly, &build.path().to_string_lossy())),
        "pdb": pdb.as_ref().ok().map(|pdb| of_pdb(pdb, build, limits)).transpose()?,
        "pdb_problem": pdb.err().map(|error| error.cause.to_string()),
    }))
}

fn of_assembly(assembly: &Assembly<'_>, path: &str) -> Value {
    let directory = assembly.debug_directory();
    let checksums: Vec<String> = directory.checksums.iter().map(ToString::to_string).collect();
    let code_id = assembly.code_id().map(|id| id.to_string());
    let code_views = directory.code_views.iter().map(|entry| {
        json!({
            "portable": entry.is_portable,
            "guid": entry.guid.to_string(),
            "stamp": format!("{:08x}", entry.stamp),
            "age": entry.age,
            "path": entry.path,
        })
    });
    let sentry_image = directory.code_view().map(|entry| {
        json!({
            "type": "pe_dotnet",
            "debug_id": if entry.is_portable { entry.debug_id().to_string() } else { format!("{}-{}", entry.guid, entry.age) },
            "debug_checksum": checksums.first(),
            "debug_file": entry.path,
            "code_id": code_id,
            "code_file": path,
        })
    });
    json!({
        "module_name": assembly.module_name(),
        "mvid": assembly.mvid().to_string(),
        "code_id": code_id,
        "symbol_server_key": assembly.code_id().map(|id| id.symbol_server_key(path)),
        "methods": assembly.method_count(),
        "code_views": code_views.collect::<Value>(),
        "checksums": checksums,
        "embedded_pdb_bytes": directory.embedded_pdb.map(|embedded| embedded.stored_size()),
        "sentry_image": sentry_image,
    })
}

fn of_pdb(pdb: &Pdb<'_>, build: &Build, limits: &Limits) -> Result<Value, Error> {
    let mut visible = 0_u64;
    let mut hidden = 0_u64;
    pdb.for_each_point(&mut limits.budget(pdb.stored_size()), |_, point| {
        visible += u64::from(point.is_ok_and(|point| point.span.is_some()));
        hidden += u64::from(point.is_ok_and(|point| point.span.is_none()));
        Ok::<_, Error>(())
    })?;
    let languages: BTreeSet<&str> =
        pdb.documents().map(|(_, document)| document.language().name()).collect();
    let link = pdb.source_link(limits).ok().flatten().unwrap_or_default();
    let portable = pdb.as_portable().ok();
    let options = portable.and_then(|pdb| pdb.compilation_options().ok()).unwrap_or_default();
    let not_shown = Table::ALL.iter().filter(|table| !table.is_shown_for(pdb));
    Ok(json!({
        "path": build.pdb_path().map(|path| path.to_string_lossy()),
        "format": if portable.is_some() { "portable" } else { "windows" },
        "bytes": pdb.as_bytes().len(),
        "checksum": pdb.checksum(HashAlgorithm::Sha256).map(|checksum| checksum.to_string()),
        "entry_point": portable.and_then(|pdb| pdb.entry_point()).map(|method| method.token().to_string()),
        "languages": languages,
        "counts": {
            "documents": pdb.document_count(),
            "methods": pdb.method_count(),
            "points": visible,
            "hidden_points": hidden,
            "state_machines": pdb.state_machine_methods().len(),
            "scopes": portable.map(|pdb| pdb.local_scopes().len()),
            "import_scopes": portable.map(|pdb| pdb.import_scopes().len()),
            "custom_records": portable.map(|pdb| pdb.custom_debug_information().len()),
            "embedded_sources": pdb.embedded_source_count(),
            "references": portable.map(|pdb| pdb.metadata_references().map_or(0, |references| references.len())),
        },
        "tables_not_shown": not_shown.map(|table| table.name()).collect::<Value>(),
        "source_link": Value::from_iter(link.rules()),
        "compiler_options": Value::from_iter(options.iter().map(|option| (&*option.key, &*option.value))),
    }))
}

fn of_cache(cache: &Cache<'_>) -> Value {
    let languages: BTreeSet<&str> =
        cache.documents().map(|document| document.language().name()).collect();
    let module = cache.names().map(|names| names.module());
    let debug_id = DebugId::from_bytes(cache.pdb_id());
    let code_id = module
        .filter(|module| module.image_size != 0)
        .map(|module| CodeId { timestamp: module.timestamp, image_size: module.image_size });
    // A cache does not keep the PDB's file name, but that is nearly always the module's name.
    let pdb_name = module.map(|module| {
        format!("{}.pdb", module.name.rsplit_once('.').map_or(module.name, |(stem, _)| stem))
    });
    let key_of = |name: String| match section(cache, tag::WINDOWS_PDB).is_some() {
        true => debug_id.windows_symbol_server_key(&name),
        false => debug_id.symbol_server_key(&name),
    };
    json!({
        "kind": "cache",
        "debug_id": debug_id.to_string(),
        "symbol_server_key": pdb_name.map(key_of),
        "cache": {
            "format_version": cache.format_version(),
            "bytes": cache.as_bytes().len(),
            "module_name": module.map(|module| module.name),
            "mvid": module.map(|module| Guid::from_bytes(module.mvid).to_string()),
            "code_id": code_id.map(|id| id.to_string()),
            "partial": cache.is_partial(),
            "languages": languages,
            "counts": {
                "documents": cache.documents().len(),
                "methods": cache.method_count(),
                "points": cache.points().count(),
                "state_machines": cache.state_machines().len(),
                "embedded_sources": cache.documents().filter(|document| cache.source(document.index()).is_some()).count(),
            },
            "source_link": Value::from_iter(cache.source_link_rules()),
            "section_bytes": cache.sections().map(|(tag, content)| (tag.escape_ascii().to_string(), content.len().into())).collect::<Map<_, _>>(),
        },
    })
}
