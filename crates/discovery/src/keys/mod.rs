//! Foreign keys that nobody has declared.

mod composite;
mod finder;
mod hierarchy;
mod parents;
mod tuples;

pub use self::composite::CompositeKey;
pub use self::finder::KeyFinder;
pub use self::parents::Parent;
pub use self::tuples::measure_on_rows;
