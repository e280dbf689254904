//! Refinement: one pass over the token stream that bounds every candidate and drops those that
//! cannot reach θ.
//!
//! The paper keeps buckets in order to prune a set the moment its bound falls. A pruned set only
//! saves work when the stream next reaches it, so the test is made then, and once more at the end.

use koios_base::{Control, Edge, Overlap, Reservation, Result};

use crate::bounds::{Bounds, Novelty, Outlook};
use crate::marks::{MATCHED, Marks, SEEN};
use crate::slots::{OUT, Slots, UNMET};
use crate::theta::TopLowerBounds;
use crate::{Partition, Request, Stats, Theta, TokenStream};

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
    partition: &'a Partition<'a>,
    request: &'a Request,
    query_size: u32,
    theta: Theta<'a>,
    stats: &'a mut Stats,
    slots: Slots,
    candidates: Vec<Candidate>,
    top: TopLowerBounds,
    memory: Reservation<'a>,
}

pub(crate) fn refine(
    partition: &Partition,
    stream: &TokenStream,
    request: &Request,
    theta: Theta,
    stats: &mut Stats,
    control: &Control,
) -> Result<Vec<Survivor>> {
    let (mut memory, query_size, sets) = (control.reservation(), stream.query_size(), partition.sets.len());
    let mut marks =
        Marks::new(partition, stream.edges().iter().copied().inspect(|_| control.tick()), query_size, &mut memory)?;
    let mut open_elements = marks.elements.iter().filter(|element| element.edges_left > 0).count() as u32;
    let slots = Slots::new(&partition.sets, marks.visits(), &mut memory)?;
    let top = TopLowerBounds::new(request.k);
    let mut state =
        Refinement { partition, request, query_size, theta, stats, slots, candidates: Vec::new(), top, memory };
    for edge in stream.edges() {
        marks.elements[edge.left as usize].open(sets, &mut state.memory)?;
        state.deliver(edge, Outlook { similarity: edge.weight, open_elements }, &mut marks, control)?;
        open_elements -= u32::from(marks.elements[edge.left as usize].close(sets, &mut state.memory));
    }
    Ok(state.survivors())
}

impl Refinement<'_> {
    /// Brings one edge to every set that holds its token.
    fn deliver(&mut self, edge: &Edge, outlook: Outlook, marks: &mut Marks, control: &Control) -> Result<()> {
        let (mode, first_set) = (self.request.mode, self.partition.sets.start);
        let postings = self.partition.index.postings_in(edge.right, &self.partition.sets);
        let element = &mut marks.elements[edge.left as usize];
        let token = marks.tokens.get_mut(&edge.right).expect("every token of the stream has marks");
        let new_token = !std::mem::replace(&mut token.seen, true);
        let mut theta = self.current_theta();
        control.spend(1 + postings.len());

        for (position, &set) in postings.iter().enumerate() {
            let Some(slot) = self.admit(set, outlook, theta)? else { continue };
            let candidate = &mut self.candidates[slot as usize];
            let token_matched = token.matched.get_mut(position);
            let token_free = token_matched.as_deref() != Some(&true);
            let before = element.raise(set - first_set, if token_free { SEEN | MATCHED } else { SEEN });
            let novelty =
                Novelty { new_element: before & SEEN == 0, new_token, free: token_free && before & MATCHED == 0 };
            if let (true, Some(matched)) = (novelty.free, token_matched) {
                *matched = true;
            }
            candidate.bounds.add(mode, edge.weight, &novelty);
            if candidate.bounds.lower > theta && !candidate.in_top {
                theta = self.promote(slot);
            }
        }
        Ok(())
    }

    /// The place of `set` among the candidates, unless it is out or its bound now puts it out.
    #[inline]
    fn admit(&mut self, set: u32, outlook: Outlook, theta: Overlap) -> Result<Option<u32>> {
        let (mode, slot) = (self.request.mode, self.slots.of(set));
        match std::mem::replace(slot, OUT) {
            OUT => return Ok(None),
            UNMET if self.request.screen_all && !(self.partition.visible)(set) => return Ok(None),
            UNMET => {
                self.stats.candidates += 1;
                let bounds = Bounds::new(mode, self.query_size, self.partition.index.tokens(set).len() as u32);
                if bounds.upper(mode, outlook) < theta {
                    self.stats.ub_filter += 1;
                    return Ok(None);
                }
                *slot = self.candidates.len() as u32;
                self.memory.push(&mut self.candidates, Candidate { set, in_top: false, bounds })?;
            }
            place if self.candidates[place as usize].bounds.upper(mode, outlook) < theta => {
                self.stats.iub_filter += 1;
                return Ok(None);
            }
            place => *slot = place,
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
        if !(self.partition.visible)(candidate.set) {
            *self.slots.of(candidate.set) = OUT;
            return theta;
        }
        candidate.in_top = true;
        if let Some(displaced) = self.top.insert(slot, candidate.bounds.lower) {
            self.candidates[displaced as usize].in_top = false;
        }
        self.current_theta()
    }

    fn current_theta(&mut self) -> Overlap {
        self.theta.raise(self.top.bottom(|slot| self.candidates[slot as usize].bounds.lower));
        self.theta.get()
    }

    fn survivors(mut self) -> Vec<Survivor> {
        let theta = self.current_theta();
        let mut survivors = Vec::new();
        for Candidate { set, bounds, .. } in self.candidates {
            let upper = bounds.upper(self.request.mode, Outlook::END);
            match *self.slots.of(set) {
                OUT => {}
                _ if upper < theta => self.stats.iub_filter += 1,
                _ => survivors.push(Survivor { set, lower: bounds.lower, upper }),
            }
        }
        survivors
    }
}
