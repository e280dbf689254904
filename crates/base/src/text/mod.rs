//! The text rules of version 2: how a value is folded, and how it is cut into words and numbers.
//!
//! Stored sets and indexes hold the results, so nothing here may change its output after a release. The crates that
//! bring Unicode's tables are pinned, and a test holds a checksum of what they say.

mod chars;
mod fold;
mod latin_ascii;
mod marks;
mod number;
mod roman;
mod terms;

pub use chars::{is_ideograph, script_of_letter};
pub(crate) use fold::fold;
pub use terms::{MONTHS, Term, TermKind, Terms};
