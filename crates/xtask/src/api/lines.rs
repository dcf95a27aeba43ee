//! An API as a set of lines, from which a compatible change takes none away.

use std::collections::{BTreeSet, HashMap};

use anyhow::Context;
use public_api::PublicItem;
use public_api::tokens::Token;
use serde_json::{Value, json};

use super::docs::{Docs, Id, id, list, text, visit};
use crate::build::workspace;

/// No item has these ids.
const ROOT: u32 = u32::MAX;
const UNKNOWN: u32 = u32::MAX - 1;

/// rustdoc lists these, but stable Rust cannot name them.
const UNSTABLE_TRAITS: [&str; 3] = ["Freeze", "StructuralPartialEq", "UnsafeUnpin"];

/// A type is called by the first of its paths that both APIs have, wherever it is defined.
pub(super) fn of(
    mut docs: Docs,
    shared_paths: &BTreeSet<String>,
) -> anyhow::Result<BTreeSet<String>> {
    let names: HashMap<Id, &String> =
        shared_paths.iter().rev().map(|path| (docs.paths[path], path)).collect();
    let mut lines = BTreeSet::new();
    for (path, id) in &docs.paths {
        lines.insert(format!("{path} is {}", names.get(id).unwrap_or(&path)));
        lines.extend(closed_sets(&docs, &docs.items[id], path));
    }
    drop_what_is_no_promise(&mut docs);
    for item in docs.items.values_mut() {
        visit(&mut item["inner"], &mut |value| {
            if value["path"].is_string() && value["id"].is_number() {
                let id = id(&value["id"]);
                let definition = &docs.definitions[&id];
                let name = match names.get(&id) {
                    Some(name) => name,
                    None if definition.starts_with("ilsym") => {
                        definition.rsplit("::").next().unwrap_or_default()
                    }
                    None => definition,
                };
                // `public-api` prints the text of a path whose id it does not know.
                value["path"] = name.into();
                value["id"] = UNKNOWN.into();
            }
        });
    }
    for line in render(docs)? {
        // A function may become `const`.
        lines.insert(line.replacen("pub const fn ", "pub fn ", 1));
        lines.insert(line);
    }
    Ok(lines)
}

/// What a program can spell out in full, so that an addition would break it.
fn closed_sets(docs: &Docs, item: &Value, path: &str) -> Vec<String> {
    let members = |ids: &Value| -> Vec<&Value> {
        list(ids).iter().filter_map(|member| docs.items.get(&id(member))).collect()
    };
    let names = |items: &[&Value]| {
        items
            .iter()
            .map(|item| text(&item["name"]))
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect::<Vec<_>>()
            .join(", ")
    };
    let is_exhaustive = !list(&item["attrs"]).contains(&json!("non_exhaustive"));
    let mut lines = Vec::new();
    let Some((kind, inner)) = item["inner"].as_object().and_then(|inner| inner.iter().next())
    else {
        return lines;
    };
    match kind.as_str() {
        "enum" => {
            let variants = members(&inner["variants"]);
            if is_exhaustive && inner["has_stripped_variants"] == false {
                lines.push(format!("{path} has only the variants {}", names(&variants)));
            }
            for variant in variants {
                lines.extend(closed_sets(
                    docs,
                    variant,
                    &format!("{path}::{}", text(&variant["name"])),
                ));
            }
        }
        "struct" | "variant" if is_exhaustive => {
            let shape = &inner["kind"];
            match shape.get("plain").or(shape.get("struct")) {
                Some(named) if named["has_stripped_fields"] == true => {}
                Some(named) => lines.push(format!(
                    "{path} has only the fields {}",
                    names(&members(&named["fields"]))
                )),
                // The line of a tuple already has all its fields.
                None => lines.push(format!("{path} is exhaustive")),
            }
        }
        "trait" => {
            let mut required = members(&inner["items"]);
            required.retain(|member| member["inner"]["function"]["has_body"] != true);
            lines.push(format!("{path} requires only {}", names(&required)));
            if inner["is_dyn_compatible"] == true {
                lines.push(format!("{path} is dyn compatible"));
            }
        }
        _ => {}
    }
    lines
}

fn drop_what_is_no_promise(docs: &mut Docs) {
    let mut dropped = Vec::new();
    for (item_id, item) in &docs.items {
        let block = &item["inner"]["impl"];
        if block["is_negative"] == true || UNSTABLE_TRAITS.contains(&text(&block["trait"]["path"]))
        {
            dropped.push(*item_id);
        }
        // The trait settles the signatures of these methods.
        if block["trait"].is_object() {
            let is_method = |member: &Id| {
                docs.items.get(member).is_some_and(|member| member["inner"]["function"].is_object())
            };
            dropped.extend(list(&block["items"]).iter().map(id).filter(is_method));
        }
    }
    for id in dropped {
        docs.items.remove(&id);
    }
    for attributes in docs.items.values_mut().filter_map(|item| item["attrs"].as_array_mut()) {
        attributes.retain(|attribute| attribute != "non_exhaustive");
    }
    // `impl<'a> Cache<'a>` says no more than `impl Cache<'_>`.
    for item in docs.items.values_mut() {
        if let Some(Value::Array(parameters)) = item.pointer_mut("/inner/impl/generics/params") {
            parameters.retain(|parameter| parameter["kind"]["lifetime"]["outlives"] != json!([]));
        }
    }
}

/// Shows the crates to `public-api` as the modules of one crate without a name.
fn render(mut docs: Docs) -> anyhow::Result<Vec<String>> {
    let mut root = docs.items[&docs.roots[0]].clone();
    root["id"] = ROOT.into();
    root["name"] = Value::Null;
    root["inner"]["module"]["items"] = json!(docs.roots);
    docs.items.insert(ROOT.into(), root);
    let joined = json!({
        "root": ROOT,
        "index": docs.items,
        "paths": {},
        "external_crates": {},
        "includes_private": false,
        "target": {"triple": "", "target_features": []},
        "format_version": docs.format_version,
    });
    let file = workspace().join("target/api/joined.json");
    std::fs::write(&file, joined.to_string()).with_context(|| file.display().to_string())?;
    let api = public_api::Builder::from_rustdoc_json(&file).omit_blanket_impls(true).build();
    let api = api.context("public-api cannot read this toolchain's rustdoc JSON; update it")?;
    Ok(api.items().map(with_numbered_lifetimes).collect())
}

/// A lifetime's name is no promise, and one that a line has only once ties nothing together.
fn with_numbered_lifetimes(item: &PublicItem) -> String {
    let is_named = |token: &&Token| matches!(token, Token::Lifetime(name) if name != "'static" && name != "'_");
    let uses: Vec<&Token> = item.tokens().filter(is_named).collect();
    let mut tied = uses.clone();
    tied.retain(|name| uses.iter().filter(|other| *other == name).count() > 1);
    let spell = |token: &Token| match tied.iter().position(|name| *name == token) {
        Some(number) => format!("'{number}"),
        None if is_named(&token) => "'_".to_owned(),
        None => token.text().to_owned(),
    };
    item.tokens().map(spell).collect()
}
