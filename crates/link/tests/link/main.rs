//! Links without a server, and without a model: spelling alone makes values similar here.

mod bridges;
mod decisions;
mod harness;
mod keyed_rows;
mod properties;
mod rows;
