//! Searches of a collection.

use std::time::{Duration, Instant};

use koios_base::{Overlap, Result, Vocabulary, Weight};
use koios_engine::{Algorithm, Mode, Query, Request, VisibilityCheck};
use serde_json::json;

use super::arguments::{self, QueryValues, alpha, choice, count, invalid, usable_collection};
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::found::FoundSet;
use crate::index::{self, Explanation};
use crate::pg::call::{Call, Returned, Rows};
use crate::pg::datum::ToSql;
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::{catalog, settings, shards, sources};

sql_functions! {
    koios_search => search,
    koios_joinable_columns => joinable_columns,
    koios_explain_search => explain_search,
}

/// The arguments `k`, `alpha`, `min_overlap` and `mode`.
pub struct SearchOptions {
    alpha: Weight,
    request: Request,
}

impl SearchOptions {
    pub fn read(call: &Call) -> Result<Self> {
        let k = count(call, "k")?;
        let alpha = alpha(call)?;
        let min_overlap: f64 = call.next("min_overlap")?;
        if min_overlap.is_nan() || min_overlap < 0.0 {
            return Err(invalid(
                "min_overlap",
                "0 or more",
                min_overlap,
                "It is the least overlap that a result may have.",
            ));
        }
        let request = Request {
            k,
            min_overlap: Overlap::round(min_overlap),
            mode: choice(call, "mode", &[("one_to_one", Mode::OneToOne), ("many_to_one", Mode::ManyToOne)])?,
            algorithm: settings::algorithm(),
            visibility_check: VisibilityCheck::WhenNeeded,
        };
        Ok(Self { alpha, request })
    }

    pub fn query<'a>(&self, values: &'a Vocabulary<'a>) -> Query<'a> {
        Query { values, alpha: self.alpha, request: self.request, own_column: None }
    }
}

fn search(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let array = call.next_texts();
    let options = SearchOptions::read(call)?;
    let values = QueryValues::of_array(array, &collection.model, &session.control())?;
    return_results(call, &session, &collection, &options.query(&values))
}

fn joinable_columns(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let column = arguments::column(call, "source")?;
    let options = SearchOptions::read(call)?;

    let control = session.control();
    let mut values = QueryValues::new(&collection.model, &control);
    let text_rules = collection.model.text_rules;
    sources::read_cells(session.caller, column.table.oid, &[column.number], text_rules, &mut |row| match row[0] {
        Some(cell) => values.add(cell.form),
        None => Ok(()),
    })?;
    let values = values.finish()?;
    let own_column = Some(ColumnRef::new(column.table.oid, column.number).0);
    return_results(call, &session, &collection, &Query { own_column, ..options.query(&values) })
}

fn explain_search(call: &Call) -> Result<Returned> {
    let start = Instant::now();
    let session = Session::reading();
    let collection = usable_collection(call, &session)?;
    let array = call.next_texts();
    let mut options = SearchOptions::read(call)?;
    // So that no count depends on a hidden set.
    options.request.visibility_check = VisibilityCheck::OnSight;
    let values = QueryValues::of_array(array, &collection.model, &session.control())?;
    let argument_time = start.elapsed();

    let Explanation { index, scan, pending_sets, results, workers_launched, opening_time, report } =
        index::explain(&session, &collection, &options.query(&values))?;
    let stats = report.stats;
    let milliseconds = |time: Duration| time.as_micros() as f64 / 1000.0;
    Ok(Returned::jsonb(&json!({
        "query_size": values.len(),
        "index": index,
        "scan": scan,
        "exhaustive": options.request.algorithm == Algorithm::Exhaustive,
        "pending_sets": pending_sets,
        "listed_values": report.listed,
        "edges": report.edges,
        "candidates": stats.candidates,
        "removed": {
            "ub_filter": stats.ub_filter,
            "iub_filter": stats.iub_filter,
            "outranked": stats.outranked,
            "em_early_terminated": stats.em_early_terminated,
        },
        "no_em": stats.no_em,
        "matchings": stats.em_early_terminated + stats.em_completed,
        "results": results,
        "workers_launched": workers_launched,
        "time_ms": {
            "opening": milliseconds(argument_time + opening_time),
            "token_stream": milliseconds(report.token_stream),
            "refinement": milliseconds(stats.refinement),
            "post_processing": milliseconds(stats.post_processing),
            "total": milliseconds(start.elapsed()),
        },
    })))
}

fn return_results(call: &Call, session: &Session, collection: &Collection, query: &Query) -> Result<Returned> {
    let search_here = || index::search(session, collection, query);
    let found = if collection.has_shards && !query.values.is_empty() {
        let all_shards = catalog::shards::of_collection(session.catalog, collection.id)?;
        shards::search(session, collection, &all_shards, query, search_here)?
    } else {
        search_here()?
    };
    call.rows(|rows| push_results(rows, &[], &found, query.values.len()))
}

/// Adds a row for each of `found`: the values of `leading`, and then the attributes of `search_result`.
pub fn push_results(rows: &mut Rows, leading: &[&dyn ToSql], found: &[FoundSet], query_size: u32) -> Result<()> {
    for (rank, set) in (1i32..).zip(found) {
        let (table, column) = set.source.as_ref().map(|(table, column)| (table.as_str(), column.as_str())).unzip();
        let overlap = set.overlap.to_f64();
        let containment = overlap / f64::from(query_size);
        let exact_overlap = set.exact_overlap as i32;
        let size = set.size as i32;
        let result: [&dyn ToSql; 9] =
            [&rank, &set.name, &table, &column, &overlap, &containment, &exact_overlap, &size, &set.shard];
        rows.push(&[leading, &result].concat())?;
    }
    Ok(())
}
