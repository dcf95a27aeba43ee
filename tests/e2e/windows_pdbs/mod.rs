//! Managed Windows PDBs.

mod commands;
mod damage;
mod identity;
mod lines;
mod real_files;

use ilsym_testkit::{Assembly, DebugEntry, WindowsPdb};

/// A PDB with the default GUID and this age, in which method 1 is at this line.
fn pdb_of_age(age: u32, line: u32) -> Vec<u8> {
    WindowsPdb { age, info_age: age + 1, ..WindowsPdb::one_point(r"C:\src\Cart.cs", line) }.build()
}

fn assembly_of_age(age: u32) -> Vec<u8> {
    let mut assembly = Assembly::shop([0; 20]);
    let guid = WindowsPdb::default().guid;
    assembly.debug = vec![DebugEntry::windows_code_view(guid, age, r"C:\obj\Shop.pdb")];
    assembly.build()
}

fn with_document() -> WindowsPdb {
    let mut pdb = WindowsPdb::default();
    pdb.document(r"C:\src\Cart.cs", (&[0; 16], &[]), &[]);
    pdb
}

const FRAME: &str = "   at Shop.Cart.Add() in Shop.dll:token 0x6000001+0x0\n";
