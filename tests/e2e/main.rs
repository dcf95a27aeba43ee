//! Tests that need the command or several crates, in one binary so that they link once.

mod any_release;
mod buckets;
mod build_ids;
mod build_products;
mod check;
mod cloud_rules;
mod convert;
mod durability;
mod events;
mod faults;
mod finding;
mod first_use;
mod frozen;
mod frozen_store;
mod history;
mod inference;
mod inspect;
mod limits;
mod logs;
mod lookup;
#[cfg(unix)]
mod manual;
mod messages;
mod package;
mod pipeline;
mod project_stores;
mod proxies;
mod released;
mod serve;
mod servers;
mod snapshots;
mod source_bundles;
mod sources;
mod support;
mod text_stays_text;
mod traces;
mod upkeep;
#[cfg(windows)]
mod windows;
mod windows_pdbs;
