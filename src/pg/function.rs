//! Functions, from the server's caches.

use pgrx::pg_sys::{self, Oid, SysCacheIdentifier};

use super::syscache::{self, name_of};

/// The languages `internal` and `c`, whose OIDs are fixed.
const COMPILED_LANGUAGES: [Oid; 2] = [Oid::from_u32(12), Oid::from_u32(13)];

/// What `pg_proc` says about a function.
#[derive(Debug, Clone, Copy)]
pub struct Function {
    pub oid: Oid,
    pub owner: Oid,
    /// Only a superuser can have written its body.
    pub is_compiled: bool,
    pub is_security_definer: bool,
    pub is_immutable: bool,
    name: pg_sys::NameData,
}

impl Function {
    pub fn open(oid: Oid) -> Option<Self> {
        let read = |row: &pg_sys::FormData_pg_proc| Self {
            oid,
            owner: row.proowner,
            is_compiled: COMPILED_LANGUAGES.contains(&row.prolang),
            is_security_definer: row.prosecdef,
            is_immutable: row.provolatile as u8 == pg_sys::PROVOLATILE_IMMUTABLE,
            name: row.proname,
        };
        // SAFETY: this cache holds rows of pg_proc.
        unsafe { syscache::by_oid(SysCacheIdentifier::PROCOID, oid, read) }
    }

    pub fn name(&self) -> String {
        name_of(&self.name)
    }

    /// Whether it came with the server.
    pub fn is_built_in(&self) -> bool {
        self.oid.to_u32() < pg_sys::FirstNormalObjectId
    }

    /// The role that decides what a call does with the caller's rights, if any does.
    pub fn author(&self) -> Option<Oid> {
        (!self.is_compiled && !self.is_security_definer).then_some(self.owner)
    }

    pub fn may_execute(&self, role: Oid) -> bool {
        let execute = pg_sys::ACL_EXECUTE as pg_sys::AclMode;
        // SAFETY: takes any role, and a function that exists.
        unsafe {
            #[cfg(feature = "pg15")]
            let result = pg_sys::pg_proc_aclcheck(self.oid, role, execute);
            #[cfg(not(feature = "pg15"))]
            let result = pg_sys::object_aclcheck(pg_sys::ProcedureRelationId, self.oid, role, execute);
            result == pg_sys::AclResult::ACLCHECK_OK
        }
    }
}
