//! Finds the most likely partner of each left record among the right ones, and the chance that it is right.
//!
//! Each left record gets a shortlist of candidates with their [`Signals`]. Left records then compete for the right ones,
//! and a pair's confidence weighs its own [`Evidence`] and the [`Context`] of the two tables. `make bench` fits the
//! [`Constants`], and so this module is public.

mod alignment;
mod backend;
mod candidates;
mod competition;
mod confidence;
mod constants;
mod evidence;
mod field;
mod field_weights;
mod habits;
mod problem;
mod profile;
mod profile_build;
mod retrieval;
mod shortlist;
mod signals;
mod spelling;
mod vectors;

pub use backend::Backend;
pub use candidates::Shortlists;
pub use competition::Contest;
pub use confidence::Guess;
pub use constants::FITTED;
pub use evidence::{Constants, Context, Evidence, Weighted, logistic};
pub use problem::{Problem, Record, Right};
pub use shortlist::{Candidate, ShortlistJob};
pub use signals::Signals;
pub(crate) use spelling::letters;
pub use vectors::WordMeaning;
