//! How good a link is: labelled tasks, the figures that are published of them, and small cases with right answers.
//!
//! The SQL tests apply these to the constants that ship, and the tool that fits those to constants that are held out.

pub mod cases;
pub mod figures;
mod score;
pub mod sql;
mod tasks;

pub use score::{Answer, Link, Links, Score};
pub use tasks::{Lookup, Row, Task, sample};
