//! Measures a join through `koios.link`, on the stored spellings. A link takes milliseconds, so its result is first
//! estimated from the index, and it is run only for the joins that are shown.

mod measure;
mod spellings;
mod summary;

pub use self::measure::{LinkMeasurer, Thoroughness};
pub use self::summary::Linked;
