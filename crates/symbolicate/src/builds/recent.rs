//! What the stores said a moment ago. A log may be followed for weeks while releases are added, so
//! each answer is read again when it is next needed after a short while.

use std::borrow::Borrow;
use std::collections::HashMap;
use std::hash::Hash;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ilsym_files::internal::BuildId;
use ilsym_store::Release;
use ilsym_store::internal::{IndexedBuild, is_identical};

use crate::supply::{ProjectReleases, ReleaseError, ReleaseFinder, Snapshot};

/// The least time for which an answer is used.
pub(super) const MIN_TTL: Duration = Duration::from_millis(400);
const MAX_TTL: Duration = Duration::from_secs(60);

type Answer<T> = Result<T, ReleaseError>;

struct Answers<K, T> {
    /// Each answer has the time at which it expires.
    by_key: HashMap<K, (Answer<T>, Instant)>,
    is_same: fn(&T, &T) -> bool,
    changes: u64,
}

impl<K: Eq + Hash, T: Clone> Answers<K, T> {
    fn new(is_same: fn(&T, &T) -> bool) -> Self {
        Self { by_key: HashMap::new(), is_same, changes: 0 }
    }

    fn get<Q>(&mut self, key: &Q, read: impl FnOnce() -> Answer<T>) -> Answer<T>
    where
        Q: ?Sized + Eq + Hash + ToOwned<Owned = K>,
        K: Borrow<Q>,
    {
        const REMEMBERED: usize = 256;
        let started = Instant::now();
        let old = self.by_key.get(key);
        if let Some((answer, _)) = old.filter(|(_, expiry)| started < *expiry) {
            return answer.clone();
        }
        let new = read();
        let has_changed = match (old, &new) {
            (Some((Ok(old), _)), Ok(new)) => !(self.is_same)(old, new),
            (Some((Err(_), _)), Err(_)) | (None, _) => false,
            _ => true,
        };
        // Once an answer is forgotten, a change to it would pass unseen.
        let is_full = old.is_none() && self.by_key.len() == REMEMBERED;
        if is_full {
            self.by_key.clear();
        }
        self.changes += u64::from(has_changed || is_full);
        // A slow store is asked less often, so that waiting for it takes about a tenth of the time.
        let life = (started.elapsed() * 10).clamp(MIN_TTL, MAX_TTL);
        self.by_key.insert(key.to_owned(), (new.clone(), Instant::now() + life));
        new
    }
}

pub(super) struct RecentAnswers<'s> {
    finder: &'s ReleaseFinder,
    named: Answers<String, Option<Rc<Release>>>,
    all: Answers<(), Arc<Snapshot>>,
    with_id: Answers<BuildId, Vec<IndexedBuild>>,
    of_projects: Answers<(), Rc<[ProjectReleases]>>,
}

impl<'s> RecentAnswers<'s> {
    pub(super) fn new(finder: &'s ReleaseFinder) -> Self {
        Self {
            finder,
            named: Answers::new(|old, new| match (old, new) {
                (Some(old), Some(new)) => is_identical(old, new),
                _ => old.is_none() && new.is_none(),
            }),
            all: Answers::new(Arc::ptr_eq),
            of_projects: Answers::new(|old, new| old == new),
            with_id: Answers::new(Vec::eq),
        }
    }

    pub(super) fn named(&mut self, name: &str) -> Answer<Option<Rc<Release>>> {
        self.named.get(name, || Ok(self.finder.named(name)?.map(Rc::new)))
    }

    pub(super) fn all(&mut self) -> Answer<Arc<Snapshot>> {
        self.all.get(&(), || self.finder.all())
    }

    pub(super) fn with_id(&mut self, id: BuildId) -> Answer<Vec<IndexedBuild>> {
        self.with_id.get(&id, || self.finder.builds_with_id(id))
    }

    pub(super) fn of_projects(&mut self) -> Answer<Rc<[ProjectReleases]>> {
        self.of_projects.get(&(), || self.finder.of_projects().map(Rc::from))
    }

    /// A number that grows whenever an answer differs from the one before.
    pub(super) fn changes(&self) -> u64 {
        self.named.changes + self.all.changes + self.with_id.changes + self.of_projects.changes
    }
}
