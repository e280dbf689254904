//! The engine's work that several processes can share, through [`koios_jobs`].
//!
//! `description` has what the processes send each other. `pairs`, `rank` and `related` do the tasks
//! of the three kinds of job, and `run` hands them out.

pub(crate) mod collectors;
pub(crate) mod description;
mod pairs;
pub(crate) mod rank;
mod related;
mod run;
