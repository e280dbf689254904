//! Reads the columns of a table as text: straight from its storage, or through a query.
//!
//! Neither checks a privilege on the table or a policy itself; `sources/` decides which may be used, and whether
//! the table has rows to read.

use std::ptr::null_mut;

use koios_base::{ErrorKind, Result};
use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, Oid, ScanOptions};

use super::cast::{ColumnType, TextCasts};
use super::cells::CellSink;
use super::datum::ToSql;
use super::lock::{NO_LOCK, READ_LOCK};
use super::parse::Equality;
use super::relation::{Column, Relation, RelationKind};
use super::spi::{self, CheckTables, Snapshot, Sql};
use super::{list, report, text, transaction};

unsafe extern "C-unwind" {
    fn find_all_inheritors(parent: Oid, lock: i32, parent_counts: *mut *mut pg_sys::List) -> *mut pg_sys::List;
}

/// Locks and returns all that a SELECT of `table` reads: itself, and what inherits from it.
pub fn lock_family(table: &Relation) -> Vec<Relation> {
    if !table.may_have_children {
        return vec![*table];
    }
    // SAFETY: takes any OID, and returns a list of OIDs.
    let members =
        unsafe { list::oids(pg_guard_ffi_boundary(|| find_all_inheritors(table.oid, READ_LOCK, null_mut()))) };
    let members = members.into_iter().filter_map(Relation::open);
    members.filter(|member| !member.belongs_to_another_session()).collect()
}

/// Reads the locked `family` without the planner, so no code runs but the casts to text.
pub fn from_storage(
    family: &[Relation],
    columns: &[Column],
    snapshot: Snapshot,
    check: CheckTables,
    sink: &mut dyn CellSink,
) -> Result<()> {
    check(&family.iter().map(|member| member.oid).collect::<Vec<_>>())?;
    let mut read = || {
        TextCasts::with(&types_of(columns), |casts| {
            for member in family.iter().filter(|member| member.kind != RelationKind::Partitioned) {
                scan_member(member, columns, casts, sink)?;
            }
            Ok(())
        })
    };
    match snapshot {
        Snapshot::Statement => read(),
        _ => transaction::with_one_snapshot(read),
    }
}

/// Reads the rows of the locked `table` for which `equalities` hold with a SELECT, as the current user.
pub fn through_query(
    table: &Relation,
    columns: &[Column],
    equalities: &[Equality],
    snapshot: Snapshot,
    check: CheckTables,
    sink: &mut dyn CellSink,
) -> Result<()> {
    let names: Vec<String> = columns.iter().map(|column| text::quote(&column.name)).collect();
    let mut sql = format!("SELECT {} FROM {}", names.join(", "), table.qualified_name());
    for (place, equality) in equalities.iter().enumerate() {
        sql += &format!(" {} {}", if place == 0 { "WHERE" } else { "AND" }, equality.sql(place + 1));
    }
    let values: Vec<&dyn ToSql> = equalities.iter().map(|equality| equality as &dyn ToSql).collect();
    let types = types_of(columns);
    TextCasts::with(&types, |casts| {
        spi::stream_checked(Sql::Once(&sql), &values, snapshot, check, &mut |row| casts.take_row(row, &types, sink))
    })
}

pub(super) fn types_of(columns: &[Column]) -> Vec<ColumnType> {
    columns.iter().map(|column| column.sql_type).collect()
}

/// The places of `columns` in `member`, whose columns may be in another order than its parent's.
pub(super) fn places_in(member: &Relation, columns: &[Column]) -> Result<Vec<usize>> {
    let place_of = |wanted: &Column| {
        let found = member.column(member.find_column(&wanted.name)?)?;
        (found.sql_type.oid == wanted.sql_type.oid).then_some(found.number as usize - 1)
    };
    columns.iter().map(place_of).collect::<Option<_>>().ok_or_else(|| {
        ErrorKind::UndefinedColumn
            .with(format!("{} lacks a column of its parent", member.qualified_name()))
            .hint("It may have been altered just now.")
    })
}

fn scan_member(member: &Relation, columns: &[Column], casts: &TextCasts, sink: &mut dyn CellSink) -> Result<()> {
    let places = places_in(member, columns)?;
    let width = places.iter().max().map_or(0, |&last| last as i32 + 1);
    let flags = ScanOptions::SO_TYPE_SEQSCAN | ScanOptions::SO_ALLOW_STRAT | ScanOptions::SO_ALLOW_PAGEMODE;
    // SAFETY: the table is locked, and `table_open` refuses one that is no table. The slot has the
    // table's shape, of which `places_in` has checked the places and their types.
    unsafe {
        let table = pg_sys::table_open(member.oid, NO_LOCK);
        let methods = (*table).rd_tableam.as_ref().expect("a table with storage has an access method");
        let begin = methods.scan_begin.expect("every access method can begin a scan");
        let next = methods.scan_getnextslot.expect("every access method can scan");
        let end = methods.scan_end.expect("every access method can end a scan");

        let snapshot = pg_sys::GetActiveSnapshot();
        let scan = pg_guard_ffi_boundary(|| begin(table, snapshot, 0, null_mut(), null_mut(), flags));
        let slot = pg_sys::table_slot_create(table, null_mut());
        (*slot).tts_tableOid = member.oid;
        let mut outcome = Ok(());
        while outcome.is_ok() && pg_guard_ffi_boundary(|| next(scan, pg_sys::ScanDirection::ForwardScanDirection, slot))
        {
            report::check_for_interrupts();
            if i32::from((*slot).tts_nvalid) < width {
                pg_sys::slot_getsomeattrs_int(slot, width);
            }
            let value_at = |&place: &usize| (!*(*slot).tts_isnull.add(place)).then(|| *(*slot).tts_values.add(place));
            outcome = casts.take_values(places.iter().map(value_at), sink);
        }
        pg_sys::ExecDropSingleTupleTableSlot(slot);
        pg_guard_ffi_boundary(|| end(scan));
        pg_sys::table_close(table, NO_LOCK);
        outcome
    }
}
