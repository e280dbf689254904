//! Counts, for every set, how many of a query's values it has a partner for. Nothing is matched or ranked, so this
//! suits a caller who ranks by more than overlap, and must see all the sets that tie.

use std::ops::ControlFlow;

use foldhash::HashMap;
use koios_base::{Edge, Result, Vocabulary, Weight};
use xxhash_rust::xxh3::xxh3_64;

use super::edges::{QueryOnSegments, Reach};
use super::large_sets::LargeSetEdges;
use super::partner_counts::{Counts, EdgesInImage};
use super::query::texts_of;
use super::workers::WithWorkers;
use crate::host::Context;
use crate::segments::snapshot::{CollectionSnapshot, SetPlace};
use crate::set::Source;
use crate::visibility::Audience;

/// A set that has partners for a third of the values has none for so many of them less than once in a hundred times.
const PILOT_VALUES: usize = 12;

/// What to count.
#[derive(Clone, Copy)]
pub struct TallyQuery<'a> {
    /// The folded values.
    pub values: &'a Vocabulary<'a>,
    /// The least weight of a pair, or `None` if only equal values are partners.
    pub alpha: Option<Weight>,
    /// Sets with partners for fewer values are left out.
    pub least_matched: u32,
    /// The ids of the only sets that are wanted, ascending.
    pub among: Option<&'a [i64]>,
    /// Allows a scan to end after a few values, if they have no partner in any set that the caller sees. This
    /// [`Source::column`] does not count. A set with few partners may then be missed.
    pub pilot_beside: Option<i64>,
}

/// The counts of one set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Tally {
    /// The set's id.
    pub id: i64,
    /// Where it came from.
    pub source: Source,
    /// How many values it has.
    pub size: u32,
    /// How many of the query's values it holds.
    pub equal: u32,
    /// How many of them have a partner in it, equal or not.
    pub matched: u32,
}

/// A stored value that has an edge to a query.
#[derive(Debug, Clone)]
pub struct SimilarValue {
    /// The id of the query's value.
    pub element: u32,
    /// Folded.
    pub value: String,
    /// That of the edge.
    pub weight: Weight,
}

/// Shows `take` the tallies of the sets of `collection`, in no order, until it has enough. It is the caller who must
/// leave out hidden sets.
pub fn tally(
    collection: &CollectionSnapshot,
    query: TallyQuery,
    context: Context,
    take: &mut dyn FnMut(Tally) -> ControlFlow<()>,
) -> Result<()> {
    let segments = &collection.open()?;
    let values = texts_of(query.values);
    let reach = query.alpha.map_or(Reach::Equal, Reach::Similar);
    let on_segments = QueryOnSegments::new(segments, &values, reach, context)?;
    let pilot_for = query.pilot_beside.map(|own_column| Audience { host: context.host, own_column: Some(own_column) });
    count_partners(on_segments, query.among, pilot_for, &mut |place, Counts { equal, matched, .. }| {
        if matched < query.least_matched {
            return ControlFlow::Continue(());
        }
        let (id, facts) = (segments.id(place), segments.facts(place));
        take(Tally { id, source: facts.source, size: facts.size, equal, matched })
    })
}

/// Shows `take` each set that has an edge to `query`, and is `among` the wanted ones.
pub(super) fn count_partners(
    mut query: QueryOnSegments,
    among: Option<&[i64]>,
    pilot_for: Option<Audience>,
    take: &mut dyn FnMut(SetPlace, Counts) -> ControlFlow<()>,
) -> Result<()> {
    let QueryOnSegments { segments, context, .. } = query;
    let control = context.control;
    let mut large = LargeSetEdges::new(context);
    for (segment, image) in segments.images.iter().enumerate() {
        let mut edges = match pilot_for {
            Some(audience) => edges_after_pilot(&mut query, segment, audience)?,
            None => query.edges_into(segment, &WithWorkers(context))?,
        };
        control.sort_by(&mut edges, Ord::cmp);
        edges.dedup();
        large.add_tokens(&query, segment, &edges)?;
        let mask = &segments.roster.masks[segment];
        let mut take_if_current = |number: u32, counts: Counts| {
            if mask.contains(number) {
                ControlFlow::Continue(())
            } else {
                take(SetPlace::Whole { segment, number }, counts)
            }
        };
        let in_image = EdgesInImage::new(image, &edges, |edge| query.is_equal(segment, edge), control)?;
        if in_image.count(among, &mut take_if_current).is_break() {
            return Ok(());
        }
    }

    large.add_keys(&query)?;
    control.sort_by(&mut large.edges, |a, b| a.element.cmp(&b.element));
    let mut counts: HashMap<u32, Counts> = HashMap::default();
    for edge in control.cancellable(&large.edges) {
        counts.entry(edge.set).or_default().add(edge.element, edge.is_equal);
    }
    for (number, counts) in counts {
        let place = SetPlace::Large { number };
        if among.is_none_or(|ids| ids.binary_search(&segments.id(place)).is_ok()) && take(place, counts).is_break() {
            break;
        }
    }
    Ok(())
}

/// The edges into `segment`, or those that are known if a pilot of the scan meets no set that `audience` sees.
fn edges_after_pilot(query: &mut QueryOnSegments, segment: usize, audience: Audience) -> Result<Vec<Edge>> {
    let QueryOnSegments { segments, context, .. } = *query;
    let crew = &WithWorkers(context);
    let mut known = query.known_edges(segment)?;
    if known.to_scan.len() <= PILOT_VALUES {
        return query.complete(known, None, crew);
    }
    // The elements are in order of text, so the first few would be alike.
    known.to_scan.sort_by_cached_key(|&element| xxh3_64(query.values[element as usize]));
    let rest = known.to_scan.split_off(PILOT_VALUES);
    let found = query.scan_for(&mut known, None, crew)?;

    let (image, roster) = (&segments.images[segment], segments.roster);
    let is_seen = |set: SetPlace| audience.sees(segments.facts(set).source);
    let meets_a_set = context.control.cancellable(found).any(|edge| {
        let whole = image.sets_with(edge.right).iter().filter(|&&number| !roster.masks[segment].contains(number));
        let large = roster.large_sets_with(segment, image, edge.right);
        let whole = whole.map(|&number| SetPlace::Whole { segment, number });
        whole.chain(large.map(|number| SetPlace::Large { number })).any(is_seen)
    });
    if meets_a_set {
        known.to_scan = rest;
    }
    query.complete(known, None, crew)
}

/// The stored values, of any set, that are similar or equal to one of `values`. They may repeat, and may be hidden.
pub fn similar_values(
    collection: &CollectionSnapshot,
    values: &Vocabulary,
    alpha: Weight,
    context: Context,
) -> Result<Vec<SimilarValue>> {
    let segments = &collection.open()?;
    let values = texts_of(values);
    let mut on_segments = QueryOnSegments::new(segments, &values, Reach::Similar(alpha), context)?;
    let mut similar = Vec::new();
    let mut memory = context.control.reservation();
    let mut keep = |element: u32, value: &str, weight: Weight| {
        context.control.tick();
        memory.grow(value.len())?;
        memory.push(&mut similar, SimilarValue { element, value: value.to_owned(), weight })
    };
    for (segment, image) in segments.images.iter().enumerate() {
        for edge in on_segments.edges_into(segment, &WithWorkers(context))? {
            keep(edge.left, image.values().get(edge.right), edge.weight)?;
        }
    }
    let mut keys = LargeSetEdges::new(context);
    keys.add_keys(&on_segments)?;
    keys.edges.iter().try_for_each(|edge| keep(edge.element, &edge.value.text(segments), edge.weight))?;
    Ok(similar)
}
