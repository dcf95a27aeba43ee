//! What `--call-sites` adds to a conversion.

use ilsym_convert::Options;
use ilsym_pdb::{Assembly, PortablePdb};

use crate::report::{Report, Side};
use crate::subject::{Subject, convert_with_names};

const GROUP: &str = "call-sites";

fn convert_with_call_sites(pdb: &[u8], assembly: &[u8]) -> Vec<u8> {
    let mut options = Options::default();
    options.call_sites = true;
    let assembly = Assembly::parse(assembly).unwrap();
    let conversion =
        ilsym_convert::convert_parsed(&PortablePdb::parse(pdb).unwrap(), Some(&assembly), &options);
    let conversion = conversion.unwrap();
    assert_eq!(conversion.warnings().listed(), []);
    conversion.into_bytes()
}

pub fn run(report: &mut Report, subjects: &[Subject]) {
    if !report.wants(GROUP) {
        return;
    }
    let builds: Vec<(&[u8], &[u8])> = subjects
        .iter()
        .filter_map(|subject| Some((&subject.pdb[..], subject.assembly.as_deref()?)))
        .collect();
    let total = |convert: fn(&[u8], &[u8]) -> Vec<u8>| -> usize {
        builds.iter().map(|(pdb, assembly)| convert(pdb, assembly).len()).sum()
    };
    let count =
        |(_, assembly): &(&[u8], &[u8])| Assembly::parse(assembly).unwrap().method_count() as usize;
    let methods: usize = builds.iter().map(count).sum();
    let without = total(convert_with_names);
    let added = total(convert_with_call_sites) - without;
    report.note(format!("call sites add {added} bytes to {without}, for {methods} methods"));
    let without = Side::new("without", || total(convert_with_names));
    let with = Side::new("with", || total(convert_with_call_sites));
    report.compare(GROUP, "a method", methods, [without, with]);
}
