//! Runs SQL as the current user. Results are streamed, so they may be of any size.

use std::cell::RefCell;
use std::ffi::c_char;

use koios_base::{Error, Result};
use pgrx::pg_sys::{self, Datum, SPIPlanPtr};

use super::datum::ToSql;
use super::memory::in_scratch;
use super::row::Row;
use super::text;

/// Rows fetched at a time. Long values stay in TOAST until they are read.
const BATCH: i64 = 256;

pub type Arguments<'a> = &'a [&'a dyn ToSql];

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

/// Prepares `sql` in a new SPI connection, and hands `run` the plan with its argument arrays.
fn connected<T>(
    sql: Sql,
    arguments: Arguments,
    run: impl FnOnce(SPIPlanPtr, *mut Datum, *const c_char) -> Result<T>,
) -> Result<T> {
    let prepare = |sql: &str, options: u32| {
        let mut types: Vec<_> = arguments.iter().map(|argument| argument.sql_type()).collect();
        // SAFETY: SPI is connected, and there are as many types as stated.
        unsafe {
            pg_sys::SPI_prepare_cursor(
                text::c_string(sql).as_ptr(),
                types.len() as i32,
                types.as_mut_ptr(),
                options as i32,
            )
        }
    };
    // SAFETY: the connection is closed below; the datums and a plan that is not kept end with it.
    unsafe { pg_sys::SPI_connect() };
    let plan = match sql {
        Sql::Once(sql) => prepare(sql, pg_sys::CURSOR_OPT_NO_SCROLL),
        Sql::Fixed(sql) => PLANS.with_borrow(|plans| plans.get(sql).copied()).unwrap_or_else(|| {
            let plan = prepare(sql, pg_sys::CURSOR_OPT_NO_SCROLL | pg_sys::CURSOR_OPT_GENERIC_PLAN);
            // SAFETY: the plan is new.
            unsafe { pg_sys::SPI_keepplan(plan) };
            PLANS.with_borrow_mut(|plans| plans.insert(sql, plan));
            plan
        }),
    };
    // SAFETY: the plan is alive, and the server checks the number.
    let expected = |at: usize| unsafe { pg_sys::SPI_getargtypeid(plan, at as i32) };
    assert!(
        arguments.iter().enumerate().all(|(at, argument)| argument.sql_type() == expected(at)),
        "argument types vary"
    );
    let flagged = |datum: Option<Datum>| datum.map_or((Datum::null(), b'n' as c_char), |datum| (datum, b' ' as c_char));
    let (mut datums, nulls): (Vec<Datum>, Vec<c_char>) =
        arguments.iter().map(|argument| flagged(argument.to_datum())).unzip();
    let result = run(plan, datums.as_mut_ptr(), nulls.as_ptr());
    // SAFETY: closes the connection opened above.
    unsafe { pg_sys::SPI_finish() };
    result
}

/// Shows `take` the rows of the last SPI call, frees them, and returns how many there were.
fn take_rows(take: &mut dyn FnMut(&Row) -> Result<()>) -> Result<u64> {
    // SAFETY: the globals are read before `take` can run another query, and the table is ours.
    unsafe {
        let (table, count) = (pg_sys::SPI_tuptable, pg_sys::SPI_processed);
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
    connected(sql, arguments, |plan, datums, nulls| {
        // SAFETY: there is a datum of the right type for each argument of the plan.
        let code = unsafe {
            match snapshot {
                Snapshot::Latest => pg_sys::SPI_execute_snapshot(
                    plan,
                    datums,
                    nulls,
                    pg_sys::GetLatestSnapshot(),
                    std::ptr::null_mut(),
                    false,
                    true,
                    0,
                ),
                Snapshot::System => {
                    pg_sys::InvalidateCatalogSnapshot();
                    let current = pg_sys::GetCatalogSnapshot(pg_sys::RelationRelationId);
                    pg_sys::SPI_execute_snapshot(plan, datums, nulls, current, std::ptr::null_mut(), true, false, 0)
                }
                _ => pg_sys::SPI_execute_plan(plan, datums, nulls, snapshot == Snapshot::Statement, 0),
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
    // SAFETY: there is a datum of the right type for each argument of the plan. The cursor is
    // pinned, so that a user's function in the query or in `take` cannot close it.
    connected(sql, arguments, |plan, datums, nulls| unsafe {
        let cursor = pg_sys::SPI_cursor_open(std::ptr::null(), plan, datums, nulls, snapshot == Snapshot::Statement);
        pg_sys::PinPortal(cursor);
        let result = loop {
            pg_sys::SPI_cursor_fetch(cursor, true, BATCH);
            match take_rows(take) {
                Ok(count) if count == BATCH as u64 => {}
                last => break last.map(drop),
            }
        };
        pg_sys::UnpinPortal(cursor);
        pg_sys::SPI_cursor_close(cursor);
        result
    })
}
