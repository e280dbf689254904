//! Counts, for every set, how many of a query's values it has a partner for. Nothing is matched or ranked, so this
//! suits a caller who ranks by more than overlap, and must see all the sets that tie.

use foldhash::{HashMap, HashMapExt};
use koios_base::{Result, Vocabulary, Weight};

use super::edges::{QueryOnSegments, Reach};
use super::large_sets::LargeSetEdges;
use super::query::texts_of;
use super::workers::WithWorkers;
use crate::host::Context;
use crate::segments::snapshot::CollectionSnapshot;
use crate::set::Source;

/// Few values are in more sets than this.
const MOST_EXPECTED_SETS: usize = 7000;

/// What to count.
#[derive(Clone, Copy)]
pub struct TallyQuery<'a> {
    /// The folded values.
    pub values: &'a Vocabulary<'a>,
    /// The least weight of a pair, or `None` if only equal values are partners.
    pub alpha: Option<Weight>,
    /// Sets with partners for fewer values are left out.
    pub least_matched: u32,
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

#[derive(Clone, Copy, Default)]
struct Counts {
    equal: u32,
    matched: u32,
    /// One more than the last element that `matched` counts.
    counted_up_to: u32,
}

impl Counts {
    /// Takes an edge. They come in order of element, and each only once.
    #[inline]
    fn add(&mut self, element: u32, equal_values: u32) {
        self.equal += equal_values;
        self.matched += u32::from(self.counted_up_to <= element);
        self.counted_up_to = element + 1;
    }
}

/// The tallies of the sets of `collection`, in no order. It is the caller who must leave out hidden sets.
pub fn tally(collection: &CollectionSnapshot, query: TallyQuery, context: Context) -> Result<Vec<Tally>> {
    let control = context.control;
    let segments = &collection.open()?;
    let values = texts_of(query.values);
    let mut on_segments =
        QueryOnSegments::new(segments, &values, query.alpha.map_or(Reach::Equal, Reach::Similar), context)?;
    let mut large = LargeSetEdges::new(context);
    let mut tallies = Vec::new();

    for (segment, image) in segments.images.iter().enumerate() {
        let mut edges = on_segments.edges_into(segment, &WithWorkers(context))?;
        control.sort_by(&mut edges, Ord::cmp);
        edges.dedup();
        large.add_tokens(&on_segments, segment, &edges)?;
        // Sized at once, since growing it would cost more than filling it.
        let postings: usize = edges.iter().map(|edge| image.sets_with(edge.right).len()).sum();
        let mut counts: HashMap<u32, Counts> = HashMap::with_capacity(postings.min(MOST_EXPECTED_SETS));
        for edge in &edges {
            let equal_values = on_segments.is_equal(segment, edge).into();
            for &set in control.cancellable(image.sets_with(edge.right)) {
                counts.entry(set).or_default().add(edge.left, equal_values);
            }
        }
        for (set, Counts { equal, matched, .. }) in counts {
            if matched >= query.least_matched && !segments.roster.masks[segment].contains(set) {
                let size = image.index.tokens(set).len() as u32;
                tallies.push(Tally { id: image.ids()[set as usize], source: image.source(set), size, equal, matched });
            }
        }
    }

    large.add_keys(&on_segments)?;
    control.sort_by(&mut large.edges, |a, b| a.element.cmp(&b.element));
    let mut counts: HashMap<u32, Counts> = HashMap::default();
    for edge in control.cancellable(&large.edges) {
        counts.entry(edge.set).or_default().add(edge.element, edge.is_equal.into());
    }
    for (number, Counts { equal, matched, .. }) in counts {
        if matched >= query.least_matched {
            let set = &segments.roster.large_sets[number as usize].set;
            tallies.push(Tally { id: set.id, source: set.source, size: set.size, equal, matched });
        }
    }
    Ok(tallies)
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
