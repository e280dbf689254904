//! Says what a value is, undoes its damage, and cuts it into tokens.
//!
//! All this lies above the folding of [`koios_base::text`], and nothing here is stored in a set or an index of a
//! collection. So it may improve from one release to the next, apart from [`repair`].

mod analysis;
pub mod dates;
mod kind;
mod knowledge;
mod numerals;
mod placeholders;
mod repair;
mod tokens;
mod units;

pub use analysis::Analysis;
pub use kind::{Kind, Reading, are_same_phone_number};
pub use knowledge::{Country, Knowledge, Sense, WordClass, countries};
pub use placeholders::Placeholders;
pub use repair::repair;
pub use tokens::{Token, TokenKind, letters};
