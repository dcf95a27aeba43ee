//! A log that arrives slowly, while releases are added.

use std::io::{self, Read};
use std::time::Duration;

use ilsym_symbolicate::{StreamOptions, Symbolicator};
use ilsym_testkit::{FrameForm, Rewrite, Version, trace_of};

use super::{APP, PACKAGE, PLAIN_APP, Site, any_release, no_release, release};

/// Gives one piece of the log for each read, and makes it only then.
struct Pieces<'p>(std::vec::IntoIter<Box<dyn FnOnce() -> String + 'p>>);

impl Read for Pieces<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.next().map_or(Ok(0), |piece| piece().as_bytes().read(buffer))
    }
}

fn lines_of(site: &Site, options: &StreamOptions, pieces: Pieces<'_>) -> Vec<u32> {
    let mut output = Vec::new();
    Symbolicator::new(site.config(&[])).symbolicate_stream(pieces, &mut output, options).unwrap();
    let output = String::from_utf8(output).unwrap();
    let frames = output.lines().filter(|line| line.starts_with("   at "));
    frames.map(|line| line.split_once(":line ").map_or(0, |(_, at)| at.parse().unwrap())).collect()
}

/// The lines of a trace from release `2` just before that is recorded, and just after.
fn around_a_deployment(app: [Version; 2], options: &StreamOptions) -> Vec<u32> {
    let site = Site::new();
    site.release("1", &[app[0], PACKAGE[0]]);
    let log = || trace_of(&[PACKAGE[1], app[1]]) + "done\n\n";
    let after_deployment = || {
        site.release("2", &[app[1], PACKAGE[1]]);
        // The stores are asked again within a second, or later on a machine that is very busy.
        std::thread::sleep(Duration::from_secs(3));
        log()
    };
    lines_of(
        &site,
        options,
        Pieces(vec![Box::new(log) as _, Box::new(after_deployment) as _].into_iter()),
    )
}

#[test]
fn a_new_build_id_is_found_although_it_was_missed_before() {
    let lines = around_a_deployment(APP, &no_release());
    assert_eq!(lines, [0, 0, PACKAGE[1].line(), APP[1].line()]);
}

#[test]
fn any_release_includes_one_that_is_recorded_later() {
    let lines = around_a_deployment(PLAIN_APP, &any_release());
    assert_eq!(lines, [PACKAGE[0].line(), PLAIN_APP[0].line(), 0, 0]);
}

/// The lines of a trace that arrives line by line, and that is too long to be read again whole.
fn line_by_line(site: &Site, options: &StreamOptions, first: String, last: String) -> (u32, u32) {
    let between = Version::without_id("Framework", 1).frame();
    let lines = [vec![first], vec![between; 200], vec![last]].concat();
    let pieces = lines.into_iter().map(|line| Box::new(|| line) as _);
    let lines = lines_of(site, options, Pieces(Vec::from_iter(pieces).into_iter()));
    (lines[0], lines[201])
}

#[test]
fn what_a_frame_proves_holds_for_the_rest_of_a_slow_trace() {
    let site = Site::with_two_releases(APP);
    let by_id = line_by_line(&site, &no_release(), APP[1].frame(), PACKAGE[1].frame());
    assert_eq!(by_id, (APP[1].line(), PACKAGE[1].line()));
    assert_eq!(line_by_line(&site, &release("1"), APP[1].frame(), PACKAGE[1].frame()), (0, 0));

    let contradiction = PACKAGE[0].after(Rewrite::Trimmed).frame_in("Stop", FrameForm::DotNet);
    assert_eq!(line_by_line(&site, &release("1"), contradiction, PACKAGE[0].frame()), (0, 0));
}

#[test]
fn what_a_frame_proves_ends_with_its_trace() {
    let site = Site::with_two_releases(APP);
    let pieces = [trace_of(&APP[1..]), trace_of(&PACKAGE[..1])].map(|log| Box::new(|| log) as _);
    let lines = lines_of(&site, &release("1"), Pieces(Vec::from(pieces).into_iter()));
    assert_eq!(lines, [0, PACKAGE[0].line()]);
}
