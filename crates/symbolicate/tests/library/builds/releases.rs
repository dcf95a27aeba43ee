//! What a named release says about frames without a build id.

use ilsym_testkit::{FrameForm, Rewrite, Version, trace_of};

use super::{PACKAGE, PLAIN_APP, Site, any_release, release};

#[test]
fn two_builds_of_a_module_in_one_release_give_the_lines_on_which_those_that_fit_agree() {
    let site = Site::new();
    let trimmed = PACKAGE[0].after(Rewrite::Trimmed);
    for build in [PACKAGE[0], PACKAGE[1], trimmed] {
        site.release("same", &[build]);
    }
    let log = PACKAGE[0].frame() + &PACKAGE[0].frame_in("Stop", FrameForm::DotNet);
    for options in [release("same"), any_release()] {
        let frames = site.frames(&[], &options, &log).have_lines(&[0, Version::SHARED_LINE]);
        frames.because("ambiguous_build", "do not agree");
        site.frames(&[], &options, &trimmed.frame()).are_of(&[trimmed]);
    }
}

/// Release `1` has the package's assembly, and not its PDB. The folders `own` and `other` have PDBs.
fn site_without_package_pdb() -> Site {
    let site = Site::new();
    PACKAGE[0].write_assembly(&site.0, "1");
    site.release("1", &PLAIN_APP[..1]);
    site.write("own", &PACKAGE[..1]);
    site.write("other", &PACKAGE[1..]);
    site
}

#[test]
fn a_dependency_without_a_pdb_is_resolved_only_from_its_own_build() {
    for form in [FrameForm::DotNet, FrameForm::Android, FrameForm::WithoutOffset] {
        for mut options in [release("1"), any_release()] {
            options.infer = true;
            let (site, log) = (site_without_package_pdb(), PACKAGE[0].frame_in("Run", form));
            site.frames(&["other"], &options, &log).have_lines(&[0]);
            site.frames(&["other", "own"], &options, &log).are_of(&PACKAGE[..1]);
        }
    }
}

#[test]
fn an_android_frame_is_not_taken_from_a_folder_if_its_release_has_a_stale_pdb() {
    let site = Site::new();
    PACKAGE[0].write_assembly(&site.0, "stale");
    PACKAGE[1].write_pdb(&site.0, "stale");
    site.convert("stale", Some("1"));
    site.write("other", &PACKAGE[1..]);
    let log = PACKAGE[0].frame_in("Run", FrameForm::Android);
    site.frames(&["other"], &release("1"), &log).because("other_build", "stale PDB");
}

#[test]
fn an_assembly_that_was_shipped_without_symbols_takes_none_from_a_folder() {
    let site = Site::new();
    let mut assembly = PACKAGE[0].assembly_named("Kit.dll", "Kit.pdb");
    assembly.debug.clear();
    site.0.write("1/Kit.dll", assembly.build());
    site.release("1", &PLAIN_APP[..1]);
    site.write("other", &PACKAGE[1..]);
    let frames = site.frames(&["other"], &release("1"), &trace_of(&[PACKAGE[0], PLAIN_APP[0]]));
    frames.have_lines(&[0, PLAIN_APP[0].line()]).because("no_symbols", "built without a PDB");
}
