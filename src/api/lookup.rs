//! The matches of one value in one column of a collection.

use std::rc::Rc;

use koios_base::{Cache, Result, Weight};

use super::arguments::{alpha, count};
use crate::catalog::access::Need;
use crate::catalog::column_ref::ColumnRef;
use crate::index::{LookedUp, OpenedColumn};
use crate::pg::Oid;
use crate::pg::call::{Call, Returned};
use crate::pg::datum::Name;
use crate::pg::entry::sql_functions;
use crate::session::Session;
use crate::sources;

sql_functions! {
    koios_lookup => lookup,
}

/// For so many columns, a statement that names a different one in each row keeps what it has opened.
const KEPT_COLUMNS: usize = 16;

/// The arguments that say where to look, and who gave them.
#[derive(PartialEq, Eq, Hash)]
struct Target {
    collection: String,
    table: Oid,
    column: String,
    caller: Oid,
}

/// The columns that one place in a plan has opened. That place has one snapshot for as long as it lives.
type OpenedColumns = Rc<Cache<Target, Option<OpenedColumn>>>;

fn lookup(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let target = Target {
        collection: call.next("collection")?,
        table: call.next("source_table")?,
        column: call.next::<Name>("source_column")?.0,
        caller: session.caller,
    };
    let value: Option<String> = call.next("value")?;
    let alpha = alpha(call)?;
    let best_n = count(call, "best_n")?;

    let column = open_once(call, &session, target)?;
    call.rows(|rows| {
        let (Some(column), Some(value)) = (&*column, value) else { return Ok(()) };
        let control = session.control();
        let matches = column.look_up(&value, alpha, best_n, &control)?;
        for (rank, LookedUp { spelling, weight, runner_up }) in (1i32..).zip(control.cancellable(matches)) {
            let runner_up = runner_up.map(Weight::to_f64);
            rows.push(&[&value, &spelling, &weight.to_f64(), &rank, &runner_up, &None::<Vec<&str>>])?;
        }
        Ok(())
    })
}

fn open_once(call: &Call, session: &Session, target: Target) -> Result<Rc<Option<OpenedColumn>>> {
    let opened: OpenedColumns = call.cached(|_| true, || Ok(Rc::new(Cache::of_entries(KEPT_COLUMNS))))?;
    match opened.get(&target, |_| true) {
        Some(column) => Ok(column),
        None => open(session, &target).map(|column| opened.insert(target, column)),
    }
}

fn open(session: &Session, target: &Target) -> Result<Option<OpenedColumn>> {
    let collection = session.collection(&target.collection, Need::Usage)?;
    let table = sources::find_table(target.table, "source_table")?;
    let number = sources::find_column(&table, &target.column, "source_column")?;
    if !table.may_select(session.caller, number) {
        return Err(sources::denied(&table));
    }
    OpenedColumn::open(session, &collection, ColumnRef::new(table.oid, number))
}
