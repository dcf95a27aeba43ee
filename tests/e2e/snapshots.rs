//! The help text and the shape of all JSON output, which released programs depend on.
//!
//! `SNAPSHOTS=overwrite cargo test snapshots` records a change. Only additions are compatible.

use std::collections::{BTreeMap, BTreeSet};

use ilsym_testkit::{fixture, native_pdb};
use serde_json::Value;

use crate::support::Sandbox;

#[test]
fn help_text() {
    let sandbox = Sandbox::new();
    let commands = [
        "",
        "convert",
        "lookup",
        "symbolicate",
        "serve",
        "inspect",
        "check",
        "sources",
        "store",
        "store list",
        "store check",
        "store remove",
        "store prune",
        "completions",
    ];
    let help = |command: &str| {
        sandbox.run(&command.split_whitespace().chain(["--help"]).collect::<Vec<_>>()).ok().out
    };
    snapbox::assert_data_eq!(
        commands.map(help).join("\n---\n\n"),
        snapbox::file!["snapshots/help.txt"].raw()
    );
}

#[test]
fn completions_name_the_commands_in_every_shell() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        Sandbox::new()
            .run(&["completions", shell])
            .ok()
            .prints("symbolicate")
            .prints("remote-store");
    }
}

/// Each path into the values, with the JSON types that were seen there.
fn collect_shape(
    value: &Value,
    path: String,
    shape: &mut BTreeMap<String, BTreeSet<&'static str>>,
) {
    let maps = ["compiler_options", "compilation_options", "source_link", "section_bytes"];
    let has_free_keys = maps.iter().any(|map| path.trim_end_matches(')').ends_with(map));
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(elements) => {
            elements.iter().for_each(|element| collect_shape(element, format!("{path}[]"), shape));
            "array"
        }
        Value::Object(members) => {
            for (key, member) in members {
                let key = match &value["kind"] {
                    _ if has_free_keys => "*".to_owned(),
                    Value::String(kind) if key == "value" => format!("value({kind})"),
                    _ => key.clone(),
                };
                collect_shape(member, format!("{path}.{key}"), shape);
            }
            "object"
        }
    };
    shape.entry(path).or_default().insert(kind);
}

#[test]
fn json_shapes() {
    let sandbox = Sandbox::new();
    sandbox.write("in/Old.pdb", native_pdb());
    sandbox.write("in/Cut.pdb", "BSJB");
    let [build, shop, tables, basic, event, log] = [
        "csharp-release",
        "csharp-release/Shop.dll",
        "embedded/Tables.dll",
        "basic-debug/Ledger.pdb",
        "csharp-release/event.json",
        "csharp-release/without-pdb.log",
    ]
    .map(fixture);
    sandbox.write("bare.log", "   at Shop.Stock.Check(Int32 count)\n");
    let runs: [(&str, &[&str]); 17] = [
        ("convert", &["convert", &shop, "-o", "cache"]),
        (
            "convert --store",
            &["convert", "in", &shop, &basic, "--store", "store", "--release", "1"],
        ),
        ("lookup", &["lookup", &shop]),
        ("inspect", &["inspect", &tables, "--all"]),
        ("inspect", &["inspect", &basic, "--all"]),
        ("inspect", &["inspect", &shop, "--all"]),
        ("inspect", &["inspect", "cache", "--all"]),
        ("check", &["check", &shop, "in/Cut.pdb"]),
        ("sources", &["sources", &shop]),
        ("sources --extract", &["sources", &shop, "--extract", "out"]),
        ("symbolicate LOG", &["symbolicate", &log, "-s", &build]),
        (
            "symbolicate LOG",
            &["symbolicate", "bare.log", "-s", &build, "--infer", "--context", "1"],
        ),
        ("symbolicate EVENT", &["symbolicate", &event, "-s", &build]),
        ("store list", &["store", "list", "--store", "store"]),
        ("store check", &["store", "check", "--store", "store"]),
        ("store remove", &["store", "remove", "1", "--store", "store"]),
        ("store prune", &["store", "prune", "--older-than", "0s", "--store", "store"]),
    ];
    let mut shape = BTreeMap::new();
    for (name, args) in runs {
        let ran = sandbox.pipe(&[args, &["--json"]].concat(), "54 16\n9999 0\nx\n");
        serde_json::Deserializer::from_str(&ran.out)
            .into_iter()
            .for_each(|value| collect_shape(&value.unwrap(), format!("{name}: "), &mut shape));
    }
    let lines = shape.into_iter().map(|(path, kinds)| {
        format!("{} = {}\n", path.trim_end(), Vec::from_iter(kinds).join(" | "))
    });
    snapbox::assert_data_eq!(
        lines.collect::<String>(),
        snapbox::file!["snapshots/json-shapes.txt"].raw()
    );
}
