//! The koios extension: SQL functions, catalog, storage, privileges and workers. The algorithms are
//! in the crates under `crates/`, and ARCHITECTURE.md has the map.

mod api;
mod background;
mod build;
mod cache;
mod catalog;
mod contents;
mod host;
mod job_settings;
mod models;
mod pg;
mod session;
mod settings;
mod shards;
mod sources;

#[allow(unsafe_code, missing_docs)]
mod module {
    pgrx::pg_module_magic!();

    #[unsafe(no_mangle)]
    unsafe extern "C-unwind" fn _PG_init() {
        // SAFETY: the server calls this, and the prefix is a C string.
        unsafe {
            crate::pg::entry::guard(|| {
                crate::settings::refuse_wiped_limits()?;
                crate::pg::exit::install();
                crate::settings::define();
                pgrx::pg_sys::MarkGUCPrefixReserved(c"koios".as_ptr());
                Ok(())
            });
        }
    }
}
