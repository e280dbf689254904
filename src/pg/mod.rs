//! Safe wrappers around the server's C interface. All of the extension's `unsafe` code is here.
//!
//! Two rules make the calls sound, and the SAFETY comments take them as given. Only the backend's
//! own thread calls the server, which pgrx checks. And pgrx turns a server error into a panic, which
//! [`entry`] turns back into that error; the abort that follows resets the user, settings, snapshots,
//! SPI and parallel mode, so nothing here cleans up while unwinding.
//!
//! pgrx's own argument and SPI layers are not used: they take all text to be UTF-8.
#![allow(unsafe_code)]

pub mod call;
pub mod canonical;
pub mod cast;
pub mod cells;
pub mod datum;
pub mod entry;
pub mod environment;
pub mod exit;
pub mod fetch;
pub mod foreign;
pub mod foreign_key;
pub mod function;
pub mod indexes;
pub mod lock;
pub mod mapping;
pub mod masking;
pub mod outlook;
pub mod parallel;
pub mod parse;
pub mod planner;
pub mod progress;
pub mod relation;
pub mod report;
pub mod role;
pub mod row;
pub mod scan;
pub mod serial;
pub mod settings;
pub mod spi;
pub mod statistics;
pub mod syscache;
pub mod temp_file;
pub mod term_values;
pub mod text;
pub mod transaction;
pub mod tripwire;
pub mod truncation;
pub mod types;
pub mod worker;

mod allocator;
mod index_scan;
mod key_text;
mod list;
mod memory;

pub use pgrx::pg_sys::Oid;
