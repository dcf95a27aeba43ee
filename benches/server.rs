//! An event whose 20 PDBs come from a slow symbol server, compared with fetching them one by one.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use ilsym_symbolicate::{Config, DebugId, DebugImage, EventOptions, Server, Source, Symbolicator};
use ilsym_testkit::Pdb;
use serde_json::json;

use crate::fixture::event_with_images;
use crate::report::{OURS, Report, Side};

const IMAGES: u8 = 20;
const DELAY: Duration = Duration::from_millis(100);

pub fn run(report: &mut Report) {
    if !report.wants("server") {
        return;
    }
    let mut files = HashMap::new();
    let mut images = Vec::new();
    for number in 0..IMAGES {
        let mut pdb = Pdb::one_point("/src/Cart.cs", 12);
        pdb.id[0] = number;
        let id = DebugId::from_bytes(pdb.id);
        files.insert(format!("/{}", id.symbol_server_key("Shop.pdb")), pdb.build());
        images.push(DebugImage::new(id).with_debug_file("Shop.pdb"));
    }
    let mut config = Config::default();
    config.sources.push(Source::Server(Server::new(&serve(files)).unwrap()));
    config.proxy_from_environment = false;
    let image_json = |image: &DebugImage| json!({"type": "pe_dotnet", "debug_id": image.id().to_string(), "debug_file": "Shop.pdb"});
    let event = event_with_images(images.iter().map(image_json).collect());

    // These PDBs embed no source, so context lines cost a request for each source bundle too.
    for (name, context_lines) in [("lines", None), ("with-source", Some(5))] {
        let mut options = EventOptions::default();
        options.context_lines = context_lines;
        let together = || {
            let event = Symbolicator::new(config.clone()).symbolicate_event(&event, &options);
            assert_eq!(event.unwrap().resolved, u64::from(IMAGES));
        };
        let in_turn = || {
            let symbolicator = Symbolicator::new(config.clone());
            assert!(images.iter().all(|image| symbolicator.resolve(image, 1, 0).is_ok()));
        };
        let sides = [Side::new(OURS, together), Side::new("in-turn", in_turn)];
        report.compare("server", name, 1, sides);
    }
}

/// Starts a server on the loopback address, and returns its URL.
fn serve(files: HashMap<String, Vec<u8>>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let files = Arc::new(files);
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let files = files.clone();
            std::thread::spawn(move || answer(&stream, &files));
        }
    });
    url
}

fn answer(mut stream: &TcpStream, files: &HashMap<String, Vec<u8>>) {
    for line in BufReader::new(stream).lines().map_while(Result::ok) {
        let Some(target) = line.strip_prefix("GET ").and_then(|rest| rest.split(' ').next()) else {
            continue;
        };
        std::thread::sleep(DELAY);
        let (status, body) = files.get(target).map_or((404, &[][..]), |file| (200, file));
        let head = format!("HTTP/1.1 {status} X\r\nContent-Length: {}\r\n\r\n", body.len());
        let _ = stream.write_all(&[head.as_bytes(), body].concat());
    }
}
