//! What `pg_dump` and `DROP EXTENSION` call.

use koios_base::Result;

use crate::cache;
use crate::catalog::{self, dumps};
use crate::pg::call::{Call, Returned};
use crate::pg::entry::sql_functions;
use crate::pg::relation::Relation;
use crate::pg::transaction;
use crate::session::Session;

sql_functions! {
    koios_dumped_rows => dumped_rows,
    koios_remove_files_if_dropped => remove_files_if_dropped,
}

fn dumped_rows(call: &Call) -> Result<Returned> {
    let session = Session::reading();
    let table_name: String = call.next("table_name")?;
    call.rows(|rows| dumps::for_each_row(session.catalog, session.caller, &table_name, |row| rows.forward(row)))
}

fn remove_files_if_dropped(_: &Call) -> Result<Returned> {
    let our_table = catalog::table("model")?.oid;
    transaction::before_commit(move || {
        if Relation::open(our_table).is_none() {
            cache::forget_all();
        }
    });
    Ok(Returned::VOID)
}
