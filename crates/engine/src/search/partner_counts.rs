//! Counts how many of a query's elements each set of one image has an edge to.

use std::mem;
use std::ops::ControlFlow;

use koios_base::{Control, Edge, Reservation, Result};

use crate::image::read::Image;

/// So many sets are counted together. A caller who has seen enough saves the rest of the postings.
const SETS_PER_BLOCK: u32 = 1024;

/// Looking a token up in a set takes as long as counting so many postings.
const POSTINGS_PER_LOOKUP: usize = 8;

#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub equal: u32,
    pub matched: u32,
    /// One more than the last element that `matched` counts.
    counted_up_to: u32,
}

impl Counts {
    /// Takes an edge. They come in order of element, and each only once.
    #[inline]
    pub fn add(&mut self, element: u32, is_equal: bool) {
        self.equal += u32::from(is_equal);
        self.matched += u32::from(self.counted_up_to <= element);
        self.counted_up_to = element + 1;
    }
}

/// Takes the number of a set, and its counts.
type TakeCounts<'a> = &'a mut dyn FnMut(u32, Counts) -> ControlFlow<()>;

struct EdgeToSets<'a> {
    element: u32,
    token: u32,
    is_equal: bool,
    /// Those that hold the token, and have yet to be counted. There is one at least.
    sets: &'a [u32],
}

pub(super) struct EdgesInImage<'a> {
    image: &'a Image<'a>,
    edges: Vec<EdgeToSets<'a>>,
    control: &'a Control<'a>,
    _memory: Reservation<'a>,
}

impl<'a> EdgesInImage<'a> {
    /// `edges` are distinct, and in order of element.
    pub fn new(
        image: &'a Image<'a>,
        edges: &[Edge],
        is_equal: impl Fn(&Edge) -> bool,
        control: &'a Control<'a>,
    ) -> Result<Self> {
        let mut memory = control.reservation();
        let mut to_sets = Vec::new();
        memory.reserve(&mut to_sets, edges.len())?;
        for edge in control.cancellable(edges) {
            let sets = image.sets_with(edge.right);
            if !sets.is_empty() {
                to_sets.push(EdgeToSets { element: edge.left, token: edge.right, is_equal: is_equal(edge), sets });
            }
        }
        Ok(Self { image, edges: to_sets, control, _memory: memory })
    }

    /// Shows `take` each set with an edge. `among` are the ids of the only ones that are wanted, ascending.
    pub fn count(self, among: Option<&[i64]>, take: TakeCounts) -> ControlFlow<()> {
        let Some(ids) = among else { return self.count_by_postings(take) };
        let postings: usize = self.edges.iter().map(|edge| edge.sets.len()).sum();
        if ids.len() * self.edges.len() * POSTINGS_PER_LOOKUP < postings {
            return self.count_by_sets(ids, take);
        }
        let all_ids = self.image.ids();
        self.count_by_postings(&mut |set, counts| match ids.binary_search(&all_ids[set as usize]) {
            Ok(_) => take(set, counts),
            Err(_) => ControlFlow::Continue(()),
        })
    }

    fn count_by_sets(&self, ids: &[i64], take: TakeCounts) -> ControlFlow<()> {
        for set in ids.iter().filter_map(|&id| self.image.find(id)) {
            self.control.spend(self.edges.len());
            let tokens = self.image.index.tokens(set);
            let mut counts = Counts::default();
            for edge in self.edges.iter().filter(|edge| tokens.binary_search(&edge.token).is_ok()) {
                counts.add(edge.element, edge.is_equal);
            }
            if counts.matched > 0 {
                take(set, counts)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn count_by_postings(mut self, take: TakeCounts) -> ControlFlow<()> {
        let mut block = [Counts::default(); SETS_PER_BLOCK as usize];
        let mut met = Vec::new();
        while let Some(first) = self.edges.iter().map(|edge| edge.sets[0]).min() {
            for edge in &mut self.edges {
                let (within, later) = edge.sets.split_at(edge.sets.partition_point(|set| set - first < SETS_PER_BLOCK));
                self.control.spend(1 + within.len());
                for &set in within {
                    let counts = &mut block[(set - first) as usize];
                    if counts.matched == 0 {
                        met.push(set);
                    }
                    counts.add(edge.element, edge.is_equal);
                }
                edge.sets = later;
            }
            self.edges.retain(|edge| !edge.sets.is_empty());
            met.drain(..).try_for_each(|set| take(set, mem::take(&mut block[(set - first) as usize])))?;
        }
        ControlFlow::Continue(())
    }
}
