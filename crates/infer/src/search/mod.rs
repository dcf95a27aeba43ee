//! Choosing the sites of a method that explain what the trace shows above its frame.

mod call;
mod exception;
mod name;
mod walk;

use std::sync::Arc;

use ilsym_cache::Cache;
use ilsym_pdb::MethodRow;
use ilsym_pdb::internal::Fault;

use crate::site::{Outline, Site, SiteKind};
use crate::{Code, framework};
use call::CallGoal;
use exception::ExceptionGoal;
pub use name::Frame;
use walk::{Fit, Goal, Walk};

/// One build of one module.
pub trait Module: Clone {
    /// Its cache, which must have names.
    fn cache(&self) -> &Cache<'_>;
    /// Its code, if that is at hand.
    fn code(&self) -> Option<Arc<Code>>;
    /// The module of the same app that has this assembly's name.
    fn referenced(&self, assembly: &str) -> Option<Self>;
}

/// What a trace shows directly above a frame.
#[derive(Debug, Clone)]
pub enum Cause<M> {
    /// An exception with one of these names, which have no namespace.
    Exception(Vec<String>),
    /// Another frame.
    Frame {
        /// As it is printed.
        frame: Frame,
        /// The methods that have its name, if there are symbols for them.
        methods: Vec<(M, MethodRow)>,
        /// How the frame below led to it.
        passage: Passage,
    },
}

/// What a trace shows of the way from one frame to the one above.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Passage {
    /// Nothing. .NET does not mark an `await`.
    Unmarked,
    /// The upper frame's exception was caught, kept, and thrown again below it.
    Rethrow,
    /// The upper frame is the stub of an async method, which only a call runs.
    Start,
}

/// Whose frame it is. The offsets are those that this runtime would have printed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Runtime {
    /// .NET and .NET Framework, which know only where a statement starts.
    DotNet,
    /// Mono, which knows the instruction.
    Mono,
}

/// Why some lines were chosen, from the weakest reason to the strongest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// They are the method's own.
    Method,
    /// The exception can arise on them.
    Exception,
    /// A call on them can reach the frame above.
    Call,
}

/// Where a frame can be.
#[derive(Debug, Clone)]
pub struct Located {
    /// IL offsets. There is at least one.
    pub offsets: Vec<u32>,
    /// What chose them.
    pub evidence: Evidence,
    /// Whether the method names the cause. If not, these are only the places that may hide it.
    pub is_direct: bool,
}

/// The places in a method that can have led to `cause`. `None` if it may be any.
pub fn locate<M: Module>(
    module: &M,
    method: MethodRow,
    cause: &Cause<M>,
    runtime: Runtime,
) -> Option<Located> {
    let outline = module.code()?.outline(method)?;
    let (fits, evidence) = match cause {
        Cause::Exception(names) if names.iter().any(|it| framework::arises_anywhere(it)) => {
            return None;
        }
        Cause::Exception(names) => {
            let fits_of = |name: &String| best_fits(&ExceptionGoal(name), module, method, &outline);
            (names.iter().map(fits_of).collect::<Option<Vec<_>>>()?.concat(), Evidence::Exception)
        }
        Cause::Frame { frame, .. } if framework::is_jit_helper(&frame.name) => return None,
        Cause::Frame { frame, methods, passage } => {
            let goal = CallGoal::new(frame, methods, *passage);
            (best_fits(&goal, module, method, &outline)?, Evidence::Call)
        }
    };
    let is_direct = fits.iter().any(|(fit, _)| *fit == Fit::Direct);
    // .NET Framework and Mono move a frame to the `throw;` that passed its exception on.
    let passes_one_on = |site: &&Site| match &site.kind {
        SiteKind::Rethrow(range) => fits.iter().any(|(_, site)| range.contains(&site.offset)),
        _ => false,
    };
    let sites =
        fits.iter().map(|&(_, site)| site).chain(outline.sites.iter().filter(passes_one_on));
    let offset_of =
        |site: &Site| if runtime == Runtime::Mono { site.offset } else { site.statement };
    let mut offsets: Vec<u32> = sites.map(offset_of).collect();
    // Outside a Debug build, failed bounds checks share one piece of code, which the runtime
    // reports on the method's first line.
    let is_bounds_check = matches!(cause, Cause::Exception(names) if names.iter().any(|it| framework::is_raised_by(it, Fault::Index)));
    if is_bounds_check && runtime == Runtime::DotNet && outline.header.is_optimised {
        offsets.push(0);
    }
    (!offsets.is_empty()).then_some(Located { offsets, evidence, is_direct })
}

fn best_fits<'o, M: Module>(
    goal: &impl Goal<M>,
    module: &M,
    method: MethodRow,
    outline: &'o Outline,
) -> Option<Vec<(Fit, &'o Site)>> {
    let mut fits = Walk::new(goal).fits_in(module, method, outline);
    let best = fits.iter().map(|(fit, _)| *fit).max().filter(|&best| best > Fit::No)?;
    fits.retain(|(fit, _)| match fit {
        Fit::No => false,
        Fit::Possible => best <= Fit::Plausible,
        Fit::Related => best == Fit::Related,
        Fit::Plausible | Fit::Indirect | Fit::Direct => true,
    });
    Some(fits)
}
