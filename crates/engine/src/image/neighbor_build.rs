//! Computes an image's own neighbour lists: a join of its vocabulary with itself that looks at each pair once.
//!
//! A value is *settled* if its pairs with the other settled values need no search: older segments know them, or all
//! those values are crowded. Every other value is searched for.

use koios_base::{Control, Edge, Lists, Reservation, Result, Weight, Writer};
use koios_similarity::{Model, PreparedValues};

use super::crowding::NeighborCounts;
use super::crowds;
use super::lookup::{KnownNeighbors, Lookup};
use super::neighbor_search::{FoundPairs, Means, NeighborSearch, Scope};
use super::neighbors::{Neighbor, Neighbors};
use super::read::Image;

/// What the lists of an image are computed from.
#[derive(Clone, Copy)]
pub(super) struct NeighborBuild<'a> {
    pub model: &'a Model,
    /// The image's values, with their index.
    pub prepared: &'a PreparedValues<'a>,
    pub floor: Weight,
    /// Segments that have lists down to the floor, largest first.
    pub older: &'a [&'a Image<'a>],
    /// The image's values in those.
    pub lookup: &'a Lookup<'a>,
}

impl NeighborBuild<'_> {
    /// Writes the lists, and returns for how many values it had to search. If it gives up, it writes nothing.
    pub fn write(&self, means: Means, out: &mut Writer, control: &Control) -> Result<Option<u32>> {
        let Self { model, prepared, floor, .. } = *self;
        let value_count = prepared.values.len();
        let has_pairs = model.relates_distinct_values();

        // Take over what is known already.
        let mut found = FoundPairs::new(control);
        let counts = &NeighborCounts::new(value_count);
        // An allowance is the cheaper way to give up on look-alikes.
        let crowds = if has_pairs && means.allowance.is_none() { crowds::find(self, control)? } else { None };
        let settled = match crowds {
            Some(is_in_crowd) => {
                counts.crowd(&is_in_crowd);
                is_in_crowd
            }
            None if has_pairs => self.inherit(&mut found, counts, control)?,
            None => vec![true; value_count as usize],
        };

        // Search for the rest.
        let lefts: &Vec<u32> = &(0..value_count).filter(|&value| !settled[value as usize]).collect();
        let scope = Scope::Within { settled: &settled };
        let search = NeighborSearch { model, left: prepared, right: prepared, lefts, scope, floor, counts };
        if !search.run(means, &mut found, control)? {
            return Ok(None);
        }

        // Turn the pairs into lists. With no pairs to find, the empty lists hold for every alpha.
        let crowded: Vec<u32> = (0..value_count).filter(|&value| counts.is_crowded(value)).collect();
        let lists = sorted_lists(&found.edges, counts, &mut found.memory, control)?;
        Neighbors::write(if has_pairs { floor } else { Weight(1) }, &lists, &crowded, out)?;
        Ok(Some(lefts.len() as u32))
    }

    /// Adds the pairs among the settled values to `found`, and returns for each value whether it is settled.
    fn inherit(&self, found: &mut FoundPairs, counts: &NeighborCounts, control: &Control) -> Result<Vec<bool>> {
        let values = &self.prepared.values;
        let sources = self.linked_holders();
        let known: Vec<KnownNeighbors> =
            sources.iter().map(|&source| self.lookup.neighbors_in(source, self.floor)).collect();
        let is_settled = |value| {
            sources.iter().any(|&source| self.lookup.token(source, value).is_some())
                && known.iter().all(|neighbors| neighbors.of(value).is_some())
        };
        let settled: Vec<bool> = control.cancellable(0..values.len()).map(is_settled).collect();

        // It pays only if that is most values, for a search of the rest cannot use the symmetry.
        if 2 * settled.iter().filter(|&&is_settled| is_settled).count() <= settled.len() {
            return Ok(vec![false; settled.len()]);
        }

        let mut edges = Vec::new();
        for left in (0..values.len()).filter(|&value| settled[value as usize]) {
            for (&source, neighbors) in sources.iter().zip(&known) {
                for neighbor in control.cancellable(neighbors.of(left).unwrap_or_default()) {
                    let right = values.find(self.older[source].values().bytes(neighbor.token));
                    if let Some(right) = right.filter(|&right| right < left && settled[right as usize]) {
                        edges.push(Edge { left, right, weight: neighbor.weight });
                    }
                }
            }
            // Several segments may hold one neighbour.
            control.sort_by(&mut edges, Ord::cmp);
            edges.dedup();
            edges.drain(..).try_for_each(|edge| found.add(edge, counts, control))?;
        }
        Ok(settled)
    }

    /// Older segments that hold some of the values, and are all linked with each other.
    fn linked_holders(&self) -> Vec<usize> {
        let mut holders: Vec<usize> = Vec::new();
        for (number, image) in self.older.iter().enumerate() {
            let is_linked = |&holder: &usize| image.links_to(self.older[holder], self.floor).is_some();
            if self.lookup.holds_any(number) && holders.iter().all(is_linked) {
                holders.push(number);
            }
        }
        holders
    }
}

/// Each value's neighbours, best first. A crowded value gets an empty list.
fn sorted_lists(
    edges: &[Edge],
    counts: &NeighborCounts,
    memory: &mut Reservation,
    control: &Control,
) -> Result<Lists<'static, Neighbor>> {
    // List each pair under both of its values.
    let both_ways = |&Edge { left, right, weight }: &Edge| {
        [(left, Neighbor { token: right, weight }), (right, Neighbor { token: left, weight })]
    };
    let entries = || edges.iter().flat_map(both_ways).filter(|&(value, _)| !counts.is_crowded(value));
    let mut grouping_memory = control.reservation();
    let unsorted = Lists::group(counts.value_count(), entries, &mut grouping_memory, control)?;

    // Sort each list. An index may have proposed a pair twice.
    let mut lists = Lists::default();
    let mut list = Vec::new();
    for neighbors in unsorted.iter() {
        neighbors.clone_into(&mut list);
        control.sort_by(&mut list, Neighbor::best_first);
        list.dedup_by_key(|neighbor| neighbor.token);
        lists.push(&list, memory)?;
    }
    Ok(lists)
}
