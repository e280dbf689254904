//! What the planner should know about our query functions.

use koios_base::Result;

use super::column_lists;
use crate::catalog;
use crate::pg::call::{Call, Returned};
use crate::pg::datum::Name;
use crate::pg::entry::sql_functions;
use crate::pg::planner::{self, NO_ANSWER, Question, RowsQuestion};
use crate::pg::relation::Relation;
use crate::pg::settings::SAFE_PATH;
use crate::pg::spi::{self, Snapshot, Sql};
use crate::pg::{role, serial, transaction};
use crate::session::Session;

sql_functions! {
    koios_plan => plan,
}

fn plan(call: &Call) -> Result<Returned> {
    match planner::question(call) {
        Question::Rows(question) if transaction::has_snapshot() => {
            if let Some(rows) = estimate(&question) {
                return Ok(question.answer(rows));
            }
        }
        Question::MayBeParallel(plan) => {
            serial::watch(plan.function, are_parallel_unsafe);
            if transaction::has_snapshot() && are_parallel_unsafe()? {
                plan.forbid();
            }
        }
        _ => {}
    }
    Ok(NO_ANSWER)
}

/// The functions are PARALLEL RESTRICTED, unless there is a model or a shard that makes them unsafe.
fn are_parallel_unsafe() -> Result<bool> {
    if catalog::table("model").is_err() {
        return Ok(false);
    }
    let catalog = Session::reading().catalog;
    // It is far cheaper to plan than the query below, which most databases never need.
    let sql = "SELECT FROM koios.shard UNION ALL SELECT FROM koios.model WHERE function_name IS NOT NULL LIMIT 1";
    if catalog.execute(sql, &[])? == 0 {
        return Ok(false);
    }
    let sql = "
        SELECT EXISTS (SELECT FROM koios.shard) OR EXISTS (
            SELECT FROM {models} m WHERE (SELECT proparallel FROM pg_proc WHERE oid = m.function) = 'u')";
    catalog.one(sql, &[], |row| row.next())
}

/// A search returns k rows, and a join `best_n` for each distinct left value.
fn estimate(question: &RowsQuestion) -> Option<f64> {
    let number = |place| question.constant::<i32>(place).map(f64::from);
    match &*question.function_name() {
        "search" => number(2),
        "joinable_columns" => number(3),
        "match_values" => Some(question.array_length(1)? * number(5).unwrap_or(1.0)),
        "match_columns" => Some(distinct_values(question)? * number(7).unwrap_or(1.0)),
        "lookup" => number(5),
        "link" => distinct_tuples(question),
        "dedupe" => Some(f64::from(analyzed_table(question, 0)?.estimated_rows)),
        "link_rows" => Some(f64::from(analyzed_table(question, 0)?.estimated_rows) * number(5).unwrap_or(1.0)),
        _ => None,
    }
}

fn distinct_values(question: &RowsQuestion) -> Option<f64> {
    let Name(column) = question.constant(2)?;
    distinct_count(&analyzed_table(question, 1)?, &column)
}

/// As if the linked and the blocking columns were independent.
fn distinct_tuples(question: &RowsQuestion) -> Option<f64> {
    let table = analyzed_table(question, 0)?;
    let mut columns = column_lists::names(&table, &question.constant::<String>(1)?)?;
    columns.extend(question.constant::<Vec<Name>>(7).into_iter().flatten().map(|Name(column)| column));
    let combinations: f64 = columns.iter().map(|column| distinct_count(&table, column)).product::<Option<_>>()?;
    Some(combinations.min(table.estimated_rows.into()))
}

fn analyzed_table(question: &RowsQuestion, place: usize) -> Option<Relation> {
    Relation::open(question.constant(place)?).filter(|table| table.estimated_rows >= 0.0)
}

fn distinct_count(table: &Relation, column: &str) -> Option<f64> {
    table.find_column(column)?;
    let rows = f64::from(table.estimated_rows);
    // A negative number is a share of the rows.
    Some(match distinct_statistic(table, column).ok()? {
        Some(count) if count > 0.0 => count,
        Some(share) if share < 0.0 => -share * rows,
        _ => rows,
    })
}

/// As the caller, to whom `pg_stats` shows only what they may know.
fn distinct_statistic(table: &Relation, column: &str) -> Result<Option<f64>> {
    let sql = "
        SELECT n_distinct::float8 FROM pg_stats WHERE schemaname = $1::name AND tablename = $2::name AND attname = $3::name
        ORDER BY inherited DESC LIMIT 1";
    let mut statistic = None;
    role::run_as(role::current(), &[SAFE_PATH], || {
        spi::execute(
            Sql::Fixed(sql),
            &[&table.schema_name(), &table.name(), &column],
            Snapshot::Statement,
            &mut |row| {
                statistic = row.next()?;
                Ok(())
            },
        )
    })?;
    Ok(statistic)
}
