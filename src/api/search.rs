//! Searches of a collection.

use std::time::{Duration, Instant};

use koios_base::{Overlap, Result, Vocabulary, Weight};
use koios_engine::{
    Algorithm, Context, Host, ImageOrigin, Mode, Query, RankedSet, Request, SearchOutcome, SearchReport,
    VisibilityCheck,
};
use koios_similarity::{Backend, ScanOptions};
use serde_json::json;

use super::arguments::{self, alpha, array_set, choice, count, invalid, query_set};
use crate::catalog::access::Need;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::{ColumnNames, ColumnRef};
use crate::contents::Contents;
use crate::host::ServerHost;
use crate::pg::call::{Call, Returned, Rows};
use crate::pg::datum::ToSql;
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::settings;
use crate::shards::{self, Found};
use crate::sources::read_columns;

sql_functions! {
    koios_search => search,
    koios_joinable_columns => joinable_columns,
    koios_explain_search => explain_search,
}

/// The next argument, as a collection that the caller may use.
pub fn usable_collection(call: &Call, session: &Session) -> Result<Collection> {
    Collection::open(session, &call.next::<String>("collection")?, Need::Usage)
}

/// Reads `k`, `alpha`, `min_overlap` and `mode`.
pub fn options(call: &Call) -> Result<(Weight, Request)> {
    let (k, alpha, min_overlap) = (count(call, "k")?, alpha(call)?, call.next::<f64>("min_overlap")?);
    if min_overlap.is_nan() || min_overlap < 0.0 {
        return Err(invalid(
            "min_overlap",
            "0 or more",
            min_overlap,
            "It is the least overlap that a result may have.",
        ));
    }
    let mode = choice(call, "mode", &[("one_to_one", Mode::OneToOne), ("many_to_one", Mode::ManyToOne)])?;
    Ok((
        alpha,
        Request {
            k,
            min_overlap: Overlap::round(min_overlap),
            mode,
            algorithm: settings::algorithm(),
            visibility_check: VisibilityCheck::WhenNeeded,
        },
    ))
}

pub fn found(row: Row) -> Found {
    let Row { name, source, overlap, exact_overlap, size } = row;
    let names = ColumnRef(source.column).names();
    let name = names.as_ref().map_or(name, ColumnNames::set_name);
    Found { name, source: names.map(|names| (names.table, names.column)), overlap, exact_overlap, size, shard: None }
}

/// Adds a row of `first` and then the attributes of `search_result`.
pub fn push_result(rows: &mut Rows, first: &[&dyn ToSql], rank: i32, row: &Found, query_size: u32) -> Result<()> {
    let (table, column) = row.source.as_ref().map(|(table, column)| (table.as_str(), column.as_str())).unzip();
    let (overlap, exact_overlap, size) = (row.overlap.to_f64(), row.exact_overlap as i32, row.size as i32);
    let containment = overlap / f64::from(query_size);
    rows.push(
        &[first, &[&rank, &row.name, &table, &column, &overlap, &containment, &exact_overlap, &size, &row.shard]]
            .concat(),
    )
}

/// The result among the collection's own sets.
pub fn search_here(session: &Session, collection: &Collection, query: &Query) -> Result<Vec<Found>> {
    if query.values.is_empty() {
        return Ok(Vec::new());
    }
    let mut host = ServerHost::new(session, &collection.model);
    let contents = Contents::open(session, collection, &mut host, query.values.len())?;
    let (rows, _) = koios_engine::search(&contents.as_collection(), query, &host, &session.control())?;
    let mut rows: Vec<Found> =
        rows.into_iter().inspect(|_| crate::pg::report::check_for_interrupts()).map(found).collect();
    rows.sort_by(|a, b| b.overlap.cmp(&a.overlap).then_with(|| a.name.cmp(&b.name)));
    Ok(rows)
}

fn respond(call: &Call, session: &Session, collection: &Collection, query: &Query) -> Result<Returned> {
    let here = || search_here(session, collection, query);
    let result = if collection.has_shards && !query.values.is_empty() {
        shards::search(session, collection, &shards::of_collection(session, collection)?, query, here)?
    } else {
        here()?
    };
    call.rows(|rows| {
        (1..).zip(&result).try_for_each(|(rank, row)| push_result(rows, &[], rank, row, query.values.len()))
    })
}

/// Reads the arguments of `search`.
fn search_arguments(call: &Call, session: &Session) -> Result<(Collection, Vocabulary<'static>, Weight, Request)> {
    let (collection, array, (alpha, request)) = (usable_collection(call, session)?, call.next_texts(), options(call)?);
    let values = array_set(array, collection.model.folding(), &session.control())?;
    Ok((collection, values, alpha, request))
}

fn search(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let (collection, values, alpha, request) = search_arguments(call, &session)?;
    respond(call, &session, &collection, &Query { values: &values, alpha, request, own_column: None })
}

fn joinable_columns(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let (collection, (table, column)) = (usable_collection(call, &session)?, arguments::column(call, "source")?);
    let (alpha, request) = options(call)?;
    let values = query_set(collection.model.folding(), &session.control(), |take| {
        read_columns(session.caller, table.oid, &[column], &mut |row| row[0].as_deref().map_or(Ok(()), &mut *take))
    })?;
    let own_column = Some(ColumnRef::new(table.oid, column).0);
    respond(call, &session, &collection, &Query { values: &values, alpha, request, own_column })
}

fn explain_search(call: &Call) -> Result<Returned> {
    let (session, start) = (Session::reading(), Instant::now());
    let (collection, values, alpha, request) = search_arguments(call, &session)?;
    let query = Query {
        values: &values,
        alpha,
        request: Request { visibility_check: VisibilityCheck::OnSight, ..request },
        own_column: None,
    };
    let mut host = ServerHost::new(&session, &collection.model);
    let contents = Contents::open(&session, &collection, &mut host, values.len())?;
    let opening = start.elapsed();
    let context = Context { host: &host, control: &session.control() };
    let SearchOutcome { sets: rows, report } = koios_engine::search(&contents.as_collection(), &query, context)?;

    let (SearchReport { listed, edges, token_stream, stats }, options) =
        (report, host.scan_options(ImageOrigin::Stored));
    let milliseconds = |time: Duration| time.as_micros() as f64 / 1000.0;
    Ok(Returned::jsonb(&json!({
        "query_size": values.len(),
        "index": match (&contents.image, options.probes) {
            (None, _) => "none",
            (_, None) => "exact",
            (_, Some(_)) => "approximate",
        },
        "scan": match options {
            ScanOptions { accelerator: Some(_), .. } => "gpu",
            ScanOptions { probes: Some(_), .. } | ScanOptions { backend: Backend::Faiss, .. } => "faiss",
            ScanOptions { backend: Backend::Codes, .. } => "codes",
            ScanOptions { backend: Backend::Portable, .. } => "portable",
        },
        "exhaustive": request.algorithm == Algorithm::Exhaustive,
        "pending_sets": contents.pending_sets,
        "listed_values": listed,
        "edges": edges,
        "candidates": stats.candidates,
        "removed": {
            "ub_filter": stats.ub_filter,
            "iub_filter": stats.iub_filter,
            "outranked": stats.outranked,
            "em_early_terminated": stats.em_early_terminated,
        },
        "no_em": stats.no_em,
        "matchings": stats.em_early_terminated + stats.em_completed,
        "results": rows.len(),
        "workers_launched": host.workers_launched.get(),
        "time_ms": {
            "opening": milliseconds(opening),
            "token_stream": milliseconds(token_stream),
            "refinement": milliseconds(stats.refinement),
            "post_processing": milliseconds(stats.post_processing),
            "total": milliseconds(start.elapsed()),
        },
    })))
}
