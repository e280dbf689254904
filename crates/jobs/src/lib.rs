//! Work that several processes can share.
//!
//! A job is a number of independent tasks. Every process draws task numbers from a [`SharedProgress`] until none is
//! left. The leader starts alone and times its tasks, so workers start only when the work that remains will repay them.

mod progress;
mod schedule;

pub use progress::SharedProgress;
pub use schedule::{Job, Leader, NO_ESTIMATE, Tasks, Workers, lead, work};
