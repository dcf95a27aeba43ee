//! Managed Windows PDBs.

mod commands;
mod damage;
mod identity;
