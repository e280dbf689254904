//! Computes the links between a new image and one older segment.

use std::ops::Range;

use koios_base::{Control, Edge, Result, Weight};

use super::crowding::NeighborCounts;
use super::links::NewTable;
use super::neighbor_build::NeighborBuild;
use super::neighbor_search::{FoundPairs, Means, NeighborSearch, Scope};
use super::neighbors::Neighbor;

/// The tables to the older segment numbered `number` and from it, or `None` if the search gives up.
pub(super) fn link_tables(
    build: NeighborBuild,
    number: usize,
    means: Means,
    control: &Control,
) -> Result<Option<[NewTable; 2]>> {
    let NeighborBuild { model, prepared: own, floor, .. } = build;
    let older = &build.older[number].prepared;
    let known = build.lookup.neighbors_in(number, floor);
    let unknown: Vec<u32> =
        control.cancellable(0..own.values.len()).filter(|&value| known.of(value).is_none()).collect();
    let counts = &NeighborCounts::new(own.values.len() + older.values.len());
    let mut found = FoundPairs::new(control);

    // A search costs something for each left value, so the side that needs fewer is the left one.
    if (older.values.len() as usize) < unknown.len() {
        let lefts: &Vec<u32> = &(0..older.values.len()).collect();
        let search = NeighborSearch { model, left: older, right: own, lefts, scope: Scope::Across, floor, counts };
        if !search.run(means, &mut found, control)? {
            return Ok(None);
        }
        let [from_older, to_older] = both_directions(found, older.values.len(), counts, control)?;
        return Ok(Some([to_older, from_older]));
    }

    for left in 0..own.values.len() {
        for neighbor in control.cancellable(known.of(left).unwrap_or_default()) {
            let edge = Edge { left, right: own.values.len() + neighbor.token, weight: neighbor.weight };
            found.add(edge, counts, control)?;
        }
    }
    let search =
        NeighborSearch { model, left: own, right: older, lefts: &unknown, scope: Scope::Across, floor, counts };
    if !search.run(means, &mut found, control)? {
        return Ok(None);
    }
    both_directions(found, own.values.len(), counts, control).map(Some)
}

/// The table of the left values, and that of the right ones.
fn both_directions(
    found: FoundPairs,
    left_count: u32,
    counts: &NeighborCounts,
    control: &Control,
) -> Result<[NewTable; 2]> {
    let FoundPairs { edges, mut memory } = found;
    memory.grow(2 * size_of_val(&edges[..]))?;
    let entry = |from: u32, token: u32, weight: Weight| (from, Neighbor { token, weight });
    let of_lefts = edges.iter().map(|edge| entry(edge.left, edge.right - left_count, edge.weight));
    let of_rights = edges.iter().map(|edge| entry(edge.right, edge.left, edge.weight));
    Ok([
        table(of_lefts, 0..left_count, counts, control),
        table(of_rights, left_count..counts.value_count() as u32, counts, control),
    ])
}

/// `side` has the numbers that the table's own values have in `entries` and in `counts`.
fn table(
    entries: impl Iterator<Item = (u32, Neighbor)>,
    side: Range<u32>,
    counts: &NeighborCounts,
    control: &Control,
) -> NewTable {
    let kept = control.cancellable(entries).filter(|&(value, _)| !counts.is_crowded(value));
    let mut entries: Vec<(u32, Neighbor)> = kept.map(|(value, neighbor)| (value - side.start, neighbor)).collect();
    control.sort_by(&mut entries, |a, b| a.0.cmp(&b.0).then(a.1.best_first(&b.1)));
    // An index may have proposed a pair twice.
    entries.dedup_by_key(|&mut (value, neighbor)| (value, neighbor.token));
    let crowded = side.clone().filter(|&value| counts.is_crowded(value)).map(|value| value - side.start).collect();
    NewTable { entries, crowded }
}
