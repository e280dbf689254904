//! What every part of the engine shares: how values are folded, numbered, weighed and stored, and
//! how a computation is cancelled and kept within its memory.

mod archive;
mod cache;
mod cell;
mod control;
mod error;
mod fold;
pub mod headroom;
mod lists;
mod memory;
pub mod numbers;
mod once;
mod proposals;
pub mod shutdown;
mod table;
pub mod text;
mod text_rules;
mod threads;
mod vocabulary;
mod weight;

pub use archive::buffer::Buffer;
pub use archive::layout::Format;
pub use archive::reader::Archive;
pub use archive::writer::{ByteSink, Writer};
pub use cache::Cache;
pub use cell::Cell;
pub use control::Control;
pub use error::{Error, ErrorKind, Result};
pub use fold::{Folding, MAX_VALUE_BYTES};
pub use lists::Lists;
pub use memory::{Meter, Reservation};
pub use once::get_or_make;
pub use proposals::Proposals;
pub use table::{Row, Table, stored_value, stored_values};
pub use text_rules::TextRules;
pub use vocabulary::{Interned, Interner, Vocabulary};
pub use weight::{Edge, Overlap, Weight};
