//! Finds the most likely partner of each left record among the right ones, and the chance that it is right.
//!
//! Each left record gets a shortlist of candidates with their [`Signals`]. Left records then compete for the right ones,
//! and a pair's confidence weighs its own [`Evidence`] and the [`Context`] of the two tables. `make bench` fits the
//! [`Constants`], and so this module is public.

mod alignment;
mod competition;
mod confidence;
mod constants;
mod field;
mod field_weights;
mod habits;
mod problem;
mod profile;
mod retrieval;
mod shortlist;
mod signals;
mod spelling;
mod vectors;

pub use competition::Contest;
pub use confidence::{Constants, Context, Evidence, Guess, Weighted, logistic};
pub use constants::FITTED;
pub use problem::{Backend, Problem, Record, Right, Shortlists};
pub use shortlist::{Candidate, ShortlistJob};
pub use signals::Signals;
pub(crate) use spelling::letters;
pub use vectors::WordMeaning;
