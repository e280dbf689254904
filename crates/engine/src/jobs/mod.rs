//! Work that several processes can share.
//!
//! A job is a number of independent tasks. Every process runs the same [`crate::Job::run`], which
//! draws task numbers from a [`crate::SharedProgress`] until none is left. The leader starts alone
//! and times its tasks, so workers start only when the work that remains will repay them, under any
//! model.
//!
//! `description` has what the processes send each other. `pairs`, `rank` and `related` do the tasks
//! of three kinds of job, `koios_link` those of a fourth, and `run` hands them out.

pub(crate) mod collectors;
pub(crate) mod description;
mod pairs;
pub(crate) mod progress;
pub(crate) mod rank;
mod related;
pub(crate) mod run;
