//! Searches the sets that a collection has on this server.

use std::time::{Duration, Instant};

use koios_base::Result;
use koios_engine::{CollectionSnapshot, Context, Query, RankedSet, SearchReport};
use koios_similarity::{Backend, ScanOptions};

use super::contents::Contents;
use super::host::ServerHost;
use crate::catalog::collections::Collection;
use crate::found::FoundSet;
use crate::session::Session;

/// How a search went.
pub struct Explanation {
    /// `exact`, `approximate` or `none`.
    pub index: &'static str,
    /// What scans vectors, if anything has to.
    pub scan: &'static str,
    pub pending_sets: usize,
    pub results: usize,
    pub workers_launched: usize,
    pub opening_time: Duration,
    pub report: SearchReport,
}

/// The top k, best first.
pub fn search(session: &Session, collection: &Collection, query: &Query) -> Result<Vec<FoundSet>> {
    let control = session.control();
    let mut found = Vec::new();
    for set in ranked_sets(session, collection, query)? {
        control.check();
        found.push(FoundSet::local(set));
    }
    found.sort_by(FoundSet::best_first);
    found.truncate(query.request.k);
    Ok(found)
}

/// The top k as the engine gives them, with any sets that tie with the last.
pub fn ranked_sets(session: &Session, collection: &Collection, query: &Query) -> Result<Vec<RankedSet>> {
    if query.values.is_empty() {
        return Ok(Vec::new());
    }
    let control = session.control();
    let mut host = ServerHost::new(session, &collection.model);
    let contents = Contents::open_for(session, collection, &mut host, query.values)?;
    let snapshot = CollectionSnapshot { may_be_renamed: collection.has_sources, ..contents.as_snapshot() };
    let outcome = koios_engine::search(&snapshot, query, Context { host: &host, control: &control })?;
    Ok(outcome.sets)
}

/// Runs the search for what it tells about itself.
pub fn explain(session: &Session, collection: &Collection, query: &Query) -> Result<Explanation> {
    let start = Instant::now();
    let mut host = ServerHost::new(session, &collection.model);
    let contents = Contents::open_for(session, collection, &mut host, query.values)?;
    let opening_time = start.elapsed();
    let outcome =
        koios_engine::search(&contents.as_snapshot(), query, Context { host: &host, control: &session.control() })?;

    let options = host.options_for_segments();
    Ok(Explanation {
        index: match (contents.segments.first(), options.probes) {
            (None, _) => "none",
            (_, None) => "exact",
            (_, Some(_)) => "approximate",
        },
        scan: match options {
            ScanOptions { accelerator: Some(_), .. } => "gpu",
            ScanOptions { probes: Some(_), .. } | ScanOptions { backend: Backend::Faiss, .. } => "faiss",
            ScanOptions { backend: Backend::Codes, .. } => "codes",
            ScanOptions { backend: Backend::Avx2, .. } => "avx2",
            ScanOptions { backend: Backend::Portable, .. } => "portable",
        },
        pending_sets: contents.pending_sets,
        results: outcome.sets.len(),
        workers_launched: host.workers_launched(),
        opening_time,
        report: outcome.report,
    })
}
