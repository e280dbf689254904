//! Runs SQL as the current user. Results are streamed, so they may be of any size.

use std::cell::RefCell;
use std::ffi::c_char;
use std::ptr::null_mut;

use koios_base::{Error, Result};
use pgrx::pg_sys::{self, Datum, Oid, SPIPlanPtr};

use super::datum::ToSql;
use super::memory::in_scratch;
use super::row::Row;
use super::{list, text};

/// Rows fetched at a time. Long values stay in TOAST until they are read.
const BATCH: i64 = 256;

const ALL_ROWS: i64 = 0;

pub type Arguments<'a> = &'a [&'a dyn ToSql];

/// Is shown the tables and views of a read once they are locked, and may forbid it.
pub type CheckTables<'a> = &'a dyn Fn(&[Oid]) -> Result<()>;

/// Which changes a statement sees.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Snapshot {
    /// Those that the calling statement sees. It cannot write.
    Statement,
    /// Those that a new statement would see.
    Fresh,
    /// All that are committed, even under REPEATABLE READ. For [`execute`] only.
    Latest,
    /// Those that the planner sees in the system catalogs. It cannot write. For [`execute`] only.
    System,
}

/// The text of a statement.
#[derive(Clone, Copy)]
pub enum Sql<'a> {
    /// Planned once for each connection. Its argument types must never vary.
    Fixed(&'static str),
    /// Planned each time.
    Once(&'a str),
}

thread_local! {
    static PLANS: RefCell<foldhash::HashMap<&'static str, SPIPlanPtr>> = RefCell::default();
}

/// A plan in an open SPI connection, with a datum of the right type for each of its arguments.
struct BoundPlan {
    plan: SPIPlanPtr,
    datums: *mut Datum,
    nulls: *const c_char,
}

/// Prepares `sql` in a new SPI connection, and hands it to `run`.
fn connected<T>(sql: Sql, arguments: Arguments, run: impl FnOnce(BoundPlan) -> Result<T>) -> Result<T> {
    // SAFETY: the connection is closed below; the datums and a plan that is not kept end with it.
    unsafe { pg_sys::SPI_connect() };
    let plan = match sql {
        Sql::Once(sql) => prepare(sql, arguments, pg_sys::CURSOR_OPT_NO_SCROLL),
        Sql::Fixed(sql) => kept_plan(sql, arguments),
    };
    let mut datums = Vec::with_capacity(arguments.len());
    let mut nulls = Vec::with_capacity(arguments.len());
    for (place, argument) in arguments.iter().enumerate() {
        // SAFETY: the plan is alive, and the server checks the number.
        let planned_type = unsafe { pg_sys::SPI_getargtypeid(plan, place as i32) };
        assert_eq!(argument.sql_type(), planned_type, "argument types vary");
        let datum = argument.to_datum();
        datums.push(datum.unwrap_or(Datum::null()));
        nulls.push(if datum.is_none() { b'n' } else { b' ' } as c_char);
    }
    let result = run(BoundPlan { plan, datums: datums.as_mut_ptr(), nulls: nulls.as_ptr() });
    // SAFETY: closes the connection opened above.
    unsafe { pg_sys::SPI_finish() };
    result
}

fn prepare(sql: &str, arguments: Arguments, options: u32) -> SPIPlanPtr {
    let mut types: Vec<_> = arguments.iter().map(|argument| argument.sql_type()).collect();
    let sql = text::c_string(sql);
    // SAFETY: there are as many types as stated, and the server checks that SPI is connected.
    unsafe { pg_sys::SPI_prepare_cursor(sql.as_ptr(), types.len() as i32, types.as_mut_ptr(), options as i32) }
}

fn kept_plan(sql: &'static str, arguments: Arguments) -> SPIPlanPtr {
    if let Some(plan) = PLANS.with_borrow(|plans| plans.get(sql).copied()) {
        return plan;
    }
    let plan = prepare(sql, arguments, pg_sys::CURSOR_OPT_NO_SCROLL | pg_sys::CURSOR_OPT_GENERIC_PLAN);
    // SAFETY: the plan is new.
    unsafe { pg_sys::SPI_keepplan(plan) };
    PLANS.with_borrow_mut(|plans| plans.insert(sql, plan));
    plan
}

/// Shows `take` the rows of the last SPI call, frees them, and returns how many there were.
fn take_rows(take: &mut dyn FnMut(&Row) -> Result<()>) -> Result<u64> {
    // SAFETY: the globals are read before `take` can run another query, and the table is ours.
    unsafe {
        let table = pg_sys::SPI_tuptable;
        let count = pg_sys::SPI_processed;
        if !table.is_null() {
            in_scratch(|| {
                (0..count as usize).try_for_each(|at| take(&Row::new(*(*table).vals.add(at), (*table).tupdesc)))
            })?;
            // Freeing a table leaves the current context alone.
            pg_sys::SPI_freetuptable(table);
        }
        Ok(count)
    }
}

/// Runs a statement whose result is small, and returns how many rows it returned or changed.
pub fn execute(
    sql: Sql,
    arguments: Arguments,
    snapshot: Snapshot,
    take: &mut dyn FnMut(&Row) -> Result<()>,
) -> Result<u64> {
    connected(sql, arguments, |BoundPlan { plan, datums, nulls }| {
        let is_read_only = matches!(snapshot, Snapshot::Statement | Snapshot::System);
        let fires_triggers = !is_read_only;
        // SAFETY: the plan is bound.
        let code = unsafe {
            let execute_under = |chosen| {
                pg_sys::SPI_execute_snapshot(
                    plan,
                    datums,
                    nulls,
                    chosen,
                    null_mut(),
                    is_read_only,
                    fires_triggers,
                    ALL_ROWS,
                )
            };
            match snapshot {
                Snapshot::Statement | Snapshot::Fresh => {
                    pg_sys::SPI_execute_plan(plan, datums, nulls, is_read_only, ALL_ROWS)
                }
                Snapshot::Latest => execute_under(pg_sys::GetLatestSnapshot()),
                Snapshot::System => {
                    pg_sys::InvalidateCatalogSnapshot();
                    execute_under(pg_sys::GetCatalogSnapshot(pg_sys::RelationRelationId))
                }
            }
        };
        match code {
            0.. => take_rows(take),
            code => Err(Error::internal(format!("SPI failed with code {code}"))),
        }
    })
}

/// Shows `take` each row of a query.
pub fn stream(
    sql: Sql,
    arguments: Arguments,
    snapshot: Snapshot,
    take: &mut dyn FnMut(&Row) -> Result<()>,
) -> Result<()> {
    stream_checked(sql, arguments, snapshot, &|_| Ok(()), take)
}

/// The same, if `check` allows it.
pub fn stream_checked(
    sql: Sql,
    arguments: Arguments,
    snapshot: Snapshot,
    check: CheckTables,
    take: &mut dyn FnMut(&Row) -> Result<()>,
) -> Result<()> {
    // SAFETY: the plan is bound. The cursor is pinned, so that a user's function in the query or in
    // `take` cannot close it, and its statements are plans.
    connected(sql, arguments, |BoundPlan { plan, datums, nulls }| unsafe {
        let cursor = pg_sys::SPI_cursor_open(std::ptr::null(), plan, datums, nulls, snapshot == Snapshot::Statement);
        pg_sys::PinPortal(cursor);
        let plans = list::items::<pg_sys::PlannedStmt>((*cursor).stmts);
        let tables: Vec<Oid> = plans.iter().flat_map(|plan| list::oids(plan.relationOids)).collect();
        let result = check(&tables).and_then(|()| {
            loop {
                pg_sys::SPI_cursor_fetch(cursor, true, BATCH);
                if take_rows(take)? < BATCH as u64 {
                    return Ok(());
                }
            }
        });
        pg_sys::UnpinPortal(cursor);
        pg_sys::SPI_cursor_close(cursor);
        result
    })
}
