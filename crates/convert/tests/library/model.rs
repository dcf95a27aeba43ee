//! PDBs from the independent builder, converted and looked up, against a naive model.

use ilsym_cache::{Cache, CacheFile, Language, Miss};
use ilsym_testkit::{MODULE, Pdb, Point, SOURCE_LINK, TempFolder, expected_at, realistic, seeded};
use proptest::prelude::*;

use crate::support::Converted;

const DOCUMENTS: u32 = 3;
const LAST_LINE: u32 = 0xfe_efed;

#[track_caller]
fn assert_equals_model(cache: &Cache<'_>, row: u32, points: &[Point]) {
    let near = points
        .iter()
        .flat_map(|point| [point.offset.wrapping_sub(1), point.offset, point.offset + 1]);
    for offset in
        near.chain([0, 0x7ffe, 0x7fff, 0x8000, 0xffff, 0x1_0000, i32::MAX as u32, u32::MAX])
    {
        let expected = expected_at(points, offset)
            .map(|point| (format!("/src/{}.cs", point.document), point.span.unwrap()));
        let found = cache.lookup(row, offset);
        let actual = found
            .map(|at| (at.path().to_owned(), at.span()))
            .map(|(path, s)| (path, [s.line, s.column.into(), s.end_line, s.end_column.into()]));
        assert_eq!(actual, expected, "method {row}, offset {offset}");
        assert_eq!(cache.lookup(0x0600_0000 | row, offset), found);
        assert_eq!(cache.try_lookup(row, offset).ok(), found);
    }
    let queries: Vec<(u32, u32)> = points
        .iter()
        .flat_map(|point| [(row, point.offset), (row + 1, 0), (0, u32::MAX)])
        .collect();
    let mut batch = Vec::new();
    cache.lookup_many(&queries, |answer| batch.push(answer));
    assert!(queries.iter().map(|&(method, offset)| cache.lookup(method, offset)).eq(batch));
    let listed = cache.method_points(row).map(|point| (point.il_offset, point.location.line()));
    assert!(listed.eq(points.iter().filter_map(|point| Some((point.offset, point.span?[0])))));
}

fn with_documents(count: u32) -> Pdb {
    let mut pdb = Pdb::default();
    (1..=count).for_each(|row| assert_eq!(pdb.document(&format!("/src/{row}.cs")), row));
    pdb
}

fn assert_methods_survive(mut pdb: Pdb, methods: &[Vec<Point>]) {
    let rows: Vec<u32> = methods.iter().map(|points| pdb.method(points)).collect();
    let converted = Converted::sound(&pdb.build());
    rows.iter()
        .zip(methods)
        .for_each(|(&row, points)| assert_equals_model(converted.file.cache(), row, points));
}

/// Mostly what compilers write, and sometimes the extremes of every field.
fn span() -> impl Strategy<Value = [u32; 4]> {
    let line = prop_oneof![20 => 600..660_u32, 2 => 0..4000_u32, 1 => 0..=LAST_LINE];
    let more_lines = prop_oneof![8 => Just(0), 2 => 1..20_u32, 1 => 0..=LAST_LINE];
    let column = || prop_oneof![12 => 0..60_u32, 2 => 250..260_u32, 1 => 0..0xffff_u32];
    (line, more_lines, column(), column()).prop_map(|(line, more, column, other)| {
        match (line + more).min(LAST_LINE) {
            end_line if end_line == line => [line, column, line, (column + other + 1).min(0xffff)],
            end_line => [line, column, end_line, other],
        }
    })
}

fn method() -> impl Strategy<Value = Vec<Point>> {
    let step = prop_oneof![60 => 1..40_u32, 1 => 1..40_000_u32];
    let point = (
        step,
        prop_oneof![15 => Just(1), 1 => 1..=DOCUMENTS],
        prop::option::weighted(0.85, span()),
    )
        .boxed();
    let points = prop_oneof![6 => prop::collection::vec(point.clone(), 0..6), 3 => prop::collection::vec(point.clone(), 10..40), 1 => prop::collection::vec(point, 200..340)];
    (any::<bool>(), points).prop_map(|(starts_at_zero, points)| {
        let mut offset = 0;
        let place = |(index, (step, document, span)): (usize, (u32, u32, _))| {
            offset += if index == 0 && starts_at_zero { 0 } else { step };
            Point { offset, document, span }
        };
        points.into_iter().enumerate().map(place).collect()
    })
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn random_methods_in_any_layout_equal_the_model(
        methods in prop::collection::vec(method(), 0..8),
        streams in Just(vec!["#Pdb", "#~", "#Strings", "#GUID", "#Blob", "#Other"]).prop_shuffle(),
        wide_heaps: bool,
        extra_data: bool,
    ) {
        let mut pdb = with_documents(DOCUMENTS);
        (pdb.metadata.streams, pdb.metadata.wide_heaps, pdb.metadata.extra_data) = (streams, wide_heaps, extra_data);
        assert_methods_survive(pdb, &methods);
    }
}

#[test]
fn every_method_length_around_the_groups_of_the_search_equals_the_model() {
    let method =
        |length: u32| (0..length).map(|index| Point::at(2 + index * 3, 10 + index)).collect();
    assert_methods_survive(
        with_documents(1),
        &(0..50).chain(255..290).map(method).collect::<Vec<_>>(),
    );
}

#[test]
fn the_worked_example_decodes_as_published() {
    let mut pdb = Pdb::with_document("/a.cs");
    // The published bytes, after the header that they leave out.
    pdb.raw_method(
        1,
        &[
            0, 0x00, 0x00, 0x18, 0x2e, 0x09, 0x06, 0x00, 0x12, 0x04, 0x08, 0x06, 0x00, 0x01, 0x02,
            0x79,
        ],
    );
    let converted = Converted::sound(&pdb.build());
    let points =
        converted.file.cache().points().map(|point| (point.il_offset, point.location.span()));
    let points: Vec<_> =
        points.map(|(offset, s)| (offset, s.line, s.column, s.end_line, s.end_column)).collect();
    assert_eq!(points, [(0, 46, 9, 46, 33), (6, 48, 13, 48, 31), (12, 49, 9, 49, 10)]);
}

#[test]
fn the_extremes_of_every_field_survive() {
    let extremes = vec![
        Point::spanning(0, [LAST_LINE, 0xfffe, LAST_LINE, 0xffff]),
        Point::spanning(0x7fff, [0, 0xffff, LAST_LINE, 0]),
        Point::at(0x1_0000, 0x1_0000),
        Point::at(0x1fff_ffff, 1),
    ];
    assert_methods_survive(with_documents(1), &[extremes]);
}

#[test]
fn documents_on_both_sides_of_65536_survive() {
    for count in [0xffff, 0x1_0000, 0x1_0002] {
        let last_few = (count - 3..=count)
            .map(|row| vec![Point::at(0, 5).in_document(row), Point::at(4, 6).in_document(row)]);
        assert_methods_survive(with_documents(count), &last_few.collect::<Vec<_>>());
    }
}

#[test]
fn a_miss_has_its_reason() {
    let mut pdb = with_documents(1);
    pdb.method(&[Point::hidden(0), Point::at(4, 7)]);
    pdb.method(&[]);
    let converted = Converted::sound(&pdb.build());
    let why =
        |method: u32, offset: u32| converted.file.cache().try_lookup(method, offset).unwrap_err();
    assert_eq!(why(1, 3), Miss::BeforeFirstPoint);
    assert_eq!(why(1, u32::MAX), Miss::UnknownOffset);
    assert_eq!(why(2, 0), Miss::NoSequencePoints);
    assert_eq!(why(3, 0), Miss::UnknownMethod);
    for not_a_method in
        [0, 0x0600_0000, 0x0200_0001, 0x0400_0001, 0x0700_0001, 0x8600_0001, u32::MAX]
    {
        assert_eq!(why(not_a_method, 4), Miss::NotAMethod);
        assert_eq!(converted.line(not_a_method, 4), None);
    }
}

#[test]
fn the_cache_holds_the_id_languages_state_machines_and_source_link() {
    let mut pdb = with_documents(1);
    for language in [
        "3a12d0b8-c26c-11d0-b442-00a0244a1dd2",
        "ab4f38c9-b6e6-43ba-be3b-58080b2ccce3",
        "11111111-1111-1111-1111-111111111111",
    ] {
        pdb.document_from_parts(b"/", &[language.as_bytes()], Some(language));
    }
    (0..4).for_each(|_| _ = pdb.method(&[]));
    pdb.state_machine(3, 2);
    pdb.state_machine(4, 1);
    pdb.custom(
        MODULE,
        SOURCE_LINK,
        br#"{"documents":{"/*":"https://a.test/*","/src/*":"https://b.test/*"}}"#,
    );
    let converted = Converted::sound(&pdb.build());
    let cache = converted.file.cache();
    assert_eq!(cache.pdb_id(), pdb.id);
    assert!(cache.documents().map(|document| document.language()).eq([
        Language::CSharp,
        Language::VisualBasic,
        Language::FSharp,
        Language::Unknown
    ]));
    assert_eq!(
        [1, 0x0600_0002, 3].map(|method| cache.move_next_of(method)),
        [Some(4), Some(3), None]
    );
    assert_eq!([3, 4, 1].map(|method| cache.kickoff_of(method)), [Some(2), Some(1), None]);
    assert!(
        cache.source_link_rules().eq([("/src/*", "https://b.test/*"), ("/*", "https://a.test/*")])
    );
}

#[test]
fn conversion_is_deterministic_and_a_cache_reads_at_any_alignment_from_many_threads() {
    let convert = || ilsym_convert::convert(&realistic(2000, 20, 3).build()).unwrap().into_bytes();
    let bytes = convert();
    assert_eq!(bytes, convert());
    let folder = TempFolder::new();
    let mapped = &CacheFile::open(folder.write("cache", &bytes)).unwrap();
    std::thread::scope(|scope| {
        for shift in 0..8 {
            let shifted = [&vec![0; shift], &bytes[..]].concat();
            scope.spawn(move || {
                let cache = Cache::parse(&shifted[shift..]).unwrap();
                assert_eq!(
                    cache
                        .points()
                        .filter(|point| mapped.lookup(point.method, point.il_offset)
                            == Some(point.location))
                        .count(),
                    2000
                );
            });
        }
    });
}
