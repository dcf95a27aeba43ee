//! An answer does not depend on what the store held before.

use std::sync::LazyLock;

use ilsym_files::Inventory;
use ilsym_pdb::{HashAlgorithm, PortablePdb};
use ilsym_store::{IngestOptions, Release, Store};
use ilsym_symbolicate::{Config, Output, Source, StreamOptions, Symbolicator};
use ilsym_testkit::{Assembly, DebugEntry, Pdb};
use proptest::prelude::*;

use crate::finding::{ask, image_with};
use crate::support::server::TestServer;
use crate::support::{
    STORE_KEY, Sandbox, event_with, fixture, fixture_bytes, fixture_text, id, other_pdb,
    shop_image, shop_pdb,
};

const FRAME: &str = "   at Shop.Cart.Add() in Shop.dll:token 0x6000001+0x0\n";
const FRAME_OF_ANOTHER_BUILD: &str = "   at Shop.Cart.Remove() in Shop.dll:token 0x6000001+0x0\n";

fn with_source(mut pdb: Pdb, word: &str) -> Vec<u8> {
    pdb.embed(1, 0, format!("{word}\n").repeat(100).as_bytes());
    pdb.build()
}

static TRUE_PDB: LazyLock<Vec<u8>> = LazyLock::new(|| with_source(shop_pdb(), "true"));

fn checksum(algorithm: HashAlgorithm) -> ilsym_pdb::PdbChecksum {
    PortablePdb::parse(&TRUE_PDB).unwrap().checksum(algorithm)
}

/// Folders named for what they hold. The true PDB has line 12.
fn builds() -> Sandbox {
    let sandbox = Sandbox::new();
    let mut assembly = Assembly::shop(shop_pdb().id);
    assembly.debug.push(DebugEntry::checksum("SHA256", checksum(HashAlgorithm::Sha256).digest()));
    let altered = with_source(Pdb::one_point("/src/Cart.cs", 77), "altered");
    let mut damaged = Pdb::with_document("/src/Cart.cs");
    damaged.raw_method(1, &[0, 0, 0xee]);
    for (folder, pdb, has_assembly) in [
        ("paired", TRUE_PDB.clone(), true),
        ("alone", TRUE_PDB.clone(), false),
        ("stale", with_source(other_pdb(0), "stale"), true),
        ("altered", altered.clone(), false),
        ("altered-paired", altered, true),
        ("altered-source", with_source(shop_pdb(), "altered"), false),
        ("damaged", damaged.build(), false),
    ] {
        sandbox.write(&format!("{folder}/Shop.pdb"), pdb);
        if has_assembly {
            sandbox.write(&format!("{folder}/Shop.dll"), assembly.build());
        }
    }
    sandbox
}

const FOLDERS: [&str; 7] =
    ["paired", "alone", "stale", "altered", "altered-paired", "altered-source", "damaged"];

#[derive(Debug, Clone, Copy)]
enum Way {
    Convert,
    Symbolicate,
    /// A cache that does not say which PDB it is from, as the first release wrote them.
    PutBare,
}

/// A log and events with no checksum, the right ones and a wrong one, through one store.
fn answers(sandbox: &Sandbox, store: &str, symbols: &str, keep_sources: bool) -> Vec<String> {
    let checksums =
        [HashAlgorithm::Sha256, HashAlgorithm::Sha512].map(|it| checksum(it).to_string());
    let wrong = ["SHA256:00", "SHA512:00"].map(str::to_owned);
    let images =
        checksums.iter().chain(&wrong).map(|checksum| image_with("debug_checksum", checksum));
    let events = images.chain([shop_image()]).map(|image| (event_with(image), Output::Same));
    let logs = [
        (FRAME, Output::Same),
        (FRAME, Output::FrameList),
        (FRAME_OF_ANOTHER_BUILD, Output::FrameList),
    ];
    let answer = |(index, (input, output)): (usize, (String, Output))| {
        let mut config = Config::default();
        // Each question gets a copy of the store, so that none mends it for the next.
        let copy = format!("{store}-{index}");
        for file in sandbox.list(store) {
            sandbox.write(&format!("{copy}/{file}"), sandbox.read(&format!("{store}/{file}")));
        }
        config.store = Some(Store::new(sandbox.path(&copy)));
        config.sources.push(Source::Path(sandbox.path(symbols)));
        config.keep_sources = keep_sources;
        let mut options = StreamOptions::default();
        options.output = output;
        options.context_lines = Some(1);
        let mut written = Vec::new();
        Symbolicator::new(config)
            .symbolicate_stream(input.as_bytes(), &mut written, &options)
            .unwrap();
        String::from_utf8(written).unwrap()
    };
    events
        .chain(logs.map(|(log, output)| (log.to_owned(), output)))
        .enumerate()
        .map(answer)
        .collect()
}

fn take_step(sandbox: &Sandbox, folder: &str, way: Way, with_sources: bool) {
    let store = Store::new(sandbox.path("store"));
    let mut options = IngestOptions::default();
    options.sources = with_sources;
    let inventory = Inventory::scan(&[sandbox.path(folder)], &options.scan, |_| ());
    match way {
        Way::Convert => {
            let results = store.ingest(&inventory, &options, || ());
            store.extend_release(folder, &Release::of_build(&inventory, &results)).unwrap();
        }
        Way::Symbolicate => {
            let mut config = Config::default();
            config.store = Some(store);
            config.sources.push(Source::Path(sandbox.path(folder)));
            config.keep_sources = with_sources;
            let _ = Symbolicator::new(config).symbols(&ilsym_symbolicate::DebugImage::new(id()));
        }
        Way::PutBare => {
            let mut convert = ilsym_convert::Options::default();
            convert.sources = with_sources;
            let mut reader = ilsym_files::Reader::new(&convert.limits);
            if let Ok(conversion) = inventory.modules[0].convert(&mut reader, &convert) {
                store.put(&ilsym_cache::Cache::parse(conversion.as_bytes()).unwrap()).unwrap();
            }
        }
    }
}

proptest! {
    #![proptest_config(ilsym_testkit::seeded(150))]

    #[test]
    fn with_the_true_build_at_hand_any_store_answers_as_an_empty_one(
        steps in prop::collection::vec(
            (
                prop::sample::select(&FOLDERS[..]),
                prop::sample::select(&[Way::Convert, Way::Convert, Way::Symbolicate, Way::PutBare][..]),
                any::<bool>(),
            ),
            1..5,
        ),
        keep_sources: bool,
    ) {
        let sandbox = builds();
        for &(folder, way, with_sources) in &steps {
            take_step(&sandbox, folder, way, with_sources);
        }
        let expected = answers(&sandbox, "empty", "paired", keep_sources);
        prop_assert!(expected[0].contains(r#""lineno":12"#) && expected[0].contains(r#""context_line":"true""#));
        prop_assert!(expected[2].contains(r#""status":"malformed""#) && expected[7].contains("other_build"));
        prop_assert_eq!(answers(&sandbox, "store", "paired", keep_sources), expected);
    }
}

fn stored_line(sandbox: &Sandbox) -> u32 {
    Store::new(sandbox.path("store")).get(id()).unwrap().unwrap().lookup(1, 0).unwrap().line()
}

#[test]
fn a_verified_pdb_replaces_an_altered_one_and_is_never_replaced() {
    let sandbox = builds();
    let convert =
        |folder: &str| sandbox.run(&["convert", folder, "--store", "store", "--sources"]).ok();
    convert("altered");
    convert("alone").says("another PDB with the same id");
    assert_eq!(stored_line(&sandbox), 77);
    assert_eq!(convert("paired").prints("1 converted").err, "");
    convert("altered").says("another PDB with the same id");
    assert_eq!(stored_line(&sandbox), 12);
    assert_eq!(ask(&sandbox, shop_image(), &["--store", "store"]).0["context_line"], "true");
}

#[test]
fn a_release_refuses_the_cache_of_an_altered_pdb() {
    let sandbox = builds();
    sandbox.run(&["convert", "stale", "--store", "store", "--release", "1"]).ok();
    sandbox.run(&["convert", "altered", "--store", "store"]).ok();
    let ran =
        sandbox.pipe(&["symbolicate", "--store", "store", "--release", "1", "--strict"], FRAME);
    assert_eq!(ran.fails_with("checksum").out, FRAME);
    sandbox.run(&["store", "check", "--store", "store"]).fails_with("from an altered PDB");
}

#[test]
fn the_remote_stores_cache_is_used_if_it_is_the_better() {
    for (local, input, expected) in [
        ("alone", FRAME_OF_ANOTHER_BUILD, FRAME_OF_ANOTHER_BUILD),
        ("altered", FRAME, "   at Shop.Cart.Add() in /src/Cart.cs:line 12\n"),
    ] {
        let sandbox = builds();
        sandbox.run(&["convert", local, "--store", "store", "--release", "1"]).ok();
        sandbox.run(&["convert", "paired", "--store", "fleet"]).ok();
        let remote = TestServer::of_folder(sandbox.path("fleet"));
        let args =
            ["symbolicate", "--store", "store", "--remote-store", &remote.url, "--release", "1"];
        for _ in 0..2 {
            assert_eq!(sandbox.pipe(&args, input).ok().out, expected);
        }
        assert_eq!(remote.requests().len(), 1, "the better cache is kept");
    }
}

#[test]
fn context_never_adds_source_to_a_cache_that_was_made_without() {
    let sandbox = builds();
    sandbox.run(&["convert", "paired", "--store", "store"]).ok();
    let made = sandbox.read(&format!("store/{STORE_KEY}"));
    let args = ["symbolicate", "--store", "store", "-s", "paired", "--context", "0"];
    assert!(!sandbox.pipe(&args, FRAME).ok().prints("12 | true").err.contains("warning"));
    assert_eq!(sandbox.read(&format!("store/{STORE_KEY}")), made);
}

#[test]
fn source_that_enters_a_named_store_gets_a_warning_and_the_flag_keeps_the_context() {
    let sandbox = builds();
    let run = |flags: &[&str]| {
        let args = [&["symbolicate", "-s", "paired", "--context", "0"], flags].concat();
        sandbox.pipe(&args, FRAME).ok().prints("12 | true").err
    };
    let has_sources = |store: &str| {
        Store::new(sandbox.path(store)).get(id()).unwrap().unwrap().cache().has_sources()
    };
    assert!(run(&["--store", "with"]).contains("--no-sources") && has_sources("with"));
    for _ in 0..2 {
        assert!(!run(&["--store", "without", "--no-sources"]).contains("warning"));
        assert!(!has_sources("without"));
    }
    assert!(!run(&[]).contains("warning"), "the default store is the user's own");
}

#[test]
fn a_folder_that_is_deployed_again_is_noticed_while_a_log_is_followed() {
    /// Deploys between two frames, and then waits out the promised second.
    struct Log<'a>(std::vec::IntoIter<&'a dyn Fn()>);

    impl std::io::Read for Log<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            let Some(deploy) = self.0.next() else { return Ok(0) };
            deploy();
            std::thread::sleep(std::time::Duration::from_secs(1));
            format!("{FRAME}done\n").as_bytes().read(buffer)
        }
    }

    let sandbox = Sandbox::new();
    let deploy = |pdb: Pdb| {
        // In place, with the same sizes and times, as `cp -p` of a deterministic build leaves them.
        for (name, bytes) in
            [("Shop.dll", Assembly::shop(pdb.id).build()), ("Shop.pdb", pdb.build())]
        {
            let file = std::fs::File::options()
                .write(true)
                .open(sandbox.write(&format!("publish/{name}"), bytes));
            if cfg!(unix) {
                file.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
            }
        }
    };
    let mut newer = Pdb::one_point("/src/Cart.cs", 13);
    newer.id[0] ^= 1;
    let (first, second) = (|| deploy(shop_pdb()), || deploy(newer.clone()));
    let steps: Vec<&dyn Fn()> = vec![&|| (), &first, &second];
    let mut config = Config::default();
    config.sources.push(Source::Path(sandbox.path("publish")));
    let mut written = Vec::new();
    Symbolicator::new(config)
        .symbolicate_stream(Log(steps.into_iter()), &mut written, &Default::default())
        .unwrap();
    let resolved = |line: u32| format!("   at Shop.Cart.Add() in /src/Cart.cs:line {line}\ndone\n");
    assert_eq!(
        String::from_utf8(written).unwrap(),
        format!("{FRAME}done\n{}{}", resolved(12), resolved(13))
    );
}

#[test]
fn a_stale_pdb_is_never_recorded_for_its_assembly() {
    let log = fixture("stale-pdb/crash.log");
    let (assembly, pdb) =
        (fixture("stale-pdb/publish/Shop.dll"), fixture("stale-pdb/publish/Shop.pdb"));
    let other = fixture("basic-release");
    let orders: [&[&[&str]]; 3] =
        [&[&[&assembly, &pdb]], &[&[&assembly, &other], &[&pdb]], &[&[&pdb], &[&assembly, &other]]];
    for conversions in orders {
        let sandbox = Sandbox::new();
        for inputs in conversions {
            sandbox.run(&[&["convert", "--store", "s", "--release", "1"], *inputs].concat()).ok();
        }
        let ran = sandbox.run(&["symbolicate", &log, "--store", "s", "--release", "1", "--strict"]);
        assert_eq!(
            ran.fails_with("came with a stale PDB").out,
            fixture_text("stale-pdb/crash.log")
        );
        sandbox.run(&["store", "check", "--store", "s"]).ok();
    }
}

#[test]
fn frames_resolve_once_the_right_pdb_follows_a_stale_one() {
    for later in [&["alone"][..], &["alone", "--release", "1"], &["paired", "--release", "1"]] {
        let sandbox = builds();
        sandbox
            .run(&["convert", "stale", "--store", "s", "--release", "1"])
            .ok()
            .says("its PDB is stale");
        assert_eq!(
            sandbox.run(&[&["convert", "--store", "s", "--strict"], later].concat()).ok().err,
            ""
        );
        sandbox
            .pipe(&["symbolicate", "--store", "s", "--release", "1"], FRAME)
            .ok()
            .prints("line 12");
    }
}

#[test]
fn output_never_replaces_an_assembly_or_a_pdb() {
    let sandbox = Sandbox::new();
    sandbox.write("A.pdb", shop_pdb().build());
    for victim in [
        fixture_bytes("csharp-release/Shop.dll"),
        other_pdb(0).build(),
        crate::convert::native_pdb(),
    ] {
        sandbox.write("victim", &victim);
        sandbox
            .run(&["convert", "A.pdb", "-o", "victim"])
            .fails_with("refusing to overwrite")
            .says("with -o");
        assert_eq!(sandbox.read("victim"), victim);
    }
}
