//! A part of the sets, and what every phase of its search needs.

use std::ops::Range;

use koios_base::Control;

use crate::inverted_index::InvertedIndex;
use crate::request::Request;
use crate::theta::Theta;
use crate::token_stream::TokenStream;

/// The sets that one [`PartitionSearch`] looks at.
pub struct Partition<'a> {
    /// The index over all sets.
    pub index: &'a InvertedIndex<'a>,
    /// The sets of this partition.
    pub sets: Range<u32>,
    /// Whether the caller may see a set. One that they may not has no effect on the result.
    pub visible: &'a dyn Fn(u32) -> bool,
}

impl Partition<'_> {
    /// The partition's sets that hold `token`.
    pub(crate) fn postings(&self, token: u32) -> &[u32] {
        let all = self.index.postings(token);
        let is_whole = self.sets.len() == self.index.set_count() as usize;
        if is_whole || (self.sets.start == 0 && all.last().is_none_or(|&last| last < self.sets.end)) {
            return all;
        }
        let start = all.partition_point(|&set| set < self.sets.start);
        let end = all.partition_point(|&set| set < self.sets.end);
        &all[start..end]
    }

    #[inline]
    pub(crate) fn is_visible(&self, set: u32) -> bool {
        (self.visible)(set)
    }
}

/// One query against one partition.
#[derive(Clone, Copy)]
pub struct PartitionSearch<'a> {
    /// The sets to rank.
    pub partition: &'a Partition<'a>,
    /// The query, as its edges to the tokens of all sets.
    pub stream: &'a TokenStream<'a>,
    /// The other arguments.
    pub request: &'a Request,
    /// Shared with the searches of the other partitions.
    pub theta: Theta<'a>,
    /// Cancels the search, and counts its memory.
    pub control: &'a Control<'a>,
}
