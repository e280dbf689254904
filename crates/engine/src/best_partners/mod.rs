//! The best partners of one value in one set, from the images that hold the set.

pub(crate) mod held_set;
pub(crate) mod search;
