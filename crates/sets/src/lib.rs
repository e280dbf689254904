//! How cells become a set, and how a set is stored.
//!
//! A [`Collector`] counts each column's distinct spellings, folds each once, and sorts them into runs by the [`hash`]
//! of their values. The runs are merged and cut into a [`PackedSet`], whose bytes decode to [`Piece`]s.

mod bytes;
mod collector;
mod counts;
mod cutter;
mod digest;
mod elements;
pub mod keys;
mod merge;
mod packed;
mod piece;
mod profile;
mod run;
mod spellings;
mod spool;
mod tally;

pub use collector::Collector;
pub use cutter::{MAX_INLINE_VALUES, MAX_PIECE_VALUES};
pub use digest::{Digest, Digests, hash};
pub use elements::{Elements, Kind};
pub use packed::{Collected, PackedPiece, PackedSet};
pub use piece::{Piece, Spelling, Value};
pub use profile::Profile;
pub use spool::{TempFile, Workspace};
