//! Loading the symbols of builds.
//!
//! A trace may be from thousands of builds, which is more than may be open at once. So nothing here
//! keeps symbols open. Only the supply does, within its bounds.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use ilsym_sentry::ImageStatus;
use ilsym_store::internal::Contents;
use ilsym_trace::{MethodRef, NameMatch};

use super::build::{Build, Serial};
use super::method::{Method, MethodResult};
use crate::allowance::Allowance;
use crate::frame_error::FrameError;
use crate::supply::{DebugImage, Supply, Symbols, Unavailable};

pub(super) struct Loader<'s> {
    pub(super) supply: &'s Supply,
    pub(super) allowance: &'s dyn Allowance,
    /// What the symbols of each build should have.
    wants: Contents,
    /// The supply's answer for each build. Asking it for each frame would be slow.
    answers: RefCell<HashMap<Serial, Result<Weak<Symbols>, Unavailable>>>,
}

impl<'s> Loader<'s> {
    pub(super) fn new(supply: &'s Supply, allowance: &'s dyn Allowance, wants: Contents) -> Self {
        Self { supply, allowance, wants, answers: RefCell::default() }
    }

    pub(super) fn symbols(&self, build: &Build) -> Result<Arc<Symbols>, FrameError> {
        let module = || build.description.clone();
        let Some(image) = &build.image else {
            return Err(FrameError::BuiltWithoutPdb(module()));
        };
        if self.allowance.has_ended() {
            return Err(FrameError::Stopped);
        }
        self.symbols_of(build.serial, image).map_err(|why| match build.stale_pdb {
            Some(stale) if why.image_status() == ImageStatus::Missing => {
                FrameError::StalePdb { module: module(), stale, own: image.id }
            }
            _ => why.into(),
        })
    }

    fn symbols_of(&self, build: Serial, image: &DebugImage) -> Result<Arc<Symbols>, Unavailable> {
        const REMEMBERED: usize = 16_384;
        let mut answers = self.answers.borrow_mut();
        match answers.get(&build) {
            Some(Ok(symbols)) => {
                if let Some(symbols) = symbols.upgrade() {
                    return Ok(symbols);
                }
            }
            Some(Err(why)) => return Err(why.clone()),
            None if answers.len() == REMEMBERED => answers.clear(),
            None => {}
        }
        let answer = self.supply.symbols(image, self.wants, None);
        answers.insert(build, answer.as_ref().map(Arc::downgrade).map_err(Clone::clone));
        answer
    }

    pub(super) fn forget(&self) {
        self.answers.borrow_mut().clear();
    }

    pub(super) fn forget_misses(&self) {
        self.answers.borrow_mut().retain(|_, answer| answer.is_ok());
    }

    /// The methods of one build that have a frame's name and parameters.
    pub(super) fn methods_named(
        &self,
        build: &Build,
        site: &MethodRef,
    ) -> Result<Vec<(NameMatch, Method)>, FrameError> {
        let symbols = self.symbols(build)?;
        let (names, index) =
            symbols.names().zip(symbols.name_index()).ok_or(FrameError::NoNames)?;
        let rows = site.printed.iter().flat_map(|name| index.matching(name, site.form, names));
        Ok(rows.map(|(quality, row)| (quality, Method::new(symbols.clone(), row, true))).collect())
    }

    /// Returns the method with its symbols, which are loaded again if they have been closed.
    pub(super) fn open(&self, found: &FoundMethod) -> MethodResult {
        let symbols = found.symbols.upgrade().map_or_else(|| self.symbols(&found.build), Ok)?;
        let FoundMethod { row, is_confirmed, ref overloads, .. } = *found;
        Ok(Method { symbols, row, is_confirmed, overloads: overloads.clone() })
    }
}

/// The method is in an `Rc`, because choosing a trace's builds clones it several times.
pub(crate) type FoundResult = Result<Rc<FoundMethod>, FrameError>;

/// A [`Method`] that does not keep its symbols open.
pub(crate) struct FoundMethod {
    build: Arc<Build>,
    symbols: Weak<Symbols>,
    row: u32,
    is_confirmed: bool,
    overloads: Vec<u32>,
    pub(super) has_state_machine: bool,
}

impl FoundMethod {
    pub(super) fn new(method: Method, build: &Arc<Build>) -> Rc<Self> {
        let cache = method.symbols.cache();
        let has_state_machine = method.rows().any(|row| cache.move_next_of(row.0).is_some());
        Rc::new(Self {
            has_state_machine,
            build: build.clone(),
            symbols: Arc::downgrade(&method.symbols),
            row: method.row,
            is_confirmed: method.is_confirmed,
            overloads: method.overloads,
        })
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        (&self.build.image, self.row, &self.overloads)
            == (&other.build.image, other.row, &other.overloads)
    }
}
