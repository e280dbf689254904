//! The koios extension: SQL functions, catalog, storage, privileges and workers. The algorithms are
//! in the crates under `crates/`, and ARCHITECTURE.md has the map.

// From the top down; each imports only from those below it.
mod api;

mod background;

mod index;

mod shards;
mod sources;

mod models;

mod cache;
mod found;
mod session;

mod catalog;

mod settings;

mod pg;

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
