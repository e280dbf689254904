//! Gathers the edges of a token stream: from neighbour lists where it can, else by a scan.

use koios_base::{Control, Edge, Folding, Reservation, Result, Vocabulary, Weight};

use crate::image::Neighbors;
use crate::jobs::{Keep, Pairs};
use crate::{Host, Image, Inputs, Query};

pub(crate) struct Edges<'c> {
    edges: Vec<Edge>,
    memory: Reservation<'c>,
    control: &'c Control<'c>,
}

impl<'c> Edges<'c> {
    pub fn new(control: &'c Control<'c>) -> Self {
        Self { edges: Vec::new(), memory: control.reservation(), control }
    }

    pub fn into_inner(self) -> Vec<Edge> {
        self.edges
    }

    /// Adds the edges of the elements that are stored values with a list, and returns the others.
    pub fn add_listed(
        &mut self,
        tokens: &[Option<u32>],
        neighbors: Option<&Neighbors>,
        alpha: Weight,
    ) -> Result<Vec<u32>> {
        let mut unlisted = Vec::new();
        for (left, &token) in (0..).zip(tokens) {
            let Some((token, list)) = token.and_then(|token| Some((token, neighbors?.of(token, alpha)?))) else {
                unlisted.push(left);
                continue;
            };
            self.control.spend(1 + list.len());
            self.memory.reserve(&mut self.edges, 1 + list.len())?;
            self.edges.push(Edge { left, right: token, weight: Weight::ONE });
            self.edges.extend(list.iter().map(|neighbor| Edge {
                left,
                right: neighbor.token,
                weight: neighbor.weight,
            }));
        }
        Ok(unlisted)
    }

    /// Adds `found`, whose left ends `element_of` translates.
    pub fn add(&mut self, found: Vec<Edge>, element_of: impl Fn(u32) -> u32) -> Result<()> {
        self.memory.reserve(&mut self.edges, found.len())?;
        let translate = |edge: Edge| Edge { left: element_of(edge.left), ..edge };
        self.edges.extend(found.into_iter().inspect(|_| self.control.tick()).map(translate));
        Ok(())
    }

    /// Adds the edges of `elements` by a search of the value index.
    pub fn add_scanned(
        &mut self,
        elements: &[u32],
        tokens: &[Option<u32>],
        query: &Query,
        (image, inputs): (&Image, &Inputs),
        host: &dyn Host,
    ) -> Result<()> {
        let (control, rights, wanted) = (self.control, image.side.values.len(), (query.alpha, Keep::All));
        if elements.is_empty() || rights == 0 {
            return Ok(());
        }
        if !host.model()?.relates_distinct_values() {
            let equal = |&left: &u32| Some(Edge { left, right: tokens[left as usize]?, weight: Weight::ONE });
            return self.add(elements.iter().filter_map(equal).collect(), |element| element);
        }
        // All vocabularies have the same order, so the n-th of these is the n-th of `elements`.
        if let Some(stored) = elements.iter().map(|&element| tokens[element as usize]).collect::<Option<Vec<u32>>>() {
            // The image already has what the model would work out about these values.
            let found = Pairs::find(stored.clone(), rights, wanted, inputs, host, control)?;
            return self.add(found, |token| elements[stored.partition_point(|&other| other < token)]);
        }
        let values = Vocabulary::of(elements.iter().map(|&element| query.values.get(element)), Folding::Off, control)?;
        let left = host.model()?.prepare_in_memory(&values, None, control)?;
        self.memory.grow(left.len())?;
        let found = Pairs::find(
            (0..values.len()).collect(),
            rights,
            wanted,
            &Inputs { left: &left, ..*inputs },
            host,
            control,
        )?;
        self.add(found, |value| elements[value as usize])
    }
}
