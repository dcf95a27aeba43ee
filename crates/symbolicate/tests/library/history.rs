//! An answer does not depend on what the store or the process held before.

use ilsym_files::Inventory;
use ilsym_pdb::{HashAlgorithm, PortablePdb};
use ilsym_store::{IngestOptions, Release};
use ilsym_symbolicate::{Config, DebugImage, Output, Source, Store, StreamOptions, Symbolicator};
use ilsym_testkit::{
    Assembly, FRAME_OF_ANOTHER_BUILD, Pdb, SHOP_FRAME, TempFolder, event_with, image_with,
    shop_image, shop_pdb, true_pdb, write_rival_builds,
};
use proptest::prelude::*;

use crate::support::id;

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
fn answers(root: &TempFolder, store: &str, symbols: &str, keep_sources: bool) -> Vec<String> {
    let checksums = [HashAlgorithm::Sha256, HashAlgorithm::Sha512]
        .map(|algorithm| PortablePdb::parse(&true_pdb()).unwrap().checksum(algorithm).to_string());
    let wrong = ["SHA256:00", "SHA512:00"].map(str::to_owned);
    let images =
        checksums.iter().chain(&wrong).map(|checksum| image_with("debug_checksum", checksum));
    let events = images.chain([shop_image()]).map(|image| (event_with(image), Output::Same));
    let logs = [
        (SHOP_FRAME, Output::Same),
        (SHOP_FRAME, Output::FrameList),
        (FRAME_OF_ANOTHER_BUILD, Output::FrameList),
    ];
    let answer = |(index, (input, output)): (usize, (String, Output))| {
        let mut config = Config::default();
        // Each question gets a copy of the store, so that none mends it for the next.
        let copy = format!("{store}-{index}");
        for file in root.list(store) {
            root.write(&format!("{copy}/{file}"), root.read(&format!("{store}/{file}")));
        }
        config.store = Some(Store::new(root.path(&copy)));
        config.sources.push(Source::Path(root.path(symbols)));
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

fn take_step(root: &TempFolder, folder: &str, way: Way, with_sources: bool) {
    let store = Store::new(root.path("store"));
    let mut options = IngestOptions::default();
    options.sources = with_sources;
    let inventory = Inventory::scan(&[root.path(folder)], &options.scan, |_| ());
    match way {
        Way::Convert => {
            let results = store.ingest(&inventory, &options, || ());
            store.extend_release(folder, &Release::of_build(&inventory, &results)).unwrap();
        }
        Way::Symbolicate => {
            let mut config = Config::default();
            config.store = Some(store);
            config.sources.push(Source::Path(root.path(folder)));
            config.keep_sources = with_sources;
            let _ = Symbolicator::new(config).symbols(&DebugImage::new(id()));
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
        let root = TempFolder::new();
        write_rival_builds(&root);
        for &(folder, way, with_sources) in &steps {
            take_step(&root, folder, way, with_sources);
        }
        let expected = answers(&root, "empty", "paired", keep_sources);
        prop_assert!(expected[0].contains(r#""lineno":12"#) && expected[0].contains(r#""context_line":"true""#));
        prop_assert!(expected[2].contains(r#""status":"malformed""#) && expected[7].contains("other_build"));
        prop_assert_eq!(answers(&root, "store", "paired", keep_sources), expected);
    }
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
            format!("{SHOP_FRAME}done\n").as_bytes().read(buffer)
        }
    }

    let root = TempFolder::new();
    let deploy = |pdb: Pdb| {
        // In place, with the same sizes and times, as `cp -p` of a deterministic build leaves them.
        for (name, bytes) in
            [("Shop.dll", Assembly::shop(pdb.id).build()), ("Shop.pdb", pdb.build())]
        {
            let file = std::fs::File::options()
                .write(true)
                .open(root.write(&format!("publish/{name}"), bytes));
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
    config.sources.push(Source::Path(root.path("publish")));
    let mut written = Vec::new();
    Symbolicator::new(config)
        .symbolicate_stream(Log(steps.into_iter()), &mut written, &Default::default())
        .unwrap();
    let resolved = |line: u32| format!("   at Shop.Cart.Add() in /src/Cart.cs:line {line}\ndone\n");
    assert_eq!(
        String::from_utf8(written).unwrap(),
        format!("{SHOP_FRAME}done\n{}{}", resolved(12), resolved(13))
    );
}
