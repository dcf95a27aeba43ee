//! A lookup never allocates. This is a binary of its own, because it replaces the allocator.

use ilsym_cache::{Cache, DocumentIndex, Language, Span, Writer};

#[test]
fn lookups_allocate_nothing_on_any_path() {
    let mut writer = Writer::new([0; 20], 0, 0);
    writer.add_document("/src/Cart.cs", Language::CSharp);
    for points in [0, 1, 40, 1000] {
        let mut method = writer.add_method();
        for index in 0..points {
            let span = Span { line: index * 9, column: 1, end_line: index * 9, end_column: 2 };
            method.add_point(index * 100, DocumentIndex(0), span);
        }
    }
    let bytes = writer.finish().unwrap();
    let cache = Cache::parse(&bytes).unwrap();

    let mut hits = 0;
    let allocations = allocation_counter::measure(|| {
        for (method, offset) in
            (0..6).flat_map(|method| [0, 250, 70_000, u32::MAX].map(|offset| (method, offset)))
        {
            hits += usize::from(cache.lookup(method, offset).is_some());
            hits += usize::from(cache.try_lookup(method, offset).is_ok());
            cache.lookup_many(&[(method, offset); 40], |answer| {
                hits += usize::from(answer.is_some())
            });
        }
    });
    assert_eq!((hits, allocations.count_total), (9 * 42, 0));
}
