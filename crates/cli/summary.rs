//! What `symbolicate` says on standard error when an input has ended.

use crate::files::internal::BuildId;
use crate::{FittingReleases, StreamSummary, TraceSummary, Unresolved, UnresolvedFrames};

use crate::cli::output::{self, counted};

const INFER_HINT: &str =
    "hint: this trace has no IL offsets, so run again with --infer to find its likely lines";

const OFFSETS_HINT: &str = ". To get exact ones in future, \
     add this to an <ItemGroup> in the project file: <RuntimeHostConfigurationOption \
     Include=\"Switch.System.Diagnostics.StackTrace.ShowILOffsets\" Value=\"true\" />";

pub(crate) const TRUST_NOTE: &str = "note: frames without offsets have no token to check, so the build is taken on trust: \
     inferred lines are right only if it is the one that ran";

const CODE_HINT: &str = "could not be narrowed, since the code is not at hand. Give the assemblies \
     with --symbols, or convert them with --call-sites (IlsymCallSites in the NuGet package)";

const WEB_API_HINT: &str = "hint: this event is in the shape of Sentry's REST API, which has no method ids, so it cannot be \
     resolved. Use the JSON link on the event's page, which gives the event as it was sent";

/// `prefix` names the input, if there are several.
pub(crate) fn print(prefix: &str, StreamSummary { traces, events, .. }: &StreamSummary) {
    if events.read > 0 {
        let (frames, read) = (counted(events.frames, "frame"), counted(events.read, "event"));
        output::note(format_args!("{prefix}resolved {} of {frames} in {read}", events.resolved));
    }
    if events.from_web_api > 0 {
        output::note(format_args!("{prefix}{WEB_API_HINT}"));
    }
    let has_hint = traces.lacks_offsets || traces.unrecognised > 0 || events.from_web_api > 0;
    if traces.frames > 0 || events.read + events.unreadable == 0 && !has_hint {
        let frames = counted(traces.frames, "frame");
        let line = match (traces.resolved, traces.inferred) {
            (resolved, 0) => format!("resolved {resolved} of {frames}"),
            (0, inferred) => format!("inferred lines for {inferred} of {frames}"),
            (resolved, inferred) => {
                format!("resolved {resolved} of {frames}, and inferred {inferred}")
            }
        };
        output::note(format_args!("{prefix}{line}"));
    }
    for UnresolvedFrames { module, count, reason, .. } in &traces.unresolved {
        output::note(format_args!("  {module}: {}: {reason}", counted(count, "frame")));
    }
    traces.fitting_releases.iter().for_each(print_fitting);
    print_hints(prefix, traces);
}

fn print_fitting(fitting: &FittingReleases) {
    const LISTED: usize = 20;
    let mut names: Vec<String> =
        fitting.names.iter().take(LISTED).map(|name| format!("{name:?}")).collect();
    if fitting.names.len() > LISTED {
        names.push(format!("and {} more", fitting.names.len() - LISTED));
    }
    let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
    output::note(format_args!("releases that fit {}: {names}", counted(fitting.traces, "trace")));
}

fn print_hints(prefix: &str, traces: &TraceSummary) {
    let mut other_builds =
        traces.unresolved.iter().filter(|group| group.status == Unresolved::OtherBuild).peekable();
    // A build id is checked for each trace, so a wrong one casts no doubt on the other traces.
    let has_other_build = other_builds.peek().is_some()
        && other_builds.all(|group| BuildId::split(&group.module).is_none());
    if traces.resolved > 0 && has_other_build {
        output::warning(
            "some symbols are from another build, so that module's resolved frames may be wrong too",
        );
    }
    if traces.without_release_field > 0 {
        let count = counted(traces.without_release_field, "trace");
        output::note(format_args!("{prefix}the field of --release-from was not found for {count}"));
    }
    if let Some(line) = traces.first_unrecognised_line {
        output::note(format_args!(
            "{prefix}hint: line {line} looks like a frame, but ilsym cannot read it ({} in all). It \
             may be cut or wrapped, have a native offset, or be in a form that ilsym does not know",
            counted(traces.unrecognised, "such line"),
        ));
    }
    if traces.inferred_without_code > 0 {
        let frames = counted(traces.inferred_without_code, "frame");
        output::note(format_args!("{prefix}hint: {frames} {CODE_HINT}"));
    }
    if traces.lacks_offsets {
        let offsets_hint = if traces.cannot_have_offsets { "" } else { OFFSETS_HINT };
        output::note(format_args!("{prefix}{INFER_HINT}{offsets_hint}"));
    }
}
