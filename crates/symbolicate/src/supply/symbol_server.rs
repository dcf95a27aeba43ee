//! A symbol server as a supplier.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ilsym_convert::internal::Pdb;
use ilsym_files::internal::unpacked;
use ilsym_store::internal::Contents;
use parking_lot::Mutex;

use super::connection::Connection;
use super::layout::{KeyId, Layout, Tiers};
use super::{Problem, Request, Supplied, SymbolSupplier};

pub(super) struct SymbolServer {
    connection: Arc<Connection>,
    miss_ttl: Duration,
    /// The layout of the last PDB that was found, which is tried first. Others are still tried,
    /// since several tools may have written to one server.
    usual_layout: Mutex<Layout>,
    /// Whether it has `index2.txt`, and when that was asked.
    has_two_tiers: Mutex<Option<(bool, Instant)>>,
}

impl SymbolServer {
    pub(super) fn new(connection: Arc<Connection>, miss_ttl: Duration) -> Self {
        let usual_layout = Mutex::new(Layout::SSQP);
        Self { connection, miss_ttl, usual_layout, has_two_tiers: Mutex::default() }
    }

    fn download(&self, key: &str, request: &Request<'_>) -> Result<Vec<u8>, Problem> {
        self.connection.download(key, request.image.checksum(), request.deadline)
    }

    fn has_two_tiers(&self, request: &Request<'_>) -> Result<bool, Problem> {
        // The lock is held during the request, so that threads which all need the answer ask once.
        let mut known = self.has_two_tiers.lock();
        if let Some((answer, asked)) = *known
            && asked.elapsed() < self.miss_ttl
        {
            return Ok(answer);
        }
        let answer = match self.download("index2.txt", request) {
            Err(problem) if problem.is_transient() => return Err(problem),
            found => found.is_ok(),
        };
        *known = Some((answer, Instant::now()));
        Ok(answer)
    }

    /// Tries each key until the server answers something other than that it lacks the file.
    fn find_pdb(
        &self,
        name: &str,
        request: &Request<'_>,
    ) -> Result<(Vec<u8>, Layout, KeyId), Problem> {
        let ids = KeyId::all_of(request.image);
        let mut tried = HashSet::new();
        let mut absence = None;
        let mut try_layout = |layout: Layout| {
            for &id in ids.iter().filter(|&&id| tried.insert(layout.pdb_key(name, id))) {
                match self.download(&layout.pdb_key(name, id), request) {
                    Err(problem) if problem.may_be_absence() => _ = absence.get_or_insert(problem),
                    answer => return Some(answer.map(|file| (file, layout, id))),
                }
            }
            None
        };
        let usual = *self.usual_layout.lock();
        let mut answer = try_layout(usual);
        if !self.connection.server.is_public() {
            answer = answer.or_else(|| Layout::all(Tiers::One).find_map(&mut try_layout));
            if answer.is_none() && self.has_two_tiers(request)? {
                answer = Layout::all(Tiers::Two).find_map(&mut try_layout);
            }
        }
        answer.unwrap_or(Err(absence.unwrap_or(Problem::NotFound)))
    }
}

impl SymbolSupplier for SymbolServer {
    fn name(&self) -> String {
        self.connection.server.to_string()
    }

    fn supply(&self, request: &Request<'_>) -> Result<Supplied, Problem> {
        let name = request.image.original_name.as_deref().ok_or(Problem::NoFileName)?;
        let (file, layout, id) = self.find_pdb(name, request)?;
        let pdb = unpacked(file, request.limits)
            .map_err(|cause| Problem::Malformed(cause.to_string()))?;
        let supplied = request.accept_pdb(&pdb)?;
        *self.usual_layout.lock() = layout;
        if Contents::ALL_SOURCES.are_in(supplied.cache()) || self.connection.server.is_public() {
            return Ok(supplied);
        }
        if !request.wants.contains(Contents::SERVER_BUNDLE) {
            return Ok(supplied.mark_bundle_not_requested());
        }
        Ok(match self.download(&layout.source_bundle_key(name, id), request) {
            Ok(bundle) => {
                let pdb = Pdb::parse(&pdb, request.limits).ok();
                request.with_bundle(&supplied, &bundle, pdb.as_ref()).unwrap_or(supplied)
            }
            Err(Problem::TimedOut | Problem::Failed(_)) => supplied.mark_bundle_not_requested(),
            Err(_) => supplied,
        })
    }
}
