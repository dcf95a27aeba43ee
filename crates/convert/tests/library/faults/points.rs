//! Damaged and unusual sequence points.

use ilsym_cache::Miss;
use ilsym_testkit::{Pdb, Point, assert_has, encode_points, signed, unsigned};

use crate::support::Converted;

/// Method 2 has line 20000 at offset 0, line 20001 at offset 4, and then `tail`. Its neighbours
/// are sound.
fn with_tail(tail: &[&[u8]]) -> Pdb {
    let mut pdb = Pdb::one_point("/a.cs", 1);
    pdb.raw_method(
        1,
        &[encode_points(&[Point::at(0, 20_000), Point::at(4, 20_001)]).1, tail.concat()].concat(),
    );
    pdb.method(&[Point::at(0, 3)]);
    pdb
}

#[track_caller]
fn assert_damaged_from(offset: u32, tail: &[&[u8]], cause: &str) {
    let converted = Converted::of(&with_tail(tail).build());
    assert_has(&converted.warnings, &format!("method 0x06000002: {cause}"));
    assert_eq!(
        [(1, 0), (2, 0), (2, 4), (2, offset - 1), (3, 9)]
            .map(|(method, at)| converted.line(method, at)),
        [1, 20_000, 20_001, 20_001, 3].map(Some)
    );
    for past in [offset, offset + 1, 0x7fff_ffff] {
        assert_eq!(converted.file.cache().try_lookup(2, past), Err(Miss::Damaged));
    }
}

const BAD_LINE: &str = "a sequence point's line is out of range";
const BAD_INTEGER: &str = "a sequence point is cut short";

#[test]
fn f1_arithmetic_that_leaves_the_range_costs_the_method_from_there_on() {
    assert_damaged_from(10, &[&[6, 0, 1], &signed(-20_002), &[0]], BAD_LINE);
    assert_damaged_from(10, &[&[6, 0, 1], &signed(0xfe_efee - 20_001), &[0]], BAD_LINE);
    assert_damaged_from(10, &[&[6], &unsigned(0x1fff_ffff), &[0, 0, 0]], BAD_LINE);
    let far = [unsigned(0x1fff_ffff), vec![0, 0]].concat();
    assert_damaged_from(
        4 + 3 * 0x1fff_ffff + 1,
        &[&far, &far, &far, &far],
        "a sequence point's IL offset is out of range",
    );
}

#[test]
fn a_cut_record_ends_at_its_offset_or_just_after_the_last_good_one() {
    assert_damaged_from(10, &[&[6, 0, 1, 2]], BAD_INTEGER);
    assert_damaged_from(5, &[&[0xe0, 0, 1, 2, 0]], BAD_INTEGER);
    assert_damaged_from(5, &[&[0, 1]], BAD_INTEGER);
}

#[test]
fn f5_hidden_points_inherit_and_do_not_move_the_base() {
    let mut pdb = Pdb::with_document("/a.cs");
    pdb.method(&[Point::hidden(0), Point::at(2, 70), Point::hidden(4), Point::at(8, 0)]);
    let converted = Converted::sound(&pdb.build());
    assert_eq!(
        [0, 2, 5, 8].map(|offset| converted.line(1, offset)),
        [None, Some(70), Some(70), Some(0)]
    );
}

#[test]
fn f14_cecils_delta_is_repaired_and_its_second_pass_is_refused() {
    let converted = Converted::of(
        &with_tail(&[&[6, 0, 1, 0xff, 0xff, 0xb1, 0xe1, 0], &[2, 0, 1, 2, 0]]).build(),
    );
    assert_eq!([10, 12].map(|offset| converted.line(2, offset)), [Some(10_001), Some(10_002)]);
    assert_has(&converted.warnings, "method 0x06000002: repaired");
    assert_damaged_from(10, &[&[6, 0, 1], &signed((1 << 28) - 10_000), &[0]], BAD_LINE);
    assert_damaged_from(10, &[&[6, 0, 1, 0xff, 0xff, 0xff, 0xff, 0]], BAD_INTEGER);
}

#[test]
fn f15_two_points_at_one_offset_stop_the_method() {
    assert_damaged_from(
        5,
        &[&[0, 0, 11, 2, 0], &[6, 0, 11, 2, 0]],
        "a sequence point names document 0",
    );
    assert_damaged_from(5, &[&[0, 3, 11, 2, 0]], "a sequence point names document 3");
}

#[test]
fn f16_a_zero_width_point_reads_as_hidden_and_what_follows_stops_the_method() {
    assert_damaged_from(
        11,
        &[&[6, 0, 0, 0, 0], &[6, 0, 11, 2, 0]],
        "a sequence point names document 0",
    );
}

#[test]
fn f17_a_bad_column_costs_only_the_column() {
    let mut pdb = Pdb::with_document("/a.cs");
    pdb.method(&[
        Point::spanning(0, [1, 700_000, 1, 700_009]),
        Point::spanning(2, [2, 5, 2, 0x1_0000]),
        Point::at(4, 3),
    ]);
    pdb.raw_method(1, &[0, 0, 0, 5, 7, 1, 2, 0, 20, 2, 0x7b, 2, 0, 5, 2, 0x06]);
    let converted = Converted::of(&pdb.build());
    assert_eq!(
        [(1, 0), (1, 2), (1, 4), (2, 2), (2, 4)].map(|(method, at)| converted.at(method, at)),
        ["/a.cs:1:0", "/a.cs:2:5", "/a.cs:3:9", "/a.cs:8:0", "/a.cs:9:1"]
    );
    assert_has(&converted.warnings, "method 0x06000001: a column");
}

#[test]
fn f18_whole_line_points_are_sound() {
    let mut pdb = Pdb::with_document("/a.cpp");
    pdb.method(&[Point::spanning(0, [4, 0, 4, 0xffff])]);
    assert_eq!(Converted::sound(&pdb.build()).at(1, 0), "/a.cpp:4:0");
}

#[test]
fn f20_a_header_without_points_is_no_points() {
    let mut pdb = Pdb::with_document("/a.il");
    [(1, &[0][..]), (0, &[0]), (0, &[0, 0]), (0, &[5, 1])]
        .iter()
        .for_each(|(document, blob)| _ = pdb.raw_method(*document, blob));
    let converted = Converted::sound(&pdb.build());
    assert!(
        (1..=4)
            .all(|method| converted.file.cache().try_lookup(method, 0)
                == Err(Miss::NoSequencePoints))
    );
}

#[test]
fn f21_f22_each_point_has_its_own_document_and_covers_a_range() {
    let mut pdb = Pdb::with_document("/a.cs");
    pdb.document("/b.cs");
    pdb.raw_method(0, &[0, 2, 0, 0, 1, 5, 1, 0, 2, 0, 1, 3, 0, 1, 2, 0]);
    pdb.raw_method(0, &[0, 0, 0, 0, 1, 5, 1]);
    let converted = Converted::of(&pdb.build());
    assert_eq!(
        [(1, 2), (1, 3), (1, 900), (2, 0)].map(|(method, at)| converted.at(method, at)),
        ["/b.cs:5:1", "/a.cs:6:1", "/a.cs:6:1", "??"]
    );
    assert_has(&converted.warnings, "method 0x06000002: a sequence point names document 0");
}

#[test]
fn f47_an_unknown_offset_is_not_the_last_line() {
    assert_eq!(
        Converted::sound(&with_tail(&[]).build()).file.cache().try_lookup(2, u32::MAX),
        Err(Miss::UnknownOffset)
    );
}
