//! Roles from which another extension hides values.
//!
//! PostgreSQL Anonymizer and pg_anonymize mark such a role with a security label, and rewrite its queries once they are
//! parsed. The former lets its users name the label's provider, so any label counts.

use std::cell::Cell;
use std::ptr::null_mut;

use pgrx::pg_sys::{self, Oid};

use super::lock::READ_LOCK;
use super::transaction::{self, Moment};

/// `pg_shseclabel`, and its index on the labelled object.
const LABELS: Oid = Oid::from_u32(3592);
const LABELS_BY_OBJECT: Oid = Oid::from_u32(3593);

thread_local! {
    /// The server has no cache of labels, and a search asks once for each set.
    static LAST_ANSWER: Cell<Option<(Oid, Moment, bool)>> = const { Cell::new(None) };
}

pub fn is_masked(role: Oid) -> bool {
    let now = transaction::moment();
    if let Some((_, _, answer)) = LAST_ANSWER.get().filter(|&(about, moment, _)| about == role && moment == now) {
        return answer;
    }
    let answer = has_label(role);
    LAST_ANSWER.set(Some((role, now, answer)));
    answer
}

fn has_label(role: Oid) -> bool {
    let mut keys = [pg_sys::ScanKeyData::default(); 2];
    // SAFETY: the first two columns of the table and its index are the OIDs of an object and of its catalog. The keys
    // outlive the scan.
    unsafe {
        for ((column, key), oid) in (1..).zip(&mut keys).zip([role, pg_sys::AuthIdRelationId]) {
            pg_sys::ScanKeyInit(key, column, pg_sys::BTEqualStrategyNumber as u16, pg_sys::F_OIDEQ.into(), oid.into());
        }
        let labels = pg_sys::table_open(LABELS, READ_LOCK);
        let scan = pg_sys::systable_beginscan(labels, LABELS_BY_OBJECT, true, null_mut(), 2, keys.as_mut_ptr());
        let is_found = !pg_sys::systable_getnext(scan).is_null();
        pg_sys::systable_endscan(scan);
        pg_sys::table_close(labels, READ_LOCK);
        is_found
    }
}
