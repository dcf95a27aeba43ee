//! rustdoc's JSON for a workspace, as one index in which re-exports cross from crate to crate.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::Path;

use anyhow::{Context, ensure};
use serde_json::Value;

use super::{PROMISED, UNRELATED};
use crate::build::cargo;

pub(super) type Id = u64;

#[derive(Default)]
pub(super) struct Docs {
    /// The items of all our crates.
    pub(super) items: BTreeMap<Id, Value>,
    /// Where each item that is mentioned is defined, which may be a private module or another's crate.
    pub(super) definitions: HashMap<Id, String>,
    /// The root module of each promised crate.
    pub(super) roots: Vec<Id>,
    /// Every public path in those crates.
    pub(super) paths: BTreeMap<String, Id>,
    pub(super) format_version: Value,
    /// Each crate numbers items by itself. These are the shared numbers, by kind and definition.
    ids: HashMap<String, Id>,
}

impl Docs {
    pub(super) fn of(workspace: &Path, features: &str) -> anyhow::Result<Self> {
        let mut docs = Self::default();
        for json in run_rustdoc(workspace, features)? {
            docs.add_crate(&json);
        }
        ensure!(
            docs.roots.len() == PROMISED.len(),
            "{}: a promised crate is missing",
            workspace.display()
        );
        for root in docs.roots.clone() {
            docs.add_paths(root, text(&docs.items[&root]["name"]).to_owned())?;
        }
        Ok(docs)
    }

    fn add_crate(&mut self, json: &Value) {
        let root = json["root"].to_string();
        let name = text(&json["index"][&root]["name"]);
        let mut shared_id = |own_id: &str| {
            let summary = &json["paths"][own_id];
            let definition = list(&summary["path"]).iter().map(text).collect::<Vec<_>>().join("::");
            let key = if summary.is_null() {
                format!("{name} {own_id}")
            } else {
                format!("{} {definition}", summary["kind"])
            };
            let next = self.ids.len() as Id;
            let id = *self.ids.entry(key).or_insert(next);
            self.definitions.insert(id, definition);
            id
        };
        if PROMISED.contains(&name) {
            self.roots.push(shared_id(&root));
        }
        for (own_id, item) in json["index"].as_object().into_iter().flatten() {
            // A crate's index also has the traits of other crates that it implements.
            if item["crate_id"] == 0 {
                let (id, mut item) = (shared_id(own_id), item.clone());
                item["id"] = id.into();
                // In `inner`, every number is an id.
                visit(&mut item["inner"], &mut |value| {
                    if value.is_number() {
                        *value = shared_id(&value.to_string()).into();
                    }
                });
                self.items.insert(id, item);
            }
        }
        self.format_version = json["format_version"].clone();
    }

    fn add_paths(&mut self, module: Id, path: String) -> anyhow::Result<()> {
        for member in list(&self.items[&module]["inner"]["module"]["items"]).to_vec() {
            let item = &self.items[&id(&member)];
            let (id, name) = match item["inner"].get("use") {
                Some(import) => (id(&import["id"]), text(&import["name"])),
                None => (id(&member), text(&item["name"])),
            };
            let path = format!("{path}::{name}");
            let is_followed =
                self.items.contains_key(&id) && item["inner"]["use"]["is_glob"] != true;
            ensure!(
                is_followed,
                "{path}: a glob, or a re-export of a hidden or foreign item, cannot be checked"
            );
            self.paths.insert(path.clone(), id);
            self.add_paths(id, path)?;
        }
        Ok(())
    }
}

fn run_rustdoc(workspace: &Path, features: &str) -> anyhow::Result<Vec<Value>> {
    // A folder of its own, because RUSTC_BOOTSTRAP makes some dependencies rebuild.
    let target = std::path::absolute(workspace.join("target/api"))?;
    let output = target.join("doc");
    if output.exists() {
        fs::remove_dir_all(&output).with_context(|| output.display().to_string())?;
    }
    let mut command = cargo();
    command.args(["doc", "--quiet", "--locked", "--no-deps", "--lib", "--workspace", features]);
    command.args(UNRELATED.iter().flat_map(|package| ["--exclude", package]));
    command.arg("--target-dir").arg(&target).current_dir(workspace);
    command
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTDOCFLAGS", "-Z unstable-options --output-format json --cap-lints allow");
    let status = command.status().with_context(|| format!("cargo in {}", workspace.display()))?;
    ensure!(status.success(), "rustdoc failed, for the reason above");
    let mut crates = Vec::new();
    for entry in fs::read_dir(&output)? {
        let path = entry?.path();
        if path.extension() == Some("json".as_ref()) {
            crates.push(serde_json::from_slice(&fs::read(path)?)?);
        }
    }
    Ok(crates)
}

/// Calls `action` on a value, and then on everything inside it.
pub(super) fn visit(value: &mut Value, action: &mut impl FnMut(&mut Value)) {
    action(value);
    match value {
        Value::Array(elements) => elements.iter_mut().for_each(|element| visit(element, action)),
        Value::Object(members) => members.values_mut().for_each(|member| visit(member, action)),
        _ => {}
    }
}

pub(super) fn id(value: &Value) -> Id {
    value.as_u64().unwrap_or(Id::MAX)
}

pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub(super) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}
