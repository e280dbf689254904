//! Reads single rows of a table by their places, under the statement's snapshot, as an index scan does.
//!
//! It checks no privilege and no policy; `sources/` decides whether it may be used.

use std::ptr::null_mut;

use koios_base::Result;
use pgrx::pg_sys::ffi::pg_guard_ffi_boundary;
use pgrx::pg_sys::{self, Datum};

use super::cast::TextCasts;
use super::cells::WholeRows;
use super::lock::{NO_LOCK, READ_LOCK};
use super::relation::{CTID, Column, Relation};
use super::{report, scan};

/// A page has a header, and each row a header and a pointer.
pub const MOST_ITEMS: u16 = ((pg_sys::BLCKSZ - 24) / (24 + 4)) as u16;

/// The place of a row and of its later versions on that page.
#[derive(Debug, Clone, Copy)]
pub struct Tid {
    pub page: u32,
    /// From 1.
    pub item: u16,
}

/// Takes a row, with the place at which it was asked for.
pub type TakeFetched<'a> = &'a mut dyn FnMut(Tid, &[Option<&str>]) -> Result<()>;

/// How many pages a table with storage has now.
pub fn page_count(table: &Relation) -> u32 {
    // SAFETY: the table is open while it is measured.
    unsafe {
        let opened = pg_sys::table_open(table.oid, READ_LOCK);
        let pages = pg_sys::RelationGetNumberOfBlocksInFork(opened, pg_sys::ForkNumber::MAIN_FORKNUM);
        pg_sys::table_close(opened, NO_LOCK);
        pages
    }
}

/// Shows `take` the `columns` of the rows of a heap table that are visible at `tids`, whose pages must exist.
pub fn rows_at(table: &Relation, columns: &[Column], tids: &[Tid], take: TakeFetched) -> Result<()> {
    // SAFETY: the table is open and locked. The slot has its shape, of which `places_in` has checked the places and
    // their types. The heap takes any item's number.
    TextCasts::with(&scan::types_of(columns), |casts| unsafe {
        let opened = pg_sys::table_open(table.oid, READ_LOCK);
        let stored: Vec<Column> = columns.iter().filter(|column| column.number != CTID).cloned().collect();
        let places = scan::places_in(table, &stored).inspect_err(|_| pg_sys::table_close(opened, NO_LOCK))?;
        let width = places.iter().max().map_or(0, |&last| last as i32 + 1);
        let methods = (*opened).rd_tableam.as_ref().expect("a table with storage has an access method");
        let begin = methods.index_fetch_begin.expect("the heap can begin to fetch");
        let fetch = methods.index_fetch_tuple.expect("the heap can fetch");
        let end = methods.index_fetch_end.expect("the heap can end its fetching");

        let snapshot = pg_sys::GetActiveSnapshot();
        let state = pg_guard_ffi_boundary(|| begin(opened));
        let slot = pg_sys::table_slot_create(opened, null_mut());
        let outcome = tids.iter().try_for_each(|&tid| {
            report::check_for_interrupts();
            let mut pointer = pg_sys::ItemPointerData::default();
            pgrx::itemptr::item_pointer_set_all(&mut pointer, tid.page, tid.item);
            let mut has_more = false;
            if !pg_guard_ffi_boundary(|| fetch(state, &raw mut pointer, snapshot, slot, &raw mut has_more, null_mut()))
            {
                return Ok(());
            }
            if i32::from((*slot).tts_nvalid) < width {
                pg_sys::slot_getsomeattrs_int(slot, width);
            }
            let mut places = places.iter();
            let value_of = |column: &Column| {
                if column.number == CTID {
                    return Some(Datum::from(&raw mut (*slot).tts_tid));
                }
                let place = *places.next()?;
                (!*(*slot).tts_isnull.add(place)).then(|| *(*slot).tts_values.add(place))
            };
            casts.take_values(columns.iter().map(value_of), &mut WholeRows::new(&mut |row| take(tid, row)))
        });
        pg_sys::ExecDropSingleTupleTableSlot(slot);
        pg_guard_ffi_boundary(|| end(state));
        pg_sys::table_close(opened, NO_LOCK);
        outcome
    })
}
