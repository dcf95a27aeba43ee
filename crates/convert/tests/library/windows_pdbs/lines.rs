//! What the real samples lack, from the testkit's builder.

use ilsym_cache::Miss;
use ilsym_testkit::{Point, WindowsPdb, expected_at, seeded};
use proptest::prelude::*;

use super::with_document;
use crate::support::Converted;

fn pairs(converted: &Converted) -> Vec<(u32, u32)> {
    converted.file.cache().state_machines().map(|pair| (pair.kickoff, pair.move_next)).collect()
}

#[test]
fn methods_and_kickoffs_go_through_the_row_map() {
    let mut pdb = with_document();
    pdb.row_map = Some(vec![0, 3, 1, 2]);
    pdb.module("Cart").method(1, "A", &[Point::at(0, 10)]).method(2, "Load", &[]);
    pdb.module("Cart.<Load>d__0").method(3, "MoveNext", &[Point::at(0, 30)]).async_body_of(2);
    let converted = Converted::sound(&pdb.build());
    assert_eq!([1, 2, 3].map(|row| converted.line(row, 0)), [None, Some(30), Some(10)]);
    assert_eq!(pairs(&converted), [(1, 2)]);
}

#[test]
fn an_iterator_finds_its_own_type_among_namesakes_without_the_assembly() {
    let mut pdb = with_document();
    pdb.module("A`1").method(1, "Items", &[]).iterator_type("<Items>d__0");
    pdb.module("B").method(2, "Items", &[]).iterator_type("<Items>d__0");
    pdb.module("B.<Items>d__0").method(3, "MoveNext", &[Point::at(0, 20)]);
    pdb.module("A`1.<Items>d__0`2").method(4, "Dispose", &[]).method(
        5,
        "MoveNext",
        &[Point::at(0, 10)],
    );
    assert_eq!(pairs(&Converted::sound(&pdb.build())), [(1, 5), (2, 3)]);
}

#[test]
fn a_directory_whose_map_takes_several_pages_is_read() {
    const PAGES_OF_ONE_MAP_PAGE: usize = 128 * 128;
    let mut pdb = WindowsPdb::one_point("A.cs", 12);
    pdb.named_streams.push(("filler".to_owned(), vec![0; 512 * PAGES_OF_ONE_MAP_PAGE]));
    assert_eq!(Converted::sound(&pdb.build()).at(1, 0), "A.cs:12:9");
}

#[test]
fn of_a_mixed_file_only_the_managed_methods_count() {
    let mut pdb = WindowsPdb::native();
    let module = pdb.module("mixed.obj");
    module.procedure(0x1110, 0x0600_0002, "native").lines(&[Point::at(0, 99)]);
    module
        .procedure(0x112b, 0x0600_0001, "local")
        .lines(&[Point::at(8, 6)])
        .lines(&[Point::at(0, 5)]);
    let converted = Converted::sound(&pdb.build());
    assert_eq!(
        [(1, 0), (1, 9), (2, 0)].map(|(row, at)| converted.line(row, at)),
        [Some(5), Some(6), None]
    );
}

#[test]
fn a_row_past_the_last_procedure_may_still_be_a_method() {
    let converted = Converted::sound(&WindowsPdb::one_point("A.cs", 12).build());
    assert_eq!(converted.file.cache().try_lookup(2, 0), Err(Miss::NoSequencePoints));
    assert_eq!(converted.file.cache().try_lookup(0, 0), Err(Miss::NotAMethod));
}

fn point() -> impl Strategy<Value = Point> {
    (0..12_u32, 1..=2_u32, prop::option::of(1..3000_u32)).prop_map(|(offset, document, line)| {
        line.map_or(Point::hidden(offset), |line| Point::at(offset, line)).in_document(document)
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn unsorted_points_and_shared_offsets_answer_as_the_model(methods in prop::collection::vec(prop::collection::vec(point(), 0..40), 1..6)) {
        let mut pdb = with_document();
        pdb.document("B.cs", (&[0; 16], &[]), &[]);
        for (points, row) in methods.iter().zip(1..).collect::<Vec<_>>().into_iter().rev() {
            pdb.module("Cart").method(row, "M", points);
        }
        let converted = Converted::sound(&pdb.build());
        for (mut points, row) in methods.into_iter().zip(1..) {
            points.sort_by_key(|point| point.offset);
            for offset in 0..14 {
                let expected = expected_at(&points, offset).map(|point| (point.span.unwrap()[0], point.document == 2));
                let found = converted.file.lookup(row, offset).map(|at| (at.line(), at.path() == "B.cs"));
                prop_assert_eq!(found, expected);
            }
        }
    }
}
