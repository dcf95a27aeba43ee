//! The bounds on the work for one request: its time, its memory, and whether anyone still waits.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ilsym_symbolicate::internal::{Allowance, Purpose};

use crate::memory::Charge;
use crate::rejection::Rejection;

/// The request's handler holds this. Dropping it stops the work.
#[derive(Default)]
pub(crate) struct Waiter {
    has_left: Arc<AtomicBool>,
}

impl Drop for Waiter {
    fn drop(&mut self) {
        self.has_left.store(true, Ordering::Relaxed);
    }
}

/// The worker's thread holds this, and the symbolicator asks it whether to go on.
pub(crate) struct Work {
    waiter_has_left: Arc<AtomicBool>,
    most_bytes: usize,
    /// The bytes that are needed for each [`Purpose`].
    needs: Cell<[usize; 3]>,
    charge: RefCell<Charge>,
    refusal: OnceCell<Rejection>,
}

impl Work {
    pub(crate) fn new(waiter: &Waiter, charge: Charge, most_bytes: usize) -> Self {
        Self {
            waiter_has_left: waiter.has_left.clone(),
            most_bytes,
            needs: Cell::default(),
            charge: charge.into(),
            refusal: OnceCell::new(),
        }
    }

    /// Why memory was refused, if it was.
    pub(crate) fn into_refusal(self) -> Option<Rejection> {
        self.refusal.into_inner()
    }
}

impl Allowance for Work {
    fn most_bytes(&self) -> usize {
        self.most_bytes
    }

    fn reserve(&self, purpose: Purpose, bytes: usize) {
        let mut needs = self.needs.get();
        needs[purpose as usize] = bytes;
        self.needs.set(needs);
        let total = needs.into_iter().fold(0, usize::saturating_add);
        let granted = match purpose {
            _ if total <= self.most_bytes => self.charge.borrow_mut().raise_to(total),
            Purpose::Builds => Err(Rejection::TraceTooLargeForAnyRelease),
            Purpose::Text | Purpose::Memos => Err(Rejection::InputNeedsTooMuchMemory),
        };
        if let Err(refusal) = granted {
            self.refusal.get_or_init(|| refusal);
        }
    }

    fn has_ended(&self) -> bool {
        self.refusal.get().is_some() || self.waiter_has_left.load(Ordering::Relaxed)
    }
}
