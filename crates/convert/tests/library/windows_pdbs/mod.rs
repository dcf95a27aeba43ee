//! Managed Windows PDBs.

mod damage;
mod lines;
mod real_files;

use ilsym_testkit::WindowsPdb;

fn with_document() -> WindowsPdb {
    let mut pdb = WindowsPdb::default();
    pdb.document(r"C:\src\Cart.cs", (&[0; 16], &[]), &[]);
    pdb
}
