//! What `symbolicate` says on standard error: how many frames it resolved, and why not the others.

use std::cell::OnceCell;

use ilsym_store::internal::SharedRelease;
use ilsym_symbolicate::internal::list_releases;

use crate::cli::args::{Locations, Symbolicate};
use crate::cli::framework::is_framework_name;
use crate::cli::output::{self, counted};
use crate::files::internal::{BuildId, module_key};
use crate::{
    FittingReleases, Source, StreamSummary, Symbolicator, TraceSummary, Unresolved,
    UnresolvedFrames,
};

const INFER_HINT: &str =
    "hint: this trace has no IL offsets, so run again with --infer to find its likely lines";
const OFFSETS_HINT: &str = ". To get exact ones in future, \
     add this to an <ItemGroup> in the project file: <RuntimeHostConfigurationOption \
     Include=\"Switch.System.Diagnostics.StackTrace.ShowILOffsets\" Value=\"true\" />";
pub(crate) const TRUST_NOTE: &str = "note: frames without offsets have no token to check, so the build is taken on trust: \
     inferred lines are right only if it is the one that ran";
const UNCHECKED_NOTE: &str = "note: some lines are from a PDB without its assembly, so ilsym could not check \
     that this build wrote the log; give or convert the assembly too";
const CODE_HINT: &str = "hint: some frames show their whole method's range, because ilsym does not have \
     its IL. Give the assemblies with --symbols, or convert them with --call-sites (IlsymCallSites in \
     the NuGet package)";
const SOURCE_HINT: &str = "hint: --context found no source code. Build with <EmbedAllSources>true\
     </EmbedAllSources>, if you do not already. Then give the PDBs with --symbols, or convert them with \
     --sources (IlsymSources in the NuGet package)";
const NO_RELEASES_HINT: &str = "hint: the store has no releases, so nothing says which build wrote this log. \
     Convert the build again with --release NAME";
const WEB_API_HINT: &str = "hint: this event is in the shape of Sentry's REST API, which has no method ids, so it cannot be \
     resolved. Use the JSON link on the event's page, which gives the event as it was sent";
const OTHER_BUILD_WARNING: &str = "warning: some symbols are from another build, so that module's resolved \
     frames may be wrong too";

pub(crate) struct Reporter<'r> {
    args: &'r Symbolicate,
    symbolicator: &'r Symbolicator,
    /// The stores are listed only if a hint needs their releases.
    releases: OnceCell<Vec<SharedRelease>>,
}

impl<'r> Reporter<'r> {
    pub(crate) fn new(args: &'r Symbolicate, symbolicator: &'r Symbolicator) -> Self {
        Self { args, symbolicator, releases: OnceCell::new() }
    }

    /// Prints the summary of an input that has ended. `prefix` names it, if there are several.
    pub(crate) fn print(&self, prefix: &str, summary: &StreamSummary) {
        totals(summary).iter().for_each(|line| output::note(format_args!("{prefix}{line}")));
        let (framework, own): (Vec<_>, Vec<_>) =
            unresolved(summary).partition(|group| self.is_framework_without_pdb(group));
        for UnresolvedFrames { module, count, reason, .. } in own {
            output::note(format_args!("  {module}: {}: {reason}", counted(count, "frame")));
        }
        if !framework.is_empty() {
            let frames = counted(framework.iter().map(|group| group.count).sum::<u64>(), "frame");
            output::note(format_args!("  {frames} of .NET itself, which ships without PDBs"));
        }
        summary.traces.fitting_releases.iter().for_each(print_fitting);
        let hints = counted_hints(&summary.traces).into_iter().chain(self.hints(summary));
        hints.for_each(|line| output::note(format_args!("{prefix}{line}")));
    }

    /// What can be said before the input ends. No line has a count, so each stays the same.
    pub(crate) fn early_lines(&self, so_far: &StreamSummary) -> Vec<String> {
        let own = unresolved(so_far).filter(|group| !self.is_framework_without_pdb(group));
        let reasons = own.map(|group| format!("{}: {}", group.module, group.reason));
        reasons.chain(self.hints(so_far)).collect()
    }

    /// .NET's own frames need no advice, unless the user has asked a server for their PDBs.
    fn is_framework_without_pdb(&self, group: &UnresolvedFrames) -> bool {
        let mut sources = self.symbolicator.config().sources.iter();
        group.status == Unresolved::NoSymbols
            && is_framework_name(&group.module)
            && !sources.any(|source| matches!(source, Source::Server(_)))
    }

    fn hints(&self, summary: &StreamSummary) -> Vec<String> {
        let StreamSummary { traces, events, .. } = summary;
        let has_lines = traces.resolved + traces.inferred + events.resolved > 0;
        let offsets_hint = if traces.cannot_have_offsets { "" } else { OFFSETS_HINT };
        let hints = [
            (events.from_web_api > 0, WEB_API_HINT.to_owned()),
            (may_have_wrong_lines(traces), OTHER_BUILD_WARNING.to_owned()),
            (traces.resolved_unchecked > 0, UNCHECKED_NOTE.to_owned()),
            (traces.inferred_without_code > 0, CODE_HINT.to_owned()),
            (traces.lacks_offsets, format!("{INFER_HINT}{offsets_hint}")),
            (
                self.args.context.is_some() && has_lines && !summary.found_source,
                SOURCE_HINT.to_owned(),
            ),
        ];
        let hints = hints.into_iter().filter_map(|(applies, hint)| applies.then_some(hint));
        self.release_hint(traces).into_iter().chain(hints).collect()
    }

    /// Lists the releases to choose from, if none was named and a module without symbols is in some.
    fn release_hint(&self, traces: &TraceSummary) -> Option<String> {
        let lacks_symbols = |group: &&UnresolvedFrames| {
            group.status == Unresolved::NoSymbols
                && !is_framework_name(&group.module)
                && BuildId::split(&group.module).is_none()
        };
        let groups = traces.unresolved.iter().filter(lacks_symbols);
        let modules = Vec::from_iter(groups.map(|group| &group.module));
        let has_release = self.args.chooses_release() || !traces.fitting_releases.is_empty();
        if modules.is_empty() || has_release {
            return None;
        }
        // A frame that names no module, or only an MVID, may be in any release.
        let may_be_in_any = modules.iter().any(|module| module.starts_with(['(', '<']));
        let keys = Vec::from_iter(modules.iter().map(|module| module_key(module)));
        let has_module = |release: &&SharedRelease| {
            let mut builds = release.contents.builds.iter();
            may_be_in_any || builds.any(|build| keys.contains(&module_key(&build.module.name)))
        };
        let releases =
            self.releases.get_or_init(|| list_releases(self.symbolicator).unwrap_or_default());
        let Locations { store, remote_store, symbols, .. } = &self.args.locations;
        let is_only_place = remote_store.is_none() && symbols.is_empty();
        if releases.is_empty()
            && is_only_place
            && store.as_ref().is_some_and(|store| store.exists())
        {
            return Some(NO_RELEASES_HINT.to_owned());
        }
        let names = Vec::from_iter(releases.iter().filter(has_module).take(5).map(|it| &it.name));
        (!names.is_empty()).then(|| {
            format!(
                "hint: name the release that wrote the log with --release, or try --any-release. The \
                 store's newest releases are {}",
                quoted(names)
            )
        })
    }
}

fn unresolved(summary: &StreamSummary) -> impl Iterator<Item = &UnresolvedFrames> {
    summary.images_without_symbols.iter().chain(&summary.traces.unresolved)
}

fn totals(StreamSummary { traces, events, .. }: &StreamSummary) -> Vec<String> {
    let mut lines = Vec::new();
    if events.read > 0 {
        let (frames, read) = (counted(events.frames, "frame"), counted(events.read, "event"));
        lines.push(format!("resolved {} of {frames} in {read}", events.resolved));
    }
    let has_hint = traces.lacks_offsets || traces.unrecognised > 0 || events.from_web_api > 0;
    if traces.frames > 0 || events.read + events.unreadable == 0 && !has_hint {
        let frames = counted(traces.frames, "frame");
        lines.push(match (traces.resolved, traces.inferred) {
            (resolved, 0) => format!("resolved {resolved} of {frames}"),
            (0, inferred) => format!("inferred lines for {inferred} of {frames}"),
            (resolved, inferred) => {
                format!("resolved {resolved} of {frames}, and inferred {inferred}")
            }
        });
    }
    lines
}

fn quoted<'n>(names: impl IntoIterator<Item = &'n String>) -> String {
    Vec::from_iter(names.into_iter().map(|name| format!("{name:?}"))).join(", ")
}

fn print_fitting(FittingReleases { names, traces, .. }: &FittingReleases) {
    const LISTED: usize = 20;
    let listed = match names.len() {
        0 => "none".to_owned(),
        count if count <= LISTED => quoted(names),
        count => format!("{}, and {} more", quoted(&names[..LISTED]), count - LISTED),
    };
    output::note(format_args!("releases that fit {}: {listed}", counted(traces, "trace")));
}

fn may_have_wrong_lines(traces: &TraceSummary) -> bool {
    let mut other_builds =
        traces.unresolved.iter().filter(|group| group.status == Unresolved::OtherBuild).peekable();
    // A build id is checked for each trace, so a wrong one casts no doubt on the other traces.
    traces.resolved > 0
        && other_builds.peek().is_some()
        && other_builds.all(|group| BuildId::split(&group.module).is_none())
}

/// The hints that have a count in them, and so wait for the end of the input.
fn counted_hints(traces: &TraceSummary) -> Vec<String> {
    let mut hints = Vec::new();
    if traces.without_release_field > 0 {
        let count = counted(traces.without_release_field, "trace");
        hints.push(format!("the field of --release-from was not found for {count}"));
    }
    if let Some(line) = traces.first_unrecognised_line {
        hints.push(format!(
            "hint: line {line} looks like a frame, but ilsym cannot read it ({} in all). It may be \
             cut or wrapped, have a native offset, or be in a form that ilsym does not know",
            counted(traces.unrecognised, "such line"),
        ));
    }
    hints
}
