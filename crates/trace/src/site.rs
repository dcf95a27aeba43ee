//! What a frame says about its method, shared by all the frames that print it alike.

use std::cell::OnceCell;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;
use std::sync::LazyLock;

use foldhash::fast::RandomState;

use crate::async_stub::NameFacts;
use crate::frame::MethodRef;
use crate::name::PrintedName;

/// Hashes only the parts in which sites usually differ, which is quicker than hashing every field.
fn hash_of(method: &MethodRef) -> u64 {
    static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);
    let name = method.printed.as_ref().map(|printed| (&printed.name, &printed.parameters));
    HASHER.hash_one((&method.module, method.token, name))
}

/// A [`MethodRef`] that is cheap to clone, to hash and to compare.
#[derive(Debug, Clone)]
pub struct Site(Rc<Shared>);

#[derive(Debug, Clone)]
struct Shared {
    method: MethodRef,
    hash: u64,
    facts: OnceCell<NameFacts>,
}

impl Site {
    /// About how much memory it keeps in use.
    pub fn heap_bytes(&self) -> usize {
        size_of::<Shared>()
            + self.module.heap_bytes()
            + self.printed.as_ref().map_or(0, PrintedName::heap_bytes)
    }

    pub(crate) fn facts(&self) -> &NameFacts {
        self.0.facts.get_or_init(|| NameFacts::of(self))
    }

    /// Changes the site. If other frames share it, it is copied first.
    pub(crate) fn change(&mut self, change: impl FnOnce(&mut MethodRef)) {
        let shared = Rc::make_mut(&mut self.0);
        change(&mut shared.method);
        (shared.hash, shared.facts) = (hash_of(&shared.method), OnceCell::new());
    }
}

impl From<MethodRef> for Site {
    fn from(method: MethodRef) -> Self {
        Self(Rc::new(Shared { hash: hash_of(&method), method, facts: OnceCell::new() }))
    }
}

impl Deref for Site {
    type Target = MethodRef;

    fn deref(&self) -> &MethodRef {
        &self.0.method
    }
}

impl PartialEq for Site {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || self.0.hash == other.0.hash && **self == **other
    }
}

impl Eq for Site {}

impl Hash for Site {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}
