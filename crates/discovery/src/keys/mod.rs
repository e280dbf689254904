//! Foreign keys that nobody has declared.

mod candidates;
mod cases;
mod child;
mod composite;
mod finder;
mod habits;
mod hierarchy;
mod ranking;
mod rivals;
mod signal;
mod tuples;
mod weights;

pub use self::cases::{Case, cases};
pub use self::child::Child;
pub use self::composite::CompositeKey;
pub use self::finder::KeyFinder;
pub use self::ranking::{Parent, Ranker};
pub use self::signal::{Leaning, Signal, Signals};
pub use self::tuples::measure_on_rows;
pub use self::weights::Weights;
