//! What the planner should know about our query functions.

use koios_base::Result;

use crate::pg::call::{Call, Returned};
use crate::pg::datum::Name;
use crate::pg::entry::sql_functions;
use crate::pg::planner::{self, NO_ANSWER, Question, RowsQuestion};
use crate::pg::relation::Relation;
use crate::pg::transaction;
use crate::session::Session;

sql_functions! {
    koios_plan => plan,
}

fn plan(call: &Call) -> Result<Returned> {
    match planner::question(call) {
        _ if !transaction::has_snapshot() => {}
        Question::Rows(question) => {
            if let Some(rows) = estimate(&question) {
                return Ok(question.answer(rows));
            }
        }
        // The functions are PARALLEL RESTRICTED, unless there is a model or a shard that makes them unsafe.
        Question::MayBeParallel(plan) => {
            let sql = "
                SELECT EXISTS (SELECT FROM koios.shard) OR EXISTS (
                    SELECT FROM koios.model m JOIN pg_proc p ON p.oid = koios._function_of(kind, function_schema, function_name)
                    WHERE m.function_name IS NOT NULL AND p.proparallel = 'u')";
            if Session::reading().catalog.one(sql, &[], |row| row.next())? {
                plan.forbid();
            }
        }
        Question::Other => {}
    }
    Ok(NO_ANSWER)
}

/// A search returns k rows, and a join `best_n` for each distinct left value.
fn estimate(question: &RowsQuestion) -> Option<f64> {
    let number = |place| question.constant::<i32>(place).map(f64::from);
    match &*question.function_name() {
        "search" => number(2),
        "joinable_columns" => number(3),
        "match_values" => Some(question.array_length(1)? * number(5).unwrap_or(1.0)),
        "match_columns" => Some(distinct_values(question)? * number(7).unwrap_or(1.0)),
        _ => None,
    }
}

fn distinct_values(question: &RowsQuestion) -> Option<f64> {
    let table = Relation::open(question.constant(1)?).filter(|table| table.estimated_rows >= 0.0)?;
    let column = table.find_column(&question.constant::<Name>(2)?.0)?;
    let (session, rows) = (Session::reading(), f64::from(table.estimated_rows));
    let sql = "SELECT stadistinct::float8 FROM pg_statistic WHERE starelid = $1 AND staattnum = $2 ORDER BY stainherit";
    let may_know = table.may_select(session.caller, column) && !table.filters_rows_for(session.caller);
    let distinct = may_know
        .then(|| session.catalog.optional(sql, &[&table.oid, &i32::from(column)], |row| row.next::<f64>()).ok()?);
    // A negative number is a share of the rows.
    Some(
        distinct
            .flatten()
            .filter(|&count| count != 0.0)
            .map_or(rows, |count| if count < 0.0 { -count * rows } else { count }),
    )
}
