//! `build_index_async`, and the worker that carries it out.

mod job;
mod job_settings;

pub use self::job::{request, run};
