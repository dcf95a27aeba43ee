//! Frames whose module's name has a build id.

use ilsym_testkit::{FrameForm, Rewrite, Version, trace_of};

use super::{APP, PACKAGE, PLAIN_APP, Site, any_release, no_release, release};

fn trace(index: usize) -> String {
    trace_of(&[PACKAGE[index], APP[index]])
}

#[test]
fn a_log_that_spans_a_deployment_needs_no_release() {
    let site = Site::with_two_releases(APP);
    let log = [trace(0), trace(1), trace(0)].concat();
    for options in [no_release(), any_release()] {
        let expected = [PACKAGE[0], APP[0], PACKAGE[1], APP[1], PACKAGE[0], APP[0]];
        site.frames(&[], &options, &log).are_of(&expected);
        // A release is stronger evidence than a folder.
        site.frames(&["2"], &options, &log).are_of(&expected);
    }
}

#[test]
fn a_build_that_was_converted_without_a_release_is_found() {
    let site = Site::with_two_releases(PLAIN_APP);
    site.write("publish", &[APP[0], PACKAGE[0]]);
    site.convert("publish", None);
    for options in [no_release(), any_release()] {
        site.frames(&[], &options, &trace(0)).have_lines(&[0, APP[0].line()]);
    }
    site.frames(&[], &no_release(), &APP[1].frame()).because("no_symbols", "with this build id");
}

#[test]
fn another_id_rules_out_the_named_release_and_says_where_it_is_from() {
    let site = Site::with_two_releases(APP);
    let [unreleased, unknown] = [8, 9].map(|number| Version::with_id("App", number));
    site.write("publish", &[unreleased]);
    site.convert("publish", None);
    for (app, reason) in [
        (APP[1], "is from release \"2\""),
        (unreleased, "stored without a release"),
        (unknown, "the store lacks"),
        (PLAIN_APP[0], "has no build id"),
    ] {
        let frames = site.frames(&["2"], &release("1"), &trace_of(&[PACKAGE[1], app]));
        frames.have_lines(&[0, 0]).because("other_build", reason);
    }
}

#[test]
fn another_app_with_the_same_package_does_not_stand_in_for_an_unknown_build() {
    let site = Site::new();
    site.release("app", &[APP[0], PACKAGE[0]]);
    site.release("other app", &[Version::with_id("Other", 1), PACKAGE[0]]);
    site.frames(&[], &any_release(), &trace(1)).have_lines(&[0, 0]);
}

#[test]
fn a_plugin_that_the_release_lacks_is_found_by_its_own_id() {
    let site = Site::with_two_releases(APP);
    let plugin = Version::with_id("Plugin", 5);
    site.write("plugin", &[plugin]);
    site.convert("plugin", None);
    let builds = [PACKAGE[1], plugin, APP[1]];
    for options in [no_release(), any_release(), release("2")] {
        site.frames(&[], &options, &trace_of(&builds)).are_of(&builds);
    }
}

#[test]
fn the_name_check_chooses_between_a_trimmed_build_and_its_original() {
    let site = Site::new();
    let original = [PACKAGE[0], APP[0]];
    let trimmed = original.map(|build| build.after(Rewrite::Trimmed));
    site.release("full", &original);
    site.release("trimmed", &trimmed);
    for builds in [original, trimmed] {
        site.frames(&[], &no_release(), &trace_of(&builds)).are_of(&builds);
    }
    let only_original = Site::with_two_releases(APP);
    let frames = only_original.frames(&[], &no_release(), &trace_of(&trimmed));
    frames.have_lines(&[0, 0]).because("other_build", "no release");
}

#[test]
fn builds_that_share_an_id_and_their_names_must_agree_wherever_they_are() {
    let woven = APP[0].after(Rewrite::Woven);
    let log = woven.frame() + &woven.frame_in("Stop", FrameForm::DotNet);
    type StoreIt = fn(&Site);
    let ways: [(&[&str], StoreIt); 4] = [
        (&[], |site| site.convert("woven", Some("1"))),
        (&[], |site| site.convert("woven", Some("woven"))),
        (&[], |site| site.convert("woven", None)),
        (&["woven"], |_| ()),
    ];
    for (symbols, store) in ways {
        let site = Site::with_two_releases(APP);
        site.write("woven", &[woven]);
        store(&site);
        let frames = site.frames(symbols, &no_release(), &log);
        frames.have_lines(&[0, Version::SHARED_LINE]).because("ambiguous_build", "do not agree");
    }
}

#[test]
fn publishing_twice_under_one_name_loses_nothing_that_an_id_tells_apart() {
    let site = Site::new();
    site.release("same", &[APP[0], PACKAGE[0]]);
    site.release("same", &[APP[1], PACKAGE[1]]);
    site.write("both/first", &[APP[0], PACKAGE[0]]);
    site.write("both/second", &[APP[1], PACKAGE[1]]);
    site.convert("both", Some("both"));
    for options in [release("same"), release("both"), no_release()] {
        let frames = site.frames(&[], &options, &(trace(0) + &trace(1)));
        frames.are_of(&[PACKAGE[0], APP[0], PACKAGE[1], APP[1]]);
    }
}

#[test]
fn a_library_in_several_releases_leaves_the_choice_to_the_other_ids() {
    let (site, library) = (Site::new(), Version::with_id("Library", 6));
    site.release("1", &[APP[0], library, PACKAGE[0]]);
    site.release("2", &[APP[1], library, PACKAGE[1]]);
    let whole = [PACKAGE[0], library, APP[0]];
    site.frames(&[], &no_release(), &trace_of(&whole)).are_of(&whole);
    site.frames(&[], &no_release(), &trace_of(&whole[..2])).have_lines(&[0, library.line()]);
}

#[test]
fn a_frame_that_names_no_module_is_not_taken_from_one_of_several_alike_releases() {
    let (site, library) = (Site::new(), Version::with_id("Library", 6));
    site.release("1", &[APP[0], library]);
    site.release("2", &[APP[1], library]);
    let mut options = no_release();
    options.infer = true;
    let log = library.frame() + &APP[0].frame_in("Run", FrameForm::WithoutOffset);
    site.frames(&[], &options, &log).have_lines(&[library.line(), 0]);
}

#[test]
fn folders_are_told_apart_by_their_ids() {
    let site = Site::new();
    site.write("first", &[APP[0], PACKAGE[0]]);
    site.write("second", &[APP[1], PACKAGE[1]]);
    let frames = site.frames(&["first", "second"], &no_release(), &(trace(0) + &trace(1)));
    frames.are_of(&[PACKAGE[0], APP[0], PACKAGE[1], APP[1]]);
    // The run above left both caches in the store, which must not change the answer.
    let frames = site.frames(&["first"], &no_release(), &trace(1));
    frames.have_lines(&[0, 0]).because("other_build", "not the one that ran");
    site.frames(&["first"], &no_release(), &PLAIN_APP[0].frame()).have_lines(&[0]);
}

#[test]
fn a_pdb_alone_is_used_only_if_its_debug_id_starts_with_the_build_id() {
    let site = Site::new();
    APP[0].write_pdb(&site.0, "first");
    APP[1].write_pdb(&site.0, "second");
    site.frames(&["first", "second"], &no_release(), &APP[1].frame()).are_of(&APP[1..]);
    site.frames(&["first"], &no_release(), &APP[1].frame()).because("other_build", "this id");
    site.convert("first", Some("1"));
    let log = trace_of(&APP[..1]) + &trace_of(&APP[1..]);
    site.frames(&[], &release("1"), &log).have_lines(&[APP[0].line(), 0]);
}

#[test]
fn an_ordinary_name_that_ends_like_an_id_is_only_a_name() {
    const NAME: &str = "Kit_0123456789ab";
    let (site, build) = (Site::new(), PACKAGE[0]);
    let assembly = build.assembly_named(&format!("{NAME}.dll"), &format!("{NAME}.pdb"));
    site.0.write(&format!("publish/{NAME}.dll"), assembly.build());
    site.0.write(&format!("publish/{NAME}.pdb"), build.pdb().build());
    site.write("publish", &[PACKAGE[1], PLAIN_APP[0]]);
    site.convert("publish", Some("1"));
    let log = build.frame().replace("Kit.dll", &format!("{NAME}.dll")) + &PLAIN_APP[0].frame();
    let expected = [build, PLAIN_APP[0]];
    site.frames(&["publish"], &no_release(), &log).are_of(&expected);
    site.frames(&[], &release("1"), &log).are_of(&expected);
    site.frames(&[], &any_release(), &log).are_of(&expected);
    let alone = format!("publish/{NAME}.pdb");
    site.frames(&[&alone], &no_release(), &log).have_lines(&[build.line(), 0]);
    // Nothing says that the stored build is the one that ran.
    site.frames(&[], &no_release(), &log).have_lines(&[0, 0]);
}

#[test]
fn an_index_that_is_out_of_date_or_damaged_gives_no_wrong_line() {
    let site = Site::new();
    for (name, package) in [("1", PACKAGE[0]), ("2", PACKAGE[0]), ("3", PACKAGE[0])] {
        site.release(name, &[APP[0], package]);
    }
    // An older version of ilsym removes and replaces releases without a change to the index.
    std::fs::remove_file(site.0.path("store/releases/r-3.json")).unwrap();
    site.frames(&[], &no_release(), &trace(0)).are_of(&[PACKAGE[0], APP[0]]);
    let other = Site::new();
    other.release("2", &[APP[0], PACKAGE[1]]);
    site.0.write("store/releases/r-2.json", other.0.read("store/releases/r-2.json"));
    site.frames(&[], &no_release(), &trace(0)).have_lines(&[0, APP[0].line()]);

    site.0.write(&format!("store/builds/{}.json", APP[0].build_id()), "{");
    site.write("packages", &PACKAGE[1..]);
    let frames = site.frames(&["packages"], &no_release(), &trace(0));
    frames.have_lines(&[0, 0]).because("no_symbols", "is damaged");
}

#[test]
fn another_app_that_shares_a_library_supplies_no_packages() {
    let (site, library) = (Site::new(), Version::with_id("Library", 6));
    site.release("other", &[Version::with_id("Other", 5), library, PACKAGE[0]]);
    let ran = [PACKAGE[1], library, APP[0]];
    site.write("app", &ran);
    site.frames(&[], &no_release(), &trace_of(&ran)).have_lines(&[0, library.line(), 0]);
    site.frames(&["app"], &no_release(), &trace_of(&ran)).are_of(&ran);
    site.store().remove_release("other").unwrap();
    site.frames(&["other", "app"], &no_release(), &trace_of(&ran)).are_of(&ran);
}

#[test]
fn a_folder_and_a_release_with_the_same_ids_must_agree_on_a_package() {
    let site = Site::with_two_releases(APP);
    let ran = [PACKAGE[1], APP[0]];
    site.write("patched", &ran);
    let frames = site.frames(&["patched"], &no_release(), &trace_of(&ran));
    frames.have_lines(&[0, APP[0].line()]).because("ambiguous_build", "do not agree");
    site.frames(&["1"], &no_release(), &trace_of(&ran)).are_of(&[PACKAGE[0], APP[0]]);
}

#[test]
fn a_frame_without_an_id_rules_out_a_folder_that_has_one() {
    let site = Site::new();
    let ran = [PACKAGE[0], PLAIN_APP[0]];
    site.write("before", &ran);
    site.write("after", &[PACKAGE[1], APP[1]]);
    site.frames(&["after"], &no_release(), &trace_of(&ran)).have_lines(&[0, 0]);
    site.frames(&["after", "before"], &no_release(), &trace_of(&ran)).are_of(&ran);
}
