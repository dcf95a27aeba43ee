//! What real builds leave behind: assemblies that need no PDB, archives, and mobile packaging.

use ilsym_testkit::{
    Assembly, Cell, STORE_KEY, bundle, fixture, fixture_bytes, gzip, kit, other_pdb, shop_pdb, zip,
};

use crate::support::Sandbox;

/// The key of ECMA-335 II.6.2.1.3, whose token is `b77a5c561934e089`.
const STANDARD_PUBLIC_KEY: [u8; 16] = [0, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0, 0, 0, 0, 0, 0];

fn signed_with(key: &[u8]) -> Assembly {
    let mut assembly = Assembly::shop([7; 20]);
    let key = Cell::Blob(assembly.metadata.blob(key));
    let name = assembly.metadata.string("System");
    let version = Cell::U16(1);
    assembly.metadata.row(
        0x20,
        &[Cell::U32(0), version, version, version, version, Cell::U32(1), key, name, name],
    );
    assembly
}

#[test]
fn satellite_and_reference_assemblies_need_no_pdb() {
    let sandbox = Sandbox::new();
    let build = fixture("satellite");
    sandbox
        .run(&["convert", &build, "--store", "store", "--release", "1", "--strict"])
        .ok()
        .prints("0 skipped");
    assert_eq!(sandbox.run(&["check", &build]).ok().out.matches("without code").count(), 2);
    for assembly in ["satellite/de/Shop.resources.dll", "satellite/ref/Plain.dll"].map(fixture) {
        sandbox.run(&["check", &assembly]).ok();
        sandbox.run(&["convert", &assembly]).fails_with("it has no code");
    }
}

#[test]
fn only_the_frameworks_assemblies_are_summed_up() {
    let sandbox = Sandbox::new();
    sandbox.write("in/Good.pdb", shop_pdb().build());
    sandbox.write("in/System.dll", signed_with(&STANDARD_PUBLIC_KEY).build());
    let convert = ["convert", "in", "--store", "store", "--strict"];
    sandbox.run(&convert).ok().prints("1 framework assembly without a PDB");
    sandbox.run(&["check", "in"]).ok().prints("1 framework assembly without a PDB");

    let trimmed = Assembly { debug: Vec::new(), ..signed_with(&STANDARD_PUBLIC_KEY) };
    sandbox.write("in/System.dll", trimmed.build());
    for command in [&convert[..], &["check", "in"]] {
        let ran = sandbox.run(command).ok().prints("trimming removed their debug ids");
        assert!(!ran.out.contains("--symbols"), "{}", ran.out);
    }

    sandbox.write("in/System.dll", signed_with(&[9; 160]).build());
    sandbox.run(&convert).exits(1).prints("System.dll: its PDB");
    sandbox.run(&["check", "in"]).fails_with("System.dll: its PDB");
}

#[test]
#[ignore = "needs the reference kit"]
fn with_kit_a_self_contained_publish_is_clean() {
    let sandbox = Sandbox::new();
    let runtime = std::path::Path::new(kit::answer(&["corpus"]).trim()).with_file_name("runtime");
    let inputs = [runtime.to_str().unwrap(), &fixture("csharp-release")];
    let ran =
        sandbox.run(&[&["convert", "--store", "store", "--strict"], &inputs[..]].concat()).ok();
    assert_eq!((ran.out.lines().count(), ran.err.as_str()), (2, ""), "{}", ran.out);
    assert_eq!(sandbox.run(&[&["check"], &inputs[..]].concat()).ok().out.lines().count(), 3);
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for &(name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn convert_and_check_take_every_kind_of_container() {
    let assembly = Assembly::shop(shop_pdb().id).build();
    let long_name = format!("{}Shop.pdb", "MZ/".repeat(50));
    let pdb = shop_pdb().build();
    let files = [(long_name.as_str(), &pdb[..]), ("Shop.dll", &assembly)];
    let plain = tar(&[files[0], files[1], ("._Shop.pdb", b"attributes")]);
    let in_two_members = [gzip(&plain[..700]), gzip(&plain[700..])].concat();
    let packed = gzip(&tar(&[("Shop.nupkg", &zip(&files))]));
    for container in
        [gzip(&plain), plain, in_two_members, packed, zip(&files), bundle(6, true, &files)]
    {
        let sandbox = Sandbox::new();
        sandbox.write("in/app", container);
        sandbox.write("in/app.log.gz", gzip(&[b'x'; 1000]));
        for input in ["in/app", "in"] {
            sandbox.run(&["convert", input, "--store", "store", "--strict"]).ok();
            sandbox
                .run(&["check", input])
                .ok()
                .prints("Shop.dll: ok, assembly")
                .prints("Shop.pdb: ok, pdb");
        }
        assert_eq!(sandbox.list("store"), [STORE_KEY]);
    }
}

#[test]
fn check_pairs_across_packages_and_finds_what_is_wrong_in_them() {
    let sandbox = Sandbox::new();
    let mut altered = fixture_bytes("csharp-release/Shop.pdb");
    sandbox
        .write("Shop.nupkg", zip(&[("lib/Shop.dll", &fixture_bytes("csharp-release/Shop.dll"))]));
    sandbox.write("Shop.snupkg", zip(&[("lib/Shop.pdb", &altered)]));
    altered[20] = b'V';
    sandbox.write("altered.tar.gz", gzip(&tar(&[("Shop.pdb", &altered)])));
    sandbox.write("stale/Shop.pdb", other_pdb(0).build());
    sandbox.write("empty/notes.txt", "");
    sandbox.run(&["check", "Shop.nupkg", "Shop.snupkg"]).ok();
    sandbox.run(&["check", "Shop.nupkg", &fixture("csharp-release/Shop.pdb")]).ok();
    sandbox.run(&["check", "Shop.nupkg"]).fails_with("Shop.nupkg!lib/Shop.dll: its PDB");
    sandbox
        .run(&["check", "Shop.nupkg", "altered.tar.gz"])
        .fails_with("altered.tar.gz!Shop.pdb: the PDB has the right id");
    sandbox.run(&["check", "Shop.nupkg", "stale"]).fails_with("same name, other build");
    sandbox.run(&["check", "empty"]).fails_with("empty: it holds no assembly");
}

#[test]
fn a_damaged_tar_fails_only_if_it_is_named() {
    let sandbox = Sandbox::new();
    let noise: Vec<u8> = (0..100_000_u32)
        .flat_map(|number| number.wrapping_mul(2_654_435_761).to_le_bytes())
        .collect();
    let whole = gzip(&tar(&[("noise", &noise)]));
    sandbox.write("in/cut.tar.gz", &whole[..whole.len() / 2]);
    sandbox.write("in/Good.pdb", shop_pdb().build());
    sandbox
        .run(&["convert", "in", "--store", "store"])
        .ok()
        .prints("cut.tar.gz: the archive is unreadable");
    sandbox
        .run(&["convert", "in/cut.tar.gz", "--store", "store"])
        .fails_with("the archive is unreadable");
    sandbox.write("bomb.tar.gz", gzip(&tar(&[("zeros", &vec![0; 80 << 20])])));
    sandbox.run(&["check", "bomb.tar.gz"]).fails_with("is over the limit");
}

#[test]
fn mobile_packaging_and_mdb_files_are_named_with_what_to_give_instead() {
    let mdb = [0x45e8_2623_fd7f_a614_u64.to_le_bytes(), [50, 0, 0, 0, 0, 0, 0, 0]].concat();
    let cases: [(&str, &[u8], &str, &str); 5] = [
        ("assemblies.blob", b"XABA\x01\0\0\0", "an Android assembly store", "obj/"),
        (
            "libassemblies.arm64-v8a.blob.so",
            b"\x7fELF\x02\x01",
            "an Android assembly store",
            "obj/",
        ),
        ("Shop.dll", b"XALZ\0\0\0\0", "a compressed Android assembly", "obj/"),
        ("Shop.dll", b"XAZS\0\0\0\0", "a compressed Android assembly", "obj/"),
        ("Shop.dll.mdb", &mdb, "an .mdb", "-debug:portable"),
    ];
    for (name, bytes, what, advice) in cases {
        let sandbox = Sandbox::new();
        sandbox.write(name, bytes);
        sandbox.write("app.apk", zip(&[(&format!("lib/{name}"), bytes)]));
        for command in
            [&["convert", name][..], &["convert", name, "--store", "store"], &["check", name]]
        {
            sandbox.run(command).fails_with(what).says(advice);
        }
        sandbox
            .run(&["convert", "app.apk", "--store", "store"])
            .exits(1)
            .prints(what)
            .prints(advice);
    }
}

#[test]
fn shifted_rows_are_not_blamed_on_fsharp_alone() {
    let ran = Sandbox::new().run(&["check", &fixture("persisted-builder/Dyn.dll")]);
    ran.fails_with("LINES MAY BELONG TO OTHER METHODS").says("PersistedAssemblyBuilder");
}
