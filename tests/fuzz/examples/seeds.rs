//! Adds the seeds that no fixture has to the corpus folder: containers, and short events.

use ilsym_testkit::{Assembly, DebugEntry, Pdb, Point, WindowsPdb, bundle, wrap_in_wasm, zip};

fn main() -> std::io::Result<()> {
    let corpus = std::env::args().nth(1).expect("the corpus folder");
    let pdb = Pdb::one_point("/src/Cart.cs", 12);
    let mut assembly = Assembly::shop(pdb.id);
    assembly.debug.push(DebugEntry::embedded_pdb(&pdb.build()));
    let dll = assembly.build();

    let event = include_str!("../../fixtures/csharp-release/event.json");
    let images = &event[event.find("\"debug_meta\"").expect("the event's images")..];
    let frame =
        r#"{"addr_mode":"rel:0","function_id":"0x36","instruction_addr":6,"status_reason":"x"}"#;
    let short = format!(r#"{{"threads":[{{"id":1,"stacktrace":{{"frames":[{frame}]}}}}],{images}"#);
    let envelope = format!(
        "{{}}\n{{\"type\":\"x\",\"length\":1}}\nx\n{{\"type\":\"event\",\"length\":{}}}\n{short}",
        short.len()
    );

    let mut mixed = WindowsPdb {
        machine: 0x8664,
        row_map: Some(vec![0, 2, 1]),
        ..WindowsPdb::one_point("A.cs", 1)
    };
    mixed.module("B").method(2, "MoveNext", &[Point::hidden(0), Point::at(0, 5)]).async_body_of(1);
    let index = "SRCSRV: variables\nH=http://h\nSRCSRVTRG=%fnvar%(%var3%)/%var2%\nSRCSRV: source files\nA.cs*a*H\n";
    mixed.named_streams.push(("srcsrv".to_owned(), index.into()));

    let mut with_call_sites = ilsym_convert::Options::default();
    with_call_sites.call_sites = true;
    let tables = include_bytes!("../../fixtures/embedded/Tables.dll");
    let cache = ilsym_convert::convert_with(tables, &with_call_sites).expect("a sound fixture");

    let seeds = [
        ("il/cache", cache.into_bytes()),
        ("windows_pdb/mixed", mixed.build()),
        ("containers/webcil", wrap_in_wasm(&assembly.build_webcil(1), true)),
        ("containers/bundle", bundle(6, true, &[("a.dll", &dll), ("a.pdb", &pdb.build())])),
        (
            "containers/zip",
            zip(&[("a.pdb", &pdb.build()), ("inner.zip", &zip(&[("a.dll", &dll)]))]),
        ),
        ("containers/small", dll),
        ("convert/small", pdb.build()),
        ("events/pretty", short.replace('{', "{\n ").into_bytes()),
        ("events/short", short.into_bytes()),
        ("events/envelope", envelope.into_bytes()),
    ];
    seeds.iter().try_for_each(|(name, bytes)| std::fs::write(format!("{corpus}/{name}"), bytes))
}
