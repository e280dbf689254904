//! Maximum-weight one-to-one matching: our sparse Hungarian method, and the dense Kuhn–Munkres of
//! `pathfinding` as the baseline that checks it.

mod baseline;
mod graph;
mod hungarian;

pub use baseline::kuhn_munkres;
pub use graph::Graph;
pub use hungarian::{best_overlap, best_pairs};

#[cfg(test)]
mod tests;
