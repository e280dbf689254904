//! Refinement: one pass over the token stream that bounds every candidate and drops those that
//! cannot reach θ.
//!
//! The paper keeps buckets in order to prune a set the moment its bound falls. A pruned set only
//! saves work when the stream next reaches it, so the test is made then, and once more at the end.

use koios_base::{Edge, Overlap, Reservation, Result};

use crate::bounds::{Bounds, EdgeRole, RestOfStream};
use crate::marks::{MATCHED, Marks, SEEN};
use crate::partition::PartitionSearch;
use crate::request::{Stats, VisibilityCheck};
use crate::slots::{OUT, Slots, UNMET};
use crate::theta::TopLowerBounds;

/// A set that refinement could not rule out, with its final bounds.
pub(crate) struct Survivor {
    pub set: u32,
    pub lower: Overlap,
    pub upper: Overlap,
}

struct Candidate {
    set: u32,
    in_top: bool,
    bounds: Bounds,
}

struct Refinement<'a> {
    search: PartitionSearch<'a>,
    stats: &'a mut Stats,
    slots: Slots,
    candidates: Vec<Candidate>,
    top: TopLowerBounds,
    memory: Reservation<'a>,
}

pub(crate) fn refine(search: PartitionSearch, stats: &mut Stats) -> Result<Vec<Survivor>> {
    let mut memory = search.control.reservation();
    let mut marks = Marks::new(search, &mut memory)?;
    let mut refinement = Refinement {
        search,
        stats,
        slots: Slots::new(&search.partition.sets, marks.visits(), &mut memory)?,
        candidates: Vec::new(),
        top: TopLowerBounds::new(search.request.k),
        memory,
    };

    let set_count = search.partition.sets.len();
    let mut open_elements = marks.open_elements();
    for edge in search.stream.edges() {
        let element = edge.left as usize;
        marks.elements[element].begin_edge(set_count, &mut refinement.memory)?;
        refinement.deliver(edge, RestOfStream { similarity: edge.weight, open_elements }, &mut marks)?;
        marks.elements[element].end_edge(set_count, &mut refinement.memory);
        if !marks.elements[element].is_open() {
            open_elements -= 1;
        }
    }
    Ok(refinement.survivors())
}

impl Refinement<'_> {
    /// Brings one edge to every set that holds its token.
    fn deliver(&mut self, edge: &Edge, rest: RestOfStream, marks: &mut Marks) -> Result<()> {
        let partition = self.search.partition;
        let mode = self.search.request.mode;
        let first_set = partition.sets.start;
        let postings = partition.postings(edge.right);
        self.search.control.spend(1 + postings.len());

        let element = &mut marks.elements[edge.left as usize];
        let token = marks.tokens.get_mut(&edge.right).expect("every token of the stream has marks");
        let is_first_of_token = !token.seen;
        token.seen = true;

        let mut theta = self.current_theta();
        for (position, &set) in postings.iter().enumerate() {
            let Some(slot) = self.admit(set, rest, theta)? else { continue };

            // Find out what the edge is to this set, and leave its marks.
            let token_is_free = token.matched.get(position) != Some(&true);
            let before = element.raise(set - first_set, if token_is_free { SEEN | MATCHED } else { SEEN });
            let role = EdgeRole {
                is_first_of_element: before & SEEN == 0,
                is_first_of_token,
                joins_greedy_matching: token_is_free && before & MATCHED == 0,
            };
            if role.joins_greedy_matching
                && let Some(matched) = token.matched.get_mut(position)
            {
                *matched = true;
            }

            // A lower bound that grows may raise θ.
            let candidate = &mut self.candidates[slot as usize];
            candidate.bounds.add(mode, edge.weight, &role);
            if candidate.bounds.lower > theta && !candidate.in_top {
                theta = self.promote(slot);
            }
        }
        Ok(())
    }

    /// The place of `set` among the candidates, unless it is out or its bound now puts it out.
    #[inline]
    fn admit(&mut self, set: u32, rest: RestOfStream, theta: Overlap) -> Result<Option<u32>> {
        let PartitionSearch { partition, stream, request, .. } = self.search;
        let slot = self.slots.of(set);
        match *slot {
            OUT => return Ok(None),
            // A new set: the UB filter.
            UNMET => {
                if request.visibility_check == VisibilityCheck::OnSight && !partition.is_visible(set) {
                    *slot = OUT;
                    return Ok(None);
                }
                self.stats.candidates += 1;
                let bounds = Bounds::new(request.mode, stream.query_size(), partition.index.tokens(set).len() as u32);
                if bounds.upper(request.mode, rest) < theta {
                    self.stats.ub_filter += 1;
                    *slot = OUT;
                    return Ok(None);
                }
                *slot = self.candidates.len() as u32;
                self.memory.push(&mut self.candidates, Candidate { set, in_top: false, bounds })?;
            }
            // A candidate: the iUB filter.
            place => {
                if self.candidates[place as usize].bounds.upper(request.mode, rest) < theta {
                    self.stats.iub_filter += 1;
                    *slot = OUT;
                    return Ok(None);
                }
            }
        }
        Ok(Some(*slot))
    }

    /// Puts a candidate into the top-k list if it belongs there, and returns the new θ.
    fn promote(&mut self, slot: u32) -> Overlap {
        let theta = self.current_theta();
        let candidate = &mut self.candidates[slot as usize];
        if candidate.bounds.lower <= theta {
            return theta;
        }
        if !self.search.partition.is_visible(candidate.set) {
            *self.slots.of(candidate.set) = OUT;
            return theta;
        }
        candidate.in_top = true;
        if let Some(displaced) = self.top.insert(slot, candidate.bounds.lower) {
            self.candidates[displaced as usize].in_top = false;
        }
        self.current_theta()
    }

    /// Shares this partition's k-th lower bound, and returns the best θ of all partitions.
    fn current_theta(&mut self) -> Overlap {
        let kth_lower_bound = self.top.bottom(|slot| self.candidates[slot as usize].bounds.lower);
        self.search.theta.raise(kth_lower_bound);
        self.search.theta.get()
    }

    /// Applies the iUB filter once more, at the end of the stream.
    fn survivors(mut self) -> Vec<Survivor> {
        let theta = self.current_theta();
        let mut survivors = Vec::new();
        for Candidate { set, bounds, .. } in self.candidates {
            if *self.slots.of(set) == OUT {
                continue;
            }
            let upper = bounds.upper(self.search.request.mode, RestOfStream::EMPTY);
            if upper < theta {
                self.stats.iub_filter += 1;
            } else {
                survivors.push(Survivor { set, lower: bounds.lower, upper });
            }
        }
        survivors
    }
}
