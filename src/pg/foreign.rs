//! Foreign servers and user mappings.

use std::ffi::c_int;

use pgrx::pg_sys::{self, Datum, Oid, SysCacheIdentifier};

use super::function::Function;
use super::{list, text};

/// One of the options of a server or a mapping. It may be a password, so it must reach no message.
#[derive(Clone, Hash)]
pub struct ForeignOption {
    pub name: String,
    pub value: String,
}

pub struct Server {
    pub oid: Oid,
    pub options: Vec<ForeignOption>,
    /// postgres_fdw has checked the options of the server and of its mappings.
    pub is_of_postgres_fdw: bool,
}

/// # Safety
/// `options` must be null or a list of options whose values are strings.
unsafe fn copy_options(options: *const pg_sys::List) -> Vec<ForeignOption> {
    // SAFETY: the caller's promise.
    let read = |option: &pg_sys::DefElem| unsafe {
        let value = pg_sys::defGetString(std::ptr::from_ref(option).cast_mut());
        Some(ForeignOption { name: text::from_c(option.defname)?, value: text::from_c(value)? })
    };
    // SAFETY: the caller's promise.
    unsafe { list::items(options) }.into_iter().filter_map(read).collect()
}

impl Server {
    pub fn find(name: &str) -> Option<Self> {
        // SAFETY: takes a C string, and returns null or a server, whose wrapper exists.
        unsafe {
            let server = pg_sys::GetForeignServerByName(text::c_string(name).as_ptr(), true).as_ref()?;
            let validator = Function::open((*pg_sys::GetForeignDataWrapper(server.fdwid)).fdwvalidator);
            Some(Self {
                oid: server.serverid,
                options: copy_options(server.options),
                is_of_postgres_fdw: validator
                    .is_some_and(|validator| validator.is_compiled && validator.name() == "postgres_fdw_validator"),
            })
        }
    }

    pub fn may_use(&self, role: Oid) -> bool {
        let usage = pg_sys::ACL_USAGE as pg_sys::AclMode;
        // SAFETY: takes any role, and a server that exists.
        unsafe {
            #[cfg(feature = "pg15")]
            let result = pg_sys::pg_foreign_server_aclcheck(self.oid, role, usage);
            #[cfg(not(feature = "pg15"))]
            let result = pg_sys::object_aclcheck(pg_sys::ForeignServerRelationId, self.oid, role, usage);
            result == pg_sys::AclResult::ACLCHECK_OK
        }
    }

    /// The options of the mapping for `role`, or else for PUBLIC; none if there is neither.
    pub fn mapping_options(&self, role: Oid) -> Vec<ForeignOption> {
        let cache = SysCacheIdentifier::USERMAPPINGUSERSERVER as c_int;
        // SAFETY: the cache has these two keys, and a mapping is asked for only if there is one.
        unsafe {
            let is_mapped = |role: Oid| {
                pg_sys::SearchSysCacheExists(cache, role.into(), self.oid.into(), Datum::null(), Datum::null())
            };
            if !is_mapped(role) && !is_mapped(pg_sys::InvalidOid) {
                return Vec::new();
            }
            copy_options((*pg_sys::GetUserMapping(role, self.oid)).options)
        }
    }
}
