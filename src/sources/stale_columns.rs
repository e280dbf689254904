//! The columns that `refresh_stale` would read now.

use koios_base::{Control, Result};

use super::ledger::Ledger;
use super::stamping::Stamper;
use super::wanted::Wanted;
use crate::catalog::collections::Collection;
use crate::catalog::column_ref::ColumnRef;
use crate::session::Session;

pub struct StaleColumn {
    pub column: ColumnRef,
    /// No refresh has come to it yet.
    pub is_new: bool,
}

/// Those that the caller may read. No table is read or locked.
pub fn stale_columns(session: &Session, collection: &Collection, control: &Control) -> Result<Vec<StaleColumn>> {
    let ledger = Ledger::read(session.catalog, collection.id)?;
    let wanted = Wanted::by_rules(session.catalog, collection.id, control)?;
    let mut stamper = Stamper::new(collection);
    let mut stale = Vec::new();
    for mut read in wanted.table_reads(session.caller) {
        control.check();
        read.columns = read.permitted_columns().iter().map(|column| column.number).collect();
        for now in stamper.before(&read)?.columns {
            if !ledger.is_current(&now, &wanted.columns[&now.column]) {
                stale.push(StaleColumn { column: now.column, is_new: ledger.is_new(now.column) });
            }
        }
    }
    Ok(stale)
}
