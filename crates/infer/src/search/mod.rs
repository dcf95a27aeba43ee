//! Choosing the sites of a method that explain what the trace shows above its frame.

mod call;
mod exception;
mod frame;
mod target;
mod walk;

use ilsym_pdb::MethodRow;
use ilsym_pdb::internal::Fault;

use crate::framework;
use crate::site::{Site, SiteKind};
use call::CallRater;
pub use call::Transition;
use exception::ExceptionRater;
pub use frame::Frame;
pub use target::Module;
use walk::Likelihood::{Direct, Indirect, Plausible, Possible, Related, RuledOut};
use walk::{Likelihood, rate_sites};

/// What a trace shows directly above a frame.
#[derive(Debug, Clone)]
pub enum Cause<M> {
    /// An exception whose type has one of these names, given without namespaces.
    Exception(Vec<String>),
    /// Another frame.
    Frame {
        /// The frame as it is printed.
        frame: Frame,
        /// The methods that match the frame's name, if there are symbols for them.
        methods: Vec<(M, MethodRow)>,
        /// How the frame below led to this frame.
        transition: Transition,
    },
}

/// The runtime that printed the frame. Inference gives the offsets that it would have printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Runtime {
    /// .NET and .NET Framework, which report the start of the statement.
    DotNet,
    /// Mono, which reports the instruction itself.
    Mono,
}

/// Why some lines were chosen, from the weakest reason to the strongest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// The lines are all those of the method.
    Method,
    /// The exception can arise on the lines.
    Exception,
    /// A call on the lines can reach the frame above.
    Call,
}

/// Where a frame can be.
#[derive(Debug, Clone)]
pub struct Located {
    /// The candidate IL offsets. There is at least one.
    pub offsets: Vec<u32>,
    /// Why these offsets were chosen.
    pub evidence: Evidence,
    /// Whether a site matches the cause directly. If not, the sites only might lead to it.
    pub is_direct: bool,
}

/// The offsets in a method that can have led to `cause`, or `None` if they cannot be narrowed down.
pub fn locate<M: Module>(
    module: &M,
    method: MethodRow,
    cause: &Cause<M>,
    runtime: Runtime,
) -> Option<Located> {
    let summary = module.code()?.summary(method)?;
    let (candidates, evidence) = match cause {
        Cause::Exception(names) if names.iter().any(|name| framework::arises_anywhere(name)) => {
            return None;
        }
        Cause::Exception(names) => {
            let rate = |name| rate_sites(&ExceptionRater { name }, module, method, &summary);
            let per_name: Option<Vec<_>> =
                names.iter().map(|name| candidates(rate(name))).collect();
            (per_name?.concat(), Evidence::Exception)
        }
        Cause::Frame { frame, .. } if framework::is_jit_helper(&frame.name) => return None,
        Cause::Frame { frame, methods, transition } => {
            let rater = CallRater::new(frame, methods, *transition);
            (candidates(rate_sites(&rater, module, method, &summary))?, Evidence::Call)
        }
    };
    let is_direct = candidates.iter().any(|(likelihood, _)| *likelihood == Direct);
    // .NET Framework and Mono report a rethrown exception at the `throw;` that passed it on.
    let rethrows_candidate = |site: &&Site| match &site.kind {
        SiteKind::Rethrow(range) => candidates.iter().any(|(_, site)| range.contains(&site.offset)),
        _ => false,
    };
    let rethrows = summary.sites.iter().filter(rethrows_candidate);
    let sites = candidates.iter().map(|&(_, site)| site).chain(rethrows);
    let offset_of =
        |site: &Site| if runtime == Runtime::Mono { site.offset } else { site.statement };
    let mut offsets: Vec<u32> = sites.map(offset_of).collect();
    // In optimised code all failed bounds checks jump to one shared throw, which .NET reports on
    // the method's first line.
    if let Cause::Exception(names) = cause
        && names.iter().any(|name| framework::is_raised_by(name, Fault::Index))
        && runtime == Runtime::DotNet
        && summary.header.is_optimised
    {
        offsets.push(0);
    }
    (!offsets.is_empty()).then_some(Located { offsets, evidence, is_direct })
}

/// Keeps the sites that are candidates. Returns `None` if every site is ruled out.
fn candidates(mut rated: Vec<(Likelihood, &Site)>) -> Option<Vec<(Likelihood, &Site)>> {
    let best = rated.iter().map(|&(likelihood, _)| likelihood).max()?;
    rated.retain(|(likelihood, _)| match likelihood {
        RuledOut => false,
        Possible => best <= Plausible,
        Related => best == Related,
        Plausible | Indirect | Direct => true,
    });
    (best > RuledOut).then_some(rated)
}
