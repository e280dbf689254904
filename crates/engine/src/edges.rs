//! Gathers the edges of a token stream: from neighbour lists where it can, else from a scan.

use koios_base::{Control, Edge, Reservation, Result, Weight};

use crate::image::neighbors::Neighbors;

/// Edges from the elements of a query to the tokens of an image, in no order.
pub(crate) struct StreamEdges<'c> {
    edges: Vec<Edge>,
    memory: Reservation<'c>,
    control: &'c Control<'c>,
}

impl<'c> StreamEdges<'c> {
    pub fn new(control: &'c Control<'c>) -> Self {
        Self { edges: Vec::new(), memory: control.reservation(), control }
    }

    pub fn into_inner(self) -> Vec<Edge> {
        self.edges
    }

    /// Adds the edges of the elements that are stored values with a list, and returns the others.
    /// `equal_tokens` has, for each element, the token that equals it.
    pub fn add_listed(
        &mut self,
        equal_tokens: &[Option<u32>],
        neighbors: Option<&Neighbors>,
        alpha: Weight,
    ) -> Result<Vec<u32>> {
        let mut unlisted = Vec::new();
        for (element, &token) in (0..).zip(equal_tokens) {
            if let Some(token) = token
                && let Some(neighbors) = neighbors
                && let Some(list) = neighbors.of(token, alpha)
            {
                self.control.spend(1 + list.len());
                self.memory.reserve(&mut self.edges, 1 + list.len())?;
                self.edges.push(Edge { left: element, right: token, weight: Weight::ONE });
                let edges =
                    list.iter().map(|neighbor| Edge { left: element, right: neighbor.token, weight: neighbor.weight });
                self.edges.extend(edges);
            } else {
                unlisted.push(element);
            }
        }
        Ok(unlisted)
    }

    /// Adds `found`, whose left ends `element_of` translates.
    pub fn add_found(&mut self, found: Vec<Edge>, element_of: impl Fn(u32) -> u32) -> Result<()> {
        self.memory.reserve(&mut self.edges, found.len())?;
        for edge in found {
            self.control.tick();
            self.edges.push(Edge { left: element_of(edge.left), ..edge });
        }
        Ok(())
    }
}
