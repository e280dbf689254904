//! The koios extension: SQL functions, catalog, storage, privileges and workers. The algorithms are
//! in the crates under `crates/`, and ARCHITECTURE.md has the map.

mod api;
mod background;
mod build;
mod cache;
mod catalog;
mod contents;
mod host;
mod models;
mod pg;
mod session;
mod settings;
mod shards;
mod sources;

#[allow(unsafe_code, missing_docs)]
mod module {
    pgrx::pg_module_magic!();

    #[pgrx::pg_guard]
    pub extern "C-unwind" fn _PG_init() {
        crate::settings::define();
        // SAFETY: takes a C string.
        unsafe { pgrx::pg_sys::MarkGUCPrefixReserved(c"koios".as_ptr()) }
    }
}
