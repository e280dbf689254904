//! Bitmap scans of an index. The index takes its own predicate locks, as it does for a query.

use std::ptr::null_mut;

use pgrx::pg_sys::{self, Datum, Oid, ScanKeyData};

use super::datum::ToSql;
use super::fetch::Tid;
use super::indexes::{BlockIndex, CONTAINS, EQUALS, OVERLAPS, TermsIndex};
use super::lock::{NO_LOCK, READ_LOCK};
use super::memory::in_scratch;
use super::report;

/// A bitmap that outgrew its limit would forget rows, and keep only their pages. No table has so many pages.
const UNLIMITED_BYTES: i64 = 1 << 40;

impl TermsIndex {
    /// The rows, live or dead, that hold any of `terms`, in order.
    pub fn holders_of_any(&self, terms: &[i32]) -> Vec<Tid> {
        self.holders(terms, OVERLAPS, pg_sys::F_ARRAYOVERLAP)
    }

    /// Those that hold all of them.
    pub fn holders_of_all(&self, terms: &[i32]) -> Vec<Tid> {
        self.holders(terms, CONTAINS, pg_sys::F_ARRAYCONTAINS)
    }

    fn holders(&self, terms: &[i32], strategy: u16, function: u32) -> Vec<Tid> {
        in_scratch(|| {
            let value = terms.to_vec().to_datum().expect("an array is not NULL");
            let collation = pg_sys::InvalidOid;
            let condition = Condition { column: self.number, strategy, function: function.into(), collation, value };
            // SAFETY: the column is of `int4[]`, under the built-in operators.
            unsafe { scan(self.oid, &[condition]) }
        })
    }
}

impl BlockIndex<'_> {
    /// The rows of the block, live or dead, in order.
    pub fn rows(&self) -> Vec<Tid> {
        // SAFETY: each operator is the equality of its column, and each value is of that column's type.
        in_scratch(|| unsafe {
            let conditions = (1..).zip(&self.equalities).map(|(column, equality)| Condition {
                column,
                strategy: EQUALS,
                function: pg_sys::get_opcode(equality.operator),
                collation: equality.column.sql_type.collation,
                value: equality.value,
            });
            scan(self.oid, &conditions.collect::<Vec<_>>())
        })
    }
}

struct Condition {
    column: i16,
    strategy: u16,
    function: Oid,
    collation: Oid,
    value: Datum,
}

/// What it allocates is left to the current memory context.
///
/// # Safety
/// `conditions` must suit the index, and be in the order of its columns.
unsafe fn scan(index: Oid, conditions: &[Condition]) -> Vec<Tid> {
    // SAFETY: the caller's promise. The index is open and locked for as long as the scan lasts.
    unsafe {
        let mut keys = vec![ScanKeyData::default(); conditions.len()];
        for (key, &Condition { column, strategy, function, collation, value }) in keys.iter_mut().zip(conditions) {
            pg_sys::ScanKeyEntryInitialize(key, 0, column, strategy, pg_sys::InvalidOid, collation, function, value);
        }
        let index = pg_sys::index_open(index, READ_LOCK);
        #[cfg(not(feature = "pg18"))]
        let scan = pg_sys::index_beginscan_bitmap(index, pg_sys::GetActiveSnapshot(), keys.len() as i32);
        #[cfg(feature = "pg18")]
        let scan = pg_sys::index_beginscan_bitmap(index, pg_sys::GetActiveSnapshot(), null_mut(), keys.len() as i32);
        pg_sys::index_rescan(scan, keys.as_mut_ptr(), keys.len() as i32, null_mut(), 0);
        let bitmap = pg_sys::tbm_create(UNLIMITED_BYTES as _, null_mut());
        let count = pg_sys::index_getbitmap(scan, bitmap);
        pg_sys::index_endscan(scan);
        pg_sys::index_close(index, NO_LOCK);

        let mut rows = Vec::with_capacity(count as usize);
        for_each_page(bitmap, |page, items| {
            report::check_for_interrupts();
            rows.extend(items.iter().map(|&item| Tid { page, item }));
        });
        rows
    }
}

/// # Safety
/// `bitmap` must be alive.
#[cfg(not(feature = "pg18"))]
unsafe fn for_each_page(bitmap: *mut pg_sys::TIDBitmap, mut take: impl FnMut(u32, &[u16])) {
    // SAFETY: the caller's promise; a page has as many items as it says.
    unsafe {
        let iterator = pg_sys::tbm_begin_iterate(bitmap);
        while let Some(page) = pg_sys::tbm_iterate(iterator).as_ref() {
            let count = usize::try_from(page.ntuples).expect("the bitmap keeps its rows");
            take(page.blockno, page.offsets.as_slice(count));
        }
    }
}

/// # Safety
/// `bitmap` must be alive.
#[cfg(feature = "pg18")]
unsafe fn for_each_page(bitmap: *mut pg_sys::TIDBitmap, mut take: impl FnMut(u32, &[u16])) {
    let mut items = [0; super::fetch::MOST_ITEMS as usize];
    let mut page = pg_sys::TBMIterateResult::default();
    // SAFETY: the caller's promise; no more items are written than there is room for.
    unsafe {
        let iterator = pg_sys::tbm_begin_private_iterate(bitmap);
        while pg_sys::tbm_private_iterate(iterator, &raw mut page) {
            assert!(!page.lossy, "the bitmap keeps its rows");
            let count = pg_sys::tbm_extract_page_tuple(&raw mut page, items.as_mut_ptr(), items.len() as u32);
            take(page.blockno, &items[..count as usize]);
        }
    }
}
