//! Choosing the sites of a method that explain what the trace shows above its frame.
//!
//! Each site is first rated against the frame above or, for the top frame, against the exception's
//! type. The best sites are then narrowed by the exception's message and by the frames further up.
//!
//! If several lines remain, they are narrowed by these rules:
//!
//! - **Tasks.** If one `await` waits for the method in the frame above, the others are dropped,
//!   unless it is not known where their tasks came from. A task is followed through variables,
//!   `WhenAll`, delegates, interfaces, and methods that only return it.
//! - **The message.** If it contains one candidate's string literals, the candidates whose literals
//!   it lacks are dropped. The target of a cast and a call's generic arguments count as literals. A
//!   message that matches no candidate narrows nothing.
//! - **Delegates.** A delegate's signature must fit the frame above. If a frame further up is in a
//!   lambda that this method creates, only the calls that get that lambda are kept. A lambda is
//!   followed through variables, but not through fields or collections.
//! - **Values that cannot be null.** These are values that were just created, tested or used,
//!   arguments that the frame below never passes as null, and results that are never null. Nullable
//!   annotations are not trusted. A field or a property is assumed to keep its value until its
//!   object is passed to a method, or the method awaits.
//!
//! In doubt, more lines are offered:
//!
//! - A callee may have no frame, because it was inlined, is hidden, or left by a tail call. Such
//!   callees are followed in any module that has symbols. The JIT is assumed to inline no callee of
//!   over 128 bytes of IL. For a `NullReferenceException` the limit is 32 bytes.
//! - If no call names the frame above, the calls into its namespace are offered. If there are none,
//!   every call whose code is not available is offered.
//! - On .NET Framework and Mono, a `throw;` is offered together with the line whose exception it
//!   passes on. .NET Core does not report a `throw;`.
//! - Overloads that print alike are offered together, unless their calls or their callers tell them
//!   apart.
//! - If the text above a frame is not understood, or the exception can arise anywhere, the whole
//!   method is offered.

mod call;
mod exception;
mod frame;
mod message;
mod narrow;
mod overloads;
mod stack;
mod target;
mod task;
mod walk;

use ilsym_pdb::MethodRow;

use crate::framework;
use crate::site::{ArgumentSet, Site, SiteKind};
use call::CallRater;
use exception::ExceptionRater;
pub use frame::Frame;
pub use message::ExceptionFacts;
use narrow::Candidates;
pub use stack::{Stack, StackFrame};
pub use target::Module;
use walk::{Context, Likelihood, rate_sites};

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
    /// The IL offsets of the candidate instructions. There is at least one.
    pub offsets: Vec<u32>,
    /// Why these offsets were chosen.
    pub evidence: Evidence,
    /// Whether a site matches the cause directly. If not, the sites only might lead to it.
    pub is_direct: bool,
    /// Whether a site reaches the cause, either directly or through a callee that has no frame.
    reaches_cause: bool,
}

impl<M: Module> Stack<M> {
    /// Where the frame at `index` can be, in each method that it may be in.
    pub fn locate_in_each(&self, index: usize) -> Vec<(MethodRow, Option<Located>)> {
        let locate = |(module, row): &(M, MethodRow)| (*row, self.locate(index, module, *row));
        self.frame(index).bodies.iter().map(locate).collect()
    }

    /// Where the frame at `index` can be, if its code is in `method`. Returns `None` if that cannot
    /// be narrowed down.
    pub fn locate(&self, index: usize, module: &M, method: MethodRow) -> Option<Located> {
        let summary = module.code()?.summary(method)?;
        let context = Context::of_frame(module, method);
        let (candidates, evidence) = match self.callee_of(index) {
            Some((callee, _)) if framework::is_jit_helper(&callee.name.name) => return None,
            Some((callee, transition)) => {
                let rater = CallRater::new(callee, transition, self.is_thrown());
                let rated = rate_sites(&rater, &context, &summary, &self.message);
                let mut candidates = Candidates::best_of(rated)?;
                candidates.narrow_by_frames(self, index, module, method);
                candidates.narrow_by_message(self.frames_above(index).take(3).count());
                (candidates, Evidence::Call)
            }
            None => {
                let context = self.with_callers_arguments(index, context);
                let mut all = Candidates::default();
                for name in &self.exception_types {
                    let rater = ExceptionRater { name };
                    let rated = rate_sites(&rater, &context, &summary, &self.message);
                    let candidates = Candidates::for_exception(rated, &self.message)?;
                    if framework::arises_anywhere(name) && !candidates.are_all_in_message() {
                        return None;
                    }
                    all.extend(candidates);
                }
                (all, Evidence::Exception)
            }
        };

        // .NET Framework and Mono report a rethrown exception at the `throw;` that passed it on.
        let rethrows_candidate = |site: &&Site| match &site.kind {
            SiteKind::Rethrow(range) => candidates.sites().any(|site| range.contains(&site.offset)),
            _ => false,
        };
        let sites = candidates.sites().chain(summary.sites.iter().filter(rethrows_candidate));
        let offsets: Vec<u32> = sites.map(|site| site.offset).collect();
        let best = candidates.iter().map(|candidate| candidate.rating.likelihood).max()?;
        let (is_direct, reaches_cause) = (best == Likelihood::Direct, best >= Likelihood::Indirect);
        Some(Located { offsets, evidence, is_direct, reaches_cause })
    }

    /// An argument cannot be null if the frame below passes a non-null value at every call.
    fn with_callers_arguments<'c>(&self, index: usize, context: Context<'c, M>) -> Context<'c, M> {
        let passed = || {
            let (caller, transition) = self.caller_of(index)?;
            self.frame(index).methods.first()?;
            let [(module, row)] = &caller.bodies[..] else { return None };
            let summary = module.code()?.summary(*row)?;
            let rater = CallRater::new(self.frame(index), transition, self.is_thrown());
            let rated =
                rate_sites(&rater, &Context::of_frame(module, *row), &summary, &self.message);
            Candidates::best_of(rated)?.iter().try_fold(ArgumentSet::default(), |all, candidate| {
                let SiteKind::Call(call) = candidate.site.kind else { return None };
                let is_direct = candidate.rating.likelihood == Likelihood::Direct;
                is_direct.then_some(ArgumentSet(all.0 | call.nullable.0))
            })
        };
        let is_null_reference = self.exception_types == [framework::NULL_REFERENCE];
        match is_null_reference.then(passed).flatten() {
            Some(passed) => {
                Context { nullable: ArgumentSet(context.nullable.0 & passed.0), ..context }
            }
            None => context,
        }
    }
}
