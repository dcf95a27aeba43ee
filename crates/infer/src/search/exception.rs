//! Rating how likely each site is to have raised an exception of a given type.

use super::target::{CallTarget, Definition, Module};
use super::walk::Likelihood::{Direct, Indirect, Plausible, Possible, RuledOut};
use super::walk::{Context, Likelihood, MAX_INLINED_BYTES, SiteRater};
use crate::framework::{self, NULL_REFERENCE, TYPE_INITIALIZATION};
use crate::signature::Signature;
use crate::site::{Call, Callee, Origin, Position, SiteKind};

pub(super) struct ExceptionRater<'a> {
    /// The name of the exception's type, without its namespace.
    pub(super) name: &'a str,
}

fn direct_if(holds: bool) -> Likelihood {
    if holds { Direct } else { RuledOut }
}

impl ExceptionRater<'_> {
    fn is_own_constructor(&self, method: &Signature) -> bool {
        let type_name = method.declaring_type.rsplit(['.', '+']).next().unwrap_or_default();
        method.is_constructor() && type_name.split('`').next() == Some(self.name)
    }

    fn rate_throw<M: Module>(&self, module: &M, creator: Option<Callee>) -> Likelihood {
        let Some(creator) = creator.and_then(|creator| CallTarget::of(module, creator)) else {
            return Plausible;
        };
        if creator.signature.is_constructor() {
            return direct_if(self.is_own_constructor(&creator.signature));
        }
        if creator.definitions.iter().any(|factory| self.is_constructed_in(factory)) {
            Direct
        } else if framework::is_fault(self.name) {
            Possible
        } else {
            Plausible
        }
    }

    fn is_constructed_in<M: Module>(&self, factory: &Definition<M>) -> bool {
        factory.summary.sites.iter().any(|site| {
            let SiteKind::Call(call) = site.kind else { return false };
            let callee = CallTarget::of(&factory.module, call.callee);
            callee.is_some_and(|callee| self.is_own_constructor(&callee.signature))
        })
    }
}

fn rate_dereference<M: Module>(context: &Context<'_, M>, origin: Origin) -> Likelihood {
    let is_never_null = |callee: Callee| {
        let Some(target) = CallTarget::of(context.module, callee) else { return false };
        let is_proven = |Definition { summary, .. }: &Definition<M>| {
            summary.never_returns_null && summary.il_bytes > 0 && !summary.header.is_overridable
        };
        framework::never_returns_null(&target.signature)
            || !target.definitions.is_empty() && target.definitions.iter().all(is_proven)
    };
    match origin {
        Origin::Argument(position) => direct_if(context.nullable.contains(position)),
        Origin::InitialisedStatic => Possible,
        Origin::ReturnedBy(callee) if is_never_null(callee) => Possible,
        _ => Direct,
    }
}

impl<M: Module> SiteRater<M> for ExceptionRater<'_> {
    /// Nearly any callee can dereference null, and the JIT mostly inlines only the smallest.
    fn likely_inlined_bytes(&self) -> u32 {
        if self.name == NULL_REFERENCE { 32 } else { MAX_INLINED_BYTES }
    }

    fn rate_site(&self, context: &Context<'_, M>, site: &SiteKind) -> Likelihood {
        match *site {
            SiteKind::Throw(_)
                if self.name == "ArgumentNullException" && context.nullable.is_empty() =>
            {
                Possible
            }
            SiteKind::Throw(creator) => self.rate_throw(context.module, creator),
            SiteKind::Dereference(origin) if self.name == NULL_REFERENCE => {
                rate_dereference(context, origin)
            }
            SiteKind::Fault(fault) => direct_if(framework::is_raised_by(self.name, fault)),
            SiteKind::StaticField => direct_if(self.name == TYPE_INITIALIZATION),
            // An `await` raises the exception itself if its task was cancelled, or was given an
            // exception that was never thrown.
            SiteKind::Await(_) if !framework::is_fault(self.name) => Plausible,
            SiteKind::IndirectCall | SiteKind::Await(_) => Possible,
            _ => RuledOut,
        }
    }

    fn rate_call(&self, call: &Call, target: &CallTarget<M>) -> Likelihood {
        let signature = &*target.signature;
        let initialises = |callee: &Definition<M>| callee.summary.header.initialises_type;
        if self.name == TYPE_INITIALIZATION && target.definitions.iter().any(initialises) {
            return Direct;
        }
        if !target.is_opaque(call) {
            return RuledOut;
        }
        let is_third_party = target.definitions.is_empty()
            && !framework::is_framework_type(&signature.declaring_type);
        let may_fault = match self.name {
            // Framework methods check their arguments for null, but not `this`.
            NULL_REFERENCE => {
                call.nullable.contains(Position::THIS)
                    || is_third_party && !call.is_virtual && !call.nullable.is_empty()
            }
            TYPE_INITIALIZATION => is_third_party,
            _ => false,
        };
        if framework::raises_without_frame(signature, self.name) {
            Indirect
        } else if may_fault {
            Plausible
        } else if framework::calls_nothing(signature) {
            RuledOut
        } else {
            Possible
        }
    }
}
