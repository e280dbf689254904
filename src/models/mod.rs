//! Models: how they are made, opened and dropped, and as whom their functions run.

pub mod create;
mod delete;
mod embedder;
mod function;
mod long_values;
mod open;
mod signature;
mod standard;
mod vector_input;

pub use self::delete::delete;
pub use self::embedder::{forget_unused_vectors, keep_vectors};
pub use self::long_values::{check_lengths, check_query_lengths, notice_long_values};
pub use self::open::open;
pub use self::standard::standard;
