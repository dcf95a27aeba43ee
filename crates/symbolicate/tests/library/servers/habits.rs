//! How real symbol servers file and pack their PDBs, and events with many images.

use std::io::Write;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder, ZlibEncoder};
use ilsym_symbolicate::{DebugId, DebugImage, EventOptions, Problem, Server, Source};
use ilsym_testkit::server::{Reply, TestServer};
use ilsym_testkit::{
    SERVER_KEY, assert_has, event_with, numbered_pdb, shop_image, shop_pdb, zstandard,
};
use serde_json::{Value, json};

use super::{image, symbolicator};

fn numbered_id(number: u8) -> DebugId {
    DebugId::from_bytes(numbered_pdb(number).id)
}

fn event_of_images(count: u8) -> String {
    let image = |number| json!({"type": "pe_dotnet", "debug_id": numbered_id(number).to_string(), "debug_file": format!("{number}.pdb")});
    let frame = |index| json!({"addr_mode": format!("rel:{index}"), "function_id": 1, "instruction_addr": 0});
    let (images, frames): (Value, Value) =
        ((1..=count).map(image).collect(), (0..count).map(frame).collect());
    json!({"stacktrace": {"frames": frames}, "debug_meta": {"images": images}}).to_string()
}

#[test]
fn each_layout_is_found_and_then_tried_first() {
    let layouts = [
        "A.Shop.pdb/GUIDFFFFFFFF/A.Shop.pdb",
        "A.Shop.pdb/GUIDffffffff/A.Shop.pdb",
        "a.shop.pdb/guidffffffff/a.shop.pdb",
        "a./a.shop.pdb/guidFFFFFFFF/a.shop.pdb",
        "A./A.Shop.pdb/GUIDFFFFFFFF/A.Shop.pdb",
        "A/A.Shop.pdb/GUIDffffffff/A.Shop.pdb",
    ];
    for layout in layouts {
        let file = |number: u8, layout: &str| {
            let guid = numbered_id(number).guid.to_compact();
            (
                layout.replace("GUID", &guid.to_uppercase()).replace("guid", &guid),
                numbered_pdb(number).build(),
            )
        };
        let other_writer = file(252, "a.shop.pdb/guidFFFFFFFF/a.shop.pdb");
        let index = ("index2.txt".to_owned(), Vec::new());
        let server =
            TestServer::of_files(vec![file(250, layout), file(251, layout), other_writer, index]);
        let symbolicator = symbolicator(&server, |_| ());
        let line = |number: u8| {
            let image = DebugImage::new(numbered_id(number)).with_debug_file("obj/A.Shop.pdb");
            symbolicator.resolve(&image, 1, 0).unwrap().span.line
        };
        assert_eq!(line(250), 250);
        let asked = server.requests().len();
        assert_eq!((line(251), server.requests().len()), (251, asked + 1), "{layout}");
        assert_eq!(line(252), 252);
    }
}

fn encoded(name: &str, body: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    let level = Compression::fast();
    match name {
        "gzip" => GzEncoder::new(&mut out, level).write_all(body).unwrap(),
        "deflate" => ZlibEncoder::new(&mut out, level).write_all(body).unwrap(),
        "Deflate" => DeflateEncoder::new(&mut out, level).write_all(body).unwrap(),
        "zstd" => out = zstandard(body),
        // RFC 7932: one uncompressed meta-block, and an empty last one.
        "br" => {
            let header = ((body.len() as u32 - 1) << 4 | 1 << 20).to_le_bytes();
            out = [&header[..3], body, &[3]].concat();
        }
        _ => out = encoded("gzip", &encoded("zstd", body)),
    }
    out
}

#[test]
fn a_content_encoding_is_decoded_within_the_limit() {
    for name in ["gzip", "deflate", "Deflate", "zstd", "br", "zstd, gzip"] {
        let server = TestServer::start(move |_| {
            Reply::Full(200, "Content-Encoding", name, encoded(name, &shop_pdb().build()))
        });
        assert_eq!(
            symbolicator(&server, |_| ()).resolve(&image(), 1, 0).unwrap().span.line,
            12,
            "{name}"
        );
    }
    for (name, cause) in [("gzip", "over the limit of 10000"), ("compress", "cannot be decoded")] {
        let server = TestServer::start(move |_| {
            Reply::Full(200, "Content-Encoding", name, encoded("gzip", &[0; 100_000]))
        });
        let why =
            symbolicator(&server, |config| config.limits.inflated_bytes = 10_000).symbols(&image());
        assert_has(&why.unwrap_err().to_string(), cause);
    }
}

#[test]
fn an_events_images_are_fetched_several_at_a_time_up_to_a_bound() {
    const BOUND: usize = 16;
    #[derive(Default)]
    struct Load {
        open: usize,
        peak: usize,
    }
    let load = Arc::new((Mutex::new(Load::default()), Condvar::new()));
    let shared = load.clone();
    let server = TestServer::start(move |request| {
        let (load, changed) = &*shared;
        let mut now = load.lock().unwrap();
        now.open += 1;
        now.peak = now.peak.max(now.open);
        changed.notify_all();
        // Nothing is answered until the bound is reached, and then any request past it has time to come.
        drop(changed.wait_timeout_while(now, Duration::from_secs(30), |now| now.peak < BOUND));
        std::thread::sleep(Duration::from_millis(50));
        load.lock().unwrap().open -= 1;
        let number = request.target[1..].split('.').next().unwrap().parse().unwrap();
        if request.target.ends_with(".pdb") {
            Reply::Body(numbered_pdb(number).build())
        } else {
            Reply::Status(404)
        }
    });
    let event = symbolicator(&server, |_| ())
        .symbolicate_event(&event_of_images(60), &EventOptions::default());
    let event: Value = serde_json::from_str(&event.unwrap().json).unwrap();
    for line in 1..=60 {
        assert_eq!(event["stacktrace"]["frames"][line - 1]["lineno"], line);
    }
    assert_eq!(load.0.lock().unwrap().peak, BOUND);
}

#[test]
fn one_deadline_covers_an_event_and_leaves_time_for_a_second_server() {
    let stalled = TestServer::start(|_| Reply::Stall);
    let alone = symbolicator(&stalled, |config| config.timeout = Duration::from_secs(1));
    let event = alone.symbolicate_event(&event_of_images(200), &EventOptions::default()).unwrap();
    assert_eq!(event.json.matches(r#""debug_status":"timeout""#).count(), 200);
    assert!(stalled.requests().len() <= 32, "{}", stalled.requests().len());

    let second = TestServer::of_files(vec![(SERVER_KEY.to_owned(), shop_pdb().build())]);
    let both = symbolicator(&stalled, |config| {
        config.timeout = Duration::from_secs(6);
        config.sources.push(Source::Server(Server::new(&second.url).unwrap()));
    });
    assert_eq!(
        both.symbolicate_event(&event_with(shop_image()), &EventOptions::default())
            .unwrap()
            .resolved,
        1
    );
}

#[test]
fn the_blocking_calls_work_inside_an_async_runtime() {
    let server = TestServer::of_files(vec![(SERVER_KEY.to_owned(), shop_pdb().build())]);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        let symbolicator = symbolicator(&server, |_| ());
        assert_eq!(symbolicator.resolve(&image(), 1, 0).unwrap().span.line, 12);
        let why = symbolicator.symbols(&DebugImage::new(numbered_id(1)).with_debug_file("A.pdb"));
        assert_eq!(why.unwrap_err().attempts().next().unwrap().1, &Problem::NotFound);
    });
}

#[test]
fn a_server_that_refuses_missing_keys_is_asked_for_the_other_spellings() {
    let key = format!("/{}", SERVER_KEY.to_lowercase());
    let hiding = TestServer::start(move |request| {
        if request.target == key { Reply::Body(shop_pdb().build()) } else { Reply::Status(403) }
    });
    assert!(symbolicator(&hiding, |_| ()).resolve(&image(), 1, 0).is_ok());
}
