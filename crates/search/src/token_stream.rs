//! The paper's token stream, I_e: every (query element, token) pair at or above alpha, best first.
//!
//! The paper pulls pairs one at a time from a priority queue. Exact scores need the whole stream
//! anyway, and indexes answer a batch far faster, so it is computed first and sorted.

use std::cell::OnceCell;

use koios_base::{Control, Edge, Reservation, Result};

/// The edges between a query and a vocabulary.
pub struct TokenStream<'c> {
    edges: Vec<Edge>,
    query_size: u32,
    /// The positions of the edges in order of their tokens. Most searches never need it.
    by_token: OnceCell<Vec<u32>>,
    _memory: Reservation<'c>,
}

impl<'c> TokenStream<'c> {
    /// Sorts `edges`, whose left ends are below `query_size`, and drops repeats.
    pub fn new(mut edges: Vec<Edge>, query_size: u32, control: &Control<'c>) -> Result<Self> {
        let mut memory = control.reservation();
        memory.grow(edges.len() * (size_of::<Edge>() + size_of::<u32>()))?;
        control.sort_by(&mut edges, |a, b| b.weight.cmp(&a.weight).then((a.left, a.right).cmp(&(b.left, b.right))));
        edges.dedup();
        Ok(Self { edges, query_size, by_token: OnceCell::new(), _memory: memory })
    }

    /// The edges, best first.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// |Q|, which counts elements without an edge too.
    pub fn query_size(&self) -> u32 {
        self.query_size
    }

    /// The edges that end in one of `tokens`, which ascend: the graph between the query and a set.
    pub(crate) fn edges_to(&self, tokens: &[u32], memory: &mut Reservation, control: &Control) -> Result<Vec<Edge>> {
        let mut rest = self.positions_by_token(control);
        let mut edges = Vec::new();
        for &token in tokens {
            control.tick();
            let skipped = rest.partition_point(|&position| self.token_at(position) < token);
            rest = &rest[skipped..];
            for &position in rest.iter().take_while(|&&position| self.token_at(position) == token) {
                control.tick();
                memory.push(&mut edges, self.edges[position as usize])?;
            }
        }
        Ok(edges)
    }

    fn positions_by_token(&self, control: &Control) -> &[u32] {
        self.by_token.get_or_init(|| {
            let mut positions: Vec<u32> = (0..self.edges.len() as u32).collect();
            control.sort_by(&mut positions, |&a, &b| (self.token_at(a), a).cmp(&(self.token_at(b), b)));
            positions
        })
    }

    fn token_at(&self, position: u32) -> u32 {
        self.edges[position as usize].right
    }
}
