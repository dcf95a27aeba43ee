//! Nothing is lost to a kill, a full disk or a race, and damage to a cache is always noticed.

use std::sync::atomic::{AtomicBool, Ordering};

use ilsym_cache::{Cache, CacheFile};
use ilsym_symbolicate::Store;
use ilsym_testkit::{Assembly, Pdb, STORE_KEY, fixture, other_pdb, realistic, shop_pdb};

use crate::support::{Sandbox, id, spawn};

/// A sandbox in which `out.ilsym` and the store hold a small cache, and `large.pdb` would replace both.
fn about_to_replace() -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::new();
    let mut large = Pdb { id: shop_pdb().id, ..realistic(30_000, 10, 1) };
    large.embed(1, 0, &[b'x'; 200_000]);
    sandbox.write("large.pdb", large.build());
    let old = ilsym_convert::convert(&shop_pdb().build()).unwrap().into_bytes();
    sandbox.write("out.ilsym", &old);
    sandbox.write(&format!("store/{STORE_KEY}"), &old);
    (sandbox, old)
}

fn leftovers(sandbox: &Sandbox) -> usize {
    sandbox.list("").iter().filter(|file| file.ends_with(".tmp")).count()
}

#[cfg(unix)]
#[test]
fn a_kill_in_the_middle_of_a_write_harms_nothing_and_its_leftover_is_cleaned() {
    for (target, file) in
        [("-o out.ilsym", "out.ilsym".to_owned()), ("--store store", format!("store/{STORE_KEY}"))]
    {
        let (sandbox, old) = about_to_replace();
        // The kernel kills a process whose file passes this size.
        let killed = sandbox.shell(&format!(
            r#"ulimit -c 0; ulimit -f 64; exec "$ILSYM" convert large.pdb --sources {target}"#
        ));
        assert_eq!((killed.code, leftovers(&sandbox), sandbox.read(&file)), (None, 1, old.clone()));
        sandbox.run(&["convert", ".", "--store", "other"]).ok().prints("0 skipped, 0 failed");
        sandbox
            .shell(&format!(
                r#""$ILSYM" convert large.pdb --sources {target} && "$ILSYM" check {file}"#
            ))
            .ok();
        assert_eq!((leftovers(&sandbox), sandbox.read(&file) == old), (0, false));
    }
}

#[test]
fn a_kill_at_any_moment_leaves_the_old_cache_or_the_new() {
    let (sandbox, old) = about_to_replace();
    let started = std::time::Instant::now();
    sandbox.run(&["convert", "large.pdb", "-o", "new.ilsym"]).ok();
    let (whole_run, new) = (started.elapsed(), sandbox.read("new.ilsym"));
    for step in 0..30 {
        sandbox.write("out.ilsym", &old);
        let mut child = spawn(&mut sandbox.command(&["convert", "large.pdb", "-o", "out.ilsym"]));
        std::thread::sleep(whole_run * step / 25);
        child.kill().and_then(|()| child.wait()).unwrap();
        assert!([&old, &new].contains(&&sandbox.read("out.ilsym")));
    }
}

#[cfg(unix)]
#[test]
fn a_failed_write_is_reported_and_leaves_nothing_behind() {
    for (target, file) in
        [("-o out.ilsym", "out.ilsym".to_owned()), ("--store store", format!("store/{STORE_KEY}"))]
    {
        let (sandbox, old) = about_to_replace();
        sandbox
            .shell(&format!(
                r#"trap '' XFSZ; ulimit -f 64; "$ILSYM" convert large.pdb --sources {target}"#
            ))
            .fails_with(&file);
        assert_eq!((leftovers(&sandbox), sandbox.read(&file)), (0, old));
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs a mount namespace"]
fn with_namespaces_a_full_disk_is_reported_and_leaves_the_old_cache() {
    let (sandbox, _) = about_to_replace();
    // The small disk exists only inside a mount namespace of the script's own.
    let on_small_disk = |script: &str| {
        sandbox.shell(&format!(
            "mkdir -p disk; unshare -rm sh -c 'mount -t tmpfs -o size=64k none disk && {script}'"
        ))
    };
    let script = r#"cp out.ilsym disk/ && ! "$ILSYM" convert large.pdb -o disk/out.ilsym && cmp out.ilsym disk/out.ilsym && ls -A disk"#;
    assert_eq!(on_small_disk(script).ok().says("disk/out.ilsym: No space left").out, "out.ilsym\n");
}

#[test]
fn a_live_writers_temporary_file_is_not_cleaned() {
    let (sandbox, _) = about_to_replace();
    let live = std::fs::File::open(sandbox.write(".ilsym-live.tmp", "partial")).unwrap();
    live.lock().unwrap();
    sandbox.run(&["convert", "large.pdb"]).ok();
    assert_eq!(leftovers(&sandbox), 1);
}

#[test]
fn racing_writers_lose_nothing_and_a_reader_never_sees_a_partial_cache() {
    let sandbox = Sandbox::new();
    let mut pdb = shop_pdb();
    pdb.embed(1, 0, b"source");
    sandbox.write("0/Shop.pdb", pdb.build());
    sandbox.write("0/Shop.dll", Assembly::shop(pdb.id).build());
    (1..4).for_each(|index| {
        _ = sandbox.write(&format!("{index}/Other{index}.pdb"), other_pdb(index).build())
    });
    let inputs: [&[&str]; 4] =
        [&["0"], &["0/Shop.pdb", "1", "--sources"], &["0/Shop.pdb", "2"], &["0/Shop.pdb", "3"]];
    for round in 0..10 {
        let (folder, is_done) = (format!("store{round}"), AtomicBool::new(false));
        let store = Store::new(sandbox.path(&folder)).without_mapping();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                while !is_done.load(Ordering::Relaxed) {
                    assert!(
                        store.get(id()).unwrap().is_none_or(|file| file
                            .lookup(1, 0)
                            .unwrap()
                            .line()
                            == 12)
                    );
                }
            });
            let writers =
                inputs.map(|input| {
                    spawn(&mut sandbox.command(
                        &[&["convert", "--store", &folder, "--release", "1"], input].concat(),
                    ))
                });
            let outputs = writers.map(|writer| writer.wait_with_output().unwrap());
            is_done.store(true, Ordering::Relaxed);
            assert!(outputs.iter().all(|output| output.status.success()), "{outputs:?}");
        });
        let file = store.get(id()).unwrap().unwrap();
        assert!(file.cache().names().is_some() && file.cache().has_sources());
        assert_eq!(store.release("1").unwrap().unwrap().modules.len(), 5);
    }
    assert_eq!(leftovers(&sandbox), 0);
}

#[test]
fn a_reader_goes_on_answering_when_its_file_is_replaced() {
    let (sandbox, _) = about_to_replace();
    let mapped = CacheFile::open(sandbox.path("out.ilsym")).unwrap();
    sandbox.run(&["convert", "large.pdb", "-o", "out.ilsym"]).ok();
    assert_eq!((mapped.lookup(1, 0).unwrap().line(), mapped.cache().verify()), (12, Ok(())));
}

#[test]
fn a_store_is_improved_and_pruned_while_its_caches_are_in_use() {
    let sandbox = Sandbox::new();
    let mut pdb = shop_pdb();
    pdb.embed(1, 0, b"source");
    sandbox.write("Shop.pdb", pdb.build());
    sandbox.write("Shop.dll", Assembly::shop(pdb.id).build());
    let store = Store::new(sandbox.path("store"));
    let mut in_use = Vec::new();
    for input in [&["Shop.pdb"][..], &["Shop.dll"], &["Shop.dll", "--sources"]] {
        sandbox.run(&[&["convert", "--store", "store"], input].concat()).ok().prints("1 converted");
        in_use.push(store.get(id()).unwrap().unwrap());
        in_use.push(CacheFile::open(sandbox.path(&format!("store/{STORE_KEY}"))).unwrap());
    }
    assert!(in_use[5].cache().names().is_some() && in_use[5].cache().has_sources());
    sandbox.run(&["store", "prune", "--older-than", "0s", "--store", "store"]).ok();
    assert!(store.get(id()).unwrap().is_none());
    assert!(in_use.iter().all(|file| file.lookup(1, 0).unwrap().line() == 12));
    drop(in_use);
    sandbox.run(&["convert", "Shop.pdb", "--store", "store"]).ok();
    assert_eq!(leftovers(&sandbox), 0);
}

#[test]
fn convert_refuses_to_overwrite_its_input_under_any_name() {
    let sandbox = Sandbox::new();
    let pdb = sandbox.write("Shop.ilsym", shop_pdb().build());
    sandbox.write("Shop.dll", Assembly::shop(shop_pdb().id).build());
    std::fs::hard_link(pdb, sandbox.path("link")).unwrap();
    let cases: [&[&str]; 4] = [
        &["Shop.ilsym"],
        &["Shop.ilsym", "-o", "./link"],
        &["Shop.dll", "-o", "Shop.dll"],
        &["Shop.dll"],
    ];
    cases.iter().for_each(|args| {
        _ = sandbox.run(&[&["convert"], *args].concat()).fails_with("refusing to overwrite")
    });
    assert_eq!(sandbox.read("Shop.ilsym"), shop_pdb().build());
}

#[test]
fn any_changed_byte_and_any_truncation_is_found() {
    let sandbox = Sandbox::new();
    sandbox.run(&["convert", &fixture("embedded/Tables.dll"), "--sources", "-o", "cache"]).ok();
    let sound = sandbox.read("cache");
    let is_sound = |bytes: &[u8]| Cache::parse(bytes).and_then(|cache| cache.verify()).is_ok();
    assert!(is_sound(&sound) && !is_sound(&[&sound[..], b"\0"].concat()));
    let changed =
        |at: usize, mask: u8| [&sound[..at], &[sound[at] ^ mask], &sound[at + 1..]].concat();
    for at in 0..sound.len() {
        assert!(
            !is_sound(&sound[..at])
                && [0x01, 0x80, 0xff].iter().all(|&mask| !is_sound(&changed(at, mask))),
            "byte {at}"
        );
    }
    let sampled = (0..48).chain((48..sound.len()).step_by(97));
    let names: Vec<String> = sampled
        .flat_map(|at| {
            [(format!("changed{at}"), changed(at, 1)), (format!("cut{at}"), sound[..at].to_vec())]
        })
        .map(|(name, bytes)| {
            sandbox.write(&name, bytes);
            name
        })
        .collect();
    let args: Vec<&str> = ["check"].into_iter().chain(names.iter().map(String::as_str)).collect();
    assert_eq!(sandbox.run(&args).exits(1).out.matches(": failed").count(), names.len());
}
