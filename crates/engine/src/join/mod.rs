//! Joins of two lists of values. They need no collection: the right side is indexed for the call.

pub(crate) mod column;
pub(crate) mod matches;
mod one_to_one;
pub(crate) mod set_pair;
