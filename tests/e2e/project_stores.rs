//! `ilsym crash.log` among projects whose stores the package wrote.

use ilsym_testkit::{Version, trace_of};

use crate::support::{Ran, Sandbox};

fn publish(sandbox: &Sandbox, project: &str, release: &str, builds: &[Version]) -> Ran {
    let _ = std::fs::remove_dir_all(sandbox.path("publish"));
    builds.iter().for_each(|build| build.write(sandbox, "publish"));
    let store = format!("{project}/.ilsym");
    sandbox.run(&["convert", "publish", "--store", &store, "--release", release]).ok()
}

fn resolve_in(sandbox: &Sandbox, folder: &str, builds: &[Version], flags: &[&str]) -> Ran {
    sandbox.write(&format!("{folder}/crash.log"), trace_of(builds));
    let mut command = sandbox.command(&[&["crash.log"], flags].concat());
    Ran::of(command.current_dir(sandbox.path(folder)), b"").ok()
}

fn line_of(build: Version) -> String {
    format!("{}.cs:line {}\n", build.name, build.line())
}

#[test]
fn stores_are_found_below_above_and_elsewhere_in_the_solution_and_only_read() {
    let sandbox = Sandbox::new();
    let builds = [Version::without_id("Kit", 1), Version::with_id("App", 1)];
    publish(&sandbox, "shop/src/App", "1", &builds);
    publish(&sandbox, "shop/src/App", "2", &[Version::with_id("App", 2)]);
    sandbox.write("shop/Shop.sln", "");
    let before = sandbox.list("shop/src/App/.ilsym");
    for folder in ["shop", "shop/src/App", "shop/src/App/Pages", "shop/logs"] {
        let ran = resolve_in(&sandbox, folder, &builds, &[]).says("using the store");
        ran.prints(&line_of(builds[0])).prints(&line_of(builds[1]));
    }
    assert_eq!(sandbox.list("shop/src/App/.ilsym"), before);

    sandbox.write("another/Another.sln", "");
    resolve_in(&sandbox, "another", &builds, &[])
        .says("found no .ilsym store")
        .says("resolved 0 of 2");
    resolve_in(&sandbox, "shop", &builds, &["--store", "empty"]).says("resolved 0 of 2");
}

#[test]
fn without_ids_a_stores_only_release_is_used_and_several_are_listed() {
    let sandbox = Sandbox::new();
    let [first, second] = [1, 2].map(|number| Version::without_id("App", number));
    publish(&sandbox, "App", "1.0", &[first]);
    resolve_in(&sandbox, ".", &[first], &[]).prints(&line_of(first));

    publish(&sandbox, "App", "2.0", &[second]);
    let ran = resolve_in(&sandbox, ".", &[first], &[]).says("resolved 0 of 1");
    ran.says("\"2.0\"").says("\"1.0\"").says("--release");
    resolve_in(&sandbox, ".", &[first], &["--release", "1.0"]).prints(&line_of(first));
}

#[test]
fn a_package_that_two_apps_share_is_taken_from_the_app_in_the_trace() {
    for make in [Version::with_id, Version::without_id] {
        let sandbox = Sandbox::new();
        let web = [Version::without_id("Kit", 1), make("Web", 1)];
        let worker = [Version::without_id("Kit", 2), make("Worker", 1)];
        sandbox.write("Shop.sln", "");
        publish(&sandbox, "Web", "1.0.0", &web);
        publish(&sandbox, "Worker", "1.0.0", &worker);
        for builds in [web, worker] {
            for folder in [".", "Web", "Worker"] {
                resolve_in(&sandbox, folder, &builds, &[]).prints(&line_of(builds[0]));
            }
        }
        resolve_in(&sandbox, ".", &web[..1], &[]).says("resolved 0 of 1");
    }
}

#[test]
fn a_release_recorded_again_gets_a_warning_only_if_no_id_tells_its_builds_apart() {
    let sandbox = Sandbox::new();
    let builds = |package: u32, app: u32| {
        [Version::without_id("Kit", package), Version::with_id("App", app)]
    };
    publish(&sandbox, "App", "1", &builds(1, 1));
    assert_eq!(publish(&sandbox, "App", "1", &builds(2, 2)).err, "");
    for number in [1, 2] {
        let builds = builds(number, number);
        resolve_in(&sandbox, ".", &builds, &[]).prints(&line_of(builds[0]));
    }
    publish(&sandbox, "App", "1", &builds(3, 2)).says("already has");
}
