//! Locks: on tables, and on things of ours that no SQL can lock.

use pgrx::pg_sys::{self, Oid};

pub(super) const READ_LOCK: i32 = pg_sys::AccessShareLock as i32;
pub(super) const NO_LOCK: i32 = pg_sys::NoLock as i32;
const EXCLUSIVE: i32 = pg_sys::ExclusiveLock as i32;

/// Keeps `table` from being altered or dropped, as a query of it would.
pub fn table_for_reading(table: Oid) {
    // SAFETY: takes any OID.
    unsafe { pg_sys::LockRelationOid(table, READ_LOCK) }
}

/// Takes an exclusive lock that is named after row `id` of `table`, until the transaction ends.
pub fn row_of(table: Oid, id: i64) {
    // SAFETY: the numbers only name the lock.
    unsafe { pg_sys::LockDatabaseObject(table, Oid::from(id as u32), (id >> 32) as u16, EXCLUSIVE) }
}

/// An exclusive advisory lock in a space of its own: SQL's locks are of the kinds 1 and 2.
#[derive(Debug, Clone, Copy)]
pub struct AdvisoryLock {
    pub kind: u16,
    pub keys: [u32; 2],
}

impl AdvisoryLock {
    pub fn take_for_transaction(self) {
        // SAFETY: the tag is complete.
        unsafe { pg_sys::LockAcquire(&self.tag(), EXCLUSIVE, false, false) };
    }

    /// It outlasts commits and aborts, and ends with the process.
    pub fn take_for_process(self) {
        // SAFETY: the tag is complete.
        unsafe { pg_sys::LockAcquire(&self.tag(), EXCLUSIVE, true, false) };
    }

    fn tag(self) -> pg_sys::LOCKTAG {
        pg_sys::LOCKTAG {
            locktag_field1: super::transaction::database().to_u32(),
            locktag_field2: self.keys[0],
            locktag_field3: self.keys[1],
            locktag_field4: self.kind,
            locktag_type: pg_sys::LockTagType::LOCKTAG_ADVISORY as u8,
            locktag_lockmethodid: pg_sys::USER_LOCKMETHOD as u8,
        }
    }
}
