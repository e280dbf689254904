//! The index image: everything that a search needs to know about a fixed group of sets.
//!
//! | Sections | Content |
//! |---|---|
//! | `values/`, `indexed`, `0/`, `1/`, … | the vocabulary, as the model has prepared and indexed it |
//! | `sets/` | ids, names and sources in order of name, and the inverted index |
//! | `neighbors/` | each value's neighbours down to a floor, if they were computed |

pub(crate) mod build;
mod crowding;
mod neighbor_build;
pub(crate) mod neighbors;
pub(crate) mod read;
