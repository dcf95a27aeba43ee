//! Damage costs only what it touches.

use ilsym_cache::Miss;
use ilsym_testkit::{Point, WindowsPdb, assert_has, msf};

use super::with_document;
use crate::support::Converted;

/// Methods 1 and 2 in one class, and 3 in another, at lines 10, 20 and 30.
fn two_classes() -> WindowsPdb {
    let mut pdb = with_document();
    pdb.module("Cart").method(1, "A", &[Point::at(0, 10)]).method(2, "B", &[Point::at(0, 20)]);
    pdb.module("Stock").method(3, "C", &[Point::at(0, 30)]);
    pdb
}

#[track_caller]
fn assert_cost(file: &[u8], lines: [Option<u32>; 3], warning: &str) {
    let converted = Converted::of(file);
    assert_eq!([1, 2, 3].map(|row| converted.line(row, 0)), lines);
    assert_has(&converted.warnings, warning);
    assert!(converted.file.cache().is_partial());
}

#[test]
fn a_bad_table_costs_its_method() {
    // The block's file, its count, its size, and the top of the offset and of the line.
    for at in [20, 24, 28, 35, 38] {
        let mut pdb = two_classes();
        pdb.modules[0].subsections[at] = 0xff;
        assert_cost(&pdb.build(), [None, Some(20), Some(30)], "method 0x06000001");
        assert_eq!(Converted::of(&pdb.build()).file.cache().try_lookup(1, 0), Err(Miss::Damaged));
    }
}

#[test]
fn a_bad_record_or_subsection_costs_its_module() {
    let mut pdb = two_classes();
    pdb.modules[0].symbols[..2].fill(0);
    assert_cost(&pdb.build(), [None, None, Some(30)], "the methods of Cart have no lines");
    let mut pdb = two_classes();
    pdb.modules[0].subsections[7] = 0x7f;
    assert_cost(&pdb.build(), [None, None, Some(30)], "the methods of Cart have no lines");
    let mut streams = two_classes().streams();
    streams[6].truncate(20);
    assert_cost(&msf(&streams, 512), [Some(10), Some(20), None], "the methods of Stock");
}

#[test]
fn a_bad_token_or_address_never_moves_lines_to_another_method() {
    let changed = |at: usize, byte: u8| {
        let mut pdb = two_classes();
        pdb.modules[0].symbols[at] = byte;
        pdb.build()
    };
    assert_cost(&changed(28, 3), [None, Some(20), None], "may be another method's");
    assert_cost(&changed(30, 0xff), [None, Some(20), Some(30)], "lines for 0x06ff0001");
    assert_cost(&changed(33, 2), [None, None, Some(30)], "may be another method's");
}

#[test]
fn an_unreadable_row_map_fails_the_file() {
    let mut streams = WindowsPdb { row_map: Some(vec![0, 2, 3, 1]), ..two_classes() }.streams();
    let entry = streams[3].len() - 10;
    streams[3][entry] = 0xf0;
    let error = ilsym_convert::convert(&msf(&streams, 512)).unwrap_err();
    assert_has(&error.to_string(), "map of method rows");
}

#[test]
fn modules_that_share_one_large_stream_are_refused() {
    let mut pdb = two_classes();
    for _ in 0..20 {
        pdb.modules[0].record(0x1103, &[0; 60_000]);
    }
    let mut streams = pdb.streams();
    let first_module = streams[3][64..64 + 76].to_vec();
    streams[3].splice(64..64, first_module.repeat(1000));
    let list_size = u32::from_le_bytes(streams[3][24..28].try_into().unwrap()) + 76_000;
    streams[3][24..28].copy_from_slice(&list_size.to_le_bytes());
    let error = ilsym_convert::convert(&msf(&streams, 512)).unwrap_err();
    assert_has(&error.to_string(), "the decoded size in bytes is over the limit");
}
