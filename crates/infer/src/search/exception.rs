//! The sites at which an exception of some type can arise.

use super::Module;
use super::walk::{Definition, Fit, Goal, INLINED_BYTES, Place, Target};
use crate::framework::{self, NULL_REFERENCE, TYPE_INITIALIZATION};
use crate::site::{Call, Callee, Origin, Position, Signature, SiteKind};

/// The name of the exception's type, without its namespace.
pub(super) struct ExceptionGoal<'g>(pub(super) &'g str);

fn direct_if(holds: bool) -> Fit {
    if holds { Fit::Direct } else { Fit::No }
}

fn is_constructor(method: &Signature) -> bool {
    method.name == ".ctor"
}

impl ExceptionGoal<'_> {
    fn is_made_by(&self, constructor: &Signature) -> bool {
        let name = constructor.declaring_type.rsplit(['.', '+']).next().unwrap_or_default();
        name.split('`').next() == Some(self.0)
    }

    fn fit_of_throw<M: Module>(&self, module: &M, maker: Option<Callee>) -> Fit {
        let Some(maker) = maker.and_then(|maker| Target::of(module, maker)) else {
            return Fit::Plausible;
        };
        if is_constructor(&maker.signature) {
            return direct_if(self.is_made_by(&maker.signature));
        }
        if maker.definitions.iter().any(|factory| self.is_constructed_in(factory)) {
            Fit::Direct
        } else if framework::is_fault(self.0) {
            Fit::Possible
        } else {
            Fit::Plausible
        }
    }

    fn is_constructed_in<M: Module>(&self, factory: &Definition<M>) -> bool {
        factory.outline.sites.iter().any(|site| {
            let SiteKind::Call(call) = site.kind else { return false };
            let callee = Target::of(&factory.module, call.callee);
            callee.is_some_and(|it| is_constructor(&it.signature) && self.is_made_by(&it.signature))
        })
    }
}

fn fit_of_null<M: Module>(place: &Place<'_, M>, origin: Origin) -> Fit {
    let is_never_null = |callee: Callee| {
        let Some(target) = Target::of(place.module, callee) else { return false };
        let is_proven = |it: &Definition<M>| {
            it.outline.never_returns_null
                && it.outline.il_bytes > 0
                && !it.outline.header.is_overridable
        };
        framework::never_returns_null(&target.signature)
            || !target.definitions.is_empty() && target.definitions.iter().all(is_proven)
    };
    match origin {
        Origin::Argument(position) => direct_if(place.nullable.contains(position)),
        Origin::Initialised => Fit::Possible,
        Origin::Result(callee) if is_never_null(callee) => Fit::Possible,
        _ => Fit::Direct,
    }
}

impl<M: Module> Goal<M> for ExceptionGoal<'_> {
    /// Nearly every callee can meet a null, and the JIT inlines few but the smallest.
    fn trusted_bytes(&self) -> u32 {
        if self.0 == NULL_REFERENCE { 32 } else { INLINED_BYTES }
    }

    fn site(&self, place: &Place<'_, M>, site: &SiteKind) -> Fit {
        match *site {
            SiteKind::Throw(_)
                if self.0 == "ArgumentNullException" && place.nullable.is_empty() =>
            {
                Fit::Possible
            }
            SiteKind::Throw(maker) => self.fit_of_throw(place.module, maker),
            SiteKind::Dereference(origin) if self.0 == NULL_REFERENCE => fit_of_null(place, origin),
            SiteKind::Fault(fault) => direct_if(framework::is_raised_by(self.0, fault)),
            SiteKind::StaticField => direct_if(self.0 == TYPE_INITIALIZATION),
            // A task that was cancelled, or given an exception that was never thrown.
            SiteKind::Await(_) if !framework::is_fault(self.0) => Fit::Plausible,
            SiteKind::IndirectCall | SiteKind::Await(_) => Fit::Possible,
            _ => Fit::No,
        }
    }

    fn call(&self, _: &Place<'_, M>, call: &Call, target: &Target<M>) -> Fit {
        let signature = &*target.signature;
        let initialises = |it: &Definition<M>| it.outline.header.initialises_type;
        if self.0 == TYPE_INITIALIZATION && target.definitions.iter().any(initialises) {
            return Fit::Direct;
        }
        if !target.is_opaque(call) {
            return Fit::No;
        }
        let is_foreign = target.definitions.is_empty()
            && !framework::is_framework_type(&signature.declaring_type);
        let may_fault = match self.0 {
            // The framework checks its arguments, but not an object that is called without a test.
            NULL_REFERENCE => {
                call.nullable.contains(Position::THIS)
                    || is_foreign && !call.is_virtual && !call.nullable.is_empty()
            }
            TYPE_INITIALIZATION => is_foreign,
            _ => false,
        };
        if framework::raises_unseen(signature, self.0) {
            Fit::Indirect
        } else if may_fault {
            Fit::Plausible
        } else if framework::calls_nothing(signature) {
            Fit::No
        } else {
            Fit::Possible
        }
    }
}
