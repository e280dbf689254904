//! A search of a collection. For each segment, `edges` finds the token stream and `top_sets` ranks its sets; the sets in
//! pieces are gathered by `large_sets`, and ranked last. `crew` does the two slow steps, alone or with `workers`.
//! Among `look_alikes`, only the edges to the `open_sets` are scanned for.

pub(crate) mod collection;
mod counts;
pub(crate) mod crew;
mod edges;
mod large_sets;
pub(crate) mod look_alikes;
mod open_sets;
mod partner_counts;
pub(crate) mod query;
pub(crate) mod tally;
pub(crate) mod top_sets;
mod workers;
