//! Logs that name their own builds, through the command.

use ilsym_testkit::{Version, kit, trace_of};
use serde_json::json;

use crate::support::Sandbox;
use crate::support::emulator::{Cloud, Emulator};

/// Writes a package and an app with a build id into the folder that is named by `number`.
pub(crate) fn publish(sandbox: &Sandbox, number: u32) -> [Version; 2] {
    let builds = [Version::without_id("Kit", number), Version::with_id("App", number)];
    builds.iter().for_each(|build| build.write(sandbox, &number.to_string()));
    builds
}

#[test]
fn a_log_needs_only_a_store_and_the_summary_names_its_releases() {
    let sandbox = Sandbox::new();
    let builds = [1, 2].map(|number| publish(&sandbox, number));
    for name in ["1", "2"] {
        sandbox.run(&["convert", name, "--store", "store", "--release", name]).ok();
    }
    sandbox.write("crash.log", trace_of(&builds[1]));
    let run = |flags: &[&str]| sandbox.run(&[&["crash.log", "--store", "store"], flags].concat());
    run(&[]).ok().says("resolved 2 of 2").says("releases that fit 1 trace: \"2\"");
    assert_eq!(run(&["--json"]).ok().json_lines()[0]["releases"], json!(["2"]));
    let module = builds[1][1].module_name();
    run(&["--release", "1", "--strict"])
        .fails_with(&format!("is not from release \"1\": {module} is from release \"2\""));

    sandbox.write("crash.log", json!({"v": "2", "e": builds[1][0].frame()}).to_string());
    let line = format!("Kit.cs:line {}", builds[1][0].line());
    run(&["--release-from", "v", "--release", "1"]).ok().prints(&line);
}

#[test]
#[ignore = "needs moto and Azurite"]
fn with_emulators_a_bucket_finds_an_id_without_a_listing_and_forgets_it_when_pruned() {
    for cloud in [Cloud::Amazon, Cloud::Azure] {
        let (emulator, sandbox) = (Emulator::start(cloud), Sandbox::new());
        let store = emulator.url("shop");
        let run =
            |args: &[&str]| emulator.run(&sandbox, &[args, &["--store", &store]].concat()).ok();
        sandbox.write("crash.log", trace_of(&publish(&sandbox, 1)));
        let names = ["a", "b", "c", "d"];
        std::thread::scope(|scope| {
            for name in names {
                scope.spawn(|| run(&["convert", "1", "--release", name]));
            }
        });
        run(&["store", "check"]).prints("4 releases, 0 problems");

        emulator.take_requests();
        run(&["symbolicate", "crash.log"]).says("resolved 2 of 2");
        let requests = emulator.take_requests();
        assert_eq!(requests.len(), 4, "the id, one release and two caches: {requests:?}");

        names.iter().for_each(|name| _ = run(&["store", "remove", name]));
        // A bucket gives times only to the second.
        std::thread::sleep(std::time::Duration::from_secs(2));
        run(&["store", "prune", "--older-than", "0s"]).prints("removed 2 caches");
        run(&["symbolicate", "crash.log"])
            .says("resolved 0 of 2")
            .says("no assembly with this build id");
    }
}

/// Gives the app an id as the package does. Returns what the app logs with its PDBs, and without.
fn compile_and_run(sandbox: &Sandbox, name: &str, blank_lines: usize) -> [String; 2] {
    const LIBRARY: &str = "public static class Oven {
        public static void Bake() { throw new System.Exception(\"burnt\"); } }";
    const APP: &str = "static class Program { static void Main() {
        try { Oven.Bake(); } catch (System.Exception e) { System.Console.WriteLine(e); } } }";
    let path = |file: &str| sandbox.path(&format!("{name}/{file}")).to_str().unwrap().to_owned();
    let compile = |module: &str, source: &str, flags: &[&str]| {
        sandbox.write(&format!("{name}/{module}.cs"), "\n".repeat(blank_lines) + source);
        let (out, source) = (format!("-out:{}.dll", path(module)), path(module) + ".cs");
        kit::answer(&[&["csc", "-debug:portable", &out, &source], flags].concat());
    };
    compile("Oven", LIBRARY, &["-target:library"]);
    let reference = format!("-r:{}", path("Oven.dll"));
    compile("Bakery", APP, &[&reference, "-modulename:Bakery_unstamped~~~.dll"]);

    let image = kit::answer(&["image", &path("Bakery.dll")]);
    let code_view = image.lines().find(|line| line.starts_with("codeview")).unwrap();
    let guid = code_view.split('\t').nth(2).unwrap().replace('-', "");
    let mut assembly = sandbox.read(&format!("{name}/Bakery.dll"));
    let at = assembly.windows(12).position(|bytes| bytes == b"unstamped~~~").unwrap();
    assembly[at..at + 12].copy_from_slice(&guid.as_bytes()[..12]);
    sandbox.write(&format!("{name}/Bakery.dll"), assembly);

    let with_pdbs = kit::answer(&["run", &path("Bakery.dll")]);
    sandbox.run(&["convert", name, "--store", "store", "--release", name]).ok();
    for pdb in ["Oven.pdb", "Bakery.pdb"] {
        std::fs::remove_file(path(pdb)).unwrap();
    }
    [with_pdbs, kit::answer(&["run", &path("Bakery.dll")])]
}

#[test]
#[ignore = "needs the reference kit"]
fn with_kit_two_real_builds_get_the_lines_that_the_runtime_prints() {
    let sandbox = Sandbox::new();
    let [first_expected, first] = compile_and_run(&sandbox, "first", 0);
    let [second_expected, second] = compile_and_run(&sandbox, "second", 10);
    let ran = sandbox.pipe(&["symbolicate", "--store", "store"], first + &second).ok();
    assert_eq!(ran.says("resolved 4 of 4").out, first_expected + &second_expected);
}
