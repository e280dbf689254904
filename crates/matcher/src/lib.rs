//! Finds the right records that a left record may mean, weighs the evidence, and says how sure it is.
//!
//! 1. [`Sides`] makes *records* of the rows of two tables.
//! 2. A [`Profile`] holds what the analyser says of their values, and an index of the right records.
//! 3. The [`Comparer`] finds each left record's *candidates*. Each column of a pair gets [`Signals`] and a [`Verdict`],
//!    and from those a *weight*: the log of how much likelier they are for a true pair than for a look-alike.
//! 4. An [`Outcome`] corrects the weights by what the tables themselves show, and gives each pair its confidence.
//!    Within one table, [`Duplicates`] does that.
//!
//! The [`Constants`] are fitted by `make bench ONLY=link-fit`, for which each step is public.

mod backend;
mod compare;
mod constants;
mod decide;
mod duplicates;
mod network;
mod problem;
mod profile;
mod records;
mod retrieval;
mod shortlist;
mod sides;

pub use backend::{Alone, Backend, Meanings};
pub use compare::{Comparison, Signals, Verdict};
pub use constants::{ColumnKind, Constants, VerdictShares};
pub use decide::{ColumnEvidence, Guess, Lessons, Outcome, Support};
pub use duplicates::{Duplicates, Kinship, RecordPair};
pub use network::{Ensemble, Inputs, Network, Trend, UNITS, logistic};
pub use problem::{Feature, Population, Problem, Right};
pub use profile::{Profile, rarity};
pub use records::{MISSING, Record, Records, Values};
pub use shortlist::{Candidates, Comparer, NEIGHBORS, SHORTLIST_LENGTH, ShortlistJob, ShortlistPlan, Shortlists};
pub use sides::{Side, Sides};
