//! The image of one segment: everything that a search needs to know about a fixed group of sets and pieces.
//!
//! | Sections | Content |
//! |---|---|
//! | `values/`, `indexed`, `0/`, `1/`, … | the vocabulary, as the model has prepared and indexed it |
//! | `sets/` | ids, names and sources in order of name, and the inverted index of the sets and then the pieces |
//! | `members/` | the pieces, which of them are patches, the large sets, and what kind of segment it is |
//! | `keys/` | the pieces that hold only integers or only UUIDs |
//! | `neighbors/` | each value's neighbours down to a floor, if they were computed |
//! | `links/` | the same between its values and those of older segments, in both directions |
//!
//! An image of 0.1.0 has no `members/`, `keys/` or `links/`, and one of 0.2.0 has no patches.

pub(crate) mod build;
mod crowding;
mod crowds;
pub(crate) mod keys;
mod link_build;
pub(crate) mod links;
pub(crate) mod lookup;
mod members;
mod neighbor_build;
mod neighbor_search;
pub(crate) mod neighbors;
pub(crate) mod patch;
pub(crate) mod read;
