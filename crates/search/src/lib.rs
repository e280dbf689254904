//! The Koios algorithm, from a token stream to the top k sets. It knows nothing of models or text.
//!
//! [`top_k()`] handles one partition of the sets: refinement bounds the overlap of every candidate,
//! and post-processing computes exact overlaps for the few that can still reach the top k.
//! Partitions share one [`Theta`]. docs/algorithm.md has the proofs.

mod bounds;
mod exhaustive;
mod inverted_index;
mod marks;
mod partition;
mod post_processing;
mod refinement;
mod request;
mod slots;
mod theta;
mod token_stream;
mod top_k;

pub use inverted_index::InvertedIndex;
pub use partition::{Partition, PartitionSearch};
pub use request::{Algorithm, Hit, Mode, Request, Stats, VisibilityCheck};
pub use theta::Theta;
pub use token_stream::TokenStream;
pub use top_k::top_k;

#[cfg(test)]
mod tests;
